//! Keeps huge pages away while a small program is compiled.
//!
//! Some systems give them unasked, which suits a large heap. But the allocator spreads the compiler's few blocks over
//! several, and clearing those is a fifth of the time that a small program takes.

#[cfg(target_os = "linux")]
use rustix::thread::{disable_transparent_huge_pages, transparent_huge_pages_are_disabled};

/// The compiler fills huge pages for a longer source, and is faster with them.
const LONGEST_SOURCE: usize = 32 << 10;

/// While it lasts, the process gets only ordinary pages. On other systems than Linux it does nothing.
pub struct SmallPages {
    #[cfg(target_os = "linux")]
    has_switched: bool,
}

impl SmallPages {
    pub fn for_source(text: &str) -> Option<Self> {
        (text.len() <= LONGEST_SOURCE).then(|| Self {
            #[cfg(target_os = "linux")]
            has_switched: transparent_huge_pages_are_disabled() == Ok(false)
                && disable_transparent_huge_pages(true).is_ok(),
        })
    }
}

impl Drop for SmallPages {
    fn drop(&mut self) {
        #[cfg(target_os = "linux")]
        if self.has_switched {
            _ = disable_transparent_huge_pages(false);
        }
    }
}
