//! The tokens that the output copies, each with what stood between it and the one before.

use std::mem::take;
use std::ops::Range;

use hefty_frontend::syntax::lex::{self, Token};

/// Any token but a comment, a comma or a semicolon.
pub struct Word<'t> {
    pub token: Token,
    pub text: &'t str,
    pub start: u32,
    pub follows_comma: bool,
    /// Whether a blank line parts it from the word or comment before.
    pub follows_blank: bool,
    /// The indices of the comments that come before it.
    comments: Range<u32>,
}

pub struct Comment<'t> {
    /// The text has no spaces at its end.
    pub text: &'t str,
    /// Whether it stays on the line of the word before.
    pub is_trailing: bool,
    pub follows_blank: bool,
}

pub struct Words<'t> {
    /// The last word is always `End`.
    words: Vec<Word<'t>>,
    comments: Vec<Comment<'t>>,
}

impl<'t> Words<'t> {
    pub fn of(source: &'t str) -> Self {
        let (mut words, mut comments) = (Vec::<Word>::new(), Vec::new());
        let (mut follows_comma, mut follows_blank, mut previous_end) = (false, false, 0);
        let tokens = lex::tokens(source, 0).map(|(token, span)| (token, span.start as usize..span.end as usize));
        for (token, range) in tokens.chain([(Token::End, source.len()..source.len())]) {
            let line_ends = source[previous_end..range.start].matches('\n').count();
            let (start, text) = (range.start as u32, &source[range.clone()]);
            let pending = words.last().map_or(0, |word| word.comments.end)..comments.len() as u32;
            follows_blank |= line_ends > 1;
            previous_end = range.end;
            match token {
                Token::Comma => follows_comma = true,
                Token::Semicolon => {}
                Token::Comment => {
                    let is_trailing = line_ends == 0 && pending.is_empty() && !words.is_empty();
                    comments.push(Comment {
                        text: text.trim_end(),
                        is_trailing,
                        follows_blank: take(&mut follows_blank),
                    });
                }
                _ => {
                    let (follows_comma, follows_blank) = (take(&mut follows_comma), take(&mut follows_blank));
                    words.push(Word { token, text, start, follows_comma, follows_blank, comments: pending });
                }
            }
        }
        Self { words, comments }
    }

    /// The word at `position`, or `End` for any position past the last.
    pub fn at(&self, position: usize) -> &Word<'t> {
        &self.words[position.min(self.words.len() - 1)]
    }

    pub fn comments_before(&self, word: &Word) -> &[Comment<'t>] {
        &self.comments[word.comments.start as usize..word.comments.end as usize]
    }

    pub fn comment_texts(self) -> impl Iterator<Item = &'t str> {
        self.comments.into_iter().map(|comment| comment.text)
    }
}
