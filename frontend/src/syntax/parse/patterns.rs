//! Patterns.

use super::{LEVEL, ParseResult, Parser, Reported, Token};
use crate::syntax::{Literal, Pattern, PatternKind};

fn binder(name: &str) -> PatternKind<'_> {
    if name == "_" { PatternKind::Any } else { PatternKind::Name(name) }
}

impl<'a> Parser<'a> {
    pub(super) fn at_pattern(&self) -> bool {
        matches!(self.peek(), Token::Name | Token::OpenParen | Token::OpenBracket | Token::Minus) || self.at_literal()
    }

    pub(super) fn annotated_pattern(&mut self) -> ParseResult<Pattern<'a>> {
        let pattern = self.pattern()?;
        if !self.eat(Token::Colon) {
            return Ok(pattern);
        }
        let kind = PatternKind::Annotated(self.arena.alloc(pattern), self.arena.alloc(self.type_()?));
        Ok(Pattern { kind, span: self.since(pattern.span) })
    }

    pub(super) fn parameters(&mut self) -> ParseResult<&'a [Pattern<'a>]> {
        self.list(Token::OpenParen, Self::annotated_pattern)
    }

    pub(super) fn pattern(&mut self) -> ParseResult<Pattern<'a>> {
        self.nested(|parser| {
            let mut pattern = parser.alternative()?;
            if parser.peek() == Token::Bar {
                let mut all = vec![pattern];
                while parser.eat(Token::Bar) {
                    all.push(parser.nested_by(0, Self::alternative)?);
                }
                let kind = PatternKind::Alternatives(parser.arena.alloc_slice_copy(&all));
                pattern = Pattern { kind, span: parser.since(pattern.span) };
            }
            if parser.eat_word("as") {
                let name = parser.name("a name for the whole")?;
                let both = [pattern, Pattern { kind: binder(name.text), span: name.span }];
                pattern = Pattern { kind: PatternKind::As(parser.arena.alloc(both)), span: parser.since(pattern.span) };
            }
            Ok(pattern)
        })
    }

    fn alternative(&mut self) -> ParseResult<Pattern<'a>> {
        let start = self.span();
        Ok(Pattern { kind: self.pattern_kind()?, span: self.since(start) })
    }

    fn pattern_kind(&mut self) -> ParseResult<PatternKind<'a>> {
        Ok(match self.peek() {
            Token::Name if matches!(self.peek_second(), Token::OpenParen | Token::Colons) => {
                let path = self.path("a constructor")?;
                match self.has_named_fields() {
                    true => self.record_pattern(path)?,
                    false => {
                        PatternKind::Constructor(self.arena.alloc(path), self.by_position(Self::annotated_pattern)?)
                    }
                }
            }
            Token::Name => binder(self.advance().text),
            Token::OpenParen => match self.parameters()? {
                [] => PatternKind::Literal(Literal::Unit),
                [only] => only.kind,
                fields => PatternKind::Tuple(fields),
            },
            Token::OpenBracket => {
                let (items, rest) = self.list_with_rest(|parser| {
                    // Each item is one constructor further in.
                    parser.descend(LEVEL)?;
                    if parser.previous().token == Token::Dots && parser.peek() == Token::CloseBracket {
                        return Ok(Pattern { kind: PatternKind::Any, span: parser.previous().span });
                    }
                    parser.annotated_pattern()
                })?;
                PatternKind::List(items, rest)
            }
            _ if self.at_literal() => PatternKind::Literal(self.literal()),
            _ => self.expected("a pattern").or_else(|Reported| self.note_damage().map(|()| PatternKind::Any))?,
        })
    }
}
