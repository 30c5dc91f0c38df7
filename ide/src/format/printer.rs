//! Takes the words one by one, and puts out the comments between them.
//!
//! Whoever joins two pieces asks for the gap between them, so that a comment breaks the lines of that
//! construct and not those of the next piece. If nobody asks, the next word brings its comments along.

use super::layout::{Arena, Piece};
use super::words::{Comment, Word, Words};
use hefty_frontend::syntax::lex::Token;

pub struct Printer<'d> {
    /// The piece that all others start from.
    pub empty: Piece<'d>,
    words: &'d Words<'d>,
    /// The index of the next word.
    position: usize,
    /// Whether the comments before the next word have been put out.
    is_gap_taken: bool,
}

/// Which blank lines in a gap are kept, besides those between its comments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Blanks {
    All,
    /// A blank line at the start is dropped, as after an opening bracket.
    NotFirst,
    /// A blank line at the end is dropped, as before a closing bracket.
    NotLast,
    Neither,
}

impl<'d> Printer<'d> {
    pub fn new(arena: &'d Arena<'d>, words: &'d Words<'d>, position: usize) -> Self {
        Self { empty: Piece::empty(arena), words, position, is_gap_taken: false }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn next(&self) -> &'d Word<'d> {
        self.words.at(self.position)
    }

    pub fn previous(&self) -> Token {
        self.words.at(self.position.saturating_sub(1)).token
    }

    pub fn word(&mut self) -> Piece<'d> {
        let word = self.interruption().unwrap_or(self.empty) + self.next().text;
        self.position += 1;
        self.is_gap_taken = false;
        word
    }

    pub fn space(&mut self) -> Piece<'d> {
        self.interruption().unwrap_or(self.empty + " ")
    }

    /// Takes the next word and adds a space, if the tree says that the word `is_there`.
    pub fn keyword(&mut self, is_there: bool) -> Piece<'d> {
        if is_there { self.word() + self.space() } else { self.empty }
    }

    /// A space or a line end.
    pub fn line(&mut self) -> Piece<'d> {
        self.gap(Blanks::Neither).unwrap_or(self.empty.line())
    }

    pub fn new_line(&mut self) -> Piece<'d> {
        self.gap(Blanks::All).unwrap_or(self.empty.hard_line())
    }

    pub fn last_comments(&mut self) -> Piece<'d> {
        self.comments(Blanks::NotLast).unwrap_or(self.empty)
    }

    /// The comments and the blank line before the next word, and a line end, unless there are none.
    pub fn gap(&mut self, blanks: Blanks) -> Option<Piece<'d>> {
        let may_be_blank = match blanks {
            Blanks::All => true,
            Blanks::NotFirst => self.pending().iter().any(|comment| !comment.is_trailing),
            Blanks::NotLast | Blanks::Neither => false,
        };
        let comments = self.comments(blanks);
        if may_be_blank && self.next().follows_blank {
            return Some(comments.unwrap_or(self.empty).hard_line().hard_line());
        }
        comments.map(Piece::hard_line)
    }

    /// The comments before the next word, if any. The caller has to end the line of the last.
    pub fn comments(&mut self, blanks: Blanks) -> Option<Piece<'d>> {
        let comments = self.pending();
        self.is_gap_taken = true;
        let mut may_be_blank = matches!(blanks, Blanks::All | Blanks::NotLast);
        let mut piece = self.empty;
        for comment in comments {
            if comment.is_trailing {
                piece = piece.comment("  ");
            } else {
                piece = if may_be_blank && comment.follows_blank { piece.hard_line() } else { piece }.hard_line();
                may_be_blank = true;
            }
            piece = piece.comment(comment.text);
        }
        (!comments.is_empty()).then(|| piece.broken_if(true))
    }

    fn pending(&self) -> &'d [Comment<'d>] {
        if self.is_gap_taken { &[] } else { self.words.comments_before(self.next()) }
    }

    /// Takes the comments at a place where the line would not otherwise end.
    fn interruption(&mut self) -> Option<Piece<'d>> {
        let gap = self.gap(Blanks::Neither)?;
        Some(if matches!(self.next().token, Token::Else | Token::OpenBrace) { gap } else { gap.indented() })
    }
}
