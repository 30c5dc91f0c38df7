//! Blocks, whose steps are where parsing goes on after an error.

use super::recovery::Within;
use super::{ParseResult, Parser, Reported, Token};
use crate::syntax::{Expr, ExprKind, Statement};

impl<'a> Parser<'a> {
    pub(super) fn block(&mut self) -> ParseResult<Expr<'a>> {
        let Ok(opener) = self.expect(Token::OpenBrace, "`{`") else {
            return self.note_damage().map(|()| self.missing());
        };
        // Whatever is damaged within is in a step, which takes that upon itself.
        let (statements, _) = self.watching(|parser| {
            let (mut statements, mut is_last_whole) = parser.enclosed(Self::statements)?;
            // The last step of a block that never ends may have taken its brace.
            if parser.peek() == Token::End {
                let last = statements.pop().map(|last| parser.doubted_statement(last));
                statements.extend(last);
                is_last_whole = false;
            }
            parser.expect_closer(Token::CloseBrace, "`}`", opener)?;
            statements.extend((!is_last_whole).then(|| Statement::Do(parser.missing())));
            Ok(statements)
        });
        Ok(self.finish(opener.span, ExprKind::Block(self.arena.alloc_slice_copy(&statements?))))
    }

    /// The steps up to the closing brace, and whether the last one is whole, and so gives the block's value.
    fn statements(&mut self) -> ParseResult<(Vec<Statement<'a>>, bool)> {
        let (mut statements, mut is_whole) = (Vec::new(), true);
        while !matches!(self.peek(), Token::CloseBrace | Token::End) {
            let is_after_one = self.previous().token == Token::Semicolon && self.recovery.is_some();
            if is_after_one && (self.peek() == Token::Let || self.is_first_on_its_line()) {
                self.start_afresh();
            }
            let doubted = self.doubts.len();
            let statement = self.statement()?;
            is_whole = self.doubts.len() == doubted || matches!(statement, Statement::Do(_));
            statements.push(statement);
        }
        Ok((statements, is_whole))
    }

    /// A step, with its `;`.
    fn statement(&mut self) -> ParseResult<Statement<'a>> {
        let (start, first) = (self.position, self.span());
        let (parsed, is_damaged) = self.watching(|parser| {
            parser.with_heads(0, |parser| match parser.peek() {
                Token::Let => parser.bindings().map(Statement::Let),
                _ => parser.expression().map(Statement::Do),
            })
        });
        let is_last = matches!(self.peek(), Token::CloseBrace | Token::End);
        let is_ended = parsed.is_ok() && (is_last || self.position > start && self.expect_semicolon().is_ok());
        if !is_ended {
            if self.position == start && !is_last && self.peek() != Token::Semicolon && self.recovery.is_some() {
                self.advance();
            }
            // What stands before an `=` may have been meant to be bound.
            let is_understood = parsed.is_ok() && self.peek() != Token::Assign;
            self.skip(if is_understood { self.position } else { start }, Within::Block)?;
            self.eat(Token::Semicolon);
            self.doubts.push(self.since(first));
        }
        Ok(match parsed {
            Ok(statement) if is_ended && !is_damaged => statement,
            Ok(statement) => self.doubted_statement(statement),
            Err(Reported) => Statement::Do(self.missing()),
        })
    }
}
