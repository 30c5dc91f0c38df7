//! One value in one machine word.
//!
//! | Low bits | Holds |
//! |---|---|
//! | `0` | an integer, or an address that the collector must not follow |
//! | `01` | a pointer to an object's header |
//! | `011` | a tag: `()`, a boolean, or a constructor without fields |
//! | `111` | a float from about 1e-38 to 1e38, of either sign |
//!
//! Those floats have the same three highest bits in their exponents, once an offset is added, so a rotation makes these
//! the low bits. Any other float is an object. Zeros and NaNs are among those, so two words that hold floats are equal
//! just if the floats are.

use hefty_bytecode::ConstructorId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Word(pub u64);

impl Word {
    pub const ZERO: Self = Self(0);
    pub const UNIT: Self = Self::bare(Tag::UNIT);
    pub const FALSE: Self = Self::bare(Tag::FALSE);
    pub const TRUE: Self = Self::bare(Tag::TRUE);

    pub const FLOAT_OFFSET: u64 = 896 << 52;
    pub const FLOAT_ROTATION: u32 = 4;

    /// A value that is only a tag.
    pub const fn bare(tag: Tag) -> Self {
        Self((tag.0 as u64) << 3 | 3)
    }

    pub const fn int(value: i64) -> Self {
        Self((value << 1) as u64)
    }

    /// A size or an index in the form of an integer, so that the collector passes over it.
    pub const fn count(value: usize) -> Self {
        Self((value as u64) << 1)
    }

    /// An aligned address reads as an integer, so the collector passes over it.
    pub fn address<T>(pointer: *const T) -> Self {
        Self(pointer.expose_provenance() as u64)
    }

    pub fn to_int(self) -> i64 {
        self.0 as i64 >> 1
    }

    pub fn to_count(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn to_address<T>(self) -> *const T {
        std::ptr::with_exposed_provenance(self.0 as usize)
    }

    pub fn to_bare(self) -> Option<Tag> {
        (self.0 & 7 == 3).then_some(Tag((self.0 >> 3) as u32))
    }

    /// The word that holds `value`, if one can.
    #[inline(always)]
    pub fn float(value: f64) -> Option<Self> {
        let bits = value.to_bits().wrapping_add(Self::FLOAT_OFFSET).rotate_left(Self::FLOAT_ROTATION);
        (bits & 7 == 7).then_some(Self(bits))
    }

    #[inline(always)]
    pub fn to_immediate_float(self) -> Option<f64> {
        let bits = self.0.rotate_right(Self::FLOAT_ROTATION).wrapping_sub(Self::FLOAT_OFFSET);
        (self.0 & 7 == 7).then_some(f64::from_bits(bits))
    }

    #[inline(always)]
    pub fn to_float(self) -> Option<f64> {
        self.to_immediate_float().or_else(|| self.to_object()?.to_float())
    }

    pub fn is_int(self) -> bool {
        self.0 & 1 == 0
    }

    pub fn is_pointer(self) -> bool {
        self.0.wrapping_sub(1) & 3 == 0
    }
}

/// What kind of value this is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Tag(pub u32);

impl Tag {
    /// The words of a float, and those of a `TEXT`, are raw bytes that the collector does not read.
    pub const FLOAT: Self = Self(0);
    /// This tag and the next four are the forms of a string.
    pub const TEXT: Self = Self(1);
    pub const SLICE: Self = Self(2);
    pub const ROPE: Self = Self(3);
    pub const TREE: Self = Self(4);
    pub const BRANCH: Self = Self(5);
    pub const TUPLE: Self = Self(6);
    pub const HANDLER: Self = Self(7);
    pub const UNIT: Self = Self(8);
    pub const FALSE: Self = Self(9);
    pub const TRUE: Self = Self(10);
    /// This tag and the next two are those of the values that can change.
    pub const REFERENCE: Self = Self(11);
    pub const ARRAY: Self = Self(12);
    pub const TABLE: Self = Self(13);
    /// This tag and the next two are those of the other parts of a [region](super::region).
    pub const VERSION: Self = Self(14);
    pub const EPOCH: Self = Self(15);
    pub const ELEMENTS: Self = Self(16);
    const FIRST_CONSTRUCTOR: u32 = 17;
    /// The prompts and masks that a continuation has saved. No program holds these as a value.
    pub const DELIMITERS: Self = Self(Self::FIRST_CLOSURE - 2);
    /// Frames that are no continuation by themselves. No program holds these as a value.
    pub const FROZEN: Self = Self(Self::FIRST_CLOSURE - 1);
    const FIRST_CLOSURE: u32 = 1 << 30;

    pub const fn constructor(id: ConstructorId) -> Self {
        Self(Self::FIRST_CONSTRUCTOR + id.0)
    }

    /// A closure's first word is the address of its code. A continuation is a closure too.
    pub const fn closure(arity: u32) -> Self {
        Self(Self::FIRST_CLOSURE + arity)
    }

    #[inline]
    pub fn to_constructor(self) -> Option<ConstructorId> {
        let constructors = Self::FIRST_CONSTRUCTOR..Self::DELIMITERS.0;
        constructors.contains(&self.0).then(|| ConstructorId(self.0 - Self::FIRST_CONSTRUCTOR))
    }

    pub fn is_closure(self) -> bool {
        self.0 >= Self::FIRST_CLOSURE
    }

    /// Whether an object with this tag can be a continuation or a part of one.
    pub fn may_hold_frames(self) -> bool {
        self.0 >= Self::DELIMITERS.0
    }

    pub fn holds_words(self) -> bool {
        self.0 > Self::TEXT.0
    }
}

/// An object's tag and its number of words, which one comparison checks together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Header(pub u64);

impl Header {
    pub const fn new(tag: Tag, length: usize) -> Self {
        Self(tag.0 as u64 | (length as u64) << 32)
    }

    pub fn tag(self) -> Tag {
        Tag(self.0 as u32)
    }

    pub fn length(self) -> usize {
        (self.0 >> 32) as usize
    }
}
