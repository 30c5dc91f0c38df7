//! Carries a [`Value`] through serde, whose data model has no place for it.
//!
//! A handle poses as a struct with a reserved name. The side that has it puts it in a slot of the thread, and the
//! other takes it out in the very next call, so the slot is empty whenever any other code runs.

use std::cell::Cell;
use std::fmt::{self, Formatter};

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use crate::Value;

pub(super) const RESERVED: &str = "$hefty_engine::Value";
const FOREIGN: &str = "only an engine can convert a `hefty_engine::Value`";

thread_local! {
    static IN_TRANSIT: Cell<Option<Value>> = const { Cell::new(None) };
}

/// Offers `value` for as long as `receiver` runs.
pub(super) fn hand_over<T>(value: Value, receiver: impl FnOnce() -> T) -> T {
    // The slot is gone while the thread's own variables are dropped, and the receiver then finds nothing.
    _ = IN_TRANSIT.try_with(|slot| slot.set(Some(value)));
    let result = receiver();
    receive();
    result
}

pub(super) fn receive() -> Option<Value> {
    IN_TRANSIT.try_with(Cell::take).ok().flatten()
}

/// What another format finds within a handle.
struct Unserializable;

impl Serialize for Unserializable {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(ser::Error::custom(FOREIGN))
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        hand_over(self.clone(), || serializer.serialize_newtype_struct(RESERVED, &Unserializable))
    }
}

struct Receiver;

impl Visitor<'_> for Receiver {
    type Value = Value;

    fn expecting(&self, out: &mut Formatter) -> fmt::Result {
        write!(out, "a handle ({FOREIGN})")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        receive().ok_or_else(|| E::custom(FOREIGN))
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(RESERVED, Receiver)
    }
}
