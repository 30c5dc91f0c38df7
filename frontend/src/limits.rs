//! How large an input may be, and how every stage survives one that is deep.

/// WebAssembly runs on its host's stack, which is small and cannot grow.
const HAS_FIXED_STACK: bool = cfg!(target_family = "wasm");

pub const MAX_SOURCE_BYTES: usize = 32 << 20;
/// How deeply brackets, blocks, handlers and the like may be nested.
pub const MAX_NESTING: usize = if HAS_FIXED_STACK { 100 } else { 10_000 };
/// How many operators, calls or `else if`s may come in a row. They nest in the tree, though not on the page.
pub const MAX_CHAIN: usize = if HAS_FIXED_STACK { 600 } else { 200_000 };
/// How deeply strings may be nested in each other's holes. Each level reads the text within it again.
pub const MAX_NESTED_HOLES: usize = 100;
/// How many names, arrows and effects a type may have when it is written out.
pub const MAX_TYPE_SIZE: usize = 20_000;
/// How long a chain of files that import one another may be.
pub const MAX_IMPORT_DEPTH: usize = 1_000;

/// Runs one level of a recursion over the input, on more native stack if that is running out.
#[inline]
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    #[cfg(target_family = "wasm")]
    return level();
    #[cfg(not(target_family = "wasm"))]
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}
