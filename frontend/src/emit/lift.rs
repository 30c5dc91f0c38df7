//! Makes every lambda a function of its own, whose captures follow its parameters.
//!
//! A function that is only ever called needs no closure: each call passes the captures along. The
//! members of a recursive group are called so too, and get a closure wherever one is a value.

use hefty_vm::bytecode::{self, FunctionKind, PROMPT_SLOTS};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Lifted, Resume};
use crate::core::{
    Act, Action, Block, Constant, Expr, FunctionId, Handler, HandlerId, Lambda, Shape, SiteId, Statement, Unit, Var,
};
use crate::limits::deep;

/// With more captures than this, one closure costs less than passing them at every call.
const MOST_PASSED: usize = 8;
const UNBOUND: u32 = 0;

pub(super) struct Output<'a> {
    pub functions: Vec<Lifted<'a>>,
    pub handlers: Vec<bytecode::Handler>,
    pub entry: FunctionId,
    /// How often each variable is mentioned.
    pub uses: Vec<u32>,
}

type Captures = IndexSet<Var, FxBuildHasher>;

struct Lifter<'l, 'a> {
    unit: &'l mut Unit<'a>,
    passes_captures: bool,
    functions: Vec<Option<Lifted<'a>>>,
    handlers: Vec<bytecode::Handler>,
    uses: Vec<u32>,
    calls: Vec<u32>,
    /// How many functions are open where each variable is bound, and where the lifter is.
    depths: Vec<u32>,
    depth: u32,
    /// Of the innermost open function.
    captures: Captures,
    /// The functions that are called directly.
    known: FxHashMap<Var, (FunctionId, &'a [Var])>,
}

pub(super) fn lift<'a>(unit: &mut Unit<'a>, passes_captures: bool) -> Output<'a> {
    let (count, entry) = (unit.variables.len(), unit.entry);
    let (uses, calls, depths) = (vec![0; count], vec![0; count], vec![UNBOUND; count]);
    let (functions, handlers, captures, known) = Default::default();
    let mut lifter =
        Lifter { unit, passes_captures, functions, handlers, uses, calls, depths, depth: UNBOUND, captures, known };
    lifter.survey(entry.body);
    let (body, _) = lifter.inside(|this| this.body(&entry));
    let id = lifter.reserve();
    lifter.define(id, &entry, &[], body);
    let functions =
        lifter.functions.into_iter().map(|it| it.expect("every function that was reserved is defined")).collect();
    Output { functions, handlers: lifter.handlers, entry: id, uses: lifter.uses }
}

fn lambda_of<'a>(value: Expr<'a>) -> &'a Lambda<'a> {
    let Expr::Lambda(lambda) = value else { unreachable!("core has a lambda here") };
    lambda
}

impl<'a> Lifter<'_, 'a> {
    /// Counts uses, and numbers the global functions, which may be called before they are reached.
    fn survey(&mut self, body: Expr<'a>) {
        body.each(|node| match node {
            Expr::Variable(variable) => self.uses[variable.index()] += 1,
            Expr::Act(Act { action: Action::Call, operands: [Expr::Variable(callee), ..], .. }) => {
                self.calls[callee.index()] += 1
            }
            Expr::Block(block) => {
                for statement in block.statements {
                    let members = match statement {
                        &Statement::Let(variable, value @ Expr::Lambda(_)) => &[(variable, value)][..],
                        Statement::Recursive(members) => members,
                        _ => &[],
                    };
                    for member in members {
                        if self.unit.is_global(member.0) {
                            let id = self.reserve();
                            self.known.insert(member.0, (id, &[]));
                        }
                    }
                }
            }
            _ => {}
        });
    }

    fn reserve(&mut self) -> FunctionId {
        self.functions.push(None);
        FunctionId::new(self.functions.len() - 1)
    }

    fn define(&mut self, id: FunctionId, lambda: &Lambda<'a>, captures: &'a [Var], body: Expr<'a>) {
        let (kind, parameters, site) = (FunctionKind::Ordinary, lambda.parameters, lambda.site);
        self.functions[id.index()] = Some(Lifted { kind, parameters, captures, body, site, resume: None });
    }

    /// Runs `lift` within a new function, and also gives what that captured.
    fn inside<T>(&mut self, lift: impl FnOnce(&mut Self) -> T) -> (T, &'a [Var]) {
        let outer = std::mem::take(&mut self.captures);
        self.depth += 1;
        let lifted = lift(self);
        self.depth -= 1;
        (lifted, self.unit.arena.alloc_slice_fill_iter(std::mem::replace(&mut self.captures, outer)))
    }

    fn body(&mut self, lambda: &Lambda<'a>) -> Expr<'a> {
        lambda.parameters.iter().for_each(|parameter| self.depths[parameter.index()] = self.depth);
        self.expression(lambda.body)
    }

    fn function(&mut self, lambda: &Lambda<'a>) -> (FunctionId, &'a [Var]) {
        let (body, captures) = self.inside(|this| this.body(lambda));
        let id = self.reserve();
        self.define(id, lambda, captures, body);
        (id, captures)
    }

    fn read(&mut self, variable: Var) -> Expr<'a> {
        if self.depths[variable.index()] != self.depth && !self.unit.is_global(variable) {
            self.captures.insert(variable);
        }
        Expr::Variable(variable)
    }

    fn read_all(&mut self, variables: &[Var]) -> Vec<Expr<'a>> {
        variables.iter().map(|variable| self.read(*variable)).collect()
    }

    fn closure(&mut self, (id, captures): (FunctionId, &[Var])) -> Expr<'a> {
        if captures.is_empty() {
            return Expr::Constant(Constant::Function(id));
        }
        let captures = self.read_all(captures);
        let site = self.functions[id.index()].as_ref().map_or(self.unit.entry.site, |function| function.site);
        self.unit.act(Action::Close(id), &captures, site)
    }

    fn all(&mut self, operands: &[Expr<'a>]) -> Vec<Expr<'a>> {
        operands.iter().map(|operand| self.expression(*operand)).collect()
    }

    fn expression(&mut self, node: Expr<'a>) -> Expr<'a> {
        match node {
            Expr::Constant(_) => node,
            Expr::Variable(variable) => match self.known.get(&variable) {
                Some(&function) => self.closure(function),
                None => self.read(variable),
            },
            _ => deep(|| self.compound(node)),
        }
    }

    fn compound(&mut self, node: Expr<'a>) -> Expr<'a> {
        match node {
            Expr::Lambda(lambda) => {
                let function = self.function(lambda);
                self.closure(function)
            }
            Expr::Block(block) => self.block(block),
            Expr::Act(&Act { action: Action::Call, operands: [Expr::Variable(callee), arguments @ ..], site })
                if self.known.contains_key(callee) =>
            {
                let (id, captures) = self.known[callee];
                let operands = [self.all(arguments), self.read_all(captures)].concat();
                self.unit.act(Action::CallDirect(id), &operands, site)
            }
            Expr::Act(&Act { action: Action::Handler(handler), operands, site }) => {
                let (id, slots) = self.handler(handler, operands, site);
                self.unit.act(Action::MakeHandler(id), &slots, site)
            }
            Expr::Act(&Act { action: Action::Handle, operands: &[handler, body], site }) => {
                self.handle(handler, lambda_of(body), site)
            }
            _ => {
                node.each_binder(|variable| self.depths[variable.index()] = self.depth);
                Unit::map_children(self.unit.arena, node, |child| self.expression(child))
            }
        }
    }

    fn block(&mut self, block: &Block<'a>) -> Expr<'a> {
        let mut out = Vec::new();
        for &statement in block.statements {
            match statement {
                Statement::Recursive(members) => self.group(members, &mut out),
                Statement::Let(variable, value @ Expr::Lambda(_)) if self.unit.is_global(variable) => {
                    self.group(&[(variable, value)], &mut out)
                }
                Statement::Let(variable, Expr::Lambda(lambda)) => {
                    let function @ (_, captures) = self.function(lambda);
                    let is_only_called = self.uses[variable.index()] == self.calls[variable.index()];
                    if self.passes_captures && (captures.is_empty() || is_only_called && captures.len() <= MOST_PASSED)
                    {
                        self.known.insert(variable, function);
                    } else {
                        out.push(Statement::Let(variable, self.closure(function)));
                    }
                }
                Statement::Let(_, value) | Statement::Do(value) | Statement::Unpack(_, _, value) => {
                    out.push(statement.with_value(self.expression(value)))
                }
            }
            match statement {
                Statement::Let(variable, _) => self.depths[variable.index()] = self.depth,
                Statement::Unpack(fields, ..) => {
                    fields.iter().for_each(|field| self.depths[field.index()] = self.depth)
                }
                Statement::Do(_) | Statement::Recursive(_) => {}
            }
        }
        let result = self.expression(block.result);
        self.unit.block(&out, result)
    }

    /// The members share their captures, which have to be known before the first call among them.
    fn group(&mut self, members: &[(Var, Expr<'a>)], out: &mut Vec<Statement<'a>>) {
        let is_global = self.unit.is_global(members[0].0);
        let mut free = Captures::default();
        for member in members.iter().filter(|_| !is_global) {
            member.1.each(|node| match node {
                Expr::Variable(variable) if self.known.contains_key(&variable) => free.extend(self.known[&variable].1),
                Expr::Variable(variable)
                    if self.depths[variable.index()] != UNBOUND && !self.unit.is_global(variable) =>
                {
                    _ = free.insert(variable)
                }
                _ => {}
            });
        }
        let captures = &*self.unit.arena.alloc_slice_fill_iter(free);
        for member in members.iter().filter(|_| !is_global) {
            let id = self.reserve();
            self.known.insert(member.0, (id, captures));
        }
        for &(variable, value) in members {
            let (id, (body, _)) = (self.known[&variable].0, self.inside(|this| this.body(lambda_of(value))));
            self.define(id, lambda_of(value), captures, body);
            if is_global && self.unit.is_open {
                out.push(Statement::Let(variable, Expr::Constant(Constant::Function(id))));
            }
        }
    }

    fn handle(&mut self, handler: Expr<'a>, lambda: &Lambda<'a>, site: SiteId) -> Expr<'a> {
        let (handler, slots) = match handler {
            Expr::Act(&Act { action: Action::Handler(handler), operands, site }) => {
                let (id, slots) = self.handler(handler, operands, site);
                (Some(id), slots)
            }
            _ => (None, vec![self.expression(handler)]),
        };
        let (body, captures) = self.inside(|this| this.body(lambda));
        let captured = self.read_all(captures);
        // The inputs are evaluated before the handler, which only atoms cannot notice.
        let (function, inputs) = match body {
            Expr::Act(&Act { action: Action::CallDirect(id), operands, .. })
                if operands.iter().all(|it| it.is_atom()) =>
            {
                (id, operands.to_vec())
            }
            _ => {
                let id = self.reserve();
                self.define(id, lambda, captures, body);
                (id, captured)
            }
        };
        self.unit.act(Action::HandleDirect(handler, function), &[inputs, slots].concat(), site)
    }

    /// Also gives the values of its slots. Captures for which there is no slot share the last one.
    fn handler(&mut self, handler: &Handler<'a>, operands: &[Expr<'a>], site: SiteId) -> (HandlerId, Vec<Expr<'a>>) {
        let (first, clauses) = operands.split_at(handler.parameters);
        let mut slots = self.all(first);
        let (bodies, captures) =
            self.inside(|this| clauses.iter().map(|clause| this.body(lambda_of(*clause))).collect::<Vec<_>>());
        let room = PROMPT_SLOTS - handler.parameters;
        let (direct, packed) = captures.split_at(if captures.len() <= room { captures.len() } else { room - 1 });
        let tuple = (!packed.is_empty()).then(|| (self.unit.variable("captures"), Shape::Tuple(packed.len() as u32)));
        slots.extend(self.read_all(direct));
        if let Some((_, shape)) = tuple {
            let fields = self.read_all(packed);
            slots.push(self.unit.act(Action::Construct(shape), &fields, site));
        }

        let mut ids = Vec::new();
        for (index, (clause, body)) in clauses.iter().map(|it| lambda_of(*it)).zip(bodies).enumerate() {
            let is_return = index == handler.operations.len();
            let (given, resume) = clause.parameters.split_at(clause.parameters.len() - usize::from(!is_return));
            let (parameters, own) = given.split_at(given.len() - handler.parameters);
            let unpack = tuple.map(|(tuple, shape)| Statement::Unpack(packed, shape, Expr::Variable(tuple)));
            ids.push(self.reserve());
            self.functions[ids[index].index()] = Some(Lifted {
                kind: if is_return { FunctionKind::Ordinary } else { FunctionKind::Clause },
                parameters,
                captures: self.unit.slice(&[own, direct, tuple.map(|tuple| tuple.0).as_slice()].concat()),
                body: self.unit.block(unpack.as_slice(), body),
                site: clause.site,
                resume: resume.first().map(|variable| Resume { variable: *variable, is_shallow: handler.is_shallow }),
            });
        }
        self.handlers.push(bytecode::Handler {
            noun: handler.noun,
            site,
            shallow: handler.is_shallow,
            parameters: handler.parameters as u32,
            slots: slots.len() as u32,
            on_return: ids.get(handler.operations.len()).copied(),
            clauses: handler.operations.iter().copied().zip(ids).collect(),
        });
        (HandlerId::new(self.handlers.len() - 1), slots)
    }
}
