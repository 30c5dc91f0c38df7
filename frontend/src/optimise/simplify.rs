//! Copies core forwards, with new variables, replacing each by what is known of it.

use rustc_hash::FxHashMap;

use super::fold::fold;
use super::inline::Candidate;
use super::specialise::Specialising;
use crate::core::{
    Action, Application, Expr, Handler, Holds, Join, JoinPoint, Lambda, Shape, SiteId, Sites, Statement, Unit, Var,
};
use crate::hefty::Program;
use crate::limits::deep;
use crate::options::Optimisations;

/// What a variable of the output is bound to.
#[derive(Clone, Copy, Default)]
pub(super) enum Known<'a> {
    #[default]
    Nothing,
    /// A tuple or a constructor, whose fields are variables or constants.
    Constructed(Shape, &'a [Expr<'a>]),
    Function(Candidate<'a>),
    Handler(&'a Application<'a>),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Facts<'a> {
    /// How often the variable is mentioned in the input.
    pub uses: u32,
    /// How many of those mentions call it, which only `count_uses` counts.
    pub calls: u32,
    pub replacement: Option<Expr<'a>>,
    pub known: Known<'a>,
}

pub(super) struct Simplifier<'s, 'a> {
    pub unit: &'s mut Unit<'a>,
    pub program: &'s Program<'a>,
    pub sites: &'s mut Sites<'a>,
    pub enabled: Optimisations,
    pub facts: Vec<Facts<'a>>,
    /// The join points that are copied to their jumps.
    postponed: FxHashMap<Var, JoinPoint<'a>>,
    /// The call whose callee is being inlined, and all the functions that are.
    pub inlined_at: Option<SiteId>,
    pub active: Vec<&'a Lambda<'a>>,
    /// How many more nodes inlining may add, which keeps the work in step with the input.
    pub allowance: usize,
    pub specialising: Specialising<'a>,
}

/// The statements that come before the expression being made.
pub(super) type Preceding<'a> = Vec<Statement<'a>>;

pub(super) fn simplify<'a>(
    unit: &mut Unit<'a>,
    program: &Program<'a>,
    sites: &mut Sites<'a>,
    uses: Vec<u32>,
    enabled: Optimisations,
) {
    let allowance = 100_000 + 2 * uses.iter().map(|count| *count as usize).sum::<usize>();
    let entry = unit.entry;
    unit.entry = Simplifier::new(unit, program, sites, &uses, enabled, allowance).lambda(&entry);
}

impl<'s, 'a> Simplifier<'s, 'a> {
    pub fn new(
        unit: &'s mut Unit<'a>,
        program: &'s Program<'a>,
        sites: &'s mut Sites<'a>,
        uses: &[u32],
        enabled: Optimisations,
        allowance: usize,
    ) -> Self {
        let facts = uses.iter().map(|&uses| Facts { uses, ..Facts::default() }).collect();
        let (postponed, inlined_at, active, specialising) = Default::default();
        Self { unit, program, sites, enabled, facts, postponed, inlined_at, active, allowance, specialising }
    }

    pub fn fresh(&mut self, like: Var) -> Var {
        self.facts.push(Facts::default());
        self.unit.copy_of(like)
    }

    pub fn variable(&mut self, name: &'a str) -> Var {
        self.facts.push(Facts::default());
        self.unit.variable(name)
    }

    /// The variable of the output for a binder of the input. A global stays itself.
    pub fn rename(&mut self, variable: Var) -> Var {
        if self.unit.is_global(variable) {
            return variable;
        }
        let renamed = self.fresh(variable);
        self.facts[variable.index()].replacement = Some(Expr::Variable(renamed));
        renamed
    }

    pub fn rename_all(&mut self, variables: &[Var]) -> &'a [Var] {
        self.unit.arena.alloc_slice_fill_iter(variables.iter().map(|variable| self.rename(*variable)))
    }

    pub fn expression(&mut self, node: Expr<'a>) -> Expr<'a> {
        let mut preceding = Preceding::new();
        let result = self.after(node, &mut preceding);
        self.unit.block(&preceding, result)
    }

    /// Simplifies `node`, putting the statements that it starts with in `preceding`.
    pub fn after(&mut self, node: Expr<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        match node {
            Expr::Constant(_) => node,
            Expr::Variable(variable) => self.facts[variable.index()].replacement.unwrap_or(node),
            Expr::Application(application) => deep(|| self.application(application, preceding)),
            Expr::Lambda(lambda) => deep(|| Expr::Lambda(self.unit.arena.alloc(self.lambda(lambda)))),
            Expr::Block(block) => deep(|| self.block(block, preceding)),
            Expr::If(&[condition, then, otherwise]) => deep(|| self.if_(condition, [then, otherwise], preceding)),
            Expr::Match(it) => deep(|| self.match_(it, preceding)),
            Expr::Join(join) => deep(|| self.join(join, preceding)),
            Expr::Within(&(hiding, body)) => match deep(|| self.expression(body)) {
                body if body.is_inert() || self.cannot_notice(hiding, body) => body,
                body => self.unit.within(hiding, body),
            },
        }
    }

    fn lambda(&mut self, lambda: &Lambda<'a>) -> Lambda<'a> {
        // It is called from wherever it is called, not from the call that made it.
        let outer = self.inlined_at.take();
        self.note_tail_calls(lambda.body);
        let copy = Lambda {
            parameters: self.rename_all(lambda.parameters),
            body: self.expression(lambda.body),
            site: lambda.site,
        };
        self.inlined_at = outer;
        copy
    }

    pub fn statement(&mut self, statement: Statement<'a>, preceding: &mut Preceding<'a>) {
        let simplified = match statement {
            Statement::Let(_, value) | Statement::Do(value) | Statement::Unpack(_, _, value) => {
                statement.with_value(self.expression(value))
            }
            Statement::Recursive(members) => {
                let renamed: Vec<Var> = members.iter().map(|member| self.rename(member.0)).collect();
                let members: Vec<_> = renamed
                    .into_iter()
                    .zip(members)
                    .map(|(variable, member)| (variable, self.expression(member.1)))
                    .collect();
                Statement::Recursive(self.unit.slice(&members))
            }
        };
        self.bind_statement(simplified, preceding);
    }

    /// Binds the variables of a statement whose value is simplified. Those of a group are of the output already.
    pub fn bind_statement(&mut self, statement: Statement<'a>, preceding: &mut Preceding<'a>) {
        match statement {
            Statement::Let(variable, value) => self.bind(variable, value, preceding),
            Statement::Do(value) => preceding.extend((!value.is_inert()).then_some(statement)),
            Statement::Unpack(fields, shape, value) => self.unpack(fields, shape, value, preceding),
            Statement::Recursive(group) => self.bind_group(group, preceding),
        }
    }

    /// Moves the statements of a simplified block out of it, if that shows what its value is. Others
    /// stay, so that their variables die where they did.
    pub fn exposed(&mut self, value: Expr<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        match value {
            Expr::Block(block)
                if matches!(
                    block.result,
                    Expr::Constant(_)
                        | Expr::Lambda(_)
                        | Expr::Application(Application { action: Action::Construct(_), .. })
                ) =>
            {
                preceding.extend(block.statements);
                block.result
            }
            _ => value,
        }
    }

    /// An atom for a simplified value.
    pub fn atom(&mut self, value: Expr<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        if value.is_atom() {
            return value;
        }
        let variable = self.variable("part");
        deep(|| self.bind(variable, value, preceding));
        self.after(Expr::Variable(variable), preceding)
    }

    /// Binds a variable of the input to a simplified value.
    pub fn bind(&mut self, variable: Var, value: Expr<'a>, preceding: &mut Preceding<'a>) {
        // What is known of a global is used in other functions, which cannot see the locals here.
        let is_global = self.unit.is_global(variable);
        let is_everywhere = |unit: &Unit, it: &Expr| {
            matches!(*it, Expr::Constant(_)) || matches!(*it, Expr::Variable(it) if unit.is_global(it))
        };
        let mut value = value;
        if !is_global {
            value = self.merged(variable, value).unwrap_or(value);
            value = self.exposed(value, preceding);
        }
        if value.is_atom() && (!is_global || is_everywhere(self.unit, &value)) {
            self.facts[variable.index()].replacement = Some(value);
            preceding.extend(is_global.then_some(Statement::Let(variable, value)));
            return;
        }
        let known = match value {
            Expr::Lambda(lambda) => self.candidate(lambda, self.facts[variable.index()].uses == 1),
            Expr::Application(&Application { action: Action::Construct(shape), operands, .. })
                if operands.iter().all(|it| is_everywhere(self.unit, it)) =>
            {
                Known::Constructed(shape, operands)
            }
            Expr::Application(&Application { action: action @ Action::Construct(shape), operands, site })
                if !is_global =>
            {
                let fields: Vec<Expr> = operands.iter().map(|operand| self.atom(*operand, preceding)).collect();
                value = self.unit.application(action, &fields, site);
                Known::Constructed(shape, self.unit.slice(&fields))
            }
            Expr::Application(made @ &Application { action: Action::Handler(handler), .. }) => {
                let mut made = made;
                if self.specialising.is_on && !is_global {
                    // Its first parameters get names, so that a `handle` of it can start from them.
                    let operands = self.unit.arena.alloc_slice_copy(made.operands);
                    operands[..handler.parameters].iter_mut().for_each(|first| *first = self.atom(*first, preceding));
                    made = self.unit.arena.alloc(Application { operands, ..*made });
                    value = Expr::Application(made);
                }
                Known::Handler(made)
            }
            _ => Known::Nothing,
        };
        let renamed = self.rename(variable);
        self.facts[renamed.index()].known = known;
        self.define(renamed, value);
        preceding.push(Statement::Let(renamed, value));
    }

    /// What makes a simplified value, if that is a known handler. One that holds cleanups may run any code.
    pub fn known_handler(&self, value: Expr<'a>) -> Option<(&'a Application<'a>, &'a Handler<'a>)> {
        let made = match (value, value.mentioned().map(|it| self.facts[it.index()].known)) {
            (Expr::Application(made), _) | (_, Some(Known::Handler(made))) => made,
            _ => return None,
        };
        let Action::Handler(handler @ Handler { holds: Holds::Nothing, .. }) = made.action else { return None };
        Some((made, handler))
    }

    /// If a simplified `node` is a `handle` with a known handler that has a return clause and no
    /// parameters: that handler, the body, and the site.
    pub fn known_handle(&self, node: Expr<'a>) -> Option<(&'a Application<'a>, Expr<'a>, SiteId)> {
        let Expr::Application(&Application { action: Action::Handle, operands: &[handler, body], site }) = node else {
            return None;
        };
        let (made, it) = self.known_handler(handler)?;
        (it.parameters == 0 && made.operands.len() > it.operations.len()).then_some((made, body, site))
    }

    fn application(&mut self, application: &Application<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        let mut operands = Vec::with_capacity(application.operands.len());
        for (index, operand) in application.operands.iter().enumerate() {
            let is_inspected = index == 0 && matches!(application.action, Action::Call | Action::Handle | Action::Not);
            operands.push(if is_inspected { self.after(*operand, preceding) } else { self.expression(*operand) });
        }
        let (mut action, call) = (application.action, self.place(application));
        let simpler = match action {
            Action::Call => self
                .inline(&operands, call, preceding)
                .or_else(|| self.parameterise(&operands))
                .or_else(|| self.specialise_call(&operands, call, preceding)),
            Action::Handle => self.remove_handler(&operands, call, preceding),
            Action::Jump(label) => match self.postponed.get(&label).copied() {
                Some(point) => Some(self.enter(point.parameters, &operands, point.body, preceding)),
                None => {
                    action = Action::Jump(self.after(Expr::Variable(label), preceding).mentioned().unwrap_or(label));
                    None
                }
            },
            _ => fold(self.unit.arena, action, &operands),
        };
        simpler.unwrap_or_else(|| self.unit.application(action, &operands, call.site))
    }

    /// Simplifies `body` with `parameters` bound to simplified `values`.
    pub fn enter(
        &mut self,
        parameters: &[Var],
        values: &[Expr<'a>],
        body: Expr<'a>,
        preceding: &mut Preceding<'a>,
    ) -> Expr<'a> {
        parameters.iter().zip(values).for_each(|(parameter, value)| self.bind(*parameter, *value, preceding));
        self.after(body, preceding)
    }

    fn join(&mut self, join: &Join<'a>, preceding: &mut Preceding<'a>) -> Expr<'a> {
        let mut shared = Vec::new();
        for point in join.points {
            let jumps = self.facts[point.label.index()].uses as usize;
            if jumps == 1 || self.is_worth_repeating(point, jumps) {
                self.postponed.insert(point.label, *point);
            } else {
                shared.push(JoinPoint { label: self.rename(point.label), ..*point });
            }
        }
        let scope = self.after(join.scope, preceding);
        for point in &mut shared {
            (point.parameters, point.body) = (self.rename_all(point.parameters), self.expression(point.body));
        }
        join.points.iter().for_each(|point| _ = self.postponed.remove(&point.label));
        self.unit.join(scope, &shared)
    }
}
