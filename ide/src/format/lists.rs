//! Items between brackets: all on one line, or each on its own.

use super::layout::{Opening, OpeningKind, Piece};
use super::printer::{Blanks, Printer};
use hefty_frontend::syntax::lex::Token;

/// Items up to this width may share the lines of a broken list.
const SHORT_ITEM: usize = 12;

#[derive(Clone, Copy)]
pub struct Style {
    separator: &'static str,
    /// What follows the last item of a broken list.
    terminator: &'static str,
    /// Whether there are spaces inside the brackets.
    is_padded: bool,
    /// Whether short items fill the lines.
    fills: bool,
    /// Whether the last item may be broken alone.
    hugs: bool,
    kind: OpeningKind,
}

impl Style {
    pub const ARGUMENTS: Self = Self {
        separator: ",",
        terminator: ",",
        is_padded: false,
        fills: false,
        hugs: true,
        kind: OpeningKind::Reluctant,
    };
    pub const PARENTHESES: Self = Self { terminator: "", ..Self::ARGUMENTS };
    pub const ROW: Self = Self { fills: true, ..Self::PARENTHESES };
    pub const TUPLE: Self = Self { kind: OpeningKind::Items, ..Self::ARGUMENTS };
    /// Fields by name, of which none stays beside the others when it is broken.
    pub const FIELDS: Self = Self { hugs: false, ..Self::TUPLE };
    pub const LIST: Self = Self { fills: true, ..Self::TUPLE };
    /// Arms, constructors and the laws of a theory.
    pub const CASES: Self = Self { is_padded: true, kind: OpeningKind::Braces, ..Self::ARGUMENTS };
    /// Clauses, operations and declarations. There may be several only in a broken list.
    pub const LINES: Self = Self { separator: "", terminator: "", ..Self::CASES };
    pub const STATEMENTS: Self = Self { separator: ";", ..Self::LINES };
}

/// A list whose words are being taken.
pub struct List<'d> {
    style: Style,
    empty: Piece<'d>,
    opener: Piece<'d>,
    /// Each item comes with the comments or the blank line before it, if there are any.
    items: Vec<(Option<Piece<'d>>, Piece<'d>)>,
}

impl<'d> Printer<'d> {
    /// The list of `items`, whose opening bracket is next. The caller makes it a group, or part of one.
    pub fn list<T>(
        &mut self,
        style: Style,
        items: impl IntoIterator<Item = T>,
        mut item: impl FnMut(&mut Self, T) -> Piece<'d>,
    ) -> Piece<'d> {
        let mut list = List::open(self, style);
        for next in items {
            list.push(self, |printer| item(printer, next));
        }
        list.close(self)
    }
}

impl<'d> List<'d> {
    pub fn open(printer: &mut Printer<'d>, style: Style) -> Self {
        Self { style, empty: printer.empty, opener: printer.word(), items: Vec::new() }
    }

    pub fn push(&mut self, printer: &mut Printer<'d>, item: impl FnOnce(&mut Printer<'d>) -> Piece<'d>) {
        let gap = printer.gap(if self.items.is_empty() { Blanks::NotFirst } else { Blanks::All });
        self.items.push((gap, item(printer)));
    }

    pub fn close(mut self, printer: &mut Printer<'d>) -> Piece<'d> {
        // The pattern `[first, ..]` may leave out the name of its rest only right before the bracket.
        if printer.previous() == Token::Dots {
            self.style.terminator = "";
        }
        let comments = printer.comments(if self.items.is_empty() { Blanks::Neither } else { Blanks::NotLast });
        let closer = printer.word();
        if self.items.is_empty() && comments.is_none() {
            return self.opener + closer;
        }
        let inside = self.spread() + comments.unwrap_or(self.empty);
        let spread = self.opener + inside.indented() + self.padding() + closer;
        let opening = |kind| Some(Opening { width: self.opener.width, kind });
        match self.hugged().filter(|_| comments.is_none()) {
            Some((hugged, last)) => {
                let hugged = (hugged + closer).if_room(last.width, spread);
                match last.kind {
                    OpeningKind::Braces => hugged.opening(Some(last)),
                    OpeningKind::Items => hugged.opening(opening(self.style.kind)),
                    OpeningKind::Reluctant => {
                        spread.if_room_below(inside.width, hugged).opening(opening(self.style.kind))
                    }
                }
            }
            None => spread.opening(opening(self.style.kind)),
        }
    }

    fn padding(&self) -> Piece<'d> {
        if self.style.is_padded { self.empty.line() } else { self.empty.tight_line() }
    }

    /// The items, each starting a line if the list is broken.
    fn spread(&self) -> Piece<'d> {
        let Some(((gap, first), others)) = self.items.split_first() else { return self.empty };
        let fills = self.style.fills && self.items.iter().all(|(_, item)| item.width <= SHORT_ITEM);
        let mut inside = gap.unwrap_or(self.padding()) + *first;
        let line = if fills { self.empty.line().group() } else { self.empty.line() };
        for &(gap, item) in others {
            inside = inside + self.style.separator + gap.unwrap_or(line) + item;
        }
        inside.if_broken(self.style.terminator)
    }

    /// The list up to its closer with only the last item broken, as in `repeat(n, fn(i) {`, if that
    /// reads well, and the opening that ends its first line.
    fn hugged(&self) -> Option<(Piece<'d>, Opening)> {
        let ((_, last), others) = self.items.split_last()?;
        let may_hug =
            others.is_empty() || last.opening?.kind == OpeningKind::Braces && self.style.kind != OpeningKind::Items;
        if !may_hug || !self.style.hugs || self.style.is_padded || self.items.iter().any(|(gap, _)| gap.is_some()) {
            return None;
        }
        let before = others.iter().fold(self.opener, |before, &(_, item)| before + item + self.style.separator + " ");
        let hugged = before.opening(None) + *last;
        Some((hugged, hugged.opening?))
    }
}
