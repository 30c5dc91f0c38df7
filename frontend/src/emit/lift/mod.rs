//! Makes every lambda a function of its own, whose captures follow its parameters.
//!
//! A function that is only ever called needs no closure: each call passes the captures along. The
//! members of a recursive group are called so too, and get a closure wherever one is a value.

mod packing;

use hefty_bytecode::{self as bytecode, FunctionKind, PROMPT_SLOTS};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::packing::{MOST_CAPTURES, Tuple};
use super::{Lifted, Resume};
use crate::core::{
    Action, Application, Block, Constant, Expr, FunctionId, Handler, HandlerId, Lambda, Shape, SiteId, Statement, Unit,
    Var,
};
use crate::limits::deep;

/// With more captures than this, one closure costs less than passing them at every call.
const MOST_PASSED: usize = 8;
/// How many times over the unit may be searched for the captures of recursive groups, which can nest.
const SEARCHES: usize = 16;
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
    /// The variables that the innermost open function has been found to capture.
    captures: Captures,
    /// The functions that are called directly.
    known: FxHashMap<Var, (FunctionId, &'a [Var])>,
    /// By depth, the tuples that a function has yet to make for those within it.
    unmade: Vec<Vec<Tuple<'a>>>,
    /// The depth of the innermost open function whose captures are fixed, so that it can gain no tuple.
    floor: u32,
    /// How many more nodes may be searched for the captures of groups.
    allowance: usize,
}

pub(super) fn lift<'a>(unit: &mut Unit<'a>, passes_captures: bool) -> Output<'a> {
    let (count, entry) = (unit.variables.len(), unit.entry);
    let (uses, calls, depths) = (vec![0; count], vec![0; count], vec![UNBOUND; count]);
    let (functions, handlers, captures, known, allowance) = Default::default();
    let (depth, floor, unmade) = (UNBOUND, UNBOUND, vec![Vec::new()]);
    let mut lifter = Lifter {
        unit,
        passes_captures,
        functions,
        handlers,
        uses,
        calls,
        depths,
        depth,
        captures,
        known,
        unmade,
        floor,
        allowance,
    };
    lifter.survey(entry.body);
    lifter.allowance = SEARCHES * entry.body.size_within(usize::MAX).unwrap_or(0);
    let (body, _) = lifter.body(&entry);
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
            Expr::Application(Application { action: Action::Call, operands: [Expr::Variable(callee), ..], .. }) => {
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

    /// Lifts the body of `lambda`, and gives it with the variables that it needs from outside.
    fn body(&mut self, lambda: &Lambda<'a>) -> (Expr<'a>, &'a [Var]) {
        let outer = std::mem::take(&mut self.captures);
        self.depth += 1;
        self.unmade.push(Vec::new());
        lambda.parameters.iter().for_each(|parameter| self.depths[parameter.index()] = self.depth);
        let body = self.expression(lambda.body);
        self.unmade.pop();
        self.depth -= 1;
        (body, self.unit.arena.alloc_slice_fill_iter(std::mem::replace(&mut self.captures, outer)))
    }

    /// The body of a function that shares its captures with no other, and those captures.
    fn alone(&mut self, lambda: &Lambda<'a>) -> (Expr<'a>, &'a [Var]) {
        let body = self.body(lambda);
        if body.1.len() <= MOST_CAPTURES {
            return body;
        }
        let (bodies, captures) = self.shared(vec![body], None);
        (bodies[0], captures)
    }

    fn function(&mut self, lambda: &Lambda<'a>) -> (FunctionId, &'a [Var]) {
        let (body, captures) = self.alone(lambda);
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
        self.unit.application(Action::Close(id), &captures, site)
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
            _ => {
                let (tuples, lifted) = deep(|| self.with_tuples(|this| this.compound(node)));
                self.unit.block(&tuples, lifted)
            }
        }
    }

    fn compound(&mut self, node: Expr<'a>) -> Expr<'a> {
        match node {
            Expr::Lambda(lambda) => {
                let function = self.function(lambda);
                self.closure(function)
            }
            Expr::Block(block) => self.block(block),
            Expr::Application(&Application {
                action: Action::Call,
                operands: [Expr::Variable(callee), arguments @ ..],
                site,
            }) if self.known.contains_key(callee) => {
                let (id, captures) = self.known[callee];
                let operands = [self.all(arguments), self.read_all(captures)].concat();
                self.unit.application(Action::CallDirect(id), &operands, site)
            }
            Expr::Application(&Application { action: Action::Handler(handler), operands, site }) => {
                let (id, slots) = self.handler(handler, operands, site);
                self.unit.application(Action::MakeHandler(id), &slots, site)
            }
            Expr::Application(&Application { action: Action::Handle, operands: &[handler, body], site }) => {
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
                    let (tuples, function @ (_, captures)) = self.with_tuples(|this| this.function(lambda));
                    out.extend(tuples);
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

    /// The captures of a local group, unless they are too many or would take too long to find.
    fn captures_of(&mut self, members: &[(Var, Expr<'a>)]) -> Option<&'a [Var]> {
        let mut free = Captures::default();
        let gives_up = members.iter().any(|member| {
            member.1.any(&mut |node| {
                match node {
                    Expr::Variable(it) if self.known.contains_key(&it) => free.extend(self.known[&it].1),
                    Expr::Variable(it) if self.depths[it.index()] != UNBOUND && !self.unit.is_global(it) => {
                        _ = free.insert(it)
                    }
                    _ => {}
                }
                self.allowance = self.allowance.saturating_sub(1);
                self.allowance == 0 || free.len() > MOST_CAPTURES
            })
        });
        (!gives_up).then(|| &*self.unit.arena.alloc_slice_fill_iter(free))
    }

    /// The members share their captures, which have to be known before the first call among them.
    /// Failing that, they capture one tuple, whose fields are settled afterwards.
    fn group(&mut self, members: &[(Var, Expr<'a>)], out: &mut Vec<Statement<'a>>) {
        let is_global = self.unit.is_global(members[0].0);
        let fixed = if is_global { Some(&[][..]) } else { self.captures_of(members) };
        // Each member is handed the tuple, so within them it counts as their own.
        let tuple = fixed.is_none().then(|| self.tuple_variable(self.depth + 1));
        let captures = fixed.unwrap_or_else(|| self.unit.slice(tuple.as_slice()));
        for member in members.iter().filter(|_| !is_global) {
            let id = self.reserve();
            self.known.insert(member.0, (id, captures));
        }
        let (tuples, bodies) = self.with_tuples(|this| {
            let outer = this.floor;
            this.floor = if fixed.is_some() { this.depth + 1 } else { outer };
            let bodies: Vec<_> = members.iter().map(|member| this.body(lambda_of(member.1))).collect();
            this.floor = outer;
            tuple.inspect(|tuple| this.depths[tuple.index()] = this.depth);
            this.shared(bodies, tuple).0
        });
        out.extend(tuples);
        for (&(variable, value), body) in members.iter().zip(bodies) {
            let id = self.known[&variable].0;
            self.define(id, lambda_of(value), captures, body);
            if is_global && self.unit.is_open {
                out.push(Statement::Let(variable, Expr::Constant(Constant::Function(id))));
            }
        }
    }

    fn handle(&mut self, handler: Expr<'a>, lambda: &Lambda<'a>, site: SiteId) -> Expr<'a> {
        let (handler, slots) = match handler {
            Expr::Application(&Application { action: Action::Handler(handler), operands, site }) => {
                let (id, slots) = self.handler(handler, operands, site);
                (Some(id), slots)
            }
            _ => (None, vec![self.expression(handler)]),
        };
        let (body, captures) = self.alone(lambda);
        let captured = self.read_all(captures);
        // The inputs are evaluated before the handler, which only atoms cannot notice.
        let (function, inputs) = match body {
            Expr::Application(&Application { action: Action::CallDirect(id), operands, site })
                if operands.iter().all(|it| it.is_atom()) && !self.unit.under_removed_handlers.contains(&site) =>
            {
                (id, operands.to_vec())
            }
            _ => {
                let id = self.reserve();
                self.define(id, lambda, captures, body);
                (id, captured)
            }
        };
        self.unit.application(Action::HandleDirect(handler, function), &[inputs, slots].concat(), site)
    }

    /// Lifts a handler, and gives it with the values of its slots. Captures for which there is no slot share the last one.
    fn handler(&mut self, handler: &Handler<'a>, operands: &[Expr<'a>], site: SiteId) -> (HandlerId, Vec<Expr<'a>>) {
        let (first, clauses) = operands.split_at(handler.parameters);
        let mut slots = self.all(first);
        let bodies = clauses.iter().map(|clause| self.body(lambda_of(*clause))).collect();
        let (bodies, captures) = self.shared(bodies, None);
        let room = PROMPT_SLOTS - handler.parameters;
        let (direct, packed) = captures.split_at(if captures.len() <= room { captures.len() } else { room - 1 });
        let tuple = (!packed.is_empty()).then(|| (self.tuple_variable(self.depth), Shape::Tuple(packed.len() as u32)));
        slots.extend(self.read_all(direct));
        if let Some((_, shape)) = tuple {
            let fields = self.read_all(packed);
            slots.push(self.unit.application(Action::Construct(shape), &fields, site));
        }

        let mut ids = Vec::new();
        for (index, (clause, body)) in clauses.iter().map(|it| lambda_of(*it)).zip(bodies).enumerate() {
            let is_return = index == handler.operations.len();
            let (given, resume) = clause.parameters.split_at(clause.parameters.len() - usize::from(!is_return));
            let (parameters, own) = given.split_at(given.len() - handler.parameters);
            let unpack = tuple.map(|(tuple, shape)| Statement::Unpack(packed, shape, Expr::Variable(tuple)));
            let stays = handler.describes && index + 1 == handler.operations.len();
            let is_shallow = handler.is_shallow && !stays;
            ids.push(self.reserve());
            self.functions[ids[index].index()] = Some(Lifted {
                kind: if is_return { FunctionKind::Ordinary } else { FunctionKind::Clause },
                parameters,
                captures: self.unit.slice(&[own, direct, tuple.map(|tuple| tuple.0).as_slice()].concat()),
                body: self.unit.block(unpack.as_slice(), body),
                site: clause.site,
                resume: resume.first().map(|variable| Resume { variable: *variable, is_shallow, stays }),
            });
        }
        self.handlers.push(bytecode::Handler {
            noun: handler.noun,
            site,
            shallow: handler.is_shallow,
            region: handler.region,
            holds: handler.holds,
            parameters: handler.parameters as u32,
            slots: slots.len() as u32,
            on_return: ids.get(handler.operations.len()).copied(),
            clauses: handler.operations.iter().copied().zip(ids).collect(),
        });
        (HandlerId::new(self.handlers.len() - 1), slots)
    }
}
