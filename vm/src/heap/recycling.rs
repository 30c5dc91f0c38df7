//! A front for the global allocator that keeps freed small blocks for the next of their size.
//!
//! gc-arena allocates and frees each object by itself, and most die young. This makes both a few
//! instructions, and keeps reusing the memory that is in the processor's cache.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ptr::null_mut;

const GRAIN: usize = 16;
const CLASSES: usize = 36;
/// What one thread keeps at most, in bytes. The rest goes back, so that other sizes can have it.
const MOST_KEPT: usize = 1 << 20;

struct Lists {
    /// For each size a chain of free blocks, in which each starts with the address of the next.
    heads: [Cell<*mut u8>; CLASSES],
    kept: Cell<usize>,
    most: Cell<usize>,
}

thread_local! {
    static LISTS: Lists = const { Lists { heads: [const { Cell::new(null_mut()) }; CLASSES], kept: Cell::new(0), most: Cell::new(MOST_KEPT) } };
}

/// Says how many bytes are allocated between two collections. If the lists cannot hold them all,
/// they are not used: they would only scatter the objects, which the sweep then has to chase.
pub(super) fn expect(bytes: usize) {
    LISTS.with(|lists| lists.most.set(if bytes < MOST_KEPT { MOST_KEPT } else { 0 }));
}

/// Serves small blocks from those that this thread has freed, and all else from `A`.
#[cfg_attr(any(feature = "system-allocator", fuzzing), allow(dead_code))]
struct Recycling<A>(A);

// It is set here so that it is inlined into the routines in every build.
#[cfg(not(any(feature = "system-allocator", fuzzing)))]
#[global_allocator]
static ALLOCATOR: Recycling<mimalloc::MiMalloc> = Recycling(mimalloc::MiMalloc);

/// The list for such blocks, and the layout that all of that list have.
#[inline(always)]
fn class_of(layout: Layout) -> Option<(usize, Layout)> {
    let class = layout.size().wrapping_sub(1) / GRAIN;
    if class >= CLASSES || layout.align() > GRAIN {
        return None;
    }
    Some((class, Layout::from_size_align((class + 1) * GRAIN, GRAIN).ok()?))
}

// SAFETY: a block in a list came from `A` with the layout of that list, which fits every layout of
// its class, and is in no other use. `A` is always told that same layout.
unsafe impl<A: GlobalAlloc> GlobalAlloc for Recycling<A> {
    #[inline(always)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: no layout is empty, and a block in a list starts with a pointer.
        unsafe {
            let Some((class, rounded)) = class_of(layout) else { return self.0.alloc(layout) };
            LISTS.with(|lists| {
                let block = lists.heads[class].get();
                if block.is_null() {
                    std::hint::cold_path();
                    return self.0.alloc(rounded);
                }
                lists.heads[class].set(*block.cast());
                lists.kept.set(lists.kept.get() - rounded.size());
                block
            })
        }
    }

    #[inline(always)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from `alloc` with this layout, so if small it has room for a pointer.
        unsafe {
            let Some((class, rounded)) = class_of(layout) else { return self.0.dealloc(block, layout) };
            LISTS.with(|lists| {
                if lists.kept.get() >= lists.most.get() {
                    return self.0.dealloc(block, rounded);
                }
                *block.cast() = lists.heads[class].replace(block);
                lists.kept.set(lists.kept.get() + rounded.size());
            });
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as the caller promises.
        unsafe { self.0.alloc_zeroed(class_of(layout).map_or(layout, |(_, rounded)| rounded)) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the new size makes a layout, and that the block is live.
        unsafe {
            let wanted = Layout::from_size_align_unchecked(size, layout.align());
            if class_of(layout).is_none() && class_of(wanted).is_none() {
                return self.0.realloc(block, layout, size);
            }
            let moved = self.alloc(wanted);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
