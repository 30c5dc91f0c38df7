//! Strings. Joining and dropping share their input, so that a loop of either is linear overall.
//!
//! Every form starts with its length in bytes and in characters. Then come the bytes (`TEXT`), a
//! `TEXT` and an offset into it (`SLICE`), or two halves (`ROPE`). The first read of a rope turns it
//! into a slice of a fresh copy.

use super::{Header, Heap, Object, Tag, Word};

/// A shorter string is cheaper to copy than to share.
const SHORT: usize = 48;

#[derive(Clone, Copy)]
pub(crate) struct Text(Object);

impl Word {
    #[inline]
    pub fn to_text(self) -> Option<Text> {
        self.to_object().filter(|it| matches!(it.header().tag(), Tag::TEXT | Tag::SLICE | Tag::ROPE)).map(Text)
    }
}

impl Text {
    pub fn word(self) -> Word {
        self.0.word()
    }

    pub fn bytes(self) -> usize {
        // SAFETY: every form has this word.
        unsafe { *self.0.at(0) }.to_count()
    }

    pub fn characters(self) -> usize {
        // SAFETY: every form has this word.
        unsafe { *self.0.at(1) }.to_count()
    }

    fn halves(self) -> Option<[Text; 2]> {
        let half = |index: usize| self.0.words()[index].to_text().expect("a rope joins two strings");
        (self.0.header().tag() == Tag::ROPE).then(|| [half(2), half(3)])
    }

    /// The `TEXT` that holds the bytes, and where they start in it. This is no rope.
    fn storage(self) -> (Object, usize) {
        match *self.0.words() {
            [_, _, whole, offset] => (whole.to_object().expect("a slice has a whole"), offset.to_count()),
            _ => (self.0, 0),
        }
    }

    fn contiguous<'h>(self) -> &'h str {
        let (whole, offset) = self.storage();
        // SAFETY: the bytes were copied from `str`s, cut only between characters, and never change.
        unsafe {
            std::str::from_utf8_unchecked(std::slice::from_raw_parts(
                whole.at(2).cast::<u8>().add(offset),
                self.bytes(),
            ))
        }
    }
}

impl Heap {
    /// Copies `pieces`, which together have the given lengths.
    #[inline]
    fn flat<'p>(&self, bytes: usize, characters: usize, pieces: impl Iterator<Item = &'p str>) -> Text {
        // SAFETY: the object has room for both lengths and for `bytes` bytes, and the assertions
        // hold the pieces to exactly that. The collector does not read a `TEXT`.
        unsafe {
            let object = self.allocate(Header::new(Tag::TEXT, 2 + bytes.div_ceil(8)));
            object.at(0).cast::<[Word; 2]>().write([Word::count(bytes), Word::count(characters)]);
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

    pub fn text(&self, content: &str) -> Text {
        self.flat(content.len(), content.chars().count(), [content].into_iter())
    }

    #[inline]
    pub fn read(&self, text: Text) -> &str {
        if text.0.header().tag() == Tag::ROPE {
            self.flatten(text);
        }
        text.contiguous()
    }

    #[cold]
    fn flatten(&self, rope: Text) {
        let mut waiting = vec![rope];
        let leaves = std::iter::from_fn(|| {
            let mut next = waiting.pop()?;
            while let Some([left, right]) = next.halves() {
                waiting.push(right);
                next = left;
            }
            Some(next.contiguous())
        });
        let whole = self.flat(rope.bytes(), rope.characters(), leaves);
        // SAFETY: a rope and a slice have the same length, and no reference to its words is held.
        unsafe {
            *rope.0.0 = Word(Header::new(Tag::SLICE, 4).0);
            rope.0.at(2).cast::<[Word; 2]>().write([whole.word(), Word::ZERO]);
        }
        self.remember(rope.0);
    }

    /// Gives nothing if the result could never fit in the heap.
    pub fn concatenate(&self, left: Text, right: Text) -> Option<Text> {
        let (bytes, characters) = (left.bytes() + right.bytes(), left.characters() + right.characters());
        if left.bytes() == 0 || right.bytes() == 0 {
            Some(if left.bytes() == 0 { right } else { left })
        } else if bytes <= SHORT {
            Some(self.flat(bytes, characters, [self.read(left), self.read(right)].into_iter()))
        } else if self.could_hold(bytes) {
            self.object(Tag::ROPE, [Word::count(bytes), Word::count(characters), left.word(), right.word()]).to_text()
        } else {
            None
        }
    }

    /// The `count` characters after the first `skipped`, both clamped to what there is.
    pub fn substring(&self, text: Text, skipped: usize, count: usize) -> Text {
        let skipped = skipped.min(text.characters());
        let count = count.min(text.characters() - skipped);
        if count == text.characters() {
            return text;
        }
        let content = self.read(text);
        let is_ascii = text.bytes() == text.characters();
        let advance = |from: usize, characters: usize| match is_ascii {
            true => from + characters,
            false => content[from..].char_indices().nth(characters).map_or(content.len(), |(offset, _)| from + offset),
        };
        let start = advance(0, skipped);
        let end = if skipped + count == text.characters() { content.len() } else { advance(start, count) };
        if end - start <= SHORT {
            return self.flat(end - start, count, [&content[start..end]].into_iter());
        }
        let (whole, offset) = text.storage();
        let words = [Word::count(end - start), Word::count(count), whole.word(), Word::count(offset + start)];
        self.object(Tag::SLICE, words).to_text().expect("a slice is a string")
    }
}
