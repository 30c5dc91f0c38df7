//! Values for a person to read: lists in brackets, wrapped to a width, and cut short.

use hefty_engine::unstable::vm::{Context, Value, View, quoted};
use pretty::{Arena, DocAllocator, DocBuilder};

type Document<'d> = DocBuilder<'d, Arena<'d>>;

/// The most that is shown: values in all, items of one list, levels, and characters of one string.
#[derive(Clone, Copy)]
struct Most {
    values: usize,
    items: usize,
    depth: usize,
    characters: usize,
}

const IN_A_RESULT: Most = Most { values: 400, items: 100, depth: 30, characters: 2000 };
const IN_A_LINE: Most = Most { values: 24, items: 8, depth: 5, characters: 40 };

pub fn result<'h>(context: &Context<'h>, value: Value<'h>, width: usize) -> String {
    let arena = Arena::new();
    Printer { context, arena: &arena, left: IN_A_RESULT }.value(value, 0).pretty(width).to_string()
}

/// With commas between them.
pub fn line<'h>(context: &Context<'h>, values: &[Value<'h>]) -> String {
    let arena = Arena::new();
    let shown = values
        .iter()
        .take(IN_A_LINE.items)
        .map(|value| Printer { context, arena: &arena, left: IN_A_LINE }.value(*value, 0).pretty(1 << 20).to_string());
    shown.chain((values.len() > IN_A_LINE.items).then(|| "…".into())).collect::<Vec<_>>().join(", ")
}

struct Printer<'d, 'h> {
    context: &'d Context<'h>,
    arena: &'d Arena<'d>,
    left: Most,
}

impl<'d, 'h> Printer<'d, 'h> {
    /// The first item and the rest, or nothing for the end, if `value` is a list.
    fn cell(&self, value: Value<'h>) -> Option<Option<(Value<'h>, Value<'h>)>> {
        let View::Constructed(id, fields) = self.context.view(value) else { return None };
        match (self.context.constructor_name(id), fields) {
            ("List::Cons", &[first, rest]) => Some(Some((first, rest))),
            ("List::Nil", []) => Some(None),
            _ => None,
        }
    }

    /// The items of a list, as far as one more than are shown.
    fn items(&self, mut value: Value<'h>) -> Option<Vec<Value<'h>>> {
        let mut items = Vec::new();
        while items.len() <= self.left.items
            && let Some((first, rest)) = self.cell(value)?
        {
            items.push(first);
            value = rest;
        }
        Some(items)
    }

    fn value(&mut self, value: Value<'h>, depth: usize) -> Document<'d> {
        let arena = self.arena;
        self.left.values = self.left.values.saturating_sub(1);
        if let Some(items) = self.items(value) {
            return self.bracketed("[".into(), &items, "]", depth);
        }
        match self.context.view(value) {
            View::Unit => arena.text("()"),
            View::Bool(value) => arena.as_string(value),
            View::Int(value) => arena.as_string(value),
            View::Float(value) => arena.text(format!("{value:?}")),
            View::Text(text) => arena.text(match text.char_indices().nth(self.left.characters) {
                Some((end, _)) => format!("{}…", quoted(&text[..end])),
                None => quoted(text),
            }),
            View::Opaque(noun) => arena.text(format!("<{noun}>")),
            View::Tuple(fields) => self.bracketed("(".into(), fields, ")", depth),
            View::Constructed(id, fields) => {
                self.bracketed(format!("{}(", self.context.constructor_name(id)), fields, ")", depth)
            }
        }
    }

    fn bracketed(&mut self, opening: String, parts: &[Value<'h>], closing: &'static str, depth: usize) -> Document<'d> {
        let (arena, mut shown) = (self.arena, Vec::new());
        for (index, part) in parts.iter().enumerate() {
            if index >= self.left.items || depth >= self.left.depth || self.left.values == 0 {
                shown.push(arena.text("…"));
                break;
            }
            shown.push(self.value(*part, depth + 1));
        }
        // Small values fill their lines, and large ones get a line each.
        let is_small =
            |part: &Value<'h>| !matches!(self.context.view(*part), View::Tuple(_) | View::Constructed(_, [_, ..]));
        let gap = if parts.iter().all(is_small) { arena.softline() } else { arena.line() };
        let indent = opening.len().min(2) as isize;
        arena
            .text(opening)
            .append(arena.intersperse(shown, arena.text(",").append(gap)).nest(indent))
            .append(closing)
            .group()
    }
}
