//! The layout that the dumps of trees share: a head, and its parts beside it or indented beneath it.

use pretty::{Arena, DocAllocator, DocBuilder};

const WIDTH: usize = 100;
/// Deeper parts are indented no further, or a deep tree would take quadratic room.
const DEEPEST: usize = 60;

/// A tree on its way to being printed as nested lists.
pub struct Outline {
    head: String,
    /// Nothing for a leaf, which has no brackets.
    parts: Option<Vec<Outline>>,
}

impl Outline {
    pub fn leaf(text: impl ToString) -> Self {
        Self { head: text.to_string(), parts: None }
    }

    pub fn node(head: impl ToString, parts: impl IntoIterator<Item = Outline>) -> Self {
        Self { head: head.to_string(), parts: Some(parts.into_iter().collect()) }
    }

    /// Parts with no head.
    pub fn group(parts: impl IntoIterator<Item = Outline>) -> Self {
        Self::node("", parts)
    }

    pub fn with(mut self, more: impl IntoIterator<Item = Outline>) -> Self {
        self.parts.get_or_insert_default().extend(more);
        self
    }

    fn document<'d>(&'d self, arena: &'d Arena<'d>, depth: usize) -> DocBuilder<'d, Arena<'d>> {
        let Some(parts) = &self.parts else { return arena.text(&self.head) };
        let mut inside = arena.text(&self.head);
        for (index, part) in parts.iter().enumerate() {
            // A first leaf is a name or the like, and stays beside the head.
            let gap = match (index, &part.parts) {
                (0, _) if self.head.is_empty() => arena.nil(),
                (0, None) => arena.space(),
                _ => arena.line(),
            };
            inside = inside.append(gap).append(crate::limits::deep(|| part.document(arena, depth + 1)));
        }
        let indent = if depth > DEEPEST { 0 } else { 2 - isize::from(self.head.is_empty()) };
        inside.nest(indent).parens().group()
    }
}

impl Drop for Outline {
    /// Takes the tree apart from the top, so that its depth costs no native stack.
    fn drop(&mut self) {
        let mut waiting = self.parts.take().unwrap_or_default();
        while let Some(mut next) = waiting.pop() {
            waiting.append(&mut next.parts.take().unwrap_or_default());
        }
    }
}

/// Each outline, starting on a line of its own.
pub fn render(outlines: impl IntoIterator<Item = Outline>) -> String {
    outlines.into_iter().map(|outline| format!("{}\n", outline.document(&Arena::new(), 0).pretty(WIDTH))).collect()
}
