//! Items between brackets.

use super::recovery::Within;
use super::{ParseResult, Parser, Token};
use crate::source::Span;

impl<'a> Parser<'a> {
    /// Whether an item between braces could start here.
    pub(super) fn at_item(&self) -> bool {
        self.at_pattern() || self.peek() == Token::Return
    }

    /// Items between brackets. Between braces the commas may be left out.
    pub(super) fn list<T: Copy>(
        &mut self,
        opener: Token,
        mut item: impl FnMut(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<&'a [T]> {
        let (opening, closer, closing, within) = match opener {
            Token::OpenParen => ("`(`", Token::CloseParen, "`,` or `)`", Within::Brackets),
            Token::OpenBracket => ("`[`", Token::CloseBracket, "`,` or `]`", Within::Brackets),
            _ => ("`{`", Token::CloseBrace, "`,` or `}`", Within::Braces),
        };
        let Ok(opened) = self.expect(opener, opening) else { return self.note_damage().map(|()| &[][..]) };
        let (mut items, mut last) = (Vec::new(), opened.span);
        while !matches!(self.peek(), Token::End) && self.peek() != closer {
            let (start, first) = (self.position, self.span());
            let (parsed, is_damaged) = self.watching(|parser| parser.with_heads(0, &mut item));
            let is_whole = parsed.is_ok() && !is_damaged;
            let may_go_on = |parser: &Self| within == Within::Braces && parser.at_item() && parser.position > start;
            let is_ended = may_go_on(self) || [Token::Comma, Token::End, closer].contains(&self.peek());
            if !(is_whole && is_ended) {
                if is_whole {
                    _ = self.unclosed(closing, opened);
                }
                self.skip(if parsed.is_ok() { self.position } else { start }, within)?;
                self.doubts.push(self.since(first));
            }
            items.extend(parsed.ok());
            last = self.since(first);
            if !self.eat(Token::Comma) && !may_go_on(self) {
                break;
            }
            let is_after_one = is_whole || self.previous().token == Token::Comma;
            if within == Within::Braces && self.recovery.is_some() && is_after_one && self.is_first_on_its_line() {
                self.start_afresh();
            }
        }
        if self.peek() != closer {
            self.doubts.push(last);
        }
        self.expect_closer(closer, closing, opened)?;
        Ok(self.arena.alloc_slice_copy(&items))
    }

    /// The arms or the clauses after a head that begins at `start`. One that is broken may have swallowed the next,
    /// so it puts in doubt what is said of the head: that they do not cover all.
    pub(super) fn members<T: Copy>(
        &mut self,
        start: Span,
        item: fn(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<&'a [T]> {
        let (head, has_brace, doubted) = (self.since(start), self.peek() == Token::OpenBrace, self.doubts.len());
        let (members, is_damaged) = self.watching(|it| it.enclosed(|it| it.list(Token::OpenBrace, item)));
        self.doubts.extend((self.doubts.len() > doubted).then_some(head));
        if is_damaged && (!has_brace || self.peek() == Token::End) {
            self.note_damage()?;
        }
        members
    }

    /// `[item, item, ..rest]`
    pub(super) fn list_with_rest<T: Copy>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<(&'a [T], Option<&'a T>)> {
        let mut has_rest = false;
        let items = self.list(Token::OpenBracket, |parser| {
            if has_rest {
                return parser.expected("`]` after the rest of the list");
            }
            has_rest = parser.eat(Token::Dots);
            item(parser)
        })?;
        Ok(items.split_last().filter(|_| has_rest).map_or((items, None), |(rest, items)| (items, Some(rest))))
    }
}
