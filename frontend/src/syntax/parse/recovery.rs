//! Makes what it can of a declaration with an error.
//!
//! Such a declaration is parsed a second time, and then a part that is missing is taken as read, and one that makes
//! no sense is skipped. The nearest expression around either becomes an `Error`, which has any type, and its place
//! goes into the [`Damage`](crate::syntax::Damage).

use super::extent::Extent;
use super::{ParseResult, Parser, Reported, Token};
use crate::source::{Diagnostic, Span};
use crate::syntax::{Binding, Declaration, DeclarationKind, Expr, ExprKind, Let, Statement};

/// After this many errors the rest would be noise.
const MOST_ERRORS: usize = 100;
/// After so many skips in one declaration, all of it is given up.
const MOST_SKIPS: usize = 1_000;

/// The state of the second try at a declaration.
pub(super) struct Recovery {
    /// Whether an error now would only follow from the last one.
    is_quiet: bool,
    /// If its braces do not pair up, nothing after the first error can be trusted enough for a second.
    pub has_sound_braces: bool,
    /// Whether something was taken as read or skipped since the innermost expression or item began.
    is_damaged: bool,
    skips: usize,
}

/// What a stretch of tokens is skipped within.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Within {
    Block,
    Braces,
    /// Round or square brackets.
    Brackets,
}

impl<'a> Parser<'a> {
    /// The declaration that starts here, in a list that `closer` ends. It takes at least one token.
    pub(super) fn declaration_or_remains(&mut self, closer: Token, previous: Option<Span>) -> Declaration<'a> {
        let (start, reported, doubted) = (self.position, self.diagnostics.len(), self.doubts.len());
        let is_module = matches!([self.peek(), self.peek_second()], [Token::Mod, _] | [Token::Pub, Token::Mod]);
        // A declaration that lacks a `}` could take those after it for its own steps, and seem to be whole.
        let unclosed = (self.unclosed_braces > 0 && self.depth <= 32 * super::LEVEL).then(|| self.extent(closer));
        let whole = match unclosed.filter(|extent| extent.has_unclosed_brace) {
            Some(extent) if is_module => self.up_to(extent.end, Self::declaration),
            Some(_) => Err(Reported),
            None => self.declaration(),
        };
        whole.unwrap_or_else(|Reported| {
            self.position = start;
            let mut extent = self.extent(closer);
            self.doubts.truncate(doubted);
            // A brace too many has ended the one before, and this is the rest of it.
            self.doubts.extend(previous.filter(|_| extent.has_stray_brace && !self.at_declaration()));
            if self.diagnostics.len() > MOST_ERRORS {
                extent.end = (start..).find(|position| self.tokens[*position].0 == Token::End).unwrap_or(start);
            } else if !is_module {
                self.diagnostics.truncate(reported);
                return self.up_to(extent.end, |parser| parser.remains(&extent));
            }
            self.lost(start, extent.end, None)
        })
    }

    fn remains(&mut self, extent: &Extent) -> Declaration<'a> {
        let (start, has_sound_braces) = (self.position, !extent.has_unclosed_brace && !extent.has_stray_brace);
        let reported = self.diagnostics.len();
        self.recovery = Some(Recovery { is_quiet: false, has_sound_braces, is_damaged: false, skips: 0 });
        let (parsed, is_damaged) = self.watching(Self::declaration);
        if self.diagnostics.len() == reported {
            _ = self.expected::<()>("a declaration");
        }
        self.recovery = None;
        let mut declaration = match parsed {
            Ok(declaration) if !is_damaged && self.position == extent.end => return declaration,
            Ok(
                it @ Declaration {
                    kind: DeclarationKind::Let(_) | DeclarationKind::Law(_) | DeclarationKind::Test(..),
                    ..
                },
            ) => it,
            _ => return self.lost(start, extent.end, parsed.ok()),
        };
        self.skip_to(self.position, extent.end);
        declaration.span = self.since(declaration.span);
        if let DeclarationKind::Let(bindings) = declaration.kind {
            declaration.kind = DeclarationKind::Let(self.doubted_let(bindings));
        }
        self.doubts.push(declaration.span);
        declaration
    }

    /// Gives up the tokens from `start` to `end`. A type or an effect with a part missing would cause errors
    /// wherever it is used, so nothing of what was `understood` of it is declared.
    fn lost(&mut self, start: usize, end: usize, understood: Option<Declaration<'a>>) -> Declaration<'a> {
        let has_import = (start..end).map(|it| self.seen(it)).any(|it| it.token == Token::Use || it.text == "import");
        self.skip_to(start, end);
        let span = self.since(self.tokens[start].1);
        self.doubts.push(span);
        let kind = DeclarationKind::Error { understood: understood.map(|it| &*self.arena.alloc(it.kind)), has_import };
        Declaration { is_public: false, is_opaque: false, kind, span }
    }

    fn skip_to(&mut self, start: usize, end: usize) {
        let names = (start..end).map(|position| self.seen(position)).filter(|it| it.token == Token::Name);
        let names: Vec<&str> = names.map(|it| it.text).collect();
        self.skipped.extend(names);
        self.position = end;
    }

    /// On the second try, takes `instead` for what could not be parsed.
    pub(super) fn or_assume<T>(&mut self, parsed: ParseResult<T>, instead: impl FnOnce(&Self) -> T) -> ParseResult<T> {
        parsed.or_else(|Reported| self.note_damage().map(|()| instead(self)))
    }

    /// Fails unless this is the second try.
    pub(super) fn note_damage(&mut self) -> ParseResult<()> {
        let recovery = self.recovery.as_mut().filter(|it| it.skips < MOST_SKIPS).ok_or(Reported)?;
        recovery.is_damaged = true;
        Ok(())
    }

    /// Runs `parse`, and says whether it has met damage that no expression within has taken upon itself.
    pub(super) fn watching<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let outer = self.recovery.as_mut().is_some_and(|it| std::mem::take(&mut it.is_damaged));
        let parsed = parse(self);
        (parsed, self.recovery.as_mut().is_some_and(|it| std::mem::replace(&mut it.is_damaged, outer)))
    }

    /// Reports, unless this may only follow from the last error.
    pub(super) fn complain(&mut self, diagnostic: Diagnostic) {
        if !self.recovery.as_mut().is_some_and(|recovery| std::mem::replace(&mut recovery.is_quiet, true)) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Parses what is between brackets. After an error within, the bracket that ended it may have been another's.
    pub(super) fn enclosed<T>(&mut self, parse: impl FnOnce(&mut Self) -> T) -> T {
        let (was_quiet, reported) = (self.recovery.as_ref().is_some_and(|it| it.is_quiet), self.diagnostics.len());
        let parsed = parse(self);
        self.recovery.iter_mut().for_each(|it| it.is_quiet |= was_quiet || self.diagnostics.len() > reported);
        parsed
    }

    /// To be called where a step or an arm starts for sure, so that the next error is one of its own.
    pub(super) fn start_afresh(&mut self) {
        self.recovery.iter_mut().for_each(|recovery| recovery.is_quiet &= !recovery.has_sound_braces);
    }

    /// An expression that is not there.
    pub(super) fn missing(&self) -> Expr<'a> {
        Expr { kind: ExprKind::Error(None), span: self.previous().span.after() }
    }

    pub(super) fn doubted(&mut self, understood: Expr<'a>) -> Expr<'a> {
        self.doubts.push(understood.span);
        Expr { kind: ExprKind::Error(Some(self.arena.alloc(understood))), ..understood }
    }

    fn doubted_let(&mut self, written: Let<'a>) -> Let<'a> {
        let bindings = self.arena.alloc_slice_copy(written.bindings);
        if let Some(Binding { value, .. }) = bindings.last_mut() {
            *value = self.doubted(*value);
        }
        self.doubts.push(written.span);
        Let { bindings, ..written }
    }

    pub(super) fn doubted_statement(&mut self, statement: Statement<'a>) -> Statement<'a> {
        match statement {
            Statement::Let(it) => Statement::Let(self.doubted_let(it)),
            Statement::Do(it) => Statement::Do(self.doubted(it)),
        }
    }

    /// Goes on to what could end the current step or item. All from the position `start` on counts as skipped.
    pub(super) fn skip(&mut self, start: usize, within: Within) -> ParseResult<()> {
        self.note_damage()?;
        self.recovery.iter_mut().for_each(|recovery| recovery.skips += 1);
        let (mut braces, mut brackets) = (0, 0_usize);
        loop {
            let is_new_line = braces == 0 && self.is_first_on_its_line();
            match self.peek() {
                Token::End => break,
                Token::OpenBrace => braces += 1,
                Token::CloseBrace if braces == 0 => break,
                Token::CloseBrace => braces -= 1,
                _ if braces > 0 => {}
                Token::Semicolon if within != Within::Braces => break,
                Token::Let if is_new_line && within != Within::Braces => break,
                Token::Comma if within != Within::Block && brackets == 0 => break,
                _ if is_new_line && within == Within::Braces && brackets == 0 && self.at_item() => break,
                Token::OpenParen | Token::OpenBracket => brackets += 1,
                Token::CloseParen | Token::CloseBracket if within == Within::Brackets && brackets == 0 => break,
                Token::CloseParen | Token::CloseBracket => brackets = brackets.saturating_sub(1),
                _ => {}
            }
            self.position += 1;
        }
        self.skip_to(start, self.position);
        Ok(())
    }
}
