//! Makes each path through a clause pay only for what it does with `resume`.
//!
//! A clause starts in place of its operation, and stays there for as long as it can:
//!
//! | On this path it | It gets |
//! |---|---|
//! | ends in `resume` | nothing: it returns to the operation |
//! | never resumes | `Abort`, as soon as that is certain |
//! | calls `resume` once, and goes on | `ResumeOnce` |
//! | calls it again, or lets it escape | a `Capture` first |
//!
//! Whatever could look at handlers while the clause is in place is evaluated outside its prompt.
//!
//! Where there are cleanups, it matters when a clause leaves its place: until then, to abandon the clause is to abandon
//! its continuation. So it leaves exactly at its first call of `resume`, or where core has a `Keep` or an `Abandon`.

use std::cell::Cell;

use hefty_bytecode::{FunctionKind, NEXT_WATCHER};
use rustc_hash::FxHashSet;

use super::advice::advise;
use super::{Lifted, Resume};
use crate::core::{
    Action, Advice, Application, Expr, Hiding, Join, JoinPoint, SiteId, Sites, Statement, Unit, Unwinding, Var,
};
use crate::limits::deep;

/// Each step into a clause searches the rest for `resume`, so the steps have a limit.
const DEEPEST: usize = 200;

pub(super) fn place_all<'a>(
    unit: &mut Unit<'a>,
    functions: &mut [Lifted<'a>],
    sites: &mut Sites<'a>,
    is_thrifty: bool,
) {
    let is_quiet = find_quiet(functions);
    for (function, quiet) in functions.iter_mut().zip(&is_quiet) {
        if let Some(resume) = function.resume.take() {
            let (parameters, site) = (function.captures, function.site);
            let mut lowering = ClauseLowering {
                unit,
                is_quiet: &is_quiet,
                resume,
                parameters,
                site,
                resuming: FxHashSet::default(),
                reached: FxHashSet::default(),
                is_captured: false,
                has_stepped_outside: Cell::new(false),
                depth: 0,
                advice: None,
            };
            function.body = if is_thrifty || resume.stays || lowering.unit.has_cleanups {
                lowering.tail(function.body)
            } else {
                lowering.captured(lowering.aborted(function.body))
            };
            sites.advice.extend(lowering.advice.map(|advice| (site, advice)));
        } else if *quiet {
            function.kind = FunctionKind::Quiet;
        }
    }
}

fn looks_at_handlers(node: Expr, is_quiet: &[bool]) -> bool {
    match node {
        Expr::Application(Application { action: Action::CallDirect(id), .. }) => !is_quiet[id.index()],
        Expr::Application(application) => {
            matches!(
                application.action,
                Action::Call
                    | Action::CallMasked
                    | Action::Perform(_)
                    | Action::Access(..)
                    | Action::HandleDirect(..)
                    | Action::ResumeWith
                    | Action::CountHandlers
                    | Action::Native(NEXT_WATCHER)
                    | Action::KeepHandler(_)
            )
        }
        Expr::Within(_) => true,
        _ => false,
    }
}

/// Which functions never look at handlers, themselves or through those that they call.
fn find_quiet(functions: &[Lifted]) -> Vec<bool> {
    let (mut is_quiet, mut callers, mut loud) =
        (vec![true; functions.len()], vec![Vec::new(); functions.len()], Vec::new());
    for (index, function) in functions.iter().enumerate() {
        let is_loud = function.body.any(&mut |node| {
            if let Expr::Application(Application { action: Action::CallDirect(id), .. }) = node {
                callers[id.index()].push(index);
            }
            looks_at_handlers(node, &is_quiet)
        });
        loud.extend(is_loud.then_some(index));
    }
    while let Some(index) = loud.pop() {
        if std::mem::take(&mut is_quiet[index]) {
            loud.append(&mut callers[index]);
        }
    }
    is_quiet
}

struct ClauseLowering<'p, 'a> {
    unit: &'p mut Unit<'a>,
    is_quiet: &'p [bool],
    resume: Resume,
    /// The variables that hold the prompt's slots as they were at the operation.
    parameters: &'a [Var],
    site: SiteId,
    /// The join points that need `resume`, and so are reached in place.
    resuming: FxHashSet<Var>,
    /// Those of them that some path has jumped to from its place.
    reached: FxHashSet<Var>,
    /// Whether code around the current node sees to any `Capture` that it needs.
    is_captured: bool,
    /// Whether the code so far may have let another copy of the continuation end.
    has_stepped_outside: Cell<bool>,
    depth: usize,
    advice: Option<Advice>,
}

impl<'a> ClauseLowering<'_, 'a> {
    fn needs_resume(&self, node: Expr<'a>) -> bool {
        node.any(&mut |it| it.mentioned().is_some_and(|it| it == self.resume.variable || self.resuming.contains(&it)))
    }

    /// Whether the clause has to leave its place within `node`, or jump to a point where it does.
    fn leaves_in(&self, node: Expr<'a>) -> bool {
        if !self.unit.has_cleanups {
            return self.needs_resume(node);
        }
        node.any(&mut |it| match it {
            Expr::Application(Application { action: Action::Jump(label), .. }) => self.resuming.contains(label),
            _ => self.settles(it),
        })
    }

    /// Whether `node` itself uses the continuation, or gives it up.
    fn settles(&self, node: Expr<'a>) -> bool {
        let Expr::Application(Application { action, operands: [first, ..], .. }) = node else { return false };
        matches!(action, Action::Call | Action::ResumeWith | Action::Keep | Action::Abandon)
            && first.is_variable(self.resume.variable)
    }

    fn is_too_deep(&self, depth: usize) -> bool {
        depth > DEEPEST && !self.unit.has_cleanups
    }

    fn guarded(&self, node: Expr<'a>) -> Expr<'a> {
        let is_loud = |node: Expr| node.any(&mut |it| looks_at_handlers(it, self.is_quiet));
        if self.unit.has_cleanups && is_loud(node) {
            self.has_stepped_outside.set(true);
        }
        let outside = |node: Expr<'a>| if is_loud(node) { self.unit.within(Hiding::Outside, node) } else { node };
        match node {
            Expr::If(&[condition, then, otherwise]) if !is_loud(condition) => {
                self.unit.if_(condition, outside(then), outside(otherwise))
            }
            _ => outside(node),
        }
    }

    fn aborted(&self, node: Expr<'a>) -> Expr<'a> {
        self.unit.block(&[Statement::Do(self.unit.application(Action::Abort, &[], self.site))], node)
    }

    fn captured(&self, node: Expr<'a>) -> Expr<'a> {
        self.unit.block(
            &[Statement::Let(self.resume.variable, self.unit.application(Action::Capture, &[], self.site))],
            node,
        )
    }

    /// What `lower` gives, after a `Capture` if that still needs the continuation.
    fn capturing(&mut self, lower: impl FnOnce(&mut Self) -> Expr<'a>) -> Expr<'a> {
        let was_captured = std::mem::replace(&mut self.is_captured, true);
        let lowered = lower(self);
        self.is_captured = was_captured;
        if !was_captured && lowered.mentions(self.resume.variable) { self.captured(lowered) } else { lowered }
    }

    fn step<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let result = deep(|| inside(self));
        self.depth -= 1;
        result
    }

    /// If `node` is a call of `resume` or `resume_with` that the clause can make from its place, the
    /// statements that set the parameters, and the first argument.
    fn resumption(&mut self, node: Expr<'a>, runs: bool) -> Option<(Vec<Statement<'a>>, Expr<'a>)> {
        let Expr::Application(&Application { action, operands: [callee, first, next @ ..], site }) = node else {
            return None;
        };
        let is_call = if runs { matches!(action, Action::ResumeWith) } else { matches!(action, Action::Call) };
        if !is_call
            || !callee.is_variable(self.resume.variable)
            || self.resume.is_shallow
            || [*first].iter().chain(next).any(|it| self.needs_resume(*it))
        {
            return None;
        }
        let changed = (0..).zip(next.iter().zip(self.parameters)).filter(|(_, (next, old))| !next.is_variable(**old));
        let mut statements: Vec<Statement> = changed
            .map(|(index, (next, _))| {
                Statement::Do(self.unit.application(Action::SetParameter(index), &[self.guarded(*next)], site))
            })
            .collect();
        let mut first = self.guarded(*first);
        if self.has_stepped_outside.get() {
            statements.push(Statement::Do(self.unit.application(Action::RequireOpen, &[], site)));
        }
        if !first.is_atom() && !statements.is_empty() {
            let variable = self.unit.variable("answer");
            statements.insert(0, Statement::Let(variable, std::mem::replace(&mut first, Expr::Variable(variable))));
        }
        Some((statements, first))
    }

    /// The statements before the first that needs `resume`, guarded, and the rest of the block.
    fn split(&self, statements: &'a [Statement<'a>]) -> (Vec<Statement<'a>>, &'a [Statement<'a>]) {
        let values = statements.iter().map_while(|it| {
            it.value().filter(|value| !self.needs_resume(*value)).map(|value| it.with_value(self.guarded(value)))
        });
        let early: Vec<Statement> = values.collect();
        let rest = &statements[early.len()..];
        (early, rest)
    }

    /// `node`, whose value is the clause's, starting in place.
    fn tail(&mut self, node: Expr<'a>) -> Expr<'a> {
        if !self.needs_resume(node) {
            return self.aborted(node);
        }
        if let Some((statements, value)) = self.resumption(node, false) {
            return self.unit.block(&statements, value);
        }
        if let (Some((statements, function)), Expr::Application(application)) = (self.resumption(node, true), node) {
            return self.unit.block(&statements, self.unit.application(Action::Call, &[function], application.site));
        }
        match node {
            _ if let Some(jump) = self.jump_in_place(node) => return jump,
            _ if self.is_too_deep(self.depth) => {}
            Expr::Block(block) => {
                let (early, rest) = self.split(block.statements);
                let rest = if rest.is_empty() {
                    self.step(|this| this.tail(block.result))
                } else {
                    self.with_work_after(self.unit.block(rest, block.result))
                };
                return self.unit.block(&early, rest);
            }
            Expr::If(&[tested, ..]) | Expr::Match(&crate::core::Match { value: tested, .. })
                if !self.needs_resume(tested) =>
            {
                return self.branches(node, Self::tail);
            }
            Expr::Join(join) => {
                if let Some(placed) = self.join(join) {
                    return placed;
                } else if self.unit.has_cleanups {
                    return self.join_forwards(join, Self::tail);
                }
            }
            _ => {}
        }
        self.with_work_after(node)
    }

    fn jump_in_place(&mut self, node: Expr<'a>) -> Option<Expr<'a>> {
        let Expr::Application(Application { action: Action::Jump(label), operands, .. }) = node else { return None };
        (self.resuming.contains(label) && !operands.iter().any(|it| self.leaves_in(*it))).then(|| {
            self.reached.insert(*label);
            Unit::map_children(self.unit.arena, node, |operand| self.guarded(operand))
        })
    }

    fn branches(&mut self, node: Expr<'a>, place: fn(&mut Self, Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let mut is_first = true;
        Unit::map_children(self.unit.arena, node, |child| {
            if std::mem::take(&mut is_first) { self.guarded(child) } else { self.step(|this| place(this, child)) }
        })
    }

    fn find_resuming(&mut self, join: &Join<'a>) {
        for point in join.points.iter().rev() {
            if self.needs_resume(point.body) {
                self.resuming.insert(point.label);
            }
        }
    }

    /// Lowers `join` where there are cleanups. All the jumps to a point are then made in place, or none is.
    fn join_forwards(&mut self, join: &Join<'a>, place: fn(&mut Self, Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        self.find_resuming(join);
        let placed = self.capturing(|this| {
            let scope = this.step(|this| place(this, join.scope));
            let points = join.points.iter().map(|&point| match this.reached.contains(&point.label) {
                true => JoinPoint { body: this.step(|this| place(this, point.body)), ..point },
                false => point,
            });
            let points: Vec<JoinPoint> = points.collect();
            this.unit.join(scope, &points)
        });
        join.points.iter().for_each(|point| _ = self.resuming.remove(&point.label));
        placed
    }

    /// Lowers `join` in place. That fails if some path would jump to a point that needs `resume` after it left its place.
    fn join(&mut self, join: &Join<'a>) -> Option<Expr<'a>> {
        self.find_resuming(join);
        let is_orderly = [join.scope]
            .into_iter()
            .chain(join.points.iter().map(|point| point.body))
            .all(|it| self.jumps_in_place(it, self.depth + 1));
        let placed = is_orderly.then(|| {
            let scope = self.step(|this| this.tail(join.scope));
            let points = join.points.iter().map(|&point| match self.resuming.contains(&point.label) {
                true => JoinPoint { body: self.step(|this| this.tail(point.body)), ..point },
                false => point,
            });
            let points: Vec<JoinPoint> = points.collect();
            self.unit.join(scope, &points)
        });
        join.points.iter().for_each(|point| _ = self.resuming.remove(&point.label));
        placed
    }

    /// Whether `tail` will reach each jump to a resuming point without leaving its place.
    fn jumps_in_place(&self, node: Expr<'a>, depth: usize) -> bool {
        let inner = |child: Expr<'a>| deep(|| self.jumps_in_place(child, depth + 1));
        match node {
            _ if !node.any(&mut |it| it.mentioned().is_some_and(|label| self.resuming.contains(&label))) => true,
            Expr::Application(application) => !application.operands.iter().any(|it| self.needs_resume(*it)),
            _ if self.is_too_deep(depth) => false,
            Expr::Block(block) => self.split(block.statements).1.is_empty() && inner(block.result),
            Expr::If(&[tested, then, otherwise]) => !self.needs_resume(tested) && inner(then) && inner(otherwise),
            Expr::Match(it) => {
                !self.needs_resume(it.value) && it.arms.iter().map(|arm| arm.body).chain(it.default).all(inner)
            }
            _ => false,
        }
    }

    /// `node`, in which some call of `resume` is not the last thing that the clause does.
    fn with_work_after(&mut self, node: Expr<'a>) -> Expr<'a> {
        self.capturing(|this| {
            let left = this.leave(node);
            this.advice = this.advice.or(advise(left, this.resume.variable, this.resume.is_shallow));
            let resumes_once = |it| matches!(it, Expr::Application(Application { action: Action::ResumeOnce, .. }));
            if this.unit.has_cleanups || left.any(&mut { resumes_once }) { left } else { this.aborted(node) }
        })
    }

    /// Leaves at `application` itself, which uses the continuation or gives it up.
    fn leave_at(&mut self, &Application { action, operands, site }: &Application<'a>) -> Expr<'a> {
        let mut statements = Vec::new();
        let mut named = |this: &mut Self, value: Expr<'a>| {
            let variable = this.unit.variable("operand");
            statements.push(Statement::Let(variable, value));
            variable
        };
        let rest = match action {
            Action::Keep => Expr::UNIT,
            Action::Abandon => {
                let cleanups = named(self, self.unit.application(Action::Cleanups, &[], site));
                self.unit.ask_unwinder(cleanups, Unwinding::Run, Expr::UNIT, site)
            }
            _ => {
                let atom = |it: &Expr<'a>| {
                    if it.is_atom() {
                        *it
                    } else {
                        let it = self.guarded(*it);
                        Expr::Variable(named(self, it))
                    }
                };
                let operands: Vec<Expr> = operands.iter().map(atom).collect();
                self.unit.application(action, &operands, site)
            }
        };
        self.unit.block(&statements, self.aborted(rest))
    }

    /// `node`, starting in place and having left it by its end. Any `resume` that is still in it
    /// afterwards needs the continuation.
    fn leave(&mut self, node: Expr<'a>) -> Expr<'a> {
        if let (Some((statements, value)), Expr::Application(application)) = (self.resumption(node, false), node) {
            return self.unit.block(&statements, self.unit.application(Action::ResumeOnce, &[value], application.site));
        }
        match node {
            _ if self.is_too_deep(self.depth) || !self.leaves_in(node) => self.aborted(node),
            Expr::If(&[tested, ..]) | Expr::Match(&crate::core::Match { value: tested, .. })
                if !self.leaves_in(tested) =>
            {
                self.branches(node, Self::leave)
            }
            Expr::Application(it)
                if self.unit.has_cleanups
                    && self.settles(node)
                    && !it.operands.iter().any(|it| self.leaves_in(*it)) =>
            {
                self.leave_at(it)
            }
            Expr::Join(join) if self.unit.has_cleanups => self.join_forwards(join, Self::leave),
            _ if self.unit.has_cleanups
                && let Some(jump) = self.jump_in_place(node) =>
            {
                jump
            }
            // The children of these are evaluated in order, up to the first that needs `resume`.
            Expr::Application(_) | Expr::Block(_) | Expr::If(_) | Expr::Match(_) => {
                let (mut has_left, mut has_callee) = (
                    false,
                    matches!(node, Expr::Application(Application { action: Action::Call | Action::ResumeWith, .. })),
                );
                let left = Unit::map_children(self.unit.arena, node, |child| match has_left {
                    // In `resume(resume(x))` the inner call comes first.
                    _ if std::mem::take(&mut has_callee) && child.is_atom() => child,
                    true => child,
                    false if !self.leaves_in(child) => self.guarded(child),
                    false => {
                        has_left = true;
                        self.step(|this| this.leave(child))
                    }
                });
                if has_left { left } else { self.aborted(node) }
            }
            _ => self.aborted(node),
        }
    }
}
