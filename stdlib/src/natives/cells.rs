//! Stores of cells, for handlers that keep state for each thing that they hand out, and free it with that thing.
//!
//! A store means a persistent map, but is written in place. [`Context::new_store`] has the rules that make that safe,
//! so these stay private to the modules that declare them.

use hefty_vm::{Context, Value};

use super::Outcome;

pub(super) fn new_store<'h>(context: &mut Context<'h>) -> Outcome<'h> {
    Ok(context.new_store())
}

pub(super) fn new_cell<'h>(context: &mut Context<'h>, store: Value<'h>, value: Value<'h>) -> Outcome<'h> {
    context.new_cell(store, value)
}

pub(super) fn read_cell<'h>(context: &mut Context<'h>, store: Value<'h>, cell: Value<'h>) -> Outcome<'h> {
    context.read_cell(store, cell)
}

pub(super) fn write_cell<'h>(
    context: &mut Context<'h>,
    store: Value<'h>,
    cell: Value<'h>,
    value: Value<'h>,
) -> Outcome<'h> {
    context.write_cell(store, cell, value)
}
