//! Strings. Joining and cutting share their input, so that no loop of them copies a string over and over.
//!
//! Every form starts with its length in bytes and in characters.
//!
//! | Form | Then holds |
//! |---|---|
//! | `TEXT` | the bytes, zeros up to the end of a word, and perhaps an [index](index) of the characters |
//! | `SLICE` | a `TEXT`, and an offset into it |
//! | `ROPE` | the two strings that `++` joined |
//! | `TREE` | a `BRANCH`, and a spare word |
//! | `BRANCH` | two halves that are each a `TEXT`, a `SLICE` or a `BRANCH`, and its height |
//!
//! The last three are ropes. Reading all of one turns it into a slice of a fresh copy, and reading a part may turn it
//! into a [tree](rope). No program holds a `BRANCH`, so that form never changes.

mod index;
mod rope;

use std::cmp::Ordering;

pub(super) use self::rope::TreeReads;
use super::{Header, Heap, Object, Tag, Word};

/// A shorter string is cheaper to copy than to share.
pub(super) const SHORT: usize = 48;
/// A rope that is no longer is cheaper to copy whole than to read in part.
const SHORT_ROPE: usize = 8 << 10;
/// A search of a rope reads so many characters at first, and so many times more in each further round.
const FIRST_WINDOW: usize = 16;
const WINDOW_GROWTH: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Text(Object);

/// The end of a string at which a search begins.
#[derive(Clone, Copy)]
pub enum Side {
    Start,
    End,
}

impl Word {
    #[inline]
    pub fn to_text(self) -> Option<Text> {
        self.to_object().filter(|it| (Tag::TEXT.0..=Tag::BRANCH.0).contains(&it.header().tag().0)).map(Text)
    }
}

impl Text {
    pub fn word(self) -> Word {
        self.0.word()
    }

    #[inline]
    pub fn bytes(self) -> usize {
        // SAFETY: a `Text` is a live string, and every form of string starts with its two lengths.
        unsafe { *self.0.at(0) }.to_count()
    }

    #[inline]
    pub fn characters(self) -> usize {
        // SAFETY: a `Text` is a live string, and every form of string starts with its two lengths.
        unsafe { *self.0.at(1) }.to_count()
    }

    #[inline]
    fn tag(self) -> Tag {
        self.0.header().tag()
    }

    #[inline]
    fn is_rope(self) -> bool {
        self.tag().0 >= Tag::ROPE.0
    }

    #[inline]
    fn is_long_rope(self) -> bool {
        self.is_rope() && self.bytes() > SHORT_ROPE
    }

    /// The string that the word at `index` points to.
    #[inline]
    fn part(self, index: usize) -> Text {
        Text(self.0.words()[index].to_object().expect("the parts of a string are strings"))
    }

    /// The two strings that a `ROPE` or a `BRANCH` joins.
    #[inline]
    fn halves(self) -> [Text; 2] {
        [self.part(2), self.part(3)]
    }

    /// The `TEXT` that holds the bytes, and where they start in it. The string must not be a rope.
    #[inline(always)]
    fn storage(self) -> (Text, usize) {
        if self.tag() == Tag::TEXT {
            return (self, 0);
        }
        assert!(self.tag() == Tag::SLICE);
        // SAFETY: a slice has these words, and the first of them points to a `TEXT`.
        unsafe { (Text((*self.0.at(2)).to_object().unwrap_unchecked()), (*self.0.at(3)).to_count()) }
    }

    #[inline(always)]
    fn contiguous<'h>(self) -> &'h str {
        let (whole, offset) = self.storage();
        // SAFETY: the bytes were copied from `str`s, cut only between characters, and never change.
        unsafe {
            std::str::from_utf8_unchecked(std::slice::from_raw_parts(
                whole.0.at(2).cast::<u8>().add(offset),
                self.bytes(),
            ))
        }
    }
}

/// The lengths of the parts that are worth reading before all of a string of so many characters.
fn windows(characters: usize) -> impl Iterator<Item = usize> {
    let lengths = std::iter::successors(Some(FIRST_WINDOW), |length| Some(length * WINDOW_GROWTH));
    lengths.take_while(move |length| length * WINDOW_GROWTH < characters)
}

/// Scanners mostly compare single characters, or strings that differ at once. Neither is worth a call of `memcmp`.
#[inline(always)]
fn starts_with(text: &[u8], part: &[u8]) -> bool {
    match (text, part) {
        ([first, ..], [other, rest @ ..]) if first != other || rest.is_empty() => first == other,
        _ => text.starts_with(part),
    }
}

impl Heap {
    /// Copies `pieces`, which together have the given lengths.
    #[inline(always)]
    fn flat<'p>(&self, bytes: usize, characters: usize, pieces: impl Iterator<Item = &'p str>) -> Text {
        let (words, entries) = (2 + bytes.div_ceil(8), index::entries(bytes, characters));
        // SAFETY: the object has room for both lengths, for `bytes` bytes and for the index, and the assertions
        // hold the pieces to exactly that. The collector does not read a `TEXT`.
        unsafe {
            let object = self.allocate(Header::new(Tag::TEXT, words + entries));
            *object.at(words - 1) = Word::ZERO;
            object.at(0).cast::<[Word; 2]>().write([Word::count(bytes), Word::count(characters)]);
            if entries > 0 {
                *object.at(words) = Word(index::UNFILLED);
            }
            let mut written = 0;
            for piece in pieces {
                assert!(written + piece.len() <= bytes);
                object.at(2).cast::<u8>().add(written).copy_from_nonoverlapping(piece.as_ptr(), piece.len());
                written += piece.len();
            }
            assert!(written == bytes);
            Text(object)
        }
    }

    #[inline(always)]
    fn flat_pair(&self, left: Text, right: Text) -> Text {
        let (bytes, characters) = (left.bytes() + right.bytes(), left.characters() + right.characters());
        self.flat(bytes, characters, [self.read(left), self.read(right)].into_iter())
    }

    /// Makes a `SLICE`, a `ROPE` or a `TREE`.
    #[inline(always)]
    fn node(&self, tag: Tag, bytes: usize, characters: usize, [third, fourth]: [Word; 2]) -> Text {
        let word = self.object(tag, [Word::count(bytes), Word::count(characters), third, fourth]);
        Text(word.to_object().expect("an object was made"))
    }

    /// Turns a `ROPE` or a `TREE` into a `SLICE` or a `TREE` with the same content.
    fn rewrite(&self, rope: Text, tag: Tag, target: Text, offset: usize) {
        assert!(matches!(rope.tag(), Tag::ROPE | Tag::TREE));
        // SAFETY: all of these forms have four words, and no reference to the rope's is held.
        unsafe {
            *rope.0.0 = Word(Header::new(tag, 4).0);
            self.overwrite(rope.0.at(2), target.word());
            self.overwrite(rope.0.at(3), Word::count(offset));
        }
    }

    #[inline(never)]
    fn short(&self, content: &str, characters: usize) -> Text {
        self.flat(content.len(), characters, [content].into_iter())
    }

    /// A string of at most a word's bytes. It is put together in a register, which spares a call of `memcpy`.
    #[inline(always)]
    fn tiny(&self, content: &[u8], characters: usize) -> Text {
        let bytes = content.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte));
        let word = self.object(Tag::TEXT, [Word::count(content.len()), Word::count(characters), Word(bytes.to_le())]);
        Text(word.to_object().expect("an object was made"))
    }

    #[inline]
    pub fn text(&self, content: &str) -> Text {
        match content.len() {
            1..=8 if content.is_ascii() => self.tiny(content.as_bytes(), content.len()),
            _ => self.short(content, content.chars().count()),
        }
    }

    #[inline(always)]
    pub fn read(&self, text: Text) -> &str {
        if text.is_rope() {
            self.flatten(text);
        }
        text.contiguous()
    }

    #[cold]
    fn flatten(&self, rope: Text) {
        self.rewrite(rope, Tag::SLICE, self.copy(rope), 0);
    }

    /// A new `TEXT` with the content of `rope`.
    fn copy(&self, rope: Text) -> Text {
        let mut waiting = vec![rope];
        let leaves = std::iter::from_fn(|| {
            let mut next = waiting.pop()?;
            while next.is_rope() {
                if next.tag() != Tag::TREE {
                    waiting.push(next.part(3));
                }
                next = next.part(2);
            }
            Some(next.contiguous())
        });
        self.flat(rope.bytes(), rope.characters(), leaves)
    }

    /// Gives nothing if the result could never fit in the heap.
    pub fn concatenate(&self, left: Text, right: Text) -> Option<Text> {
        let (bytes, characters) = (left.bytes() + right.bytes(), left.characters() + right.characters());
        if left.bytes() == 0 || right.bytes() == 0 {
            Some(if left.bytes() == 0 { right } else { left })
        } else if bytes <= SHORT {
            Some(self.flat_pair(left, right))
        } else {
            self.could_hold(bytes).then(|| self.node(Tag::ROPE, bytes, characters, [left.word(), right.word()]))
        }
    }

    /// The `count` characters after the first `skipped`, both clamped to what there is.
    #[inline(always)]
    pub fn substring(&self, text: Text, skipped: usize, count: usize) -> Text {
        let from = skipped.min(text.characters());
        let below = from + count.min(text.characters() - from);
        if below - from == text.characters() {
            text
        } else if text.is_rope() || text.bytes() != text.characters() {
            self.cut_any(text, from, below)
        } else {
            self.cut_contiguous(text, from, below)
        }
    }

    #[inline(never)]
    fn cut_any(&self, text: Text, from: usize, below: usize) -> Text {
        if text.is_long_rope() {
            self.cut_rope(text, from, below)
        } else {
            self.read(text);
            self.cut_contiguous(text, from, below)
        }
    }

    #[inline(always)]
    fn cut_contiguous(&self, text: Text, from: usize, below: usize) -> Text {
        let (start, end) = text.byte_range(from, below);
        if end - start <= size_of::<Word>() {
            return self.tiny(&text.contiguous().as_bytes()[start..end], below - from);
        } else if end - start <= SHORT {
            return self.short(&text.contiguous()[start..end], below - from);
        }
        let (whole, offset) = text.storage();
        self.node(Tag::SLICE, end - start, below - from, [whole.word(), Word::count(offset + start)])
    }

    /// The `count` characters at one side, or as many as there are.
    fn at_side(&self, text: Text, side: Side, count: usize) -> Text {
        match side {
            Side::Start => self.substring(text, 0, count),
            Side::End => self.substring(text, text.characters().saturating_sub(count), count),
        }
    }

    /// Whether `text` starts or ends with `part`.
    #[inline]
    pub fn has_at(&self, text: Text, side: Side, part: Text) -> bool {
        match side {
            _ if text.is_long_rope() || part.is_long_rope() => self.rope_has_at(text, side, part),
            Side::Start => starts_with(self.read(text).as_bytes(), self.read(part).as_bytes()),
            Side::End => self.read(text).ends_with(self.read(part)),
        }
    }

    #[inline(never)]
    fn rope_has_at(&self, text: Text, side: Side, part: Text) -> bool {
        part.bytes() <= text.bytes() && self.equal(self.at_side(text, side, part.characters()), part)
    }

    /// Shows `look` ever more of one side of `text`, until it has an answer or has seen all.
    #[inline]
    pub fn search<T>(&self, text: Text, side: Side, look: impl Fn(&str) -> Option<T>) -> Option<T> {
        if text.is_long_rope() { self.search_rope(text, side, look) } else { look(self.read(text)) }
    }

    #[inline(never)]
    fn search_rope<T>(&self, text: Text, side: Side, look: impl Fn(&str) -> Option<T>) -> Option<T> {
        windows(text.characters())
            .take_while(|_| text.is_rope())
            .find_map(|count| look(self.read(self.at_side(text, side, count))))
            .or_else(|| look(self.read(text)))
    }

    #[inline]
    pub fn equal(&self, left: Text, right: Text) -> bool {
        if left.bytes() != right.bytes() {
            return false;
        }
        if left.bytes() > SHORT_ROPE {
            return self.order(left, right).is_eq();
        }
        starts_with(self.read(left).as_bytes(), self.read(right).as_bytes())
    }

    /// Reads little more of a rope than comes before the first difference.
    #[inline]
    pub fn order(&self, left: Text, right: Text) -> Ordering {
        if left.is_long_rope() || right.is_long_rope() {
            self.order_ropes(left, right)
        } else {
            self.read(left).cmp(self.read(right))
        }
    }

    #[inline(never)]
    fn order_ropes(&self, left: Text, right: Text) -> Ordering {
        let start = |text: Text, count: usize| self.read(self.substring(text, 0, count));
        windows(left.characters().max(right.characters()))
            .take_while(|_| left.is_rope() || right.is_rope())
            .map(|count| start(left, count).cmp(start(right, count)))
            .find(|order| order.is_ne())
            .unwrap_or_else(|| self.read(left).cmp(self.read(right)))
    }
}

#[cfg(test)]
mod tests;
