//! New objects, side by side in one buffer. Those that are still alive when it is full are copied to
//! the old ones, and the others cost nothing.
//!
//! ```text
//! | object | object | … | the rest of the allowance | slack |
//!                       ^ next                      ^ due   ^ end
//! ```

use std::cell::Cell;
use std::mem::MaybeUninit;

use super::old::Old;
use super::{Header, Object, STREAM, Word};

/// Marks a header that was replaced by the address of the copy. No young object is long enough to have it.
const MOVED: u64 = 1 << 63;

pub(super) struct Nursery {
    /// Where the next object goes.
    pub(super) next: Cell<*mut Word>,
    /// The first address of the buffer.
    pub(super) start: *mut Word,
    /// The address just past the buffer.
    pub(super) end: *mut Word,
    /// Once `next` is past this address, a collection is due. There is room after it for the way to a safepoint.
    pub(super) due: Cell<usize>,
    /// The bytes that were taken off the allowance for other things than its objects.
    charged: Cell<usize>,
    /// Owns the memory. Only its capacity is used, so its length stays zero.
    _buffer: Vec<MaybeUninit<Word>>,
}

impl Nursery {
    pub fn new(bytes: usize) -> Self {
        let mut buffer = Vec::<MaybeUninit<Word>>::with_capacity(bytes / 8);
        let start = buffer.as_mut_ptr().cast::<Word>();
        Self {
            next: Cell::new(start),
            start,
            end: start.wrapping_add(bytes / 8),
            due: Cell::new(start.addr()),
            charged: Cell::new(0),
            _buffer: buffer,
        }
    }

    fn start(&self) -> usize {
        self.start.addr()
    }

    pub fn capacity(&self) -> usize {
        self.end.addr() - self.start()
    }

    pub fn used(&self) -> usize {
        self.next.get().addr() - self.start()
    }

    pub fn charged(&self) -> usize {
        self.charged.get()
    }

    #[inline(always)]
    pub fn holds(&self, object: Object) -> bool {
        object.0.addr().wrapping_sub(self.start()) < self.capacity()
    }

    /// Whether `word` points to one of its objects. The rotation makes any other tag a huge distance.
    #[inline(always)]
    pub fn has(&self, word: Word) -> bool {
        word.0.wrapping_sub(self.start() as u64 + 1).rotate_right(3) < self.capacity() as u64 / 8
    }

    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.next.get().addr() > self.due.get()
    }

    /// Brings the next collection nearer, for an object that was put elsewhere or a write that was noted.
    pub fn charge(&self, bytes: usize) {
        self.due.set(self.due.get().saturating_sub(bytes));
        self.charged.set(self.charged.get() + bytes);
    }

    /// # Safety
    /// The caller fills every word before the object is read or the heap is collected.
    #[inline(always)]
    pub unsafe fn allocate(&self, header: Header) -> Option<Object> {
        let start = self.next.get();
        let after = start.wrapping_add(1 + header.length());
        (after <= self.end).then(|| {
            self.next.set(after);
            // SAFETY: the object is within the buffer.
            unsafe { *start = Word(header.0) };
            Object(start)
        })
    }

    /// Forgets every object, and has the next collection come after `allowance` bytes.
    ///
    /// # Safety
    /// None of them is used again.
    pub unsafe fn clear(&mut self, allowance: usize) {
        self.next.set(self.start);
        self.due.set(self.start() + allowance);
        self.charged.set(0);
    }
}

/// Moves the young objects that it is shown to the old ones, with all that they reach.
pub(crate) struct Evacuation<'h> {
    /// Where the objects are moved from.
    pub(super) nursery: &'h Nursery,
    /// Where they are moved to.
    pub(super) old: &'h Old,
    /// The old objects whose words may still point to young ones.
    pub(super) waiting: &'h mut Vec<Object>,
}

impl Evacuation<'_> {
    #[inline(always)]
    pub fn visit(&mut self, word: &mut Word) {
        if let Some(copy) = self.update(word) {
            self.waiting.push(copy);
        }
    }

    /// Is to be told of a pointer to an old object before that pointer is overwritten.
    pub fn shade(&self, word: Word) {
        word.to_object().into_iter().for_each(|object| self.old.shade(object));
    }

    /// The copy of `object`, if it has been moved.
    pub fn copy_of(&self, object: Object) -> Option<Object> {
        let header = object.header().0;
        (header & MOVED != 0 && self.nursery.holds(object))
            .then(|| Object(Word(header & !MOVED).to_address::<Word>().cast_mut()))
    }

    /// Makes an old object, which will be scanned.
    ///
    /// # Safety
    /// The caller fills every word before the collection goes on.
    pub unsafe fn allocate(&mut self, header: Header) -> Object {
        // SAFETY: the caller fills the object before the collection comes to scan it.
        let object = unsafe { self.old.allocate(header) };
        self.scan(object);
        object
    }

    /// Has the words of an old object scanned, as those of a copy are.
    pub fn scan(&mut self, object: Object) {
        self.waiting.push(object);
    }

    /// The copy of a young object, and whether that was made just now.
    #[inline(always)]
    fn moved(&self, object: Object) -> (Object, bool) {
        let header = object.header();
        if header.0 & MOVED != 0 {
            return (Object(Word(header.0 & !MOVED).to_address::<Word>().cast_mut()), false);
        }
        // SAFETY: the copy is as long as the object, whose header nothing else reads from now on.
        unsafe {
            let copy = self.old.allocate(header);
            // An object is made after its parts, so those are found from high to low.
            object.prefetch(-STREAM);
            copy.prefetch(STREAM);
            copy.fill_from(object.at(0));
            *object.0 = Word(Word::address(copy.0).0 | MOVED);
            (copy, true)
        }
    }

    /// Moves what `word` points to, if that is young. Gives the copy if it is a new one, which has to be scanned.
    #[inline(always)]
    fn update(&self, word: &mut Word) -> Option<Object> {
        // SAFETY: the word is a pointer if the nursery has it.
        let young = self.nursery.has(*word).then(|| unsafe { word.to_object().unwrap_unchecked() })?;
        let (copy, is_new) = self.moved(young);
        *word = copy.word();
        is_new.then_some(copy)
    }

    /// It goes depth first, and by the first word first, as the [marker](super::marker) does.
    #[inline(never)]
    pub(super) fn finish(mut self, mut prune: impl FnMut(&mut Self, Object)) {
        let mut first = None;
        while let Some(object) = first.take().or_else(|| self.waiting.pop()) {
            if object.header().tag().may_hold_frames() {
                prune(&mut self, object);
            }
            // SAFETY: these are the object's words, and nothing else refers to them during a collection.
            for word in unsafe { std::slice::from_raw_parts_mut(object.at(0), object.words().len()) } {
                match self.update(word) {
                    Some(copy) if first.is_some() => self.waiting.push(copy),
                    copy => first = first.or(copy),
                }
            }
        }
    }
}
