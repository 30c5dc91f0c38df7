//! Lets the reference evaluator call the library's native functions, by copying data to the VM and back.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use bumpalo::Bump;
use hefty_frontend::hefty::{ExprKind, Program};
use hefty_laws::reference::Value;
use hefty_vm::{Context, Entry, Fault, Machine, View};

use super::confirm::Text;

/// How many parts the arguments of one call, or its result, may have. This also bounds the depth of the copy.
const MOST_PARTS: usize = 500;
const LONGEST_TEXT: usize = 100_000;
/// A machine that runs no code never collects, so it is replaced after so many calls.
const CALLS_FOR_A_MACHINE: usize = 20_000;

pub struct Bridge<'t> {
    text: &'t Text<'t>,
    /// A machine that knows the program's constructors. It is made when it is first needed.
    machine: RefCell<Option<(Machine, Entry)>>,
    calls: Cell<usize>,
    /// These native functions are refused, because checking laws must neither read nor change the world.
    input_and_output: Vec<String>,
}

/// The names of the native functions behind the handlers of the top level.
fn input_and_output(program: &Program) -> Vec<String> {
    let has_console = |module: &str| program.consoles.iter().any(|it| module.strip_suffix("::") == Some(it.module));
    let of_io = program.declarations.iter().filter(|it| it.is_library && has_console(it.module));
    let natives = of_io.flat_map(|it| it.bindings.bindings()).filter_map(|binding| match binding.value.kind {
        ExprKind::Native(native) => Some(native.name.to_owned()),
        _ => None,
    });
    natives.collect()
}

fn spend(parts_left: &mut usize) -> Result<(), Fault> {
    *parts_left = parts_left.checked_sub(1).ok_or(Fault::StepLimit)?;
    Ok(())
}

fn to_machine<'h>(context: &Context<'h>, value: Value, parts_left: &mut usize) -> Result<hefty_vm::Value<'h>, Fault> {
    spend(parts_left)?;
    let mut all =
        |fields: &[Value]| fields.iter().map(|it| to_machine(context, *it, parts_left)).collect::<Result<Vec<_>, _>>();
    match value {
        Value::Unit => Ok(hefty_vm::Value::UNIT),
        Value::Bool(value) => Ok(hefty_vm::Value::bool(value)),
        Value::Int(value) => hefty_vm::Value::int(value),
        Value::Float(value) => Ok(context.float(value)),
        Value::Text(text) => context.text(text),
        Value::Tuple(fields) => Ok(context.tuple(&all(fields)?)),
        Value::Constructed(id, fields) => context.construct(id, &all(fields)?),
        _ => Err(Fault::Native("only data can be passed to a native function here".into())),
    }
}

fn from_machine<'h, 'v>(
    context: &Context<'h>,
    arena: &'v Bump,
    value: hefty_vm::Value<'h>,
    parts_left: &mut usize,
) -> Result<Value<'v>, Fault> {
    spend(parts_left)?;
    let mut all = |fields: &[hefty_vm::Value<'h>]| {
        let fields: Vec<Value> =
            fields.iter().map(|it| from_machine(context, arena, *it, parts_left)).collect::<Result<_, _>>()?;
        Ok::<_, Fault>(&*arena.alloc_slice_copy(&fields))
    };
    Ok(match context.view(value) {
        View::Unit => Value::Unit,
        View::Bool(value) => Value::Bool(value),
        View::Int(value) => Value::Int(value),
        View::Float(value) => Value::Float(value),
        View::Text(text) if text.len() > LONGEST_TEXT => return Err(Fault::StepLimit),
        View::Text(text) => Value::Text(arena.alloc_str(text)),
        View::Tuple(fields) => Value::Tuple(all(fields)?),
        View::Constructed(id, fields) => Value::Constructed(id, all(fields)?),
        View::Opaque(_) => return Err(Fault::WrongType),
    })
}

impl<'t> Bridge<'t> {
    pub fn new(text: &'t Text<'t>, program: &Program) -> Self {
        Self { text, machine: RefCell::new(None), calls: Cell::new(0), input_and_output: input_and_output(program) }
    }

    pub fn call<'v>(&self, arena: &'v Bump, name: &str, arguments: &[Value<'v>]) -> Result<Value<'v>, Fault> {
        let count = self.calls.replace(self.calls.get() + 1);
        // What is sealed is often a function, which could not make the journey.
        match (name, arguments) {
            ("new_key", []) => return Ok(Value::Int(count as i64 + 1)),
            ("seal", _) => return Ok(Value::Tuple(arena.alloc_slice_copy(arguments))),
            ("unseal", [Value::Int(key), Value::Tuple([Value::Int(own), value])]) if key == own => return Ok(*value),
            _ => {}
        }
        let unavailable = || Fault::Native(format!("`{name}` is not called while laws are checked"));
        let is_refused = self.input_and_output.iter().any(|it| it == name);
        let native = hefty_stdlib::NATIVES.iter().find(|it| it.name == name && !is_refused);
        let (native, mut slot) = (native.ok_or_else(unavailable)?, self.machine.borrow_mut());
        if slot.is_none() || count.is_multiple_of(CALLS_FOR_A_MACHINE) {
            *slot = self.text.followed_by("let main = ();").loaded(false, &BTreeSet::new());
        }
        let (machine, entry) = slot.as_mut().ok_or_else(unavailable)?;
        let called = machine.run(
            *entry,
            |_| Ok(Vec::new()),
            |context, _| {
                let mut parts_left = MOST_PARTS;
                let arguments: Vec<_> =
                    arguments.iter().map(|it| to_machine(context, *it, &mut parts_left)).collect::<Result<_, _>>()?;
                let result = (native.function)(context, &arguments)?;
                from_machine(context, arena, result, &mut { MOST_PARTS })
            },
        );
        called.map_err(|failure| failure.fault)
    }
}
