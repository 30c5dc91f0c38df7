//! Prints values for a person to read: lists are in brackets, lines are wrapped, and long values are cut short.

use std::convert::Infallible;

use bumpalo::Bump;
use hefty_engine::unstable::bytecode::{ConstructorId, Printer, View, quoted};
use hefty_engine::unstable::vm::{Context, Value};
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
    let (arena, lists) = (&Arena::new(), &Bump::new());
    let mut layout =
        Layout { context, arena, lists, limits, prefix: "", is_list: false, open: Vec::new(), whole: arena.nil() };
    let Ok(()) = layout.print(value);
    layout.whole.pretty(width).to_string()
}

/// Builds the document for one value.
struct Layout<'d, 'h> {
    context: &'d Context<'h>,
    arena: &'d Arena<'d>,
    /// Holds the items of lists, which are printed as if they were the fields of a tuple.
    lists: &'d Bump,
    /// Its `values` counts down as they are printed.
    limits: Limits,
    /// The name of the constructor whose bracket opens next.
    prefix: &'d str,
    /// Whether the bracket that opens next is that of a list.
    is_list: bool,
    /// The brackets that are open, from the outermost in.
    open: Vec<Bracket<'d>>,
    whole: Document<'d>,
}

struct Bracket<'d> {
    opening: String,
    closing: &'static str,
    /// What follows each comma: a space or the end of the line.
    gap: Document<'d>,
    items: Vec<Document<'d>>,
}

impl<'d, 'h> Layout<'d, 'h> {
    /// The items of `value` if it is a list. One more is read than is shown, to tell whether it is cut.
    fn list_items(&self, mut value: Value<'h>) -> Option<Vec<Value<'h>>> {
        let mut items = Vec::new();
        while items.len() <= self.limits.items {
            let View::Constructed(id, fields) = self.context.view(value) else { return None };
            match (self.context.constructor_name(id), fields) {
                ("List::Cons", &[first, rest]) => {
                    items.push(first);
                    value = rest;
                }
                ("List::Nil", []) => break,
                _ => return None,
            }
        }
        Some(items)
    }

    fn add(&mut self, document: Document<'d>) -> Result<(), Infallible> {
        match self.open.last_mut() {
            Some(bracket) => bracket.items.push(document),
            None => self.whole = document,
        }
        Ok(())
    }
}

impl<'d, 'h> Printer<'d, Value<'h>> for Layout<'d, 'h> {
    type Error = Infallible;

    fn view(&mut self, value: Value<'h>) -> Result<View<'d, Value<'h>>, Infallible> {
        self.limits.values = self.limits.values.saturating_sub(1);
        let items = self.list_items(value);
        self.is_list = items.is_some();
        Ok(items.map_or(self.context.view(value), |items| View::Tuple(self.lists.alloc_slice_copy(&items))))
    }

    fn write(&mut self, piece: &str) -> Result<(), Infallible> {
        self.add(self.arena.text(piece.to_owned()))
    }

    fn write_name(&mut self, constructor: ConstructorId) -> Result<(), Infallible> {
        self.prefix = self.context.constructor_name(constructor);
        Ok(())
    }

    fn write_string(&mut self, text: &str) -> Result<(), Infallible> {
        self.write(&match text.char_indices().nth(self.limits.characters) {
            Some((end, _)) => format!("{}…", quoted(&text[..end])),
            None => quoted(text),
        })
    }

    fn open(&mut self, fields: &[Value<'h>]) -> Result<(), Infallible> {
        // Small values fill their lines, and large ones get a line each.
        let is_small =
            |field: &Value<'h>| !matches!(self.context.view(*field), View::Tuple(_) | View::Constructed(_, [_, ..]));
        let gap = if fields.iter().all(is_small) { self.arena.softline() } else { self.arena.line() };
        let (opening, closing) = if self.is_list { ("[", "]") } else { ("(", ")") };
        let opening = [std::mem::take(&mut self.prefix), opening].concat();
        self.open.push(Bracket { opening, closing, gap, items: Vec::new() });
        Ok(())
    }

    fn start_field(&mut self, _: bool) -> Result<bool, Infallible> {
        let Limits { values, items, depth, .. } = self.limits;
        let is_full = self.open.last().is_some_and(|bracket| bracket.items.len() >= items);
        let is_cut = is_full || self.open.len() > depth || values == 0;
        if is_cut {
            self.write("…")?;
        }
        Ok(!is_cut)
    }

    fn close(&mut self) -> Result<(), Infallible> {
        let Some(Bracket { opening, closing, gap, items }) = self.open.pop() else { return Ok(()) };
        let (arena, indent) = (self.arena, opening.len().min(2) as isize);
        let inside = arena.intersperse(items, arena.text(",").append(gap)).nest(indent);
        self.add(arena.text(opening).append(inside).append(closing).group())
    }
}
