//! Prints values for a person to read: lists are in brackets, lines are wrapped, and long values are cut short.

use std::borrow::Cow;
use std::convert::Infallible;

use hefty_bytecode::{Constructor, ConstructorId, Lists, Printer, View, quoted};
use hefty_vm::{Context, Value};
use pretty::{Arena, DocAllocator, DocBuilder};

type Document<'d> = DocBuilder<'d, Arena<'d>>;

/// How much of a value is shown. An ellipsis stands for the rest.
#[derive(Clone, Copy)]
struct Limits {
    /// The number of values in all, at any depth.
    values: usize,
    /// The number of items between one pair of brackets.
    items: usize,
    depth: usize,
    /// The number of characters of one string.
    characters: usize,
}

const IN_A_RESULT: Limits = Limits { values: 400, items: 100, depth: 30, characters: 2000 };
const IN_A_LINE: Limits = Limits { values: 24, items: 8, depth: 5, characters: 40 };

/// Prints the result of an input, in lines of at most `width` columns where it can.
pub fn result<'h>(context: &Context<'h>, value: Value<'h>, width: usize) -> String {
    render(context, value, IN_A_RESULT, width)
}

/// Prints `values` briefly on one line, with commas between them.
pub fn line<'h>(context: &Context<'h>, values: &[Value<'h>]) -> String {
    let shown = values.iter().take(IN_A_LINE.items).map(|value| render(context, *value, IN_A_LINE, 1 << 20));
    shown.chain((values.len() > IN_A_LINE.items).then(|| "…".into())).collect::<Vec<_>>().join(", ")
}

fn render<'h>(context: &Context<'h>, value: Value<'h>, limits: Limits, width: usize) -> String {
    let arena = &Arena::new();
    let mut layout = Layout { context, arena, limits, open: Vec::new(), whole: arena.nil() };
    let Ok(()) = layout.print(value, Lists::InBrackets);
    layout.whole.pretty(width).to_string()
}

/// Builds the document for one value.
struct Layout<'d, 'h> {
    context: &'d Context<'h>,
    arena: &'d Arena<'d>,
    /// Its `values` counts down as they are printed.
    limits: Limits,
    /// The brackets that are open, from the outermost in.
    open: Vec<Bracket<'d>>,
    whole: Document<'d>,
}

struct Bracket<'d> {
    opening: String,
    items: Vec<Document<'d>>,
    /// What comes before the next item: the name of its field, or nothing.
    label: String,
    /// Whether some item has items of its own.
    has_large_items: bool,
    has_names: bool,
}

impl<'d> Layout<'d, '_> {
    fn add(&mut self, document: Document<'d>, is_large: bool) -> Result<(), Infallible> {
        match self.open.last_mut() {
            Some(bracket) => {
                bracket.has_large_items |= is_large;
                bracket.items.push(self.arena.text(std::mem::take(&mut bracket.label)).append(document));
            }
            None => self.whole = document,
        }
        Ok(())
    }
}

impl<'d, 'h> Printer<'h, Value<'h>> for Layout<'d, 'h> {
    type Error = Infallible;

    fn view(&self, value: Value<'h>) -> View<'h, Value<'h>> {
        self.context.view(value)
    }

    fn constructor(&self, id: ConstructorId) -> Cow<'h, Constructor> {
        Cow::Borrowed(self.context.constructor(id))
    }

    fn write(&mut self, piece: &str) -> Result<(), Infallible> {
        self.add(self.arena.text(piece.to_owned()), false)
    }

    fn enter(&mut self, _: Value<'h>) -> Result<(), Infallible> {
        self.limits.values = self.limits.values.saturating_sub(1);
        Ok(())
    }

    fn write_string(&mut self, text: &str) -> Result<(), Infallible> {
        self.write(&match text.char_indices().nth(self.limits.characters) {
            Some((end, _)) => format!("{}…", quoted(&text[..end])),
            None => quoted(text),
        })
    }

    fn open(&mut self, name: &str, opener: &str) -> Result<(), Infallible> {
        let opening = [name, opener].concat();
        self.open.push(Bracket {
            opening,
            items: Vec::new(),
            label: String::new(),
            has_large_items: false,
            has_names: false,
        });
        Ok(())
    }

    fn start_item(&mut self, _: bool, name: Option<&str>) -> Result<bool, Infallible> {
        let (Limits { values, items, depth, .. }, own_depth) = (self.limits, self.open.len());
        let Some(bracket) = self.open.last_mut() else { return Ok(true) };
        if bracket.items.len() >= items || own_depth > depth || values == 0 {
            return self.write("…").map(|()| false);
        }
        bracket.has_names = name.is_some();
        bracket.label = name.map_or(String::new(), |name| format!("{name} = "));
        Ok(true)
    }

    fn close(&mut self, closer: &'static str) -> Result<(), Infallible> {
        let Some(Bracket { opening, items, has_large_items, has_names, .. }) = self.open.pop() else { return Ok(()) };
        let (arena, indent, is_large) = (self.arena, opening.len().min(2) as isize, !items.is_empty());
        // Small values fill their lines, and large ones get a line each.
        let gap = if has_large_items || has_names { arena.line() } else { arena.softline() };
        // The fields of a record and the entries of a dictionary are read down a column.
        let start = if has_names || has_large_items && closer == "])" { arena.line_() } else { arena.nil() };
        let inside = start.append(arena.intersperse(items, arena.text(",").append(gap))).nest(indent);
        self.add(arena.text(opening).append(inside).append(closer).group(), is_large)
    }
}
