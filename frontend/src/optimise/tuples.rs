//! Passes the fields of a tuple, or of a type's only constructor, to a function that would just take it apart.
//!
//! The function changes in place, and each of its calls with it. So it must be one that is only ever called.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cases::evident;
use super::results::is_made;
use crate::core::{Action, Application, Expr, Lambda, Shape, Statement, Unit, Var};
use crate::limits::deep;

/// A function does not come to have more parameters than this.
const MOST_PARAMETERS: usize = 12;

/// A parameter that its function takes apart.
struct Parameter<'a> {
    shape: Shape,
    /// What some statement calls its fields.
    fields: &'a [Var],
    /// How many of its mentions would need it whole.
    whole: usize,
    /// Whether its function is a loop that may end in it, and so makes it only once.
    ends_loop: bool,
    /// Whether some call makes the argument on the spot, and whether one of its function's own does.
    is_made: bool,
    is_made_in_loop: bool,
}

struct Splitter<'s, 'a> {
    unit: &'s mut Unit<'a>,
    functions: FxHashMap<Var, &'a Lambda<'a>>,
    /// The parameters that take the place of each that is split.
    parts: FxHashMap<Var, (Shape, &'a [Var])>,
}

/// Gives the functions that it changed, and their new parameters. What is left to do is for the simplifier.
pub(super) fn split(unit: &mut Unit) -> FxHashSet<Var> {
    let (mut functions, mut parameters) = candidates(unit);
    if !functions.is_empty() {
        survey(unit.entry.body, &mut functions, &mut parameters);
    }
    let mut parts = FxHashMap::default();
    functions.retain(|_, lambda| {
        let (mut count, earlier) = (lambda.parameters.len(), parts.len());
        for (variable, it) in lambda.parameters.iter().filter_map(|it| Some((*it, parameters.get(it)?))) {
            let gains = if it.ends_loop { it.is_made_in_loop } else { it.is_made };
            if gains && it.whole == 0 && count + it.fields.len() <= MOST_PARAMETERS + 1 {
                count += it.fields.len() - 1;
                let fields: Vec<Var> = it.fields.iter().map(|field| unit.copy_of(*field)).collect();
                parts.insert(variable, (it.shape, unit.slice(&fields)));
            }
        }
        parts.len() > earlier
    });
    let names = functions.keys().chain(parts.values().flat_map(|parts| parts.1)).copied().collect();
    if !functions.is_empty() {
        let body = unit.entry.body;
        unit.entry.body = Splitter { unit, functions, parts }.expression(body);
    }
    names
}

/// The named functions that take a parameter apart, and those parameters.
fn candidates<'a>(unit: &Unit<'a>) -> (FxHashMap<Var, &'a Lambda<'a>>, FxHashMap<Var, Parameter<'a>>) {
    let (mut named, mut unpacked) = (Vec::new(), FxHashMap::default());
    unit.entry.body.each(|node| {
        for statement in if let Expr::Block(block) = node { block.statements } else { &[] } {
            match *statement {
                Statement::Let(name, value @ Expr::Lambda(_)) => named.push((name, value)),
                Statement::Recursive(members) => named.extend(members),
                Statement::Unpack(fields @ [_, ..], shape, Expr::Variable(it)) => {
                    _ = unpacked.insert(it, (shape, fields))
                }
                _ => {}
            }
        }
    });
    let (mut functions, mut parameters) = (FxHashMap::default(), FxHashMap::default());
    for (name, value) in named.into_iter().filter(|(name, _)| !(unit.is_open && unit.is_global(*name))) {
        let Expr::Lambda(lambda) = value else { continue };
        for (variable, &(shape, fields)) in lambda.parameters.iter().filter_map(|it| Some((*it, unpacked.get(it)?))) {
            let (whole, ends_loop, is_made, is_made_in_loop) = Default::default();
            functions.insert(name, lambda);
            parameters.insert(variable, Parameter { shape, fields, whole, ends_loop, is_made, is_made_in_loop });
        }
    }
    (functions, parameters)
}

/// How many of the results of `node` are `variable`.
fn results_that_are(variable: Var, node: Expr) -> usize {
    let mut count = 0;
    node.each_result(&mut |result| count += usize::from(result.is_variable(variable)));
    count
}

/// Finds what becomes of each parameter, and drops the functions that are used as values.
fn survey<'a>(
    body: Expr<'a>,
    functions: &mut FxHashMap<Var, &'a Lambda<'a>>,
    parameters: &mut FxHashMap<Var, Parameter<'a>>,
) {
    // For each function and parameter: how often it is mentioned, and how many of those mentions are harmless.
    let mut counts: FxHashMap<Var, (usize, usize)> =
        functions.keys().chain(parameters.keys()).map(|it| (*it, (0, 0))).collect();
    let mut count = |variable: Var, all: usize, harmless: usize| {
        counts.entry(variable).and_modify(|sums| *sums = (sums.0 + all, sums.1 + harmless));
    };
    let mut made = FxHashSet::default();
    let is_new = |argument: Expr, made: &FxHashSet<Var>| {
        is_made(argument) || argument.mentioned().is_some_and(|it| made.contains(&it))
    };
    body.each(|node| match node {
        Expr::Variable(variable) => count(variable, 1, 0),
        Expr::Block(block) => {
            for statement in block.statements {
                match *statement {
                    Statement::Unpack(_, _, Expr::Variable(variable)) => count(variable, 0, 1),
                    Statement::Let(variable, value) if evident(value).is_some() => _ = made.insert(variable),
                    _ => {}
                }
            }
        }
        Expr::Application(&Application {
            action: Action::Call,
            operands: [Expr::Variable(callee), arguments @ ..],
            ..
        }) if let Some(lambda) = functions.get(callee).filter(|it| it.parameters.len() == arguments.len()) => {
            count(*callee, 0, 1);
            for (variable, argument) in lambda.parameters.iter().zip(arguments) {
                if let Some(parameter) = parameters.get_mut(variable) {
                    parameter.is_made |= is_new(*argument, &made);
                    count(*variable, 0, results_that_are(*variable, *argument));
                }
            }
        }
        _ => {}
    });
    functions.retain(|name, _| counts[name].0 == counts[name].1);
    for (name, lambda) in functions.iter() {
        for (index, variable) in lambda.parameters.iter().enumerate() {
            let Some(parameter) = parameters.get_mut(variable) else { continue };
            lambda.body.each_result(&mut |result| {
                if let Expr::Application(&Application { action: Action::Call, operands, .. }) = result {
                    parameter.is_made_in_loop |= operands[0].is_variable(*name) && is_new(operands[index + 1], &made);
                }
            });
            let endings = results_that_are(*variable, lambda.body);
            parameter.ends_loop = endings > 0;
            parameter.whole = counts[variable].0 - counts[variable].1 - endings;
        }
    }
}

impl<'a> Splitter<'_, 'a> {
    fn expression(&mut self, node: Expr<'a>) -> Expr<'a> {
        match node {
            Expr::Variable(variable) if let Some(&(shape, fields)) = self.parts.get(&variable) => {
                let fields: Vec<Expr> = fields.iter().copied().map(Expr::Variable).collect();
                self.unit.application(Action::Construct(shape), &fields, self.unit.entry.site)
            }
            Expr::Lambda(lambda) if lambda.parameters.iter().any(|it| self.parts.contains_key(it)) => {
                let body = deep(|| self.expression(lambda.body));
                let each = lambda
                    .parameters
                    .iter()
                    .map(|it| self.parts.get(it).map_or(std::slice::from_ref(it), |parts| parts.1));
                self.unit.lambda(&each.collect::<Vec<_>>().concat(), body, lambda.site)
            }
            Expr::Application(
                call @ Application { action: Action::Call, operands: [Expr::Variable(callee), ..], .. },
            ) if let Some(&lambda) = self.functions.get(callee) => deep(|| self.call(call, lambda)),
            _ => deep(|| Unit::map_children(self.unit.arena, node, |child| self.expression(child))),
        }
    }

    /// Every argument gets a name, so that they are evaluated in the same order.
    fn call(&mut self, call: &Application<'a>, callee: &Lambda<'a>) -> Expr<'a> {
        let (mut statements, mut operands) = (Vec::new(), vec![call.operands[0]]);
        for (parameter, argument) in callee.parameters.iter().zip(&call.operands[1..]) {
            let (value, parts) = (self.expression(*argument), self.parts.get(parameter).copied());
            let like = parts.map_or(std::slice::from_ref(parameter), |parts| parts.1);
            let names: Vec<Var> = like.iter().map(|it| self.unit.copy_of(*it)).collect();
            statements.push(match parts {
                Some((shape, _)) => Statement::Unpack(self.unit.slice(&names), shape, value),
                None => Statement::Let(names[0], value),
            });
            operands.extend(names.into_iter().map(Expr::Variable));
        }
        self.unit.block(&statements, self.unit.application(Action::Call, &operands, call.site))
    }
}
