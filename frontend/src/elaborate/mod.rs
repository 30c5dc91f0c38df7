//! A checked hefty tree in, core out.
//!
//! Higher-order operations are folded away (`higher_order`), patterns become tests on one shape at a
//! time (`patterns`), and the declarations that the program needs become one block.

mod abandonment;
mod expressions;
mod handlers;
mod higher_order;
mod host;
mod instruments;
mod intrinsics;
mod look_up;
mod passing;
mod patterns;
mod records;
mod regions;
mod reply;
mod steps;
mod watchers;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use self::abandonment::OpenClause;
use self::higher_order::Elaborations;
pub use self::host::HostGlobals;
pub use self::instruments::Instruments;
use self::passing::Passing;
pub use self::reply::{Callee, Reply};
pub use self::steps::Moment;
use self::watchers::Announcer;
use crate::core::{Action, Expr, GlobalId, Lambda, Owner, SiteId, Sites, Statement, Unit, Var};
use crate::hefty::{self, Declaration, Let, Program, VariableId};
use crate::source::{Sources, Span};

/// The globals of all units so far.
#[derive(Default)]
pub struct Globals {
    of_variable: FxHashMap<VariableId, GlobalId>,
    pub count: u32,
    /// Whether the last unit had watchers. In a session every later one has them too.
    has_watchers: bool,
}

impl Globals {
    pub fn fresh(&mut self) -> GlobalId {
        self.count += 1;
        GlobalId(self.count - 1)
    }

    pub fn of(&mut self, variable: VariableId) -> GlobalId {
        let global = self.of_variable.get(&variable).copied().unwrap_or_else(|| self.fresh());
        *self.of_variable.entry(variable).or_insert(global)
    }
}

/// Where a unit's result comes from.
#[derive(Clone)]
pub enum Goal {
    Nothing,
    Value(VariableId),
    /// On the unit's arguments, of which there are so many.
    Call(VariableId, usize),
    Reply(Reply),
    /// The unit has no result, and defines what a host needs to call its functions.
    Host(HostGlobals),
}

/// How much of the program a unit is.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Whole,
    /// Later units call its functions, and do nothing else.
    WholeWithCallers,
    /// Nothing can be known of all the elaborations or masks that there are.
    Part,
}

pub struct Request<'r, 'a> {
    pub declarations: Vec<&'r Declaration<'a>>,
    pub goal: Goal,
    pub instruments: &'r Instruments,
    pub sources: &'r Sources<'a>,
    pub performs_io: bool,
    pub extent: Extent,
    pub resolves_elaborations: bool,
    /// Whether a clause may run in place of its operation.
    pub places_clauses: bool,
}

/// What a variable of the hefty tree has become.
#[derive(Clone, Copy)]
enum Place {
    Plain(Var),
    /// A recursive value, within its group: a function that evaluates it.
    Recomputed(Var),
    /// `resume`, or with `runs` `resume_with`, of a handler with so many parameters.
    Resume {
        continuation: Var,
        parameters: usize,
        runs: bool,
    },
}

struct Elaborator<'e, 'a> {
    program: &'e Program<'a>,
    sites: &'e mut Sites<'a>,
    globals: &'e mut Globals,
    unit: Unit<'a>,
    places: FxHashMap<VariableId, Place>,
    /// What the current expression is in, and where that is defined.
    owner: Owner<'a>,
    home: Span,
    elaborations: Elaborations,
    instruments: &'e Instruments,
    sources: &'e Sources<'a>,
    /// The variable that says whether a trace is on, in a session.
    switch: Option<Var>,
    /// For a stepper, the ticket of each clause, by its continuation.
    tickets: FxHashMap<Var, Var>,
    /// The handler at hand is one of the top level's.
    is_console: bool,
    /// The declaration at hand belongs to `resource`, whose handlers are part of the machine to a user.
    is_unwinder: bool,
    /// The same for `watch`.
    is_watcher: bool,
    /// The same for the module that finds handlers by their types.
    is_look_up: bool,
    passing: Passing,
    announcer: Option<Announcer>,
    places_clauses: bool,
    /// The innermost clause around the current expression, if the unit has cleanups.
    clause: Option<OpenClause<'a>>,
}

pub fn elaborate<'a>(
    arena: &'a Bump,
    program: &Program<'a>,
    request: &Request<'_, 'a>,
    sites: &mut Sites<'a>,
    globals: &mut Globals,
) -> Unit<'a> {
    let owner = Owner::TopLevel("main");
    let span = match request.goal {
        Goal::Nothing | Goal::Host(_) => None,
        Goal::Value(id) | Goal::Call(id, _) | Goal::Reply(Reply { result: id, .. }) => Some(program[id].name.span),
    };
    let span = span.or(request.declarations.last().map(|it| it.bindings.bindings()[0].value.span)).unwrap_or_default();
    let entry = Lambda { parameters: &[], body: Expr::UNIT, site: sites.written(span, owner) };
    let is_open = request.extent != Extent::Whole;
    let unit = Unit {
        arena,
        variables: Vec::new(),
        entry,
        is_open,
        may_look_ahead: true,
        has_cleanups: request.extent == Extent::Part || request.declarations.iter().any(|it| program.opens_scopes(it)),
        under_removed_handlers: Default::default(),
    };
    let mut elaborator = Elaborator {
        program,
        sites,
        globals,
        unit,
        places: FxHashMap::default(),
        owner,
        home: span,
        elaborations: Elaborations::default(),
        instruments: request.instruments,
        sources: request.sources,
        switch: None,
        tickets: FxHashMap::default(),
        is_console: false,
        is_unwinder: false,
        is_watcher: false,
        is_look_up: false,
        passing: Passing::default(),
        announcer: None,
        places_clauses: request.places_clauses,
        clause: None,
    };
    elaborator.entry(request);
    elaborator.unit
}

impl<'a> Elaborator<'_, 'a> {
    fn entry(&mut self, request: &Request<'_, 'a>) {
        let mut statements = Vec::from_iter(self.set_trace_switch());
        statements.extend(self.set_announcer(request));
        statements.extend(self.top_level_clauses(request));
        for declaration in &request.declarations {
            let name = declaration.bindings.variables().next().map_or("_", |id| self.program[id].name.text);
            (self.owner, self.home) = (Owner::TopLevel(name), declaration.bindings.bindings()[0].pattern.span);
            (self.is_unwinder, self.is_watcher) = (declaration.is_of_resource(), declaration.is_of_watch());
            self.is_look_up = declaration.is_of_look_up();
            self.bindings(declaration.bindings, &mut statements);
        }
        (self.is_unwinder, self.is_watcher, self.is_look_up) = (false, false, false);
        let site = self.unit.entry.site;
        let result = match request.goal {
            Goal::Nothing => Expr::UNIT,
            Goal::Value(id) => self.at_top_level(id),
            Goal::Call(id, count) => {
                let mut operands = vec![self.at_top_level(id)];
                let arguments: Vec<Var> = (0..count).map(|_| self.unit.variable("argument")).collect();
                self.unit.entry.parameters = self.unit.slice(&arguments);
                operands.extend(arguments.into_iter().map(Expr::Variable));
                self.unit.application(Action::Call, &operands, site)
            }
            Goal::Reply(ref reply) => self.reply(reply, &mut statements),
            Goal::Host(ref host) => {
                self.host_callers(host, &mut statements);
                Expr::UNIT
            }
        };
        let mut body = self.unit.block(&statements, result);
        for console in if request.performs_io { self.consoles() } else { Vec::new() } {
            let site = self.sites.written(self.sites.innermost(site).span, Owner::Session);
            body = self.unit.application(Action::Handle, &[console, self.unit.lambda(&[], body, site)], site);
        }
        self.unit.entry.body = self.under_top(body);
    }

    /// Whether the declaration at hand is part of the machine to a user, so that no trace and no watcher sees it.
    fn is_machinery(&self) -> bool {
        self.is_unwinder || self.is_watcher || self.is_look_up
    }

    /// The handlers of the top level. They have to be there before any declaration has run.
    fn consoles(&mut self) -> Vec<Expr<'a>> {
        let program = self.program;
        let declarations = program.console_handlers().filter_map(|handler| program[handler].declaration);
        self.is_console = true;
        let consoles = declarations.map(|it| self.expression(&program.declarations[it].bindings.bindings()[0].value));
        let consoles = consoles.collect();
        self.is_console = false;
        consoles
    }

    fn site(&mut self, span: Span) -> SiteId {
        self.sites.within(span, self.owner, self.home)
    }

    fn application(&mut self, action: Action<'a>, operands: &[Expr<'a>], span: Span) -> Expr<'a> {
        let site = self.site(span);
        self.unit.application(action, operands, site)
    }

    fn new_global(&mut self, name: &'a str, known: Option<GlobalId>) -> Var {
        let variable = self.unit.variable(name);
        self.unit.variables[variable.index()].global = Some(known.unwrap_or_else(|| self.globals.fresh()));
        variable
    }

    /// The variable for `id`. A global has the same one wherever it is first mentioned.
    fn variable(&mut self, id: VariableId) -> Var {
        let hefty::Variable { name, declaration } = self.program[id];
        let declaration = declaration.filter(|_| !self.passing.binds_locally);
        match self.places.get(&id) {
            Some(Place::Plain(variable)) if declaration.is_some() => *variable,
            _ => {
                let variable = match declaration.map(|_| self.globals.of(id)) {
                    Some(global) => self.new_global(name.text, Some(global)),
                    None => self.unit.variable(name.text),
                };
                self.places.insert(id, Place::Plain(variable));
                variable
            }
        }
    }

    fn right_side(&mut self, hefty::Binding { pattern, value }: &hefty::Binding<'a>) -> Expr<'a> {
        let named = self.named_value(pattern.variable(), value);
        if matches!(value.kind, hefty::ExprKind::Function(_)) { self.standing_for_resume(value, named) } else { named }
    }

    fn bindings(&mut self, bindings: Let<'a>, out: &mut Vec<Statement<'a>>) {
        out.extend(self.point_before(&bindings.bindings()[0].value));
        if self.takes_types(bindings) {
            return self.bindings_of_types(bindings, out);
        }
        let Let::Recursive(group) = bindings else {
            let binding = &bindings.bindings()[0];
            let value = self.right_side(binding);
            return self.bind(&binding.pattern, value, out);
        };
        let ids: Vec<VariableId> = group.iter().filter_map(|binding| binding.pattern.variable()).collect();
        let variables: Vec<Var> = ids.iter().map(|id| self.variable(*id)).collect();
        let is_function = |value: &hefty::Expr| {
            matches!(
                value.kind,
                hefty::ExprKind::Function(_) | hefty::ExprKind::Handler(hefty::Handler { parameters: Some(_), .. })
            )
        };
        let mut members: Vec<(Var, Expr)> = variables.iter().map(|variable| (*variable, Expr::UNIT)).collect();
        for (index, id) in ids.iter().enumerate().filter(|(index, _)| !is_function(&group[*index].value)) {
            let name = self.program[*id].name.text;
            members[index].0 = if self.unit.is_global(variables[index]) {
                self.new_global(name, None)
            } else {
                self.unit.variable(name)
            };
            self.places.insert(*id, Place::Recomputed(members[index].0));
        }
        let mut values = Vec::new();
        for (index, binding) in group.iter().enumerate() {
            if self.unit.is_global(variables[index]) {
                (self.owner, self.home) = (Owner::TopLevel(self.program[ids[index]].name.text), binding.pattern.span);
            }
            members[index].1 = self.named_value(Some(ids[index]), &binding.value);
            if !is_function(&binding.value) {
                let site = self.site(binding.value.span);
                members[index].1 = self.unit.lambda(&[], members[index].1, site);
                values.push(Statement::Let(
                    variables[index],
                    self.unit.application(Action::Call, &[Expr::Variable(members[index].0)], site),
                ));
            }
        }
        self.places.extend(ids.into_iter().zip(variables.into_iter().map(Place::Plain)));
        out.push(Statement::Recursive(self.unit.slice(&members)));
        out.extend(values);
    }
}
