//! Patterns.

use super::{LEVEL, ParseResult, Parser, Token};
use crate::syntax::{Literal, Pattern, PatternKind};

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
            let start = parser.span();
            let kind = parser.pattern_kind()?;
            Ok(Pattern { kind, span: parser.since(start) })
        })
    }

    fn pattern_kind(&mut self) -> ParseResult<PatternKind<'a>> {
        Ok(match self.peek() {
            Token::Name if matches!(self.peek_second(), Token::OpenParen | Token::Colons) => {
                PatternKind::Constructor(self.arena.alloc(self.path("a constructor")?), self.parameters()?)
            }
            Token::Name => match self.advance().text {
                "_" => PatternKind::Any,
                name => PatternKind::Name(name),
            },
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
            _ => return self.expected("a pattern"),
        })
    }
}
