//! Numbers, strings and booleans. A faulty one is reported, and parsing goes on.

use super::{ParseResult, Parser, Reported, Token, errors, lex};
use crate::limits::MAX_NESTED_HOLES;
use crate::source::Span;
use crate::syntax::{Expr, ExprKind, Literal, Segment};

impl<'a> Parser<'a> {
    pub(super) fn at_literal(&self) -> bool {
        match self.peek() {
            Token::Minus => matches!(self.peek_second(), Token::Int | Token::Float),
            token => matches!(token, Token::Int | Token::Float | Token::Text | Token::True | Token::False),
        }
    }

    pub(super) fn literal(&mut self) -> Literal<'a> {
        // The sign belongs to the number, or the least `Int` could not be written.
        let sign = if self.eat(Token::Minus) { -1 } else { 1 };
        let seen = self.advance();
        let number = match seen.token {
            Token::Int => {
                let (digits, radix) = match seen.text.split_at_checked(2) {
                    Some(("0x", digits)) => (digits, 16),
                    Some(("0b", digits)) => (digits, 2),
                    _ => (seen.text, 10),
                };
                let value = i64::from_str_radix(&digits.replace('_', ""), radix).ok().map(|magnitude| sign * magnitude);
                value
                    .filter(|value| (hefty_bytecode::MIN_INT..=hefty_bytecode::MAX_INT).contains(value))
                    .map(Literal::Int)
            }
            Token::Float => {
                let value = seen.text.replace('_', "").parse::<f64>().ok();
                value.filter(|it| it.is_finite()).map(|it| Literal::Float(sign as f64 * it))
            }
            Token::Text if !lex::holes(seen.text).is_empty() => {
                self.diagnostics.push(errors::misplaced_hole(seen.span));
                return Literal::Text("");
            }
            Token::Text => {
                return Literal::Text(self.unescaped(&seen.text[1..seen.text.len() - 1], seen.span.start + 1));
            }
            token => return Literal::Bool(token == Token::True),
        };
        number.unwrap_or_else(|| {
            self.diagnostics.push(errors::number_out_of_range(seen.span, seen.token == Token::Float));
            Literal::Int(0)
        })
    }

    /// A string in an expression, where it may have holes.
    pub(super) fn string(&mut self) -> ParseResult<ExprKind<'a>> {
        let (whole, holes) = (self.span(), lex::holes(self.current().text));
        if holes.is_empty() {
            return Ok(ExprKind::Literal(self.literal()));
        }
        let (mut segments, mut start) = (Vec::new(), whole.start + 1);
        for hole in holes {
            let hole = Span { start: whole.start + hole.start as u32, end: whole.start + hole.end as u32 };
            self.descend(2)?;
            segments.extend(self.text_segment(Span { start, end: hole.start - 2 }));
            segments.push(Segment::Hole(self.hole(hole)?));
            start = hole.end + 1;
        }
        segments.extend(self.text_segment(Span { start, end: whole.end - 1 }));
        self.advance();
        Ok(ExprKind::Interpolation(self.arena.alloc_slice_copy(&segments)))
    }

    /// On the second try, gives the expression in the hole that is still open, in which one may be typing.
    pub(super) fn unclosed_string(&mut self) -> ParseResult<ExprKind<'a>> {
        self.expected("an expression").or_else(|Reported| self.note_damage())?;
        let whole = self.advance();
        let hole = lex::holes(whole.text).pop().unwrap_or_default();
        let span = Span { start: whole.span.start + hole.start as u32, end: whole.span.start + hole.end as u32 };
        let inside = self.within_hole(span, &[(Token::End, span.after())], Self::expression);
        Ok(ExprKind::Error(inside.ok().map(|inside| &*self.arena.alloc(inside))))
    }

    fn text_segment(&mut self, span: Span) -> Option<Segment<'a>> {
        (span.start < span.end).then(|| Segment::Text(self.unescaped(self.slice(span), span.start), span))
    }

    /// Parses the expression at `span`, and the brace after it.
    fn hole(&mut self, span: Span) -> ParseResult<Expr<'a>> {
        let brace = Span { start: span.end, end: span.end + 1 };
        self.within_hole(span, &[(Token::CloseBrace, brace), (Token::End, brace.after())], |parser| {
            let inside = parser.expression()?;
            parser
                .expect(Token::CloseBrace, "`}`")
                .map(|_| inside)
                .or_else(|Reported| parser.note_damage().map(|()| inside))
        })
    }

    /// Runs `parse` on the tokens at `span`, and then `last`.
    fn within_hole(
        &mut self,
        span: Span,
        last: &[(Token, Span)],
        parse: fn(&mut Self) -> ParseResult<Expr<'a>>,
    ) -> ParseResult<Expr<'a>> {
        if self.holes == MAX_NESTED_HOLES {
            return self.report(errors::holes_too_deep(span));
        }
        let tokens = lex::tokens(self.slice(span), span.start).chain(last.iter().copied()).collect();
        let outer = (std::mem::replace(&mut self.tokens, tokens), std::mem::take(&mut self.position));
        self.holes += 1;
        let parsed = self.with_heads(0, parse);
        self.holes -= 1;
        (self.tokens, self.position) = outer;
        parsed
    }

    fn unescaped(&mut self, written: &'a str, start: u32) -> &'a str {
        if !written.contains('\\') {
            return written;
        }
        let (mut text, mut rest) = (String::new(), written);
        while let Some(backslash) = rest.find('\\') {
            text.push_str(&rest[..backslash]);
            rest = &rest[backslash..];
            let (character, length) = escape(rest);
            let Some(character) = character else {
                let start = start + (written.len() - rest.len()) as u32;
                self.diagnostics.push(errors::bad_escape(Span { start, end: start + length as u32 }, &rest[..length]));
                break;
            };
            text.push(character);
            rest = &rest[length..];
        }
        text.push_str(rest);
        self.arena.alloc_str(&text)
    }
}

/// The meaning, if it has one, and the length of the escape that `text` starts with.
fn escape(text: &str) -> (Option<char>, usize) {
    if let Some(inside) = text.strip_prefix("\\u{") {
        let digits = inside.bytes().take_while(u8::is_ascii_hexdigit).count();
        let is_closed = inside[digits..].starts_with('}');
        let character = u32::from_str_radix(&inside[..digits], 16).ok().and_then(char::from_u32);
        return (character.filter(|_| is_closed), 3 + digits + usize::from(is_closed));
    }
    let letter = text[1..].chars().next();
    let meaning = match letter {
        Some('n') => Some('\n'),
        Some('t') => Some('\t'),
        Some('r') => Some('\r'),
        Some('\\' | '"' | '\'') => letter,
        _ => None,
    };
    (meaning, 1 + letter.map_or(0, char::len_utf8))
}
