//! Written types and rows.

use super::{ParseResult, Parser, Token, errors};
use crate::syntax::{Label, Name, Outcome, Path, Row, Type, TypeKind};

impl<'a> Parser<'a> {
    pub(super) fn type_(&mut self) -> ParseResult<Type<'a>> {
        self.nested(|parser| {
            let start = parser.span();
            let kind = parser.type_kind()?;
            Ok(Type { kind, span: parser.since(start) })
        })
    }

    fn type_kind(&mut self) -> ParseResult<TypeKind<'a>> {
        let arena = self.arena;
        Ok(match self.peek() {
            Token::Name => TypeKind::Named(self.path("a type")?, self.type_arguments()?),
            Token::OpenParen => match self.list(Token::OpenParen, Self::type_)? {
                [only] => only.kind,
                fields => TypeKind::Tuple(fields),
            },
            Token::Fn => {
                self.advance();
                TypeKind::Function(self.list(Token::OpenParen, Self::type_)?, arena.alloc(self.outcome()?))
            }
            Token::Handler => {
                self.advance();
                let inside = self.outcome()?;
                self.expect(Token::Arrow, "`->`")?;
                TypeKind::Handler(arena.alloc([inside, self.outcome()?]))
            }
            Token::Elaboration => {
                self.advance();
                if self.peek() == Token::Less {
                    TypeKind::AnyElaboration(arena.alloc([self.row()?, self.targets()?]))
                } else {
                    TypeKind::Elaboration(self.elaborated()?, arena.alloc(self.targets()?))
                }
            }
            Token::Less => {
                let row = self.row()?;
                if matches!(self.peek(), Token::Comma | Token::CloseBracket | Token::CloseParen) {
                    TypeKind::Row(arena.alloc(row))
                } else if row.labels.is_empty() && row.tails.is_empty() {
                    // Elaine lets the empty row be written before any type.
                    self.type_()?.kind
                } else {
                    return self.report(errors::row_on_a_value(row.span));
                }
            }
            _ => {
                let missing = self.expected("a type");
                let hole = Name { text: "_", span: self.previous().span.after() };
                self.or_assume(missing, |_| TypeKind::Named(Path { modules: &[], last: hole }, &[]))?
            }
        })
    }

    /// What follows the `=` of an alias.
    pub(super) fn type_or_row(&mut self) -> ParseResult<Type<'a>> {
        if self.peek() != Token::Less {
            return self.type_();
        }
        let row = self.arena.alloc(self.row()?);
        Ok(Type { kind: TypeKind::Row(row), span: row.span })
    }

    fn type_arguments(&mut self) -> ParseResult<&'a [Type<'a>]> {
        if self.peek() == Token::OpenBracket { self.list(Token::OpenBracket, Self::type_) } else { Ok(&[]) }
    }

    pub(super) fn outcome(&mut self) -> ParseResult<Outcome<'a>> {
        let row = (self.peek() == Token::Less).then(|| self.row()).transpose()?;
        Ok(Outcome { row, value: self.type_()? })
    }

    fn label(&mut self) -> ParseResult<Label<'a>> {
        let effect = self.path("an effect")?;
        let arguments = self.type_arguments()?;
        let laws = if self.eat(Token::Slash) { self.laws()? } else { &[] };
        Ok(Label { effect, arguments, laws, span: self.since(effect.span()) })
    }

    /// The effects between `elaboration` and `->`.
    pub(super) fn elaborated(&mut self) -> ParseResult<&'a [Label<'a>]> {
        let mut effects = vec![self.label()?];
        while self.eat(Token::Comma) && self.peek() != Token::Arrow {
            effects.push(self.label()?);
        }
        Ok(self.arena.alloc_slice_copy(&effects))
    }

    /// `-> <row>`
    pub(super) fn targets(&mut self) -> ParseResult<Row<'a>> {
        self.expect(Token::Arrow, "`->` and the row of targets")?;
        self.row()
    }

    fn row(&mut self) -> ParseResult<Row<'a>> {
        let opener = self.expect(Token::Less, "a row, such as `<>`")?;
        let mut labels = Vec::new();
        while self.peek() == Token::Name {
            labels.push(self.label()?);
            if !self.eat(Token::Comma) {
                break;
            }
        }
        let mut tails = Vec::new();
        if self.eat(Token::Bar) {
            while tails.is_empty() || self.eat(Token::Comma) && self.peek() != Token::Greater {
                tails.push(self.name("a row variable's name")?);
            }
        }
        let tails = self.arena.alloc_slice_copy(&tails);
        self.expect_closer(Token::Greater, "`>`", opener)?;
        Ok(Row { labels: self.arena.alloc_slice_copy(&labels), tails, span: self.since(opener.span) })
    }
}
