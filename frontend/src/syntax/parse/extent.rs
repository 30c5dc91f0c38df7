//! Where a broken declaration ends. Braces may be what is broken, so the indentation has a say.

use rustc_hash::FxHashMap;

use super::{Parser, Token};

/// Columns are counted only so far, so that a long line does not take quadratic time.
const WIDEST: usize = 200;

/// How the braces of a file pair up.
pub(super) struct Braces {
    /// The position of the `}` for that of each `{` which has one.
    closers: FxHashMap<usize, usize>,
    /// The positions of those that have none, in order.
    unclosed: Vec<usize>,
}

pub(super) struct Extent {
    /// The position of the first token that is not the declaration's.
    pub end: usize,
    pub has_unclosed_brace: bool,
    pub has_stray_brace: bool,
}

impl Parser<'_> {
    /// How many more braces the file opens than it closes.
    pub(super) fn excess_of_braces(&self) -> usize {
        let count = |wanted: Token| self.tokens.iter().filter(|it| it.0 == wanted).count();
        count(Token::OpenBrace).saturating_sub(count(Token::CloseBrace))
    }

    /// The column of the token at `position`, if it is the first on its line.
    fn indentation(&self, position: usize) -> Option<usize> {
        let before = &self.text.as_bytes()[..(self.tokens[position].1.start - self.start) as usize];
        let column = before.iter().rev().take(WIDEST).take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        before[..before.len() - column].last().is_none_or(|byte| *byte == b'\n').then_some(column)
    }

    /// While too few braces are closed, one that starts a line goes with the last one on a line as far in.
    fn pair_braces(&self) -> Braces {
        let (mut open, mut closers) = (Vec::<(usize, usize)>::new(), FxHashMap::default());
        let (mut excess, mut margin) = (self.unclosed_braces, 0);
        let mut unclosed = Vec::new();
        for (position, (token, _)) in self.tokens.iter().enumerate() {
            let own = self.indentation(position);
            margin = own.unwrap_or(margin);
            match token {
                Token::OpenBrace => open.push((position, margin)),
                Token::CloseBrace => {
                    let mut candidates = open.iter().rev().take(excess.min(WIDEST) + 1);
                    let passed = candidates.position(|it| Some(it.1) == own).unwrap_or(0);
                    unclosed.extend(open.drain(open.len() - passed..).map(|it| it.0));
                    excess -= passed;
                    closers.extend(open.pop().map(|it| (it.0, position)));
                }
                _ => {}
            }
        }
        unclosed.extend(open.into_iter().map(|it| it.0));
        unclosed.sort_unstable();
        Braces { closers, unclosed }
    }

    /// The extent of the declaration that starts here, in a list that `closer` ends.
    pub(super) fn extent(&mut self, closer: Token) -> Extent {
        let (start, braces) = (self.position, self.braces.take().unwrap_or_else(|| self.pair_braces()));
        let margin = self.indentation(start).unwrap_or(WIDEST);
        let (mut has_unclosed_brace, mut has_stray_brace, mut is_on_first_line) = (false, false, true);
        while self.peek() != Token::End && (self.peek() != closer || self.position == start) {
            if self.position > start {
                let own = self.indentation(self.position);
                is_on_first_line &= own.is_none();
                let follows_one = matches!(self.previous().token, Token::Semicolon | Token::CloseBrace);
                let is_placed = own.map_or(is_on_first_line && follows_one && !has_unclosed_brace, |it| it <= margin);
                let is_after_its_end =
                    self.previous().token == Token::Semicolon && own.is_some() && !has_unclosed_brace;
                if is_placed && (self.at_declaration() || is_after_its_end && self.peek() != Token::CloseBrace) {
                    break;
                }
            }
            match (self.peek(), braces.closers.get(&self.position)) {
                (Token::OpenBrace, Some(&closer)) => self.position = closer,
                (Token::OpenBrace, None) => has_unclosed_brace = true,
                (Token::CloseBrace, _) => has_stray_brace = true,
                _ => {}
            }
            self.position += 1;
        }
        let next_unclosed = braces.unclosed.get(braces.unclosed.partition_point(|it| *it < start));
        has_unclosed_brace |= next_unclosed.is_some_and(|it| *it < self.position);
        self.braces = Some(braces);
        Extent { end: std::mem::replace(&mut self.position, start), has_unclosed_brace, has_stray_brace }
    }

    /// Runs `parse` as if the file ended at the position `end`.
    pub(super) fn up_to<T>(&mut self, end: usize, parse: impl FnOnce(&mut Self) -> T) -> T {
        let token = std::mem::replace(&mut self.tokens[end].0, Token::End);
        let parsed = parse(self);
        self.tokens[end].0 = token;
        parsed
    }
}
