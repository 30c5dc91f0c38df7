//! Reads a Hefty value as a Rust one.

use std::borrow::Borrow;
use std::cell::Cell;

use hefty_bytecode::ConstructorId;
use hefty_frontend::export::{Form, Term};
use hefty_vm::{Context, Value, View};
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};

use super::{Refusal, dicts, handles, nested, rust_name};
use crate::types::{Role, Schema, Type};
use crate::{Error, ErrorKind};

/// What the parts of one conversion share.
pub(crate) struct Decoding<'d, 'h> {
    context: &'d Context<'h>,
    schema: &'d Schema,
    /// A small value can share its parts so often that a copy without sharing would fill the host's memory.
    bytes_left: Cell<usize>,
}

impl<'d, 'h> Decoding<'d, 'h> {
    #[inline]
    pub fn new(context: &'d Context<'h>, schema: &'d Schema) -> Self {
        Self { context, schema, bytes_left: Cell::new(schema.most_bytes) }
    }

    #[inline]
    pub fn read<T: DeserializeOwned>(&self, value: Value<'h>, type_: &Type) -> Result<T, Error> {
        T::deserialize(Decoder { decoding: self, value, type_, depth: 0 }).map_err(|refusal| {
            refusal.between(|| format!("cannot read `{}` as Rust's `{}`", self.schema.show(type_), rust_name::<T>()))
        })
    }

    #[inline]
    fn charge(&self, bytes: usize) -> Result<(), Refusal> {
        let too_large =
            || Refusal(Error::new(ErrorKind::MemoryLimit, "a copy of the value would outgrow the memory limit"));
        self.bytes_left.set(self.bytes_left.get().checked_sub(bytes).ok_or_else(too_large)?);
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Decoder<'d, 'h> {
    decoding: &'d Decoding<'d, 'h>,
    value: Value<'h>,
    type_: &'d Type,
    depth: usize,
}

impl<'d, 'h> Decoder<'d, 'h> {
    #[inline]
    fn view(self) -> View<'h> {
        self.decoding.context.view(self.value)
    }

    /// The constructor that made the value, with its name and the role of its type.
    fn constructor(self) -> Option<(ConstructorId, &'d str, Role)> {
        let View::Constructed(id, _) = self.view() else { return None };
        let (schema, constructor) = (self.decoding.schema, &self.decoding.schema.constructors[id.index()]);
        Some((id, &constructor.name, schema.types[constructor.owner.index()].role))
    }

    fn constructor_name(self) -> &'d str {
        self.constructor().map_or("", |it| it.1)
    }

    fn role(self) -> Role {
        self.constructor().map_or(Role::Plain, |it| it.2)
    }

    #[cold]
    fn is_not(self, expected: &dyn de::Expected) -> Refusal {
        Refusal::new(format_args!("expected {expected}, found `{}`", self.decoding.schema.show(self.type_)))
    }

    /// The type argument at `index`. Within a value of an abstract type, every part has one too.
    #[inline]
    fn argument(self, index: usize) -> Type {
        let known = self.type_.parts().get(index).cloned();
        known.or_else(|| self.type_.resolved().parts().get(index).cloned()).unwrap_or_else(Type::new_abstract)
    }

    #[inline(always)]
    fn part<'de, S: DeserializeSeed<'de>>(self, seed: S, value: Value<'h>, type_: &Type) -> Result<S::Value, Refusal> {
        self.decoding.charge(size_of::<Value>())?;
        nested(self.depth, move || {
            seed.deserialize(Decoder { decoding: self.decoding, value, type_, depth: self.depth + 1 })
        })
    }

    #[inline]
    fn sequence<'de, V: Visitor<'de>>(
        self,
        visitor: V,
        items: impl Iterator<Item = (Value<'h>, impl Borrow<Type>)>,
    ) -> Result<V::Value, Refusal> {
        visitor.visit_seq(Parts { whole: self, items })
    }

    /// The fields of the value, with their types, if its constructor has `count` of them.
    fn fields(self, count: usize) -> Result<impl Iterator<Item = (Value<'h>, Type)>, Refusal> {
        let (id, name, _) = self.constructor().ok_or_else(|| self.is_not(&"a constructor"))?;
        let (fields, type_) = (&self.decoding.schema.constructors[id.index()].fields, self.type_.resolved());
        if fields.len() != count {
            return Err(Refusal::field_count(name, fields.len(), count));
        }
        Ok(self.value.fields().iter().copied().zip(fields.iter().map(move |field| field.at(type_.parts()))))
    }

    /// Reads a struct by the names of its fields if the constructor has names too, and otherwise in order.
    fn named_fields<'de, V: Visitor<'de>>(self, names: &[&str], visitor: V) -> Result<V::Value, Refusal> {
        let (count, constructors) = (self.value.fields().len(), &self.decoding.schema.constructors);
        if let Some(own @ [_, ..]) = self.constructor().map(|it| &constructors[it.0.index()].field_names[..]) {
            let values = Parts { whole: self, items: self.fields(count)? };
            return visitor.visit_map(NamedParts { names: own.iter(), values });
        }
        // Serde counts every alias among the `names`, so only the visitor knows how many fields there are.
        let mut fields = self.fields(count.min(names.len()))?;
        let result = self.sequence(visitor, &mut fields)?;
        match fields.count() {
            0 => Ok(result),
            unread => Err(Refusal::field_count(self.constructor_name(), count, count - unread)),
        }
    }

    fn only_field<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Refusal> {
        let (value, type_) = self.fields(1)?.next().ok_or_else(|| self.is_not(&"a field"))?;
        self.part(seed, value, &type_)
    }

    fn is_made_by(self, name: &str) -> bool {
        self.constructor().is_some_and(|it| it.1 == name)
    }
}

/// Hands a part to a visitor as the content of an `Option`, or else of a newtype.
struct Content<V, const IS_OPTION: bool>(V);

impl<'de, V: Visitor<'de>, const IS_OPTION: bool> DeserializeSeed<'de> for Content<V, IS_OPTION> {
    type Value = V::Value;

    fn deserialize<D: Deserializer<'de>>(self, part: D) -> Result<V::Value, D::Error> {
        if IS_OPTION { self.0.visit_some(part) } else { self.0.visit_newtype_struct(part) }
    }
}

/// Declares methods that do what `target` does.
macro_rules! forward {
    ($target:ident: $($method:ident)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
            self.$target(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Decoder<'_, '_> {
    type Error = Refusal;

    // A visitor checks the range of the integer that it is given.
    forward!(deserialize_i64: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i128);
    forward!(deserialize_i64: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);
    forward!(deserialize_f64: deserialize_f32);
    forward!(deserialize_str: deserialize_string deserialize_char deserialize_identifier);
    forward!(deserialize_seq: deserialize_bytes deserialize_byte_buf);

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match (self.view(), self.role()) {
            (View::Unit, _) => visitor.visit_unit(),
            (View::Bool(truth), _) => visitor.visit_bool(truth),
            (View::Int(number), _) => visitor.visit_i64(number),
            (View::Float(number), _) => visitor.visit_f64(number),
            (View::Text(_), _) => self.deserialize_str(visitor),
            (View::Tuple(fields), _) => self.deserialize_tuple(fields.len(), visitor),
            (View::Opaque(_), _) => Err(self.is_not(&visitor)),
            (_, Role::List | Role::Set) => self.deserialize_seq(visitor),
            (_, Role::Maybe) => self.deserialize_option(visitor),
            (_, Role::Dict) => self.deserialize_map(visitor),
            (_, Role::Plain) => visitor.visit_enum(self),
        }
    }

    #[inline]
    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        if let Ok(number) = self.value.to_int() { visitor.visit_i64(number) } else { Err(self.is_not(&visitor)) }
    }

    #[inline]
    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        if let Ok(number) = self.value.to_float() { visitor.visit_f64(number) } else { Err(self.is_not(&visitor)) }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        if let View::Bool(truth) = self.view() { visitor.visit_bool(truth) } else { Err(self.is_not(&visitor)) }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        let View::Text(text) = self.view() else { return Err(self.is_not(&visitor)) };
        self.decoding.charge(text.len())?;
        visitor.visit_str(text)
    }

    #[inline]
    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        if let View::Unit = self.view() { visitor.visit_unit() } else { Err(self.is_not(&visitor)) }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match (self.role(), self.value.fields()) {
            (Role::Maybe, []) => visitor.visit_none(),
            (Role::Maybe, _) => self.only_field(Content::<V, true>(visitor)),
            _ => Err(self.is_not(&visitor)),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value, Refusal> {
        if self.is_made_by(name) {
            self.fields(0).and_then(|_| visitor.visit_unit())
        } else {
            Err(self.is_not(&visitor))
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value, Refusal> {
        if name == handles::RESERVED {
            let handle = crate::Value::new(self.decoding.context.root(self.value), self.type_.resolved().into());
            handles::hand_over(handle, || visitor.visit_unit())
        } else if self.is_made_by(name) {
            self.only_field(Content::<V, false>(visitor))
        } else {
            self.part(Content::<V, false>(visitor), self.value, self.type_)
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        let typed = |item| (item, self.argument(0));
        match (self.role(), self.value.fields()) {
            (Role::List, first) => {
                let cells = std::iter::successors(Some(first), |cell| Some(cell.last()?.fields()));
                self.sequence(visitor, cells.map_while(|cell| cell.first().copied()).map(typed))
            }
            (Role::Set, &[dict]) => self.sequence(visitor, dicts::entries(dict).map(|[member, _]| typed(member))),
            _ => Err(self.is_not(&visitor)),
        }
    }

    #[inline]
    fn deserialize_tuple<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Refusal> {
        let (fields, types) = (self.value.fields(), self.type_.parts());
        if self.type_.form() == Some(Form::Tuple) && types.len() == count && fields.len() == count {
            return self.sequence(visitor, fields.iter().copied().zip(types));
        }
        match self.view() {
            // Hefty has no tuple of one, so `(x,)` stands for `x`.
            _ if count == 1 => self.sequence(visitor, std::iter::once((self.value, self.type_))),
            View::Unit | View::Tuple(_) if fields.len() == count => {
                self.sequence(visitor, fields.iter().enumerate().map(|(index, field)| (*field, self.argument(index))))
            }
            _ => Err(self.is_not(&visitor)),
        }
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        count: usize,
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        if self.is_made_by(name) { self.sequence(visitor, self.fields(count)?) } else { Err(self.is_not(&visitor)) }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        if self.role() != Role::Dict {
            return Err(self.is_not(&visitor));
        }
        let items =
            dicts::entries(self.value).flat_map(|[key, value]| [(key, self.argument(0)), (value, self.argument(1))]);
        visitor.visit_map(Parts { whole: self, items })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        if self.is_made_by(name) { self.named_fields(fields, visitor) } else { Err(self.is_not(&visitor)) }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        if self.constructor().is_some() { visitor.visit_enum(self) } else { Err(self.is_not(&visitor)) }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_unit()
    }
}

impl<'de> de::EnumAccess<'de> for Decoder<'_, '_> {
    type Error = Refusal;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Refusal> {
        Ok((seed.deserialize(StrDeserializer::<Refusal>::new(self.constructor_name()))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Decoder<'_, '_> {
    type Error = Refusal;

    fn unit_variant(self) -> Result<(), Refusal> {
        self.fields(0).map(drop)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Refusal> {
        self.only_field(seed)
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Refusal> {
        self.sequence(visitor, self.fields(count)?)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> Result<V::Value, Refusal> {
        self.named_fields(fields, visitor)
    }
}

/// The parts of a value, each with its type. Those of a map are keys and values in turn.
struct Parts<'d, 'h, I> {
    whole: Decoder<'d, 'h>,
    items: I,
}

impl<'de, 'h, T: Borrow<Type>, I: Iterator<Item = (Value<'h>, T)>> de::SeqAccess<'de> for Parts<'_, 'h, I> {
    type Error = Refusal;

    #[inline(always)]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Refusal> {
        self.items.next().map(|(value, type_)| self.whole.part(seed, value, type_.borrow())).transpose()
    }

    /// Serde's own version of this is not inlined, which costs a tuple more than reading its fields does.
    #[inline(always)]
    fn next_element<E: de::Deserialize<'de>>(&mut self) -> Result<Option<E>, Refusal> {
        self.next_element_seed(std::marker::PhantomData)
    }
}

impl<'de, 'h, I: Iterator<Item = (Value<'h>, Type)>> de::MapAccess<'de> for Parts<'_, 'h, I> {
    type Error = Refusal;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Refusal> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Refusal> {
        self.next_key_seed(seed)?.ok_or_else(|| Refusal::new("its `Deserialize` asked for a value without a key"))
    }
}

/// The fields of a constructor, as a map from their names.
struct NamedParts<'d, 'h, I> {
    names: std::slice::Iter<'d, String>,
    values: Parts<'d, 'h, I>,
}

impl<'de, 'h, I: Iterator<Item = (Value<'h>, Type)>> de::MapAccess<'de> for NamedParts<'_, 'h, I> {
    type Error = Refusal;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Refusal> {
        self.names.next().map(|name| seed.deserialize(StrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Refusal> {
        self.values.next_value_seed(seed)
    }
}
