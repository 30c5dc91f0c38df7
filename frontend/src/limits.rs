//! How large an input may be, and how every stage survives one that is deep.

pub const MAX_SOURCE_BYTES: usize = 32 << 20;
/// Of brackets, blocks, handlers and the like, within one another.
pub const MAX_NESTING: usize = 10_000;
/// Of operators, calls or `else if`s in a row, which nest in the tree but not on the page.
pub const MAX_CHAIN: usize = 200_000;
/// In names, arrows and effects, when the type is written out.
pub const MAX_TYPE_SIZE: usize = 20_000;
/// Of files that import one another.
pub const MAX_IMPORT_DEPTH: usize = 1_000;

/// Runs one level of a recursion over the input, on more native stack if that is running out.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}
