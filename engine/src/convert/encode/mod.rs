//! Makes a Hefty value of a Rust one, at the type that the script expects.

mod records;

use std::cell::RefCell;
use std::fmt::Display;

use hefty_bytecode::ConstructorId;
use hefty_frontend::export::{Form, Term, Unifier};
use hefty_frontend::hefty::TypeId;
use hefty_vm::{Context, Fault, Value};
use serde::{Serialize, Serializer, ser};
use smallvec::SmallVec;

use self::records::Record;
use super::{Refusal, dicts, handles, nested, rust_name};
use crate::Error;
use crate::types::{Role, Schema, Type};

type Encoded<'h> = Result<Value<'h>, Refusal>;

/// What the parts of one conversion share.
pub(crate) struct Encoding<'e, 'h> {
    context: &'e Context<'h>,
    schema: &'e Schema,
    unifier: RefCell<Unifier<Type>>,
}

impl<'e, 'h> Encoding<'e, 'h> {
    /// If `work` fails, all that it has decided about types is taken back.
    #[inline]
    pub fn attempt<T>(
        context: &'e Context<'h>,
        schema: &'e Schema,
        work: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let encoding = Self { context, schema, unifier: RefCell::default() };
        work(&encoding).inspect_err(|_| encoding.unifier.borrow_mut().undo())
    }

    pub fn unify(&self, left: &Type, right: &Type) -> bool {
        self.unifier.borrow_mut().unify(left, right)
    }

    #[inline]
    pub fn write<T: Serialize + ?Sized>(&self, value: &T, expected: &Type) -> Result<Value<'h>, Error> {
        value.serialize(Encoder { encoding: self, expected, depth: 0 }).map_err(|refusal| {
            refusal.between(|| format!("cannot pass Rust's `{}` as `{}`", rust_name::<T>(), self.schema.show(expected)))
        })
    }

    fn constructor(&self, type_: &Type, name: &str) -> Result<ConstructorId, Refusal> {
        let missing = || Refusal::new(format_args!("`{}` has no constructor `{name}`", self.schema.show(type_)));
        self.schema.constructor(type_, name).ok_or_else(missing)
    }

    fn list(&self, type_: &Type, items: &[Value<'h>]) -> Encoded<'h> {
        let (cons, nil) = (self.constructor(type_, "Cons")?, self.constructor(type_, "Nil")?);
        let empty = self.context.construct(nil, &[])?;
        Ok(items.iter().rev().try_fold(empty, |rest, item| self.context.construct(cons, &[*item, rest]))?)
    }

    fn dict(&self, type_: &Type, entries: &[dicts::KeyValue<'h>]) -> Encoded<'h> {
        let dict = self.constructor(type_, "Dict")?;
        let tree = &self.schema.constructors[dict.index()].fields[1];
        let ids =
            dicts::Constructors { dict, leaf: self.constructor(tree, "Leaf")?, node: self.constructor(tree, "Node")? };
        dicts::build(self.context, &ids, entries).map_err(|fault| match fault {
            Fault::Native(_) | Fault::ComparedFunctions => Refusal::new(fault),
            _ => fault.into(),
        })
    }

    fn set(&self, type_: &Type, members: &[Value<'h>]) -> Encoded<'h> {
        let set = self.constructor(type_, "Set")?;
        let entries: Vec<_> = members.iter().map(|member| [*member, Value::UNIT]).collect();
        Ok(self.context.construct(set, &[self.dict(&self.schema.constructors[set.index()].fields[0], &entries)?])?)
    }
}

#[derive(Clone, Copy)]
struct Encoder<'e, 'h> {
    encoding: &'e Encoding<'e, 'h>,
    expected: &'e Type,
    depth: usize,
}

impl<'e, 'h> Encoder<'e, 'h> {
    #[cold]
    fn found(self, found: impl Display) -> Refusal {
        Refusal::new(format_args!("expected `{}`, found {found}", self.encoding.schema.show(self.expected)))
    }

    /// The expected type. If that is undecided, it becomes what `infer` makes of the Rust value.
    #[inline]
    fn decided(self, infer: impl FnOnce() -> Option<Type>) -> Type {
        if self.expected.form().is_some() {
            return self.expected.clone();
        }
        let expected = self.expected.resolved();
        let inferred = expected.is_variable().then(infer).flatten();
        inferred.filter(|inferred| self.encoding.unify(inferred, &expected)).unwrap_or(expected)
    }

    /// Checks that a type without parts is expected.
    #[inline(always)]
    fn scalar(self, form: Form, noun: &str) -> Result<(), Refusal> {
        let is_known = self.expected.form() == Some(form) && self.expected.parts().is_empty();
        if is_known { Ok(()) } else { self.decide_scalar(form, noun) }
    }

    #[cold]
    fn decide_scalar(self, form: Form, noun: &str) -> Result<(), Refusal> {
        if self.encoding.unify(&Type::new(form, []), self.expected) { Ok(()) } else { Err(self.found(noun)) }
    }

    #[inline]
    fn integer<T: TryInto<i64> + Display + Copy>(self, number: T) -> Encoded<'h> {
        self.scalar(Form::Named(TypeId::INT), "an integer")?;
        let value = number.try_into().ok().and_then(|number| Value::int(number).ok());
        value.ok_or_else(move || out_of_range(number))
    }

    /// The expected type, which must have one of `roles`. An undecided one gets the first.
    fn library_type(self, roles: &[Role], noun: &str) -> Result<Type, Refusal> {
        let schema = self.encoding.schema;
        match self.decided(|| schema.only_type(|declared| declared.role == roles[0])) {
            type_ if roles.contains(&schema.role(&type_)) => Ok(type_),
            type_ if type_.is_variable() => Err(Refusal::new(format_args!("the script uses no type for {noun}"))),
            _ => Err(self.found(noun)),
        }
    }

    /// Starts on the constructor `name`. `type_name` is Rust's for its type, and counts only if none is expected.
    fn construct(self, type_name: &str, name: &str, count: usize) -> Result<Compound<'e, 'h>, Refusal> {
        let (id, type_) = self.constructor(type_name, name)?;
        match self.encoding.schema.constructors[id.index()].fields.len() {
            own if own == count => Ok(self.compound(Shape::Constructor(id), type_)),
            own => Err(Refusal::field_count(name, own, count)),
        }
    }

    /// Like [`Self::construct`], for Rust's fields with names. They go by those if the constructor has names too.
    fn record(self, type_name: &str, name: &str, count: usize) -> Result<Record<'e, 'h>, Refusal> {
        let (id, type_) = self.constructor(type_name, name)?;
        Ok(match &self.encoding.schema.constructors[id.index()] {
            it if it.field_names.is_empty() => Record::InOrder(self.construct(type_name, name, count)?),
            it => Record::ByName { encoder: self, id, type_, fields: vec![None; it.fields.len()] },
        })
    }

    fn constructor(self, type_name: &str, name: &str) -> Result<(ConstructorId, Type), Refusal> {
        let schema = self.encoding.schema;
        let type_ = self.decided(|| schema.only_type(|declared| declared.name == type_name));
        if type_.is_variable() {
            return Err(Refusal::new(format_args!("the script has no type `{type_name}`, or more than one")));
        }
        let id = self.encoding.constructor(&type_, name)?;
        if schema.constructors[id.index()].is_private {
            return Err(Refusal::new(format_args!("only its own module can make a `{name}`")));
        }
        Ok((id, type_))
    }

    #[inline]
    fn compound(self, shape: Shape, type_: Type) -> Compound<'e, 'h> {
        Compound { encoder: self, shape, type_, parts: SmallVec::new() }
    }

    /// Converts a part of this value. No type is expected for a part too many.
    #[inline(always)]
    fn part<T: Serialize + ?Sized>(self, part: &T, expected: Option<&Type>) -> Encoded<'h> {
        let (encoding, expected, depth) = (self.encoding, expected.ok_or_else(miscounted)?, self.depth + 1);
        nested(self.depth, move || part.serialize(Encoder { encoding, expected, depth }))
    }

    fn handle(self, handle: &crate::Value) -> Encoded<'h> {
        let Encoding { context, schema, unifier } = self.encoding;
        let value = context.fetch(&handle.root).ok_or_else(|| Refusal(Error::wrong_engine()))?;
        let found = handle.scheme.instance();
        match self.encoding.unify(&found.opened(), self.expected) {
            true => Ok(value),
            false if unifier.borrow().gave_up() => Err(Refusal::new("the type of a handle is too large")),
            false => Err(self.found(format_args!("a handle of the type `{}`", schema.show(&found)))),
        }
    }
}

macro_rules! integers {
    ($($method:ident($type:ty))*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Encoded<'h> {
            self.integer(number)
        }
    )*};
}

impl<'e, 'h> Serializer for Encoder<'e, 'h> {
    type Ok = Value<'h>;
    type Error = Refusal;
    type SerializeSeq = Compound<'e, 'h>;
    type SerializeTuple = Compound<'e, 'h>;
    type SerializeTupleStruct = Compound<'e, 'h>;
    type SerializeTupleVariant = Compound<'e, 'h>;
    type SerializeMap = Compound<'e, 'h>;
    type SerializeStruct = Record<'e, 'h>;
    type SerializeStructVariant = Record<'e, 'h>;

    integers! {
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_i128(i128)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64) serialize_u128(u128)
    }

    #[inline]
    fn serialize_bool(self, truth: bool) -> Encoded<'h> {
        self.scalar(Form::Named(TypeId::BOOL), "a boolean").map(|()| Value::bool(truth))
    }

    fn serialize_f32(self, number: f32) -> Encoded<'h> {
        self.serialize_f64(number.into())
    }

    #[inline]
    fn serialize_f64(self, number: f64) -> Encoded<'h> {
        self.scalar(Form::Named(TypeId::FLOAT), "a float").map(|()| self.encoding.context.float(number))
    }

    fn serialize_char(self, character: char) -> Encoded<'h> {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    fn serialize_str(self, text: &str) -> Encoded<'h> {
        self.scalar(Form::Named(TypeId::STRING), "a string")?;
        Ok(self.encoding.context.text(text)?)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Encoded<'h> {
        self.collect_seq(bytes)
    }

    #[inline]
    fn serialize_unit(self) -> Encoded<'h> {
        self.scalar(Form::Tuple, "`()`").map(|()| Value::UNIT)
    }

    fn serialize_none(self) -> Encoded<'h> {
        self.library_type(&[Role::Maybe], "an `Option`")?;
        self.construct("Maybe", "Nothing", 0)?.finish()
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Encoded<'h> {
        self.library_type(&[Role::Maybe], "an `Option`")?;
        self.serialize_newtype_variant("Maybe", 0, "Just", value)
    }

    fn serialize_unit_struct(self, name: &'static str) -> Encoded<'h> {
        self.construct(name, name, 0)?.finish()
    }

    fn serialize_unit_variant(self, type_name: &'static str, _: u32, name: &'static str) -> Encoded<'h> {
        self.construct(type_name, name, 0)?.finish()
    }

    /// Without a constructor of its name, a newtype stands for what it wraps.
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &'static str, value: &T) -> Encoded<'h> {
        if let Some(handle) = (name == handles::RESERVED).then(handles::receive).flatten() {
            return self.handle(&handle);
        }
        let schema = self.encoding.schema;
        let has_constructor = |type_: &Type| schema.constructor(type_, name).is_some();
        let type_ = self.decided(|| schema.only_type(|declared| declared.name == name).filter(has_constructor));
        if has_constructor(&type_) {
            self.serialize_newtype_variant(name, 0, name, value)
        } else {
            self.part(value, Some(self.expected))
        }
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        type_name: &'static str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Encoded<'h> {
        let mut compound = self.construct(type_name, name, 1)?;
        compound.push(value)?;
        compound.finish()
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'e, 'h>, Refusal> {
        Ok(self.compound(Shape::Sequence, self.library_type(&[Role::List, Role::Set], "a sequence")?))
    }

    #[inline(always)]
    fn serialize_tuple(self, count: usize) -> Result<Compound<'e, 'h>, Refusal> {
        if count == 1 {
            return Ok(self.compound(Shape::Single, self.expected.clone()));
        }
        match self.decided(|| Some(Type::new(Form::Tuple, (0..count).map(|_| Type::new_variable())))) {
            type_ if type_.form() == Some(Form::Tuple) && type_.parts().len() == count => {
                Ok(self.compound(Shape::Tuple, type_))
            }
            _ => Err(self.found(format_args!("a tuple of {count}"))),
        }
    }

    fn serialize_tuple_struct(self, name: &'static str, count: usize) -> Result<Compound<'e, 'h>, Refusal> {
        self.construct(name, name, count)
    }

    fn serialize_tuple_variant(
        self,
        type_name: &'static str,
        _: u32,
        name: &'static str,
        count: usize,
    ) -> Result<Compound<'e, 'h>, Refusal> {
        self.construct(type_name, name, count)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'e, 'h>, Refusal> {
        Ok(self.compound(Shape::Map, self.library_type(&[Role::Dict], "a map")?))
    }

    fn serialize_struct(self, name: &'static str, count: usize) -> Result<Record<'e, 'h>, Refusal> {
        self.record(name, name, count)
    }

    fn serialize_struct_variant(
        self,
        type_name: &'static str,
        _: u32,
        name: &'static str,
        count: usize,
    ) -> Result<Record<'e, 'h>, Refusal> {
        self.record(type_name, name, count)
    }
}

#[derive(Clone, Copy)]
enum Shape {
    /// Hefty has no tuple of one, so `(x,)` stands for `x`.
    Single,
    Tuple,
    Constructor(ConstructorId),
    Sequence,
    /// The parts are keys and values in turn.
    Map,
}

/// A value whose parts are being made. It counts them itself, since a `Serialize` may give more or fewer than it said.
struct Compound<'e, 'h> {
    encoder: Encoder<'e, 'h>,
    shape: Shape,
    type_: Type,
    parts: SmallVec<[Value<'h>; 6]>,
}

#[cold]
fn out_of_range(number: impl Display) -> Refusal {
    Refusal::new(format_args!("{number} does not fit the 63 bits of an `Int`"))
}

#[cold]
fn miscounted() -> Refusal {
    Refusal::new("its `Serialize` gave another number of parts than it announced")
}

impl<'h> Compound<'_, 'h> {
    #[inline(always)]
    fn push<T: Serialize + ?Sized>(&mut self, part: &T) -> Result<(), Refusal> {
        let Shape::Tuple = self.shape else { return self.push_other(part) };
        let value = self.encoder.part(part, self.type_.parts().get(self.parts.len()))?;
        self.parts.push(value);
        Ok(())
    }

    /// This is kept apart so that a tuple, in which every call passes its arguments, is made without a function call.
    #[inline(never)]
    fn push_other<T: Serialize + ?Sized>(&mut self, part: &T) -> Result<(), Refusal> {
        let (index, arguments, field) = (self.parts.len(), self.type_.parts(), &mut None);
        let expected = match self.shape {
            Shape::Single => Some(&self.type_),
            Shape::Tuple => arguments.get(index),
            Shape::Sequence => arguments.first(),
            Shape::Map => arguments.get(index % 2),
            Shape::Constructor(id) => {
                let fields = &self.encoder.encoding.schema.constructors[id.index()].fields;
                fields.get(index).map(|it| &*field.insert(it.at(arguments)))
            }
        };
        let value = self.encoder.part(part, expected)?;
        self.parts.push(value);
        Ok(())
    }

    #[inline(always)]
    fn finish(&self) -> Encoded<'h> {
        let is_whole = !self.parts.is_empty() && self.parts.len() == self.type_.parts().len();
        match self.shape {
            Shape::Tuple if is_whole => Ok(self.encoder.encoding.context.tuple(&self.parts)),
            _ => self.finish_other(),
        }
    }

    fn finish_other(&self) -> Encoded<'h> {
        let (encoding, type_, parts) = (self.encoder.encoding, &self.type_, &self.parts[..]);
        match self.shape {
            Shape::Single if parts.len() == 1 => Ok(parts[0]),
            Shape::Tuple if type_.parts().is_empty() => Ok(Value::UNIT),
            Shape::Constructor(id) => encoding.context.construct(id, parts).map_err(|_| miscounted()),
            Shape::Sequence if encoding.schema.role(type_) == Role::Set => encoding.set(type_, parts),
            Shape::Sequence => encoding.list(type_, parts),
            Shape::Map if parts.len() % 2 == 0 => encoding.dict(type_, parts.as_chunks().0),
            _ => Err(miscounted()),
        }
    }
}

/// Serde has a trait for each kind of compound, and they differ only in their names.
macro_rules! compounds {
    ($($kind:ident { $($method:ident())* })*) => {$(
        impl<'h> ser::$kind for Compound<'_, 'h> {
            type Ok = Value<'h>;
            type Error = Refusal;

            $(
                #[inline(always)]
                fn $method<T: Serialize + ?Sized>(&mut self, part: &T) -> Result<(), Refusal> {
                    self.push(part)
                }
            )*

            #[inline(always)]
            fn end(self) -> Encoded<'h> {
                self.finish()
            }
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key() serialize_value() }
}
