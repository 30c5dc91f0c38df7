//! The two ends of a call: checking what the host puts in, and giving a type to what comes out.
//!
//! A call is typed as an input of the REPL is. Its type is never generalised, so all the answers and results of one
//! call agree, however often it is resumed.

use std::rc::Rc;

use hefty_bytecode::EffectId;
use hefty_frontend::export::{Form, Term};
use hefty_vm::{self as vm, Context, Inputs, Progress, Root};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::convert::{Decoding, Encoding};
use crate::program::Program;
use crate::types::{Operation, Schema, Type};
use crate::{Continuation, Error, ErrorKind, Outcome, Paused, Value};

/// The type of a function as one call uses it.
pub(crate) struct CallType {
    count: usize,
    /// All the parameters as one type, as the host passes them.
    parameters: Type,
    result: Type,
    /// Each effect that the call may perform, with its type arguments.
    effects: Vec<(EffectId, Type)>,
    /// Whether any operation of those effects has type variables.
    pub has_generic_operations: bool,
    /// What puts the host's handler around the function. A function without effects is called directly.
    caller: Option<Root>,
}

impl CallType {
    /// Closes the row of `function`, so that no later answer can add an effect for which the call has no types.
    fn new(function: &Type, encoding: &Encoding, program: &Program) -> Result<Self, Error> {
        let (parameters, row, result) = function.signature(&program.schema)?;
        let refuse = |reason: String| {
            let shown = program.schema.show(function);
            Err(Error::new(ErrorKind::Unhandled, format!("cannot call a function of the type `{shown}`: {reason}")))
        };
        let (labels, tail) = row.split_row(&());
        let with_effect = |label: Type| if let Form::Label(id) = label.form()? { Some((id, label)) } else { None };
        let mut effects: Vec<_> = labels.into_iter().filter_map(with_effect).collect();
        if !encoding.unify(&tail, &Type::closed()) {
            return refuse("it may perform effects that only the script knows of".to_owned());
        }
        if let Some(heap) = program.schema.heap {
            // A variable that the script left undecided has been closed, and is as good as the top level's region.
            let is_global = |region: &Type| {
                region.resolved().form() == Some(Form::Closed)
                    || encoding.unify(region, &Type::new(Form::Named(heap.global), []))
            };
            let regions: Vec<_> = effects.extract_if(.., |it| it.0 == heap.effect).collect();
            if regions.len() > 1 || !regions.iter().flat_map(|it| it.1.parts()).all(is_global) {
                return refuse("it needs a region other than that of the top level".to_owned());
            }
        }
        for (index, (id, _)) in effects.iter().enumerate() {
            let effect = &program.schema.effects[id.index()];
            if effect.is_higher_order {
                return refuse(format!("nothing elaborates the effect `{}`", effect.name));
            } else if effects[..index].iter().any(|other| other.0 == *id) {
                return refuse(format!("it needs more than one handler for `{}`", effect.name));
            }
        }
        let mut generic = program.schema.operations.iter().filter(|operation| operation.is_generic());
        let has_generic_operations = generic.any(|operation| effects.iter().any(|it| it.0 == operation.effect));
        let count = parameters.len();
        let caller = program.callers.get(&count).filter(|_| !effects.is_empty()).cloned();
        Ok(Self {
            count,
            parameters: Type::packed(parameters),
            result: result.clone(),
            effects,
            has_generic_operations,
            caller,
        })
    }

    /// The types of the arguments and of the answer, for one time that the call performs `operation`.
    ///
    /// What each use of the operation chooses is abstract, as it is in a clause.
    #[inline(always)]
    pub fn types_of(&self, operation: &Operation) -> [Type; 2] {
        if operation.is_generic() {
            self.instance_of(operation)
        } else {
            [operation.parameters.clone(), operation.result.clone()]
        }
    }

    fn instance_of(&self, operation: &Operation) -> [Type; 2] {
        let instance = |arguments: &[Type]| [operation.parameters.at(arguments), operation.result.at(arguments)];
        let given = self.effects.iter().find(|it| it.0 == operation.effect).map_or(&[][..], |it| it.1.parts());
        if given.len() >= operation.variables {
            return instance(given);
        }
        let chosen = (given.len()..operation.variables).map(|_| Type::new_abstract());
        instance(&given.iter().cloned().chain(chosen).collect::<Vec<_>>())
    }
}

/// Checks `arguments` against the type of `function`, and gives both to the machine.
#[inline]
pub(crate) fn push_call<'h>(
    context: &Context<'h>,
    inputs: &mut Inputs<'h>,
    program: &Program,
    function: &Value,
    arguments: &impl Serialize,
) -> Result<Rc<CallType>, Error> {
    let mut callee = context.fetch(&function.root).ok_or_else(Error::wrong_engine)?;
    let (packed, call_type) = Encoding::attempt(context, &program.schema, |encoding| match function.call_type.get() {
        Some(known) => Ok((encoding.write(arguments, &known.parameters)?, known.clone())),
        None => check_call(encoding, program, function, arguments),
    })?;
    if let Some(caller) = &call_type.caller {
        inputs.push(std::mem::replace(&mut callee, context.fetch(caller).ok_or_else(Error::wrong_engine)?));
    }
    match call_type.count {
        1 => inputs.push(packed),
        _ => packed.fields().iter().for_each(|argument| inputs.push(*argument)),
    }
    inputs.push(callee);
    Ok(call_type)
}

/// The arguments come before the row is read, since a function among them may add effects to it.
#[inline(never)]
fn check_call<'h>(
    encoding: &Encoding<'_, 'h>,
    program: &Program,
    function: &Value,
    arguments: &impl Serialize,
) -> Result<(vm::Value<'h>, Rc<CallType>), Error> {
    let instance = function.scheme.instance().resolved();
    let packed = encoding.write(arguments, &Type::packed(instance.signature(&program.schema)?.0))?;
    let call_type = Rc::new(CallType::new(&instance, encoding, program)?);
    if !function.scheme.is_polymorphic() {
        _ = function.call_type.set(call_type.clone());
    }
    Ok((packed, call_type))
}

impl Type {
    /// The parameters, the row and the result of a function.
    fn signature(&self, schema: &Schema) -> Result<(&[Type], &Type, &Type), Error> {
        match (self.form(), self.parts()) {
            (Some(Form::Function), [parameters @ .., row, result]) => Ok((parameters, row, result)),
            _ => Err(Error::mismatch(format!("cannot call a value of the type `{}`", schema.show(self)))),
        }
    }
}

impl Continuation {
    /// The operation's arguments, and the machine's continuation.
    #[inline]
    pub(crate) fn open<'h>(&self, context: &Context<'h>) -> Result<[vm::Value<'h>; 2], Error> {
        match context.fetch(&self.root).map(vm::Value::fields) {
            Some(&[_, arguments, continuation]) => Ok([arguments, continuation]),
            _ => Err(Error::wrong_engine()),
        }
    }
}

/// What the host makes of the end of a slice.
#[inline]
pub(crate) fn outcome<T: DeserializeOwned>(
    progress: Progress,
    schema: &Schema,
    call_type: Rc<CallType>,
) -> Result<Outcome<T>, Error> {
    let (context, mut result) = match progress {
        Progress::Finished(context, result) => (context, result),
        Progress::Paused(call) => return Ok(Outcome::Paused(Paused { call, call_type })),
    };
    // The host's handler gives a triple, which starts with -1 or with the number of the operation that waits.
    if call_type.caller.is_some()
        && let &[number, value, _] = result.fields()
    {
        if let Ok(number) = usize::try_from(number.to_int().map_err(Error::from_fault)?) {
            let (root, operation) = (context.root(result), schema.operations[number].clone());
            let [arguments, answer] = call_type.types_of(&operation);
            return Ok(Outcome::Suspended(Continuation { root, operation, arguments, answer, call_type }));
        }
        result = value;
    }
    Decoding::new(&context, schema).read(result, &call_type.result).map(Outcome::Done)
}
