//! A list that shares its tail, and so is copied in constant time.

use bumpalo::Bump;

#[derive(Clone, Copy)]
pub(super) struct Chain<'a, T>(Option<&'a (T, Chain<'a, T>)>);

impl<T> Default for Chain<'_, T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<'a, T: Copy> Chain<'a, T> {
    pub fn with(self, arena: &'a Bump, first: T) -> Self {
        Self(Some(arena.alloc((first, self))))
    }

    pub fn is_empty(self) -> bool {
        self.0.is_none()
    }

    pub fn pop(&mut self) -> Option<T> {
        let &(first, rest) = self.0?;
        *self = rest;
        Some(first)
    }

    /// Yields the items, starting with the one that was added last.
    pub fn items(mut self) -> impl Iterator<Item = T> {
        std::iter::from_fn(move || self.pop())
    }
}
