//! A persistent map from numbers, and a persistent sequence that is made of one.

use bumpalo::Bump;

/// A Braun tree: 0 is at the root, the odd keys are to its left, and the even ones to its right.
#[derive(Clone, Copy)]
pub(super) struct Map<'a, T>(Option<&'a (Option<T>, [Map<'a, T>; 2])>);

impl<T> Default for Map<'_, T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<'a, T: Copy> Map<'a, T> {
    pub fn get(self, key: usize) -> Option<T> {
        let (own, below) = self.0?;
        key.checked_sub(1).map_or(*own, |rest| below[rest % 2].get(rest / 2))
    }

    pub fn with(self, arena: &'a Bump, key: usize, value: T) -> Self {
        let (mut own, mut below) = self.0.copied().unwrap_or_default();
        match key.checked_sub(1) {
            None => own = Some(value),
            Some(rest) => below[rest % 2] = below[rest % 2].with(arena, rest / 2, value),
        }
        Self(Some(arena.alloc((own, below))))
    }

    /// Maps 0, 1, 2, … to every `stride`th of `items`.
    fn of(arena: &'a Bump, items: &[T], stride: usize) -> Self {
        let Some(first) = items.first() else { return Self(None) };
        let below = [stride, 2 * stride].map(|start| Self::of(arena, &items[start.min(items.len())..], 2 * stride));
        Self(Some(arena.alloc((Some(*first), below))))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sequence<'a, T> {
    pub length: usize,
    items: Map<'a, T>,
}

impl<'a, T: Copy> Sequence<'a, T> {
    pub fn of(arena: &'a Bump, items: &[T]) -> Self {
        Self { length: items.len(), items: Map::of(arena, items, 1) }
    }

    pub fn get(self, index: usize) -> Option<T> {
        self.items.get(index).filter(|_| index < self.length)
    }

    /// Replaces the item at `index`, or adds one if that is the length.
    pub fn with(self, arena: &'a Bump, index: usize, item: T) -> Self {
        Self { length: self.length.max(index + 1), items: self.items.with(arena, index, item) }
    }

    pub fn without_last(self) -> Self {
        Self { length: self.length.saturating_sub(1), ..self }
    }

    pub fn items(self) -> impl Iterator<Item = T> {
        (0..self.length).filter_map(move |index| self.get(index))
    }
}
