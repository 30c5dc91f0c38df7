//! Pages for native code. Each is writable or executable, and never both.

use std::io;

use memmap2::{Mmap, MmapMut};

const CHUNK: usize = 256 << 10;
/// Pieces start on a line of the processor's cache.
const ALIGNMENT: usize = 64;

#[derive(Default)]
pub(super) struct Memory {
    chunks: Vec<Mmap>,
    /// How many bytes of the last chunk are taken.
    used: usize,
}

impl Memory {
    /// Gives the address of a copy of `code`. No earlier code may be running, and after an error none may run again.
    pub fn add(&mut self, code: &[u8]) -> io::Result<usize> {
        let mut chunk = match self.chunks.pop_if(|last| self.used + code.len() <= last.len()) {
            Some(last) => last.make_mut()?,
            None => {
                self.used = 0;
                MmapMut::map_anon(code.len().max(CHUNK))?
            }
        };
        let place = self.used..self.used + code.len();
        self.used = place.end.next_multiple_of(ALIGNMENT);
        chunk[place.clone()].copy_from_slice(code);
        let copy = &self.chunks.push_mut(chunk.make_exec()?)[place];
        #[cfg(target_arch = "aarch64")]
        flush_instructions(copy);
        Ok(copy.as_ptr().expose_provenance())
    }
}

/// An Arm processor does not notice by itself that instructions were written.
#[cfg(target_arch = "aarch64")]
#[allow(unsafe_code)]
fn flush_instructions(code: &[u8]) {
    unsafe extern "C" {
        fn __clear_cache(start: *const u8, end: *const u8);
    }
    let range = code.as_ptr_range();
    // SAFETY: the range is mapped, and the C runtime's function only maintains the caches for it.
    unsafe { __clear_cache(range.start, range.end) }
}
