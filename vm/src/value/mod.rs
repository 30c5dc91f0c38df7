//! Values as the rest of the project sees them.

mod access;
pub mod cleanup;
mod compare;
mod hash;
mod print;
mod sort;
mod table;
pub mod watch;

use std::marker::PhantomData;

pub use self::compare::COMPARE;
use crate::heap::{Side, Tag, Text, Word};
use crate::stack::handler_noun;
use crate::{Context, Fault};
use hefty_bytecode::{ConstructorId, MAX_INT, MIN_INT};

/// A value that stays alive while `'h` lasts.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Value<'h>(pub(crate) Word, PhantomData<fn(&'h ()) -> &'h ()>);

/// A value with its tag read.
pub type View<'h> = hefty_bytecode::View<'h, Value<'h>>;

impl<'h> Value<'h> {
    pub const UNIT: Self = Self::new(Word::UNIT);

    pub(crate) const fn new(word: Word) -> Self {
        Self(word, PhantomData)
    }

    #[allow(unsafe_code)]
    pub(crate) fn slice(words: &[Word]) -> &[Self] {
        // SAFETY: a `Value` is a transparent `Word`, so the two slices have the same layout.
        unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
    }

    #[allow(unsafe_code)]
    fn words(values: &[Self]) -> &[Word] {
        // SAFETY: a `Value` is a transparent `Word`, so the two slices have the same layout.
        unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) }
    }

    #[inline]
    pub fn bool(value: bool) -> Self {
        Self::new(if value { Word::TRUE } else { Word::FALSE })
    }

    #[inline]
    pub fn int(value: i64) -> Result<Self, Fault> {
        if (MIN_INT..=MAX_INT).contains(&value) { Ok(Self::new(Word::int(value))) } else { Err(Fault::Overflow) }
    }

    #[inline]
    pub fn to_int(self) -> Result<i64, Fault> {
        if self.0.is_int() { Ok(self.0.to_int()) } else { Err(Fault::WrongType) }
    }

    pub fn to_float(self) -> Result<f64, Fault> {
        self.0.to_float().ok_or(Fault::WrongType)
    }

    /// The fields of a tuple or of a constructed value. Any other value has none.
    #[inline]
    pub fn fields(self) -> &'h [Self] {
        let is_data = |tag: Tag| tag == Tag::TUPLE || tag.to_constructor().is_some();
        self.0.to_object().filter(|object| is_data(object.header().tag())).map_or(&[], |it| Self::slice(it.words()))
    }

    /// Whether it is a reference, an array or a table.
    #[inline]
    fn is_mutable(self) -> bool {
        self.0.to_object().is_some_and(|it| matches!(it.header().tag(), Tag::REFERENCE | Tag::ARRAY | Tag::TABLE))
    }

    /// The number of characters in a string.
    #[inline]
    pub fn characters(self) -> Result<usize, Fault> {
        Ok(self.to_text()?.characters())
    }

    #[inline]
    fn to_text(self) -> Result<Text, Fault> {
        self.0.to_text().ok_or(Fault::WrongType)
    }
}

impl<'h> Context<'h> {
    pub fn view(&self, value: Value<'h>) -> View<'h> {
        if let Some(text) = value.0.to_text() {
            return View::Text(self.heap.read(text));
        }
        if let Some(float) = value.0.to_float() {
            return View::Float(float);
        }
        let (tag, fields) = match (value.0.to_object(), value.0.to_bare()) {
            (Some(object), _) => (object.header().tag(), object.words()),
            (None, Some(tag)) => (tag, &[][..]),
            (None, None) => return View::Int(value.0.to_int()),
        };
        match (tag, tag.to_constructor()) {
            (_, Some(constructor)) => View::Constructed(constructor, Value::slice(fields)),
            (Tag::UNIT, _) => View::Unit,
            (Tag::FALSE | Tag::TRUE, _) => View::Bool(tag == Tag::TRUE),
            (Tag::TUPLE, _) => View::Tuple(Value::slice(fields)),
            (Tag::HANDLER, _) => View::Opaque(handler_noun(value.0)),
            (Tag::REFERENCE, _) => View::Opaque("ref"),
            (Tag::ARRAY, _) => View::Opaque("array"),
            (Tag::TABLE, _) => View::Opaque("table"),
            _ => View::Opaque("fn"),
        }
    }

    pub fn float(&self, value: f64) -> Value<'h> {
        Value::new(self.heap.float(value))
    }

    pub fn tuple(&self, fields: &[Value<'h>]) -> Value<'h> {
        Value::new(self.heap.object_from(Tag::TUPLE, Value::words(fields)))
    }

    #[inline]
    pub fn construct(&self, id: ConstructorId, fields: &[Value<'h>]) -> Result<Value<'h>, Fault> {
        let words = Value::words(fields);
        match self.declarations.constructors.get(id.index()) {
            Some(constructor) if constructor.arity as usize != words.len() => Err(Fault::WrongType),
            Some(_) if words.is_empty() => Ok(Value::new(Word::bare(Tag::constructor(id)))),
            Some(_) => Ok(Value::new(self.heap.object_from(Tag::constructor(id), words))),
            None => Err(Fault::WrongType),
        }
    }

    /// Fails if a string of this many bytes could never fit in the heap.
    #[inline]
    pub fn ensure_room(&self, bytes: usize) -> Result<(), Fault> {
        if self.heap.could_hold(bytes) { Ok(()) } else { Err(Fault::MemoryLimit) }
    }

    #[inline]
    pub fn text(&self, content: &str) -> Result<Value<'h>, Fault> {
        self.ensure_room(content.len())?;
        Ok(Value::new(self.heap.text(content).word()))
    }

    /// All of a string. That copies a rope, which the functions below do not.
    #[inline]
    pub fn read(&self, text: Value<'h>) -> Result<&'h str, Fault> {
        Ok(self.heap.read(text.to_text()?))
    }

    /// Whether `text` starts or ends with `part`.
    #[inline]
    pub fn has_at(&self, text: Value<'h>, side: Side, part: Value<'h>) -> Result<bool, Fault> {
        Ok(self.heap.has_at(text.to_text()?, side, part.to_text()?))
    }

    /// Shows `look` ever more of one side of `text`, until it has an answer or has seen all.
    #[inline]
    pub fn search<T>(&self, text: Value<'h>, side: Side, look: impl Fn(&str) -> Option<T>) -> Result<Option<T>, Fault> {
        Ok(self.heap.search(text.to_text()?, side, look))
    }

    /// The `count` characters after the first `skipped`, both clamped to what there is.
    #[inline(always)]
    pub fn substring(&self, text: Value<'h>, skipped: usize, count: usize) -> Result<Value<'h>, Fault> {
        Ok(Value::new(self.heap.substring(text.to_text()?, skipped, count).word()))
    }
}
