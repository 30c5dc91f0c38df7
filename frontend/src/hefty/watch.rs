//! What the compiler and the reference evaluator know of the library's module `watch`.

use hefty_bytecode::Access;

use super::{Declaration, EffectId, VariableId};

#[derive(Clone, Copy)]
pub struct Watch {
    /// The private effect that a watcher handles. Its own operation is never announced.
    pub effect: EffectId,
    /// The function that tells the watchers of an operation. A program that does not need it has no watchers.
    pub announce: VariableId,
}

impl Watch {
    /// The read of a table's value is the second half of a look-up, and nothing may change the table in between.
    pub fn sees(access: Access) -> bool {
        access != Access::TableValue
    }
}

impl Declaration<'_> {
    pub fn is_of_watch(&self) -> bool {
        self.is_library && self.module == "watch::"
    }
}
