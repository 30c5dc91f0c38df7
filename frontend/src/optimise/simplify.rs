//! Copies core forwards, with new variables, replacing each by what is known of it.

use rustc_hash::FxHashMap;

use super::fold::fold;
use super::inline::Candidate;
use crate::core::{Act, Action, Expr, Join, Lambda, Point, Shape, SiteId, Sites, Statement, Unit, Var};
use crate::limits::deep;
use crate::options::Optimisations;

/// What a variable of the output is bound to.
#[derive(Clone, Copy, Default)]
pub(super) enum Known<'a> {
    #[default]
    Nothing,
    /// Its fields are atoms.
    Constructed(Shape, &'a [Expr<'a>]),
    Function(Candidate<'a>),
    Handler(&'a Act<'a>),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Facts<'a> {
    /// For a variable of the input: how often it is mentioned, and the atom that replaces it.
    pub uses: u32,
    pub replacement: Option<Expr<'a>>,
    pub known: Known<'a>,
}

pub(super) struct Simplifier<'s, 'a> {
    pub unit: &'s mut Unit<'a>,
    pub sites: &'s mut Sites<'a>,
    pub enabled: Optimisations,
    pub facts: Vec<Facts<'a>>,
    /// Join points with one jump, which is where they are copied to.
    postponed: FxHashMap<Var, Point<'a>>,
    /// The call whose callee is being inlined, and all the functions that are.
    pub inlined_at: Option<SiteId>,
    pub active: Vec<&'a Lambda<'a>>,
    /// How many more nodes inlining may add, which keeps the work in step with the input.
    pub allowance: usize,
}

/// The statements that come before the expression being made.
pub(super) type Before<'a> = Vec<Statement<'a>>;

pub(super) fn simplify<'a>(unit: &mut Unit<'a>, sites: &mut Sites<'a>, uses: Vec<u32>, enabled: Optimisations) {
    let allowance = 100_000 + 2 * uses.iter().map(|count| *count as usize).sum::<usize>();
    let facts = uses.into_iter().map(|uses| Facts { uses, ..Facts::default() }).collect();
    let entry = unit.entry;
    let mut simplifier = Simplifier {
        unit,
        sites,
        enabled,
        facts,
        postponed: FxHashMap::default(),
        inlined_at: None,
        active: Vec::new(),
        allowance,
    };
    unit.entry = simplifier.lambda(&entry);
}

impl<'a> Simplifier<'_, 'a> {
    pub fn fresh(&mut self, like: Var) -> Var {
        self.facts.push(Facts::default());
        self.unit.copy_of(like)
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

    pub fn site(&mut self, site: SiteId) -> SiteId {
        self.inlined_at.map_or(site, |call| self.sites.inlined(site, call))
    }

    pub fn expression(&mut self, node: Expr<'a>) -> Expr<'a> {
        let mut before = Before::new();
        let result = self.after(node, &mut before);
        self.unit.block(&before, result)
    }

    /// Simplifies `node`, putting the statements that it starts with in `before`.
    pub fn after(&mut self, node: Expr<'a>, before: &mut Before<'a>) -> Expr<'a> {
        match node {
            Expr::Constant(_) => node,
            Expr::Variable(variable) => self.facts[variable.index()].replacement.unwrap_or(node),
            Expr::Act(act) => deep(|| self.act(act, before)),
            Expr::Lambda(lambda) => deep(|| Expr::Lambda(self.unit.arena.alloc(self.lambda(lambda)))),
            Expr::Block(block) => deep(|| {
                block.statements.iter().for_each(|statement| self.statement(*statement, before));
                self.after(block.result, before)
            }),
            Expr::If(&[condition, then, otherwise]) => deep(|| self.if_(condition, [then, otherwise], before)),
            Expr::Match(it) => deep(|| self.match_(it, before)),
            Expr::Join(join) => deep(|| self.join(join, before)),
            Expr::Within(&(veil, body)) => match deep(|| self.expression(body)) {
                body if body.is_inert() => body,
                body => self.unit.within(veil, body),
            },
        }
    }

    fn lambda(&mut self, lambda: &Lambda<'a>) -> Lambda<'a> {
        // It is called from wherever it is called, not from the call that made it.
        let outer = self.inlined_at.take();
        let copy = Lambda {
            parameters: self.rename_all(lambda.parameters),
            body: self.expression(lambda.body),
            site: lambda.site,
        };
        self.inlined_at = outer;
        copy
    }

    fn statement(&mut self, statement: Statement<'a>, before: &mut Before<'a>) {
        match statement {
            Statement::Let(variable, value) => {
                let value = self.expression(value);
                self.bind(variable, value, before);
            }
            Statement::Do(value) => {
                let value = self.expression(value);
                before.extend((!value.is_inert()).then_some(Statement::Do(value)));
            }
            Statement::Unpack(fields, shape, value) => {
                let value = self.expression(value);
                self.unpack(fields, shape, value, before);
            }
            Statement::Recursive(members) => {
                let renamed: Vec<Var> = members.iter().map(|member| self.rename(member.0)).collect();
                let members: Vec<_> = renamed
                    .into_iter()
                    .zip(members)
                    .map(|(variable, member)| (variable, self.expression(member.1)))
                    .collect();
                before.push(Statement::Recursive(self.unit.slice(&members)));
            }
        }
    }

    /// Moves the statements of a simplified block out of it, if that shows what its value is. Others
    /// stay, so that their variables die where they did.
    pub fn exposed(&mut self, value: Expr<'a>, before: &mut Before<'a>) -> Expr<'a> {
        match value {
            Expr::Block(block)
                if matches!(
                    block.result,
                    Expr::Constant(_) | Expr::Lambda(_) | Expr::Act(Act { action: Action::Construct(_), .. })
                ) =>
            {
                before.extend(block.statements);
                block.result
            }
            _ => value,
        }
    }

    /// An atom for a simplified value.
    pub fn atom(&mut self, value: Expr<'a>, before: &mut Before<'a>) -> Expr<'a> {
        if value.is_atom() {
            return value;
        }
        self.facts.push(Facts { uses: 2, ..Facts::default() });
        let variable = self.unit.variable("part");
        deep(|| self.bind(variable, value, before));
        self.after(Expr::Variable(variable), before)
    }

    /// Binds a variable of the input to a simplified value.
    pub fn bind(&mut self, variable: Var, value: Expr<'a>, before: &mut Before<'a>) {
        // What is known of a global is used in other functions, which cannot see the locals here.
        let is_global = self.unit.is_global(variable);
        let is_everywhere = |unit: &Unit, it: &Expr| {
            matches!(*it, Expr::Constant(_)) || matches!(*it, Expr::Variable(it) if unit.is_global(it))
        };
        let mut value = if is_global { value } else { self.exposed(value, before) };
        if value.is_atom() && (!is_global || is_everywhere(self.unit, &value)) {
            self.facts[variable.index()].replacement = Some(value);
            before.extend(is_global.then_some(Statement::Let(variable, value)));
            return;
        }
        let known = match value {
            Expr::Lambda(lambda) => self.candidate(lambda, self.facts[variable.index()].uses == 1),
            Expr::Act(&Act { action: Action::Construct(shape), operands, .. })
                if operands.iter().all(|it| is_everywhere(self.unit, it)) =>
            {
                Known::Constructed(shape, operands)
            }
            Expr::Act(&Act { action: action @ Action::Construct(shape), operands, site }) if !is_global => {
                let fields: Vec<Expr> = operands.iter().map(|operand| self.atom(*operand, before)).collect();
                value = self.unit.act(action, &fields, site);
                Known::Constructed(shape, self.unit.slice(&fields))
            }
            Expr::Act(act @ Act { action: Action::Handler(_), .. }) => Known::Handler(act),
            _ => Known::Nothing,
        };
        let renamed = self.rename(variable);
        self.facts[renamed.index()].known = known;
        before.push(Statement::Let(renamed, value));
    }

    /// If a simplified `node` is a `handle` with a known handler that has a return clause and no
    /// parameters: that handler, the body, and the site.
    pub fn known_handle(&self, node: Expr<'a>) -> Option<(&'a Act<'a>, Expr<'a>, SiteId)> {
        let Expr::Act(&Act { action: Action::Handle, operands: &[handler, body], site }) = node else { return None };
        let made = match (handler, handler.mentioned().map(|it| self.facts[it.index()].known)) {
            (Expr::Act(made), _) | (_, Some(Known::Handler(made))) => made,
            _ => return None,
        };
        let Action::Handler(it) = made.action else { return None };
        (it.parameters == 0 && made.operands.len() > it.operations.len()).then_some((made, body, site))
    }

    fn act(&mut self, act: &Act<'a>, before: &mut Before<'a>) -> Expr<'a> {
        let mut operands = Vec::with_capacity(act.operands.len());
        for (index, operand) in act.operands.iter().enumerate() {
            let is_inspected = index == 0 && matches!(act.action, Action::Call | Action::Handle | Action::Not);
            operands.push(if is_inspected { self.after(*operand, before) } else { self.expression(*operand) });
        }
        let (mut action, site) = (act.action, self.site(act.site));
        let simpler = match action {
            Action::Call => self.inline(&operands, site, before).or_else(|| self.parameterise(&operands)),
            Action::Jump(label) => match self.postponed.remove(&label) {
                Some(point) => Some(self.enter(point.parameters, &operands, point.body, before)),
                None => {
                    action = Action::Jump(self.after(Expr::Variable(label), before).mentioned().unwrap_or(label));
                    None
                }
            },
            _ => fold(self.unit.arena, action, &operands),
        };
        simpler.unwrap_or_else(|| self.unit.act(action, &operands, site))
    }

    /// Simplifies `body` with `parameters` bound to simplified `values`.
    pub fn enter(
        &mut self,
        parameters: &[Var],
        values: &[Expr<'a>],
        body: Expr<'a>,
        before: &mut Before<'a>,
    ) -> Expr<'a> {
        parameters.iter().zip(values).for_each(|(parameter, value)| self.bind(*parameter, *value, before));
        self.after(body, before)
    }

    fn join(&mut self, join: &Join<'a>, before: &mut Before<'a>) -> Expr<'a> {
        let mut shared = Vec::new();
        for point in join.points {
            match self.facts[point.label.index()].uses {
                1 => _ = self.postponed.insert(point.label, *point),
                _ => shared.push(Point { label: self.rename(point.label), ..*point }),
            }
        }
        let scope = self.after(join.scope, before);
        for point in &mut shared {
            (point.parameters, point.body) = (self.rename_all(point.parameters), self.expression(point.body));
        }
        self.unit.join(scope, &shared)
    }
}
