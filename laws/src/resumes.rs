//! How often a handler's clauses resume.

use crate::subjects::Subject;
use hefty_frontend::hefty::{Clause, Expr, ExprKind, walk};
use hefty_frontend::limits::deep;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resumes {
    AtMostOnce,
    /// A clause hands `resume` to other code, which may call it any number of times.
    Unknown,
    MoreThanOnce,
}

/// How an expression uses its clause's `resume`.
#[derive(Clone, Copy, Default)]
struct ResumeCalls {
    /// The greatest number of calls on any one path.
    calls: usize,
    /// Whether `resume` is used in a way whose calls cannot be counted.
    escapes: bool,
}

/// `is_answer` says that `node` is what the clause gives. A function there is taken to be called once,
/// which is how a handler passes state.
fn resume_calls(clause: &Clause, node: &Expr, is_answer: bool) -> ResumeCalls {
    let children = walk::children(node);
    let of = |child: &Expr, is_answer| deep(|| resume_calls(clause, child, is_answer));
    let both =
        |a: ResumeCalls, b: ResumeCalls| ResumeCalls { calls: a.calls + b.calls, escapes: a.escapes || b.escapes };
    let either = |a: ResumeCalls, b: ResumeCalls| ResumeCalls { calls: a.calls.max(b.calls), ..both(a, b) };
    let all = |children: &[&Expr]| children.iter().map(|child| of(child, false)).fold(ResumeCalls::default(), both);
    match (node.kind, &children[..]) {
        _ if clause.is_resume(node) => ResumeCalls { calls: 0, escapes: true },
        (ExprKind::Call(..), [callee, arguments @ ..]) if clause.is_resume(callee) => {
            both(ResumeCalls { calls: 1, escapes: false }, all(arguments))
        }
        // Any number of guards may run before one body does.
        (ExprKind::Match(value, arms), _) => both(
            all(&Vec::from_iter([value].into_iter().chain(arms.iter().filter_map(|arm| arm.guard)))),
            arms.iter().map(|arm| of(&arm.body, is_answer)).fold(ResumeCalls::default(), either),
        ),
        (ExprKind::If(..), [first, branches @ ..]) => both(
            of(first, false),
            branches.iter().map(|branch| of(branch, is_answer)).fold(ResumeCalls::default(), either),
        ),
        (ExprKind::Block(..), [statements @ .., result]) => both(all(statements), of(result, is_answer)),
        (ExprKind::Function(_), [body]) if is_answer => of(body, true),
        (ExprKind::Function(_) | ExprKind::Handler(_) | ExprKind::Elaboration(_) | ExprKind::HigherOrder(..), _) => {
            let inside = all(&children);
            ResumeCalls { calls: 0, escapes: inside.escapes || inside.calls > 0 }
        }
        _ => all(&children),
    }
}

impl Subject<'_> {
    /// Judges from the clauses alone, without running them.
    pub(crate) fn resumes(&self) -> Resumes {
        let clauses = self.handlers().flat_map(|handler| handler.clauses);
        let each = clauses.map(|clause| match resume_calls(clause, &clause.body, true) {
            ResumeCalls { calls: 2.., .. } => Resumes::MoreThanOnce,
            ResumeCalls { escapes: true, .. } => Resumes::Unknown,
            _ => Resumes::AtMostOnce,
        });
        each.max().unwrap_or(Resumes::Unknown)
    }
}
