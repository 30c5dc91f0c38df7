//! Numbers, strings and booleans. A faulty one is reported, and parsing goes on.

use super::{Parser, Token, errors};
use crate::source::Span;
use crate::syntax::Literal;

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
                let value = seen.text.parse::<i64>().ok().map(|magnitude| sign * magnitude);
                value
                    .filter(|value| (hefty_bytecode::MIN_INT..=hefty_bytecode::MAX_INT).contains(value))
                    .map(Literal::Int)
            }
            Token::Float => {
                seen.text.parse::<f64>().ok().filter(|it| it.is_finite()).map(|it| Literal::Float(sign as f64 * it))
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
