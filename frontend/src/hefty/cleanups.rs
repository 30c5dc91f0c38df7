//! The rule that says when a clause abandons its continuation, which is about the source alone.
//!
//! A clause holds its continuation until it *uses* it: it calls `resume`, passes it on as a value, or makes a function
//! or a handler that mentions it. If it first reaches a point from which `resume` is no longer mentioned, it abandons it.

use std::ptr::from_ref;

use rustc_hash::{FxHashMap, FxHashSet};

use super::walk::{children, within};
use super::{Arm, Binary, Clause, Declaration, Expr, ExprKind, Function, Let, Pattern, Program, Statement, VariableId};
use crate::limits::deep;

/// A clause that first uses `resume` deeper than this is not orderly, so that no later stage has to follow it there.
const DEEPEST: usize = 100;

impl Declaration<'_> {
    pub fn is_of_resource(&self) -> bool {
        self.is_library && self.module == "resource::"
    }
}

impl Program<'_> {
    /// The name of `id`, if the library's `resource` declares it.
    pub fn name_in_resource(&self, id: VariableId) -> Option<&str> {
        self.declarations[self[id].declaration?].is_of_resource().then_some(self[id].name.text)
    }

    /// Whether it is `ensure`, without which a program has no cleanups.
    pub fn opens_scopes(&self, declaration: &Declaration) -> bool {
        declaration.is_of_resource() && declaration.bindings.variables().any(|id| self[id].name.text == "ensure")
    }
}

/// What a clause does with a continuation that it may still hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Point {
    /// It is about to call it.
    Call,
    /// It is about to use it in another way.
    Keep,
    Abandon,
}

/// The points around one expression.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    /// For the value of a `let`, this comes before the whole `let`.
    pub before: Option<Point>,
    pub after: Option<Point>,
    /// It is an `if` without `else`, an `&&` or an `||`, and abandons the continuation if it skips its second part.
    pub abandons_if_skipping: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Held {
    Yes,
    No,
    /// That depends on the way that the clause has come.
    Perhaps,
}

impl Held {
    /// The state where two paths meet.
    fn or(self, other: Self) -> Self {
        if self == other { self } else { Self::Perhaps }
    }
}

/// The points of one clause.
pub struct Points<'a> {
    pub marks: FxHashMap<*const Expr<'a>, Marks>,
    /// Every path comes to exactly one point, and under no handler or mask of the clause's own.
    pub is_orderly: bool,
    /// The expressions within which `resume` is mentioned.
    mentioning: FxHashSet<*const Expr<'a>>,
    /// Those whose value is the clause's.
    last: FxHashSet<*const Expr<'a>>,
    depth: usize,
}

/// Whether evaluating `node` can neither perform anything nor install a handler.
fn is_quiet<'a>(node: &'a Expr<'a>) -> bool {
    use ExprKind as K;
    match node.kind {
        K::Function(_) | K::Handler(_) | K::Elaboration(_) => true,
        K::Call(callee, _) | K::List(super::List { cons: callee, .. }) if !matches!(callee.kind, K::Constructor(_)) => {
            false
        }
        K::HigherOrder(..) | K::Mention(..) | K::Handle(_) | K::Elab(_) | K::BareElab(..) => false,
        _ => deep(|| children(node).into_iter().all(is_quiet)),
    }
}

/// Whether a mention of `resume` within `node` takes effect only where its value is used.
fn is_deferred(node: &Expr) -> bool {
    use ExprKind as K;
    matches!(node.kind, K::Variable(_) | K::Function(_) | K::Handler(_) | K::Elaboration(_))
}

/// The children that are evaluated before `node` does anything, and the others.
fn split<'a>(node: &'a Expr<'a>) -> (Vec<&'a Expr<'a>>, Vec<&'a Expr<'a>>) {
    let mut operands = children(node);
    let count = (0..operands.len()).take_while(|index| super::walk::operand(node, *index).is_some()).count();
    let others = operands.split_off(count);
    (operands, others)
}

fn values_of<'a>(statement: &'a Statement<'a>) -> Vec<&'a Expr<'a>> {
    match statement {
        Statement::Do(only) => vec![only],
        Statement::Let(bindings) => bindings.bindings().iter().map(|binding| &binding.value).collect(),
    }
}

impl<'a> Points<'a> {
    pub fn of(clause: &'a Clause<'a>) -> Self {
        let (marks, mentioning, last) = Default::default();
        let (mut points, mut waiting) =
            (Self { marks, is_orderly: true, mentioning, last, depth: 0 }, vec![&clause.body]);
        while let Some(node) = waiting.pop() {
            points.last.insert(from_ref(node));
            match node.kind {
                ExprKind::Block(_, result) => waiting.push(result),
                ExprKind::Match(_, arms) => waiting.extend(arms.iter().map(|arm| &arm.body)),
                ExprKind::If(..) | ExprKind::Binary(..) => waiting.extend(split(node).1),
                _ => {}
            }
        }
        for node in within([&clause.body]).collect::<Vec<_>>().into_iter().rev() {
            if clause.is_resume(node) || children(node).into_iter().any(|child| points.mentions(child)) {
                points.mentioning.insert(from_ref(node));
            }
        }
        points.branch(&clause.body, false, Held::Yes);
        points
    }

    fn mentions(&self, node: &Expr<'a>) -> bool {
        self.mentioning.contains(&from_ref(node))
    }

    /// The marks of `node`, for a point that the clause comes to in the state `held`.
    fn mark(&mut self, node: &'a Expr<'a>, held: Held) -> &mut Marks {
        self.is_orderly &= held == Held::Yes && self.depth <= DEEPEST;
        self.marks.entry(from_ref(node)).or_default()
    }

    /// One of the ways that the clause can go. `is_needed_later` says that what comes after it mentions `resume`.
    fn branch(&mut self, node: &'a Expr<'a>, is_needed_later: bool, held: Held) -> Held {
        if held == Held::No || is_needed_later || self.mentions(node) {
            return self.visit(node, is_needed_later, held);
        }
        self.mark(node, held).before = Some(Point::Abandon);
        Held::No
    }

    /// Gives the state after `node`, which is `No` if it has the last mention.
    fn visit(&mut self, node: &'a Expr<'a>, is_needed_later: bool, held: Held) -> Held {
        if held == Held::No || !self.mentions(node) {
            return held;
        }
        self.depth += 1;
        let held = deep(|| match node.kind {
            _ if is_deferred(node) => self.keep_before(node, held),
            ExprKind::Block(statements, result) => self.block(statements, result, is_needed_later, held),
            _ => self.compound(node, is_needed_later, held),
        });
        self.depth -= 1;
        held
    }

    fn keep_before(&mut self, node: &'a Expr<'a>, held: Held) -> Held {
        self.mark(node, held).before = Some(Point::Keep);
        Held::No
    }

    fn block(
        &mut self,
        statements: &'a [Statement<'a>],
        result: &'a Expr<'a>,
        is_needed_later: bool,
        mut held: Held,
    ) -> Held {
        let mentions = |this: &Self, statement| values_of(statement).into_iter().any(|it| this.mentions(it));
        let last = statements.iter().rposition(|it| mentions(self, it)).filter(|_| !self.mentions(result));
        for (index, statement) in statements.iter().enumerate() {
            let first = values_of(statement)[0];
            held = match statement {
                _ if held == Held::No || !mentions(self, statement) => held,
                Statement::Let(Let::Recursive(_)) => self.keep_before(first, held),
                _ => self.visit(first, is_needed_later || Some(index) != last, held),
            };
        }
        self.visit(result, is_needed_later, held)
    }

    fn compound(&mut self, node: &'a Expr<'a>, is_needed_later: bool, mut held: Held) -> Held {
        use ExprKind as K;
        let (operands, others) = split(node);
        let is_kept = |this: &Self, it: &Expr<'a>| is_deferred(it) && this.mentions(it);
        let uses = operands.iter().any(|it| is_kept(self, it));
        let goes_on = is_needed_later || uses || others.iter().any(|it| self.mentions(it));
        let last = operands.iter().rposition(|it| self.mentions(it));
        for (index, operand) in operands.iter().enumerate().filter(|(_, it)| !is_deferred(it)) {
            held = self.visit(operand, goes_on || Some(index) != last, held);
        }
        let has_body = matches!(node.kind, K::Handle(_) | K::Elab(_) | K::BareElab(..) | K::Mask(..) | K::Region(_));
        match (node.kind, &others[..]) {
            _ if held == Held::No => held,
            _ if uses => {
                let is_call = matches!(node.kind, K::Call(Expr { kind: K::Variable(_), .. }, _))
                    && !operands[1..].iter().any(|it| is_kept(self, it));
                self.use_after(node, &operands, if is_call { Point::Call } else { Point::Keep }, held)
            }
            (_, []) => held,
            (K::Match(_, arms), _) => self.arms(arms, is_needed_later, held),
            (K::If(..) | K::Binary(_, Binary::And | Binary::Or, _), _) => {
                self.branches(node, &others, is_needed_later, held)
            }
            _ if !others.iter().any(|it| self.mentions(it)) => held,
            (_, [body]) if has_body && !self.uses_at_once(body) => {
                self.is_orderly = false;
                self.visit(body, is_needed_later, held);
                // A handler of the clause's own may have cut the body short.
                if is_needed_later {
                    return Held::Perhaps;
                }
                // The end of the clause needs no mark, which would keep a `handle` there from being a tail call.
                if !self.last.contains(&from_ref(node)) {
                    self.mark(node, held).after = Some(Point::Abandon);
                }
                Held::No
            }
            _ => self.use_after(node, &operands, Point::Keep, held),
        }
    }

    /// `node` uses the continuation, once its operands have been evaluated.
    fn use_after(&mut self, node: &'a Expr<'a>, operands: &[&'a Expr<'a>], point: Point, held: Held) -> Held {
        match operands.iter().rfind(|it| !it.is_value()) {
            Some(last) => self.mark(last, held).after = Some(point),
            None => self.mark(node, held).before = Some(point),
        }
        Held::No
    }

    fn branches(&mut self, node: &'a Expr<'a>, branches: &[&'a Expr<'a>], is_needed_later: bool, held: Held) -> Held {
        let mut ends: Vec<Held> = branches.iter().map(|it| self.branch(it, is_needed_later, held)).collect();
        if matches!(node.kind, ExprKind::If(_, None) | ExprKind::Binary(..)) {
            if !is_needed_later {
                self.mark(node, held).abandons_if_skipping = true;
            }
            ends.push(if is_needed_later { held } else { Held::No });
        }
        ends.into_iter().reduce(Held::or).unwrap_or(held)
    }

    fn arms(&mut self, arms: &'a [Arm<'a>], is_needed_later: bool, mut held: Held) -> Held {
        let mentions = |arm: &Arm<'a>| self.mentions(&arm.body) || arm.guard.is_some_and(|it| self.mentions(it));
        let (last, mut end) = (arms.iter().rposition(mentions), None);
        for (index, arm) in arms.iter().enumerate() {
            let goes_on = is_needed_later || Some(index) < last || self.mentions(&arm.body);
            let guarded = match arm.guard {
                Some(guard) if !is_quiet(guard) || self.mentions(guard) => self.branch(guard, goes_on, held),
                _ => held,
            };
            let own = self.branch(&arm.body, is_needed_later, guarded);
            (held, end) = (held.or(guarded), Some(own.or(end.unwrap_or(own))));
        }
        end.unwrap_or(held)
    }

    /// Whether `node` is sure to use the continuation before anything else can happen.
    fn uses_at_once(&self, node: &'a Expr<'a>) -> bool {
        if !self.mentions(node) || is_deferred(node) {
            return self.mentions(node);
        }
        let (operands, others) =
            if let ExprKind::Block(..) = node.kind { (children(node), Vec::new()) } else { split(node) };
        let is_passed = |it: &&&'a Expr<'a>| is_deferred(it) || !self.mentions(it) && is_quiet(it);
        deep(|| match (operands.iter().find(|it| !is_passed(it)), node.kind) {
            (Some(first), _) => self.uses_at_once(first),
            _ if operands.iter().any(|it| self.mentions(it)) => true,
            (_, ExprKind::HigherOrder(..)) => true,
            (_, ExprKind::If(_, None) | ExprKind::Binary(..)) => false,
            _ => others.iter().all(|it| self.uses_at_once(it)),
        })
    }
}

/// A function that ends in a call of a variable. If that is a `resume`, the function stands for its continuation.
pub struct Forwarder<'a> {
    pub callee: VariableId,
    /// The parameters after the first, which `discontinue` is given.
    pub parameters: &'a [Pattern<'a>],
    /// What the call gives its handler for parameters, if that can be worked out from those alone.
    pub next: Option<&'a [Expr<'a>]>,
}

impl<'a> Forwarder<'a> {
    pub fn of(patterns: &'a [Pattern<'a>], mut body: &'a Expr<'a>, program: &Program) -> Option<Self> {
        let (first, parameters) = patterns.split_at(patterns.len().min(1));
        let mut unknown: Vec<VariableId> = first.iter().flat_map(Pattern::variables).collect();
        while let ExprKind::Block(statements, result) = body.kind {
            for statement in statements {
                if let Statement::Let(bindings) = statement {
                    unknown.extend(bindings.variables());
                }
            }
            body = result;
        }
        let ExprKind::Call(&Expr { kind: ExprKind::Variable(callee), .. }, [_, next @ ..]) = body.kind else {
            return None;
        };
        let is_known = |node: &Expr| match node.kind {
            ExprKind::Variable(id) => !unknown.contains(&id),
            _ => !is_deferred(node),
        };
        let is_local = program[callee].declaration.is_none() && program.check_results.masks_around(body) == 0;
        is_local.then(|| Self { callee, parameters, next: within(next).all(is_known).then_some(next) })
    }

    pub fn of_function(function: &'a Function<'a>, program: &Program) -> Option<Self> {
        Self::of(function.parameters, &function.body, program)
    }
}

/// The run-time error for a [`Forwarder`] whose `next` is not known.
pub const PARAMETERS_UNKNOWN: &str = "`discontinue` cannot tell which parameters this function would give its handler: \
    keep `resume` itself, and pass them after it";
