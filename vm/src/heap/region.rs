//! References and arrays, which change in place, and the versions that let a continuation keep them as they were.
//!
//! A region's prompt holds a version. The objects have the contents of one version, the current one. Any other version
//! says how it differs from the next one, and following those always leads to the current one:
//!
//! ```text
//! a version:    | next | object | index | value | epoch |      as `next`, but with `value` at `index` of `object`
//! a reference:  | owner | value |
//! an array:     | owner | elements | logged in | logged |      its elements:  | length | items… | spare room… |
//! ```
//!
//! So an old version keeps the newer ones alive, and the log dies with the last continuation that holds its start.
//! An access through a version that is not the current one first replays the path to it, and turns the path round.
//!
//! An epoch is a run of writes between two captures. An object that was made in the epoch, or whose earlier state the
//! epoch has logged, is owned by it, and is written without a log. A capture closes the epoch, and the next write
//! opens another. The first epoch is an object, which says whether it is still open. If it is then the region has no
//! other version, and what it owns can be used without a look at the prompt. Later epochs are numbers.

use super::{Header, Heap, Object, Tag, Word};
use hefty_bytecode::Fault;

pub(super) const NEXT: usize = 0;
const OBJECT: usize = 1;
const INDEX: usize = 2;
const VALUE: usize = 3;
pub(super) const EPOCH: usize = 4;
/// The size of a version with its header.
const VERSION_WORDS: usize = 6;
/// The epoch of a version that a continuation may hold.
pub(super) const CLOSED: Word = Word::FALSE;
/// The owner of an object that no epoch owns.
pub(super) const NOBODY: Word = Word::ZERO;

pub(super) const OWNER: usize = 0;
/// The value of a reference, or the elements of an array.
pub(super) const CONTENT: usize = 1;
/// The last epoch that logged single elements of an array, and how many it logged.
const LOGGED_IN: usize = 2;
const LOGGED: usize = 3;

/// What the captures of regions have cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Snapshots {
    /// How many captures found a region new or changed, and so closed an epoch.
    pub taken: u64,
    /// How many writes logged the value that they replaced.
    pub logged: u64,
    /// How many words of arrays were copied, in place of logging more of their writes.
    pub copied: u64,
    /// How many logged writes were undone or done again, to bring back another version.
    pub replayed: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Reference(Object);

#[derive(Clone, Copy)]
pub(crate) struct Array(Object);

impl Word {
    #[inline(always)]
    pub fn to_reference(self) -> Option<Reference> {
        self.tagged(Tag::REFERENCE).map(Reference)
    }

    #[inline(always)]
    pub fn to_array(self) -> Option<Array> {
        self.tagged(Tag::ARRAY).map(Array)
    }
}

impl Object {
    /// # Safety
    /// The object has a word at `index`.
    #[inline(always)]
    unsafe fn get(self, index: usize) -> Word {
        // SAFETY: the object is alive, and the caller has checked the index.
        unsafe { *self.at(index) }
    }

    /// Whether the region of this reference or array was never captured.
    #[inline(always)]
    fn has_one_version(self) -> bool {
        // SAFETY: both start with their owner, and an owner that is an object is an epoch, which has one word.
        unsafe { self.get(OWNER).to_object().is_some_and(|epoch| epoch.get(0) != CLOSED) }
    }
}

impl Reference {
    /// Whether it can be read and written without a [`Region`].
    #[inline(always)]
    pub fn has_one_version(self) -> bool {
        self.0.has_one_version()
    }

    /// Its value in the current version.
    #[inline(always)]
    pub fn get(self) -> Word {
        // SAFETY: every reference has this word.
        unsafe { self.0.get(CONTENT) }
    }

    #[inline(always)]
    pub fn place(self) -> Place {
        Place(self.0, CONTENT)
    }
}

impl Array {
    pub fn word(self) -> Word {
        self.0.word()
    }

    /// Whether it can be read and written without a [`Region`].
    #[inline(always)]
    pub fn has_one_version(self) -> bool {
        self.0.has_one_version()
    }

    #[inline(always)]
    fn elements(self) -> Object {
        // SAFETY: every array has this word, and only ever has elements in it.
        unsafe { self.0.get(CONTENT).to_object().unwrap_unchecked() }
    }

    /// Its items in the current version. The slice must not be kept over a write or a collection.
    #[inline(always)]
    pub fn items<'h>(self) -> &'h [Word] {
        // SAFETY: the length is kept beside the items, so in every version it is within their room.
        unsafe { std::slice::from_raw_parts(self.elements().at(1), self.elements().get(0).to_count()) }
    }

    fn capacity(self) -> usize {
        self.elements().header().length() - 1
    }

    /// The place of the item at `index`, if there is one.
    #[inline(always)]
    pub fn place(self, index: i64) -> Option<Place> {
        ((index as u64) < self.items().len() as u64).then(|| Place(self.elements(), index as usize + 1))
    }

    pub fn get(self, index: i64) -> Result<Word, Fault> {
        self.place(index).map(Place::get).ok_or_else(|| Fault::Index { index, length: self.items().len() })
    }
}

/// A word of a reference, or of an array or its elements, or of a version. The index is within the object.
#[derive(Clone, Copy)]
pub(crate) struct Place(Object, usize);

impl Place {
    #[inline(always)]
    pub fn get(self) -> Word {
        // SAFETY: the index is within the object.
        unsafe { self.0.get(self.1) }
    }

    /// Writes without a log.
    #[inline(always)]
    pub fn set(self, heap: &Heap, value: Word) {
        // SAFETY: the index is within the object, and no slice of it is kept over a write.
        unsafe { heap.overwrite(self.0.at(self.1), value) }
    }

    /// The same, if the collector need not be told. It says whether it wrote.
    #[inline(always)]
    pub fn set_quietly(self, heap: &Heap, value: Word) -> bool {
        // SAFETY: the index is within the object, and no slice of it is kept over a write.
        unsafe { heap.overwrite_quietly(self.0.at(self.1), value) }
    }
}

impl Heap {
    fn count(&self, change: impl FnOnce(&mut Snapshots)) {
        let mut snapshots = self.snapshots.get();
        change(&mut snapshots);
        self.snapshots.set(snapshots);
    }

    /// What the captures of regions have cost since this was last called.
    pub fn take_snapshot_costs(&self) -> Snapshots {
        self.snapshots.take()
    }

    fn version(&self, epoch: Word) -> Word {
        self.object(Tag::VERSION, [Word::ZERO, Word::ZERO, Word::ZERO, Word::ZERO, epoch])
    }

    /// The first version of a new region.
    pub fn new_region(&self) -> Word {
        self.version(self.object(Tag::EPOCH, [Word::TRUE]))
    }

    /// If `word` is a version, keeps its contents as they are for as long as it lives.
    #[inline(always)]
    pub fn snapshot(&self, word: Word) {
        if let Some(version) = word.tagged(Tag::VERSION).filter(|version| Place(*version, EPOCH).get() != CLOSED) {
            self.close(version);
        }
    }

    #[inline(never)]
    fn close(&self, version: Object) {
        if let Some(first) = Place(version, EPOCH).get().to_object() {
            Place(first, 0).set(self, CLOSED);
        }
        Place(version, EPOCH).set(self, CLOSED);
        self.has_closed_epoch.set(true);
        self.count(|it| it.taken += 1);
    }

    pub fn has_closed_epoch(&self) -> bool {
        self.has_closed_epoch.get()
    }

    /// Makes `version` the current one of its region. Gives nothing if it is no version.
    #[inline(always)]
    pub fn region(&self, version: Word) -> Option<Region<'_>> {
        let version = version.tagged(Tag::VERSION)?;
        if Place(version, NEXT).get() != Word::ZERO {
            self.reroot(version);
        }
        Some(Region { heap: self, version })
    }

    #[inline(never)]
    fn reroot(&self, wanted: Object) {
        let (mut version, mut next) = (wanted, Place(wanted, NEXT).get());
        Place(wanted, NEXT).set(self, Word::ZERO);
        while let Some(further) = next.to_object() {
            next = Place(further, NEXT).get();
            Place(further, NEXT).set(self, version.word());
            version = further;
        }
        // The path now leads from the current version back to the wanted one, but each change is still one step ahead.
        let mut replayed = 0;
        while let Some(nearer) = Place(version, NEXT).get().to_object() {
            let [object, index, value] = [OBJECT, INDEX, VALUE].map(|field| Place(nearer, field).get());
            let place = Place(object.to_object().expect("a version with a next one has a change"), index.to_count());
            self.record(version, [object, index, place.get()]);
            place.set(self, value);
            (version, replayed) = (nearer, replayed + 1);
        }
        self.record(wanted, [Word::ZERO; 3]);
        self.count(|it| it.replayed += replayed);
    }

    #[inline(always)]
    fn record(&self, version: Object, [object, index, value]: [Word; 3]) {
        Place(version, OBJECT).set(self, object);
        Place(version, INDEX).set(self, index);
        Place(version, VALUE).set(self, value);
    }

    /// Elements that start with `items`, go on with `filler` up to `length`, and have room for `capacity`.
    fn elements(&self, items: &[Word], filler: Word, length: usize, capacity: usize) -> Result<Word, Fault> {
        assert!(items.len() <= length && length <= capacity);
        if !self.could_hold(capacity.saturating_mul(8)) {
            return Err(Fault::MemoryLimit);
        }
        // SAFETY: the three stretches are within the object, as asserted, and with the length they fill it. An object
        // with no pointer in it has nothing for a collection to scan.
        unsafe {
            let object = self.allocate(Header::new(Tag::ELEMENTS, 1 + capacity));
            let room = std::slice::from_raw_parts_mut(object.at(1).cast::<std::mem::MaybeUninit<Word>>(), capacity);
            *object.at(0) = Word::count(length);
            object.at(1).copy_from_nonoverlapping(items.as_ptr(), items.len());
            room[items.len()..length].fill(std::mem::MaybeUninit::new(filler));
            room[length..].fill(std::mem::MaybeUninit::new(Word::ZERO));
            if items.is_empty() && !filler.is_pointer() {
                self.forget(object);
            }
            Ok(object.word())
        }
    }
}

/// A region in its current version. A write may lead to another, which has to be put back where this one came from.
pub(crate) struct Region<'h> {
    heap: &'h Heap,
    version: Object,
}

impl Region<'_> {
    #[inline(always)]
    pub fn version(&self) -> Word {
        self.version.word()
    }

    #[inline(always)]
    fn epoch(&self) -> Word {
        Place(self.version, EPOCH).get()
    }

    /// The owner of what is made now.
    #[inline(always)]
    fn owner(&self) -> Word {
        if self.epoch() == CLOSED { NOBODY } else { self.epoch() }
    }

    #[inline(always)]
    fn owns(&self, object: Object) -> bool {
        Place(object, OWNER).get() == self.epoch()
    }

    /// Writes, and goes on to a new version, so that the one before keeps the old value.
    #[inline(never)]
    fn set_logged(&mut self, place: Place, value: Word) {
        let (heap, mut epoch) = (self.heap, self.epoch());
        if epoch == CLOSED {
            heap.epochs.set(heap.epochs.get() + 1);
            epoch = Word::int(heap.epochs.get());
        }
        let next = heap.version(epoch);
        heap.record(self.version, [place.0.word(), Word::count(place.1), place.get()]);
        Place(self.version, NEXT).set(heap, next);
        self.version = next.to_object().expect("a version is an object");
        place.set(heap, value);
        heap.count(|it| it.logged += 1);
    }

    /// Replaces all that a reference or an array holds, after which the epoch owns it.
    #[inline(always)]
    fn set_content(&mut self, object: Object, content: Word) {
        if self.owns(object) {
            return Place(object, CONTENT).set(self.heap, content);
        }
        self.set_logged(Place(object, CONTENT), content);
        Place(object, OWNER).set(self.heap, self.epoch());
    }

    #[inline(always)]
    pub fn new_reference(&self, value: Word) -> Word {
        self.heap.object(Tag::REFERENCE, [self.owner(), value])
    }

    /// A reference that keeps `value` even in the versions that do not descend from this one. No type keeps the cell of
    /// a store away from those. Every version descends from the first epoch, so only a later one has to log.
    pub fn new_cell(&self, value: Word) -> Word {
        self.heap.object(Tag::REFERENCE, [if self.epoch().is_pointer() { self.epoch() } else { NOBODY }, value])
    }

    #[inline(always)]
    pub fn set_reference(&mut self, reference: Reference, value: Word) {
        self.set_content(reference.0, value);
    }

    fn array(&self, elements: Word) -> Array {
        let word = self.heap.object(Tag::ARRAY, [self.owner(), elements, NOBODY, Word::ZERO]);
        word.to_array().expect("an array was made")
    }

    pub fn new_array(&self, length: usize, value: Word) -> Result<Array, Fault> {
        Ok(self.array(self.heap.elements(&[], value, length, length)?))
    }

    pub fn array_of(&self, items: &[Word]) -> Result<Array, Fault> {
        Ok(self.array(self.heap.elements(items, Word::ZERO, items.len(), items.len())?))
    }

    /// Replaces the items of an array, and leaves it room for at least `capacity`.
    pub fn set_items(&mut self, array: Array, items: &[Word], capacity: usize) -> Result<(), Fault> {
        let elements = self.heap.elements(items, Word::ZERO, items.len(), capacity.max(items.len()))?;
        self.set_content(array.0, elements);
        Ok(())
    }

    /// Writes the word at `index` of the array's elements, which have room for it.
    #[inline(always)]
    fn set_word(&mut self, array: Array, index: usize, value: Word) -> Result<(), Fault> {
        if !self.owns(array.0) {
            return self.set_shared_word(array, index, value);
        }
        Place(array.elements(), index).set(self.heap, value);
        Ok(())
    }

    /// Once the log of an array in this epoch is as large as a copy, a copy takes over. That bounds the log of a long
    /// epoch, and makes the rest of its writes plain ones.
    #[inline(never)]
    fn set_shared_word(&mut self, array: Array, index: usize, value: Word) -> Result<(), Fault> {
        let (heap, logged_in, logged) = (self.heap, Place(array.0, LOGGED_IN), Place(array.0, LOGGED));
        let count = 1 + if logged_in.get() == self.epoch() { logged.get().to_count() } else { 0 };
        self.set_logged(Place(array.elements(), index), value);
        logged_in.set(heap, self.epoch());
        logged.set(heap, Word::count(count));
        if count > 2 && count * VERSION_WORDS > array.capacity() {
            heap.count(|it| it.copied += array.capacity() as u64);
            self.set_items(array, array.items(), array.capacity())?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn set_item(&mut self, array: Array, index: i64, value: Word) -> Result<(), Fault> {
        array.get(index)?;
        self.set_word(array, index as usize + 1, value)
    }

    #[inline]
    pub fn push(&mut self, array: Array, value: Word) -> Result<(), Fault> {
        let length = array.items().len();
        if length == array.capacity() {
            self.set_items(array, array.items(), length + (length / 2).max(4))?;
        }
        // The length comes first, since a copy that a write sets off takes only the items within it.
        self.set_word(array, 0, Word::count(length + 1))?;
        self.set_word(array, length + 1, value)
    }

    #[inline]
    pub fn pop(&mut self, array: Array) -> Result<Word, Fault> {
        let length = array.items().len();
        let last = array.get(length as i64 - 1)?;
        if last.is_pointer() {
            self.set_word(array, length, Word::ZERO)?;
        }
        self.set_word(array, 0, Word::count(length - 1))?;
        Ok(last)
    }
}
