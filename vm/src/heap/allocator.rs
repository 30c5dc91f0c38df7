//! The process's allocator, which lets the host decide what happens when the system refuses memory.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::OnceLock;

#[cfg(not(any(feature = "system-allocator", fuzzing)))]
use mimalloc::MiMalloc as Underlying;
#[cfg(any(feature = "system-allocator", fuzzing))]
use std::alloc::System as Underlying;

static GIVE_UP: OnceLock<fn() -> !> = OnceLock::new();

/// Has `give_up` called, in place of an abort, when an allocation fails anywhere in the process. It must neither
/// allocate nor panic.
pub fn on_out_of_memory(give_up: fn() -> !) {
    _ = GIVE_UP.set(give_up);
}

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

struct Allocator;

#[inline(always)]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { refused() } else { block }
}

#[cold]
#[inline(never)]
fn refused() -> *mut u8 {
    GIVE_UP.get().map_or(std::ptr::null_mut(), |give_up| give_up())
}

// SAFETY: every block comes from the underlying allocator and goes back to it, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the same conditions.
        granted(unsafe { Underlying.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the same conditions.
        granted(unsafe { Underlying.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller meets the same conditions.
        granted(unsafe { Underlying.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller meets the same conditions.
        unsafe { Underlying.dealloc(block, layout) }
    }
}
