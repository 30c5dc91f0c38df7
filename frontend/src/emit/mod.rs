//! Core in, a unit of bytecode out.
//!
//! `lift` makes every function a closed one of its own, `clauses` decides what each path through a
//! clause pays, and `function` writes the instructions.

mod advice;
mod branches;
mod calls;
mod clauses;
mod function;
mod lift;
mod pools;

use hefty_bytecode::{self as bytecode, Declarations, FunctionKind};

use self::function::Emitter;
use self::pools::Pools;
use crate::core::{Expr, SiteId, Sites, Unit, Var};
use crate::hefty::{ConstructorId, OperationDefinition, OperationId, Program};
use crate::options::{Optimisation, Optimisations};

/// A function whose body mentions only its own variables, and globals.
struct Lifted<'a> {
    kind: FunctionKind,
    parameters: &'a [Var],
    captures: &'a [Var],
    body: Expr<'a>,
    site: SiteId,
    /// A clause's `resume`, until `clauses` has replaced every use of it.
    resume: Option<Resume>,
}

#[derive(Clone, Copy)]
struct Resume {
    variable: Var,
    is_shallow: bool,
    /// Whether the clause has to stay in place, whatever the optimisations.
    stays: bool,
}

/// `declared` is what earlier units declared, and gains what this one does.
pub fn emit<'a>(
    mut unit: Unit<'a>,
    program: &Program<'a>,
    sites: &mut Sites<'a>,
    globals: u32,
    declared: &mut Declarations,
    enabled: Optimisations,
) -> bytecode::Unit {
    let lift::Output { mut functions, handlers, entry, uses } =
        lift::lift(&mut unit, enabled.has(Optimisation::Lifting));
    clauses::place_all(&mut unit, &mut functions, sites, enabled.has(Optimisation::Clauses));

    let mut pools = Pools::new(functions.len());
    let mut slots = vec![0; unit.variables.len()];
    let mut code: Vec<bytecode::Function> = (0..)
        .map(bytecode::FunctionId)
        .zip(&functions)
        .map(|(id, function)| {
            let repeats = enabled.has(Optimisation::Lifting).then_some(id);
            let (code, code_sites) =
                Emitter::new(&unit, program, &uses, &mut pools, &mut slots, function, repeats).finish();
            bytecode::Function {
                name: sites.innermost(function.site).owner.name().to_owned(),
                site: function.site,
                kind: function.kind,
                parameters: function.parameters.len() as u32,
                captures: function.captures.len() as u32,
                code,
                sites: code_sites,
            }
        })
        .collect();
    let (constants, natives, helpers) = pools.finish();
    code.extend(helpers);

    let declarations = new_declarations(program, globals, declared);
    declared.extend(&declarations);
    bytecode::Unit {
        declarations,
        constants,
        natives,
        handlers,
        functions: code,
        entry,
        fuses: enabled.has(Optimisation::Fusion),
        compiles: enabled.has(Optimisation::Jit),
    }
}

fn new_declarations(program: &Program, globals: u32, declared: &Declarations) -> Declarations {
    let constructors = (declared.constructors.len()..program.constructors.len()).map(ConstructorId::new);
    let operations = (declared.operations.len()..program.operations.len()).map(OperationId::new).map(|id| {
        let OperationDefinition { name, effect, parameters, .. } = program[id];
        // A higher-order operation only fetches its clause.
        let arity =
            if program[effect].name.is_higher_order() { 0 } else { parameters.len() + program.types_passed_by(id) };
        bytecode::Operation { name: name.text.to_owned(), effect, arity: arity as u32 }
    });
    Declarations {
        constructors: constructors.map(|id| program.constructor(id)).collect(),
        operations: operations.collect(),
        globals: globals - declared.globals,
    }
}
