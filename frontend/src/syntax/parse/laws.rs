//! Laws, and the lists of their names.

use super::{ParseResult, Parser, Token};
use crate::syntax::{Claims, Law, Path};

impl<'a> Parser<'a> {
    pub(super) fn law(&mut self) -> ParseResult<Law<'a>> {
        let (name, parameters) = (self.name("the law's name")?, self.parameters()?);
        let (given, left) = (self.laws_after("given")?, self.block()?);
        self.expect(Token::Tilde, "`~` and the law's other side")?;
        Ok(Law { name, parameters, given, sides: [left, self.block()?] })
    }

    /// `{ law, law }`
    pub(super) fn laws(&mut self) -> ParseResult<&'a [Path<'a>]> {
        self.list(Token::OpenBrace, |parser| parser.path("a law"))
    }

    pub(super) fn at_claims(&self) -> bool {
        (self.at_word("respects") || self.at_word("given")) && self.peek_second() == Token::Name
    }

    pub(super) fn claims(&mut self) -> ParseResult<Claims<'a>> {
        Ok(Claims { respects: self.laws_after("respects")?, given: self.laws_after("given")? })
    }

    fn laws_after(&mut self, word: &str) -> ParseResult<&'a [Path<'a>]> {
        let mut laws = Vec::new();
        if self.eat_word(word) {
            while laws.is_empty() || self.eat(Token::Comma) && self.peek() == Token::Name && !self.at_claims() {
                laws.push(self.path("a law")?);
            }
        }
        Ok(self.arena.alloc_slice_copy(&laws))
    }
}
