//! What a clause pays, read from how it uses `resume`.
//!
//! `emit` decides that on core, which a program with errors never becomes. The rules here are the same ones, on
//! the hefty tree, and a test holds the two against each other.

use hefty_frontend::core::Cause;
use hefty_frontend::hefty::{Binary, Clause, Expr, ExprKind, Statement, walk};
use hefty_frontend::limits::deep;

/// What the paths through part of a clause do.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    /// Some path ends in `resume`.
    pub stays: bool,
    /// Some path never resumes.
    pub aborts: bool,
    /// The most calls of `resume` on one path that are not its last step.
    calls: usize,
    /// Why some path needs `resume` as a value.
    escape: Option<Cause>,
}

impl Cost {
    const NO_RESUME: Self = Self { stays: false, aborts: true, calls: 0, escape: None };

    fn resumes(self) -> bool {
        self.stays || self.calls > 0 || self.escape.is_some()
    }

    /// Why some path cannot stay in place, if one cannot.
    pub fn cause(self) -> Option<Cause> {
        match self.calls {
            0 => self.escape,
            1 => self.escape.or(Some(Cause::WorkAfterResume)),
            _ => Some(Cause::ResumesAgain),
        }
    }

    fn or(self, other: Self) -> Self {
        Self {
            stays: self.stays || other.stays,
            aborts: self.aborts || other.aborts,
            calls: self.calls.max(other.calls),
            escape: self.escape.or(other.escape),
        }
    }

    /// Once a path has resumed, a last `resume` on it is one more call.
    fn then(self, next: Self) -> Self {
        if !self.resumes() {
            return next;
        }
        Self {
            stays: false,
            aborts: self.aborts && next.aborts,
            calls: self.calls + next.calls.max(next.stays.into()),
            escape: self.escape.or(next.escape),
        }
    }

    /// The cost if any use of `resume` within is one for `cause`.
    fn escaping(self, cause: Cause) -> Self {
        if self.resumes() { Self { escape: Some(cause), ..Self::default() } } else { self }
    }
}

pub(super) fn cost(clause: &Clause, is_shallow: bool) -> Cost {
    let cost = paths(clause, &clause.body, true);
    if is_shallow { cost.escaping(Cause::Shallow) } else { cost }
}

/// The cost of `node`, which with `is_last` gives the value of the clause.
fn paths(clause: &Clause, node: &Expr, is_last: bool) -> Cost {
    let last = |node: &Expr| deep(|| paths(clause, node, is_last));
    let step = |node: &Expr| deep(|| paths(clause, node, false));
    let operands = |nodes: &[&Expr], cause: Cause| {
        let each = nodes.iter().map(|it| if clause.is_resume(it) { step(it).escaping(cause) } else { step(it) });
        each.fold(Cost::NO_RESUME, Cost::then)
    };
    let children = walk::children(node);
    match node.kind {
        _ if clause.is_resume(node) => Cost { escape: Some(Cause::EscapesIntoData), ..Cost::default() },
        ExprKind::Call(callee, _) if clause.is_resume(callee) => {
            let own = match callee.kind {
                _ if is_last => Cost { stays: true, ..Cost::default() },
                ExprKind::Variable(id) if id == clause.resume => Cost { calls: 1, ..Cost::default() },
                _ => Cost { escape: Some(Cause::ResumesWith), ..Cost::default() },
            };
            operands(&children[1..], Cause::EscapesIntoCall).then(own)
        }
        ExprKind::Call(Expr { kind: ExprKind::Constructor(_), .. }, _) => operands(&children, Cause::EscapesIntoData),
        ExprKind::Call(..) => operands(&children, Cause::EscapesIntoCall),
        ExprKind::If([condition, first], otherwise) => {
            step(condition).then(last(first).or(otherwise.map_or(Cost::NO_RESUME, last)))
        }
        ExprKind::Binary(_, Binary::And | Binary::Or, [left, right]) => {
            step(left).then(last(right).or(Cost::NO_RESUME))
        }
        ExprKind::Match(value, arms) => {
            let arms = arms.iter().map(|arm| arm.guard.map_or(Cost::NO_RESUME, step).then(last(&arm.body)));
            step(value).then(arms.reduce(Cost::or).unwrap_or(Cost::NO_RESUME))
        }
        ExprKind::Block(statements, result) => {
            let values = statements.iter().flat_map(|statement| match statement {
                Statement::Do(only) => vec![only],
                Statement::Let(it) => it.bindings().iter().map(|binding| &binding.value).collect(),
            });
            operands(&values.collect::<Vec<_>>(), Cause::EscapesIntoData).then(last(result))
        }
        ExprKind::Handle([installed, body]) | ExprKind::Elab([installed, body]) => {
            operands(&[installed], Cause::EscapesIntoCall).then(step(body).escaping(Cause::ResumesUnderHandler))
        }
        ExprKind::Mask(_, body) | ExprKind::Region(body) | ExprKind::BareElab(_, body) => {
            step(body).escaping(Cause::ResumesUnderHandler)
        }
        ExprKind::Function(_) | ExprKind::Handler(_) | ExprKind::Elaboration(_) | ExprKind::HigherOrder(..) => {
            operands(&children, Cause::EscapesIntoClosure).escaping(Cause::EscapesIntoClosure)
        }
        _ => operands(&children, Cause::EscapesIntoData),
    }
}
