//! The allocator that suits the heap, which lets the host decide what happens when the system refuses memory.

#[cfg(any(feature = "system-allocator", not(feature = "mimalloc")))]
use std::alloc::System as Underlying;
use std::alloc::{GlobalAlloc, Layout};

#[cfg(all(feature = "mimalloc", not(feature = "system-allocator")))]
use mimalloc::MiMalloc as Underlying;

#[cfg(target_os = "linux")]
const HUGE_PAGE: usize = 2 << 20;

/// To be installed with `#[global_allocator]`.
pub struct Allocator {
    /// Called when an allocation fails. It must end the process, and neither allocate nor panic.
    pub give_up: fn() -> !,
}

impl Allocator {
    #[inline(always)]
    #[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
    fn granted(&self, block: *mut u8, bytes: usize) -> *mut u8 {
        if block.is_null() {
            (self.give_up)()
        }
        #[cfg(target_os = "linux")]
        if bytes >= 2 * HUGE_PAGE {
            ask_for_huge_pages(block, bytes);
        }
        block
    }
}

/// Only large blocks get these. Small ones are spread over many pages, of which each would be cleared and kept whole.
#[cfg(target_os = "linux")]
#[cold]
fn ask_for_huge_pages(block: *mut u8, bytes: usize) {
    let first = block.map_addr(|address| address / HUGE_PAGE * HUGE_PAGE);
    let length = (block.addr() + bytes - first.addr()) / HUGE_PAGE * HUGE_PAGE;
    // SAFETY: this advice changes the contents of no page, and does no harm where nothing is mapped.
    _ = unsafe { rustix::mm::madvise(first.cast(), length, rustix::mm::Advice::LinuxHugepage) };
}

// SAFETY: every block comes from the underlying allocator and goes back to it, and nothing here unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        self.granted(unsafe { Underlying.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        self.granted(unsafe { Underlying.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        self.granted(unsafe { Underlying.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller meets the conditions of `GlobalAlloc`, which are those of the underlying allocator too.
        unsafe { Underlying.dealloc(block, layout) }
    }
}
