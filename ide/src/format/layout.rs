//! Documents of the `pretty` crate that know their own width.
//!
//! With the width at hand, a choice between two layouts looks at a number instead of trying one of
//! them, which could take exponential time.

use std::ops::{Add, AddAssign};

use pretty::{Doc, DocAllocator, RefDoc, Render, RenderAnnotated};

use hefty_frontend::limits::MAX_SOURCE_BYTES;

pub type Arena<'d> = pretty::Arena<'d>;

const WIDTH: usize = 120;
const INDENT: usize = 4;
/// Deeper lines are indented no further, or a deep program would take quadratic room.
const DEEPEST_INDENT: usize = 80;
/// The width of what cannot be put on one line.
const ENDLESS: usize = usize::MAX;

/// The place where a piece can end its first line, if it has to take several.
#[derive(Clone, Copy)]
pub struct Opening {
    /// The width of that first line.
    pub width: usize,
    pub kind: OpeningKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpeningKind {
    /// A block or the like, which reads well on several lines.
    Braces,
    /// A list or a tuple.
    Items,
    /// Arguments or branches, which read better on one line, even if that is the next.
    Reluctant,
}

/// A part of the output, whose line breaks are not yet decided.
#[derive(Clone, Copy)]
pub struct Piece<'d> {
    arena: &'d Arena<'d>,
    doc: RefDoc<'d>,
    /// Its width when it is all on one line, or `ENDLESS` if it cannot be.
    pub width: usize,
    pub opening: Option<Opening>,
    /// Whether it holds an `if`, a `match`, a handler or an elaboration.
    pub is_compound: bool,
}

impl<'d> Piece<'d> {
    pub fn empty(arena: &'d Arena<'d>) -> Self {
        Self { arena, doc: arena.alloc(Doc::Nil), width: 0, opening: None, is_compound: false }
    }

    fn leaf(self, doc: RefDoc<'d>, width: usize) -> Self {
        Self { doc, width, opening: None, is_compound: false, ..self }
    }

    fn with(self, doc: Doc<'d, RefDoc<'d>>) -> Self {
        Self { doc: self.arena.alloc(doc), ..self }
    }

    /// Adds text that takes no room: no line is broken to make a comment fit.
    pub fn comment(self, text: &'d str) -> Self {
        self + self.leaf(self.arena.alloc(Doc::RenderLen(0, self.arena.alloc(Doc::BorrowedText(text)))), 0)
    }

    /// Adds `text` only where the enclosing group is broken.
    pub fn if_broken(self, text: &'d str) -> Self {
        self + self.leaf(self.arena.text(text).flat_alt(self.arena.nil()).into_doc(), 0)
    }

    /// Adds a space, or a line end where the enclosing group is broken.
    pub fn line(self) -> Self {
        self + self.leaf(self.arena.line().into_doc(), 1)
    }

    /// Adds a line end where the enclosing group is broken, and otherwise nothing.
    pub fn tight_line(self) -> Self {
        self + self.leaf(self.arena.line_().into_doc(), 0)
    }

    pub fn hard_line(self) -> Self {
        self + self.leaf(self.arena.hardline().into_doc(), ENDLESS)
    }

    pub fn is_broken(self) -> bool {
        self.width == ENDLESS
    }

    /// Breaks every group around it, if `condition` holds.
    pub fn broken_if(self, condition: bool) -> Self {
        if condition { Self { width: ENDLESS, ..self } } else { self }
    }

    pub fn compound(self) -> Self {
        Self { is_compound: true, ..self }
    }

    pub fn opening(self, opening: Option<Opening>) -> Self {
        Self { opening, ..self }
    }

    /// Makes it a group, which is on one line if there is room, and otherwise broken at each of its own lines.
    pub fn group(self) -> Self {
        if self.width > WIDTH { self } else { self.with(Doc::Group(self.doc)) }
    }

    pub fn indented(self) -> Self {
        // `pretty` indents a line as it does the text that follows, so a last line end needs some.
        let nested = self.with(Doc::Nest(INDENT as isize, self.comment("").doc));
        self.by_indent(|indent| indent >= DEEPEST_INDENT, nested)
    }

    /// Chooses this layout if the line has room for `width` more columns, and `otherwise` if not. Both must have
    /// the same words.
    pub fn if_room(self, width: usize, otherwise: Self) -> Self {
        let (first, second) = (self.doc, otherwise.doc);
        let choose = move |column: usize| if column.saturating_add(width) <= WIDTH { first } else { second };
        Self { doc: self.arena.column(choose).into_doc(), ..self }
    }

    /// Like [`Self::if_room`], but measures an indented line of its own that ends in a separator.
    pub fn if_room_below(self, width: usize, otherwise: Self) -> Self {
        self.by_indent(move |indent| width.saturating_add(indent + INDENT) < WIDTH, otherwise)
    }

    fn by_indent(self, is_chosen: impl Fn(usize) -> bool + 'd, otherwise: Self) -> Self {
        let (first, second) = (self.doc, otherwise.doc);
        let choose = move |indent| if is_chosen(indent) { first } else { second };
        Self { doc: self.arena.nesting(choose).into_doc(), ..self }
    }
}

impl Add for Piece<'_> {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        let later = next.opening.filter(|_| !self.is_broken());
        let later = later.map(|opening| Opening { width: self.width.saturating_add(opening.width), ..opening });
        let doc = match (&*self.doc, &*next.doc) {
            (Doc::Nil, _) => next.doc,
            (_, Doc::Nil) => self.doc,
            _ => self.arena.alloc(Doc::Append(self.doc, next.doc)),
        };
        Self {
            arena: self.arena,
            doc,
            width: self.width.saturating_add(next.width),
            opening: later.or(self.opening),
            is_compound: self.is_compound || next.is_compound,
        }
    }
}

impl<'d> Add<&'d str> for Piece<'d> {
    type Output = Self;

    fn add(self, text: &'d str) -> Self {
        let doc = self.arena.text(text).into_doc();
        let width = if let Doc::RenderLen(columns, _) = *doc { columns } else { text.len() };
        self + self.leaf(doc, width)
    }
}

impl<T> AddAssign<T> for Piece<'_>
where
    Self: Add<T, Output = Self>,
{
    fn add_assign(&mut self, next: T) {
        *self = *self + next;
    }
}

/// The output would be more than the compiler reads.
pub struct TooLong;

/// The output, in which no line ends in a space, unless that is inside a string.
#[derive(Default)]
pub struct Output(String);

impl Output {
    /// Each piece but the first has to start with a line end, or with a comment and a line end.
    pub fn write(&mut self, piece: Piece) -> Result<(), TooLong> {
        piece.doc.render_raw(WIDTH, self)
    }

    pub fn finish(mut self) -> String {
        if !self.0.is_empty() {
            self.0.push('\n');
        }
        self.0
    }
}

impl Render for Output {
    type Error = TooLong;

    fn write_str(&mut self, text: &str) -> Result<usize, TooLong> {
        if text == "\n" {
            self.0.truncate(self.0.trim_end_matches(' ').len());
        }
        // Line ends before the first word are dropped.
        if text != "\n" || !self.0.is_empty() {
            self.0.push_str(text);
        }
        if self.0.len() < MAX_SOURCE_BYTES { Ok(text.len()) } else { Err(TooLong) }
    }

    fn fail_doc(&self) -> TooLong {
        unreachable!("no piece is a failing document")
    }
}

impl RenderAnnotated<'_, ()> for Output {
    fn push_annotation(&mut self, (): &()) -> Result<(), TooLong> {
        Ok(())
    }

    fn pop_annotation(&mut self) -> Result<(), TooLong> {
        Ok(())
    }
}
