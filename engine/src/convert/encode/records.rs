//! Makes a constructor's value of a Rust struct, or of a variant with named fields.

use hefty_bytecode::ConstructorId;
use hefty_frontend::export::Term;
use hefty_frontend::source::{closest, listed};
use hefty_vm::Value;
use serde::{Serialize, ser};

use super::{Compound, Encoded, Encoder, Refusal};
use crate::types::Type;

pub(super) enum Record<'e, 'h> {
    /// The constructor's fields have no names.
    InOrder(Compound<'e, 'h>),
    ByName {
        encoder: Encoder<'e, 'h>,
        id: ConstructorId,
        type_: Type,
        fields: Vec<Option<Value<'h>>>,
    },
}

impl<'h> Record<'_, 'h> {
    fn set<T: Serialize + ?Sized>(&mut self, name: &str, part: &T) -> Result<(), Refusal> {
        let (encoder, id, type_, fields) = match self {
            Self::InOrder(compound) => return compound.push(part),
            Self::ByName { encoder, id, type_, fields } => (encoder, id, type_, fields),
        };
        let constructor = &encoder.encoding.schema.constructors[id.index()];
        let names = || constructor.field_names.iter().map(String::as_str);
        let Some(position) = names().position(|own| own == name) else {
            let help = closest(name, names()).map(|other| format!("; did you mean `{other}`?")).unwrap_or_default();
            return Err(Refusal::new(format_args!("`{}` has no field `{name}`{help}", constructor.name)));
        };
        fields[position] = Some(encoder.part(part, Some(&constructor.fields[position].at(type_.parts())))?);
        Ok(())
    }

    fn finish(self) -> Encoded<'h> {
        let (encoding, id, fields) = match self {
            Self::InOrder(compound) => return compound.finish(),
            Self::ByName { encoder, id, fields, .. } => (encoder.encoding, id, fields),
        };
        let Some(values) = fields.iter().copied().collect::<Option<Vec<_>>>() else {
            let constructor = &encoding.schema.constructors[id.index()];
            let missing = constructor.field_names.iter().zip(fields).filter(|(_, value)| value.is_none());
            let missing = listed(missing.map(|(name, _)| name), "and");
            return Err(Refusal::new(format_args!("`{}` also needs {missing}", constructor.name)));
        };
        Ok(encoding.context.construct(id, &values)?)
    }
}

/// Serde has one trait for structs and one for variants, which differ only in their names.
macro_rules! records {
    ($($kind:ident)*) => {$(
        impl<'h> ser::$kind for Record<'_, 'h> {
            type Ok = Value<'h>;
            type Error = Refusal;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, part: &T) -> Result<(), Refusal> {
                self.set(name, part)
            }

            fn end(self) -> Encoded<'h> {
                self.finish()
            }
        }
    )*};
}

records!(SerializeStruct SerializeStructVariant);
