//! The allocator that suits the heap, which lets the host decide what happens when the system refuses memory.

#[cfg(any(feature = "system-allocator", not(feature = "mimalloc")))]
use std::alloc::System as Underlying;
use std::alloc::{GlobalAlloc, Layout};

#[cfg(all(feature = "mimalloc", not(feature = "system-allocator")))]
use mimalloc::MiMalloc as Underlying;

/// To be installed with `#[global_allocator]`.
pub struct Allocator {
    /// Called when an allocation fails. It must end the process, and neither allocate nor panic.
    pub give_up: fn() -> !,
}

impl Allocator {
    #[inline(always)]
    fn granted(&self, block: *mut u8) -> *mut u8 {
        if block.is_null() { (self.give_up)() } else { block }
    }
}

// SAFETY: every block comes from the underlying allocator and goes back to it, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        self.granted(unsafe { Underlying.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        self.granted(unsafe { Underlying.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        self.granted(unsafe { Underlying.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        unsafe { Underlying.dealloc(block, layout) }
    }
}
