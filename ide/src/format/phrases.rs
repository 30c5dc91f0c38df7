//! Types, patterns, paths and the heads of declarations.
//!
//! These are laid out from their words alone, since the tree leaves out their parentheses, and since
//! two neighbouring words are enough to tell the space between them.

use super::layout::Piece;
use super::lists::{List, Style};
use super::printer::Printer;
use super::words::Word;
use hefty_frontend::limits::deep;
use hefty_frontend::source::Span;
use hefty_frontend::syntax::lex::Token;

fn closer_of(opener: Token) -> Option<Token> {
    match opener {
        Token::OpenParen => Some(Token::CloseParen),
        Token::OpenBracket => Some(Token::CloseBracket),
        Token::OpenBrace => Some(Token::CloseBrace),
        Token::Less => Some(Token::Greater),
        _ => None,
    }
}

fn is_spaced(left: Token, right: Token) -> bool {
    use Token as T;
    !matches!(
        (left, right),
        (T::Colons | T::Slash | T::Dot | T::Dots | T::Minus, _)
            | (_, T::Colons | T::Slash | T::Colon)
            | (T::Name | T::Fn | T::Return, T::OpenParen | T::OpenBracket)
    )
}

impl<'d> Printer<'d> {
    /// The words up to the end of `span`.
    pub fn through(&mut self, span: Span) -> Piece<'d> {
        self.phrase(false, &|_, next| next.start >= span.end)
    }

    /// The words before the first `token` that is not in brackets.
    pub fn until(&mut self, token: Token) -> Piece<'d> {
        self.phrase(false, &|_, next| next.token == token)
    }

    /// A parenthesised list of patterns or types, and the result after it, which ends with `result`.
    /// They are one group, so that the parameters are broken before the result is.
    pub fn signature(&mut self, result: Option<Span>) -> Piece<'d> {
        let parameters = self.bracketed(Token::CloseParen);
        result.map_or(parameters, |result| parameters + self.space() + self.through(result)).group().opening(None)
    }

    /// Takes at least one word, and stops where `ends` holds for the last token and the next word.
    fn phrase(&mut self, is_in_row: bool, ends: &dyn Fn(Token, &Word) -> bool) -> Piece<'d> {
        // The commas between `elaboration` and `->` belong to no brackets, and end nothing.
        let (mut phrase, mut is_among_effects) = (self.empty, false);
        loop {
            is_among_effects |= self.next().token == Token::Elaboration;
            phrase += match closer_of(self.next().token) {
                Some(closer) => self.bracketed(closer).group(),
                None => self.word(),
            };
            is_among_effects &= self.previous() != Token::Arrow;
            if self.next().token == Token::End || !is_among_effects && ends(self.previous(), self.next()) {
                return phrase.opening(None);
            }
            if is_among_effects && self.next().follows_comma && self.next().token != Token::Arrow {
                phrase += ",";
            }
            phrase += match (self.previous(), self.next().token) {
                (Token::Bar, _) | (_, Token::Bar) if is_in_row => self.empty,
                // Alternatives fill their lines.
                (_, Token::Bar) => self.line().group(),
                (left, right) if is_spaced(left, right) => self.space(),
                _ => self.empty,
            };
        }
    }

    fn bracketed(&mut self, closer: Token) -> Piece<'d> {
        let ends_item = |previous, next: &Word| {
            // Between braces, the names of laws need no commas.
            let is_next_law = (closer, previous, next.token) == (Token::CloseBrace, Token::Name, Token::Name);
            next.token == closer || next.follows_comma && next.token != Token::Bar || is_next_law
        };
        let style = if closer == Token::Greater { Style::ROW } else { Style::ARGUMENTS };
        let mut list = List::open(self, style);
        while self.next().token != closer && self.next().token != Token::End {
            list.push(self, |printer| deep(|| printer.phrase(closer == Token::Greater, &ends_item)));
        }
        list.close(self)
    }
}
