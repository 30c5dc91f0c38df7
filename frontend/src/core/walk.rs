//! Going over core, for the passes that treat most nodes alike.

use super::*;
use crate::limits::deep;

impl<'a> Statement<'a> {
    /// What it evaluates, unless it is recursive.
    pub fn value(self) -> Option<Expr<'a>> {
        match self {
            Self::Let(_, value) | Self::Do(value) | Self::Unpack(_, _, value) => Some(value),
            Self::Recursive(_) => None,
        }
    }

    pub fn with_value(self, value: Expr<'a>) -> Self {
        match self {
            Self::Let(variable, _) => Self::Let(variable, value),
            Self::Do(_) => Self::Do(value),
            Self::Unpack(fields, shape, _) => Self::Unpack(fields, shape, value),
            Self::Recursive(_) => self,
        }
    }
}

impl<'a> Expr<'a> {
    /// Visits the expressions directly within it, in the order in which they are written.
    pub fn each_child(self, mut visit: impl FnMut(Expr<'a>)) {
        match self {
            Self::Constant(_) | Self::Variable(_) => {}
            Self::Application(application) => application.operands.iter().copied().for_each(visit),
            Self::Lambda(Lambda { body, .. }) | Self::Within((_, body)) => visit(*body),
            Self::Block(block) => {
                for statement in block.statements {
                    match *statement {
                        Statement::Let(_, value) | Statement::Do(value) | Statement::Unpack(_, _, value) => {
                            visit(value)
                        }
                        Statement::Recursive(members) => members.iter().for_each(|member| visit(member.1)),
                    }
                }
                visit(block.result);
            }
            Self::If(parts) => parts.iter().copied().for_each(visit),
            Self::Match(it) => {
                [it.value].into_iter().chain(it.arms.iter().map(|arm| arm.body)).chain(it.default).for_each(visit)
            }
            Self::Join(join) => {
                [join.scope].into_iter().chain(join.points.iter().map(|point| point.body)).for_each(visit)
            }
        }
    }

    /// Visits the variables and labels that this node itself binds.
    pub fn each_binder(self, mut visit: impl FnMut(Var)) {
        match self {
            Self::Lambda(lambda) => lambda.parameters.iter().copied().for_each(visit),
            Self::Block(block) => block.statements.iter().for_each(|statement| match *statement {
                Statement::Let(variable, _) => visit(variable),
                Statement::Do(_) => {}
                Statement::Unpack(fields, ..) => fields.iter().copied().for_each(&mut visit),
                Statement::Recursive(members) => members.iter().for_each(|member| visit(member.0)),
            }),
            Self::Match(it) => it.arms.iter().flat_map(|arm| arm.fields).copied().for_each(visit),
            Self::Join(join) => join
                .points
                .iter()
                .flat_map(|point| [&point.label].into_iter().chain(point.parameters))
                .copied()
                .for_each(visit),
            _ => {}
        }
    }

    /// The variable that it is, or the label that it jumps to.
    pub fn mentioned(self) -> Option<Var> {
        match self {
            Self::Variable(variable) | Self::Application(&Application { action: Action::Jump(variable), .. }) => {
                Some(variable)
            }
            _ => None,
        }
    }

    /// Whether `test` holds of it or of anything within it. It visits a node before its children,
    /// and stops at the first that passes.
    pub fn any(self, test: &mut impl FnMut(Expr<'a>) -> bool) -> bool {
        let mut found = test(self);
        if !found && !self.is_atom() {
            deep(|| self.each_child(|child| found = found || child.any(test)));
        }
        found
    }

    pub fn each(self, mut visit: impl FnMut(Expr<'a>)) {
        self.any(&mut |node| {
            visit(node);
            false
        });
    }

    /// Visits each expression whose value may be that of the whole, and each jump among them.
    pub fn each_result(self, visit: &mut impl FnMut(Expr<'a>)) {
        let mut is_tested = matches!(self, Self::If(_) | Self::Match(_));
        match self {
            Self::Block(block) => deep(|| block.result.each_result(visit)),
            Self::If(_) | Self::Match(_) | Self::Join(_) => self.each_child(|child| {
                if !std::mem::take(&mut is_tested) {
                    deep(|| child.each_result(visit));
                }
            }),
            _ => visit(self),
        }
    }

    pub fn mentions(self, variable: Var) -> bool {
        self.any(&mut |node| node.is_variable(variable))
    }

    /// The number of its nodes, if that is at most `most`.
    pub fn size_within(self, most: usize) -> Option<usize> {
        let mut size = 0;
        let is_larger = self.any(&mut |_| {
            size += 1;
            size > most
        });
        (!is_larger).then_some(size)
    }

    /// Whether evaluating it can neither fail nor perform anything.
    pub fn is_inert(self) -> bool {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Lambda(_) => true,
            Self::Application(Application {
                action: Action::Construct(_) | Action::Handler(_) | Action::Not,
                operands,
                ..
            }) => deep(|| operands.iter().all(|operand| operand.is_inert())),
            _ => false,
        }
    }
}

impl<'a> Unit<'a> {
    /// `result`, if it would end its function when it is the last thing there.
    pub fn as_tail_call(&self, result: Expr<'a>) -> Option<&'a Application<'a>> {
        let Expr::Application(application) = result else { return None };
        let is_call =
            matches!(application.action, Action::Call | Action::Perform(_) | Action::Handle | Action::ResumeWith);
        (is_call && !self.under_removed_handlers.contains(&application.site)).then_some(application)
    }

    pub fn may_end_in_tail_call(&self, node: Expr<'a>) -> bool {
        let mut found = false;
        node.each_result(&mut |result| found |= self.as_tail_call(result).is_some());
        found
    }

    /// Whether the body of a mask came from under a removed handler, which still stands between it and any prompt.
    pub fn is_under_removed_handler(&self, body: Expr<'a>) -> bool {
        let mut found = false;
        body.each_result(&mut |result| {
            found |= matches!(result, Expr::Application(it) if self.under_removed_handlers.contains(&it.site));
        });
        found
    }

    /// A copy of the node with `change` applied to each child, in the order of `each_child`.
    pub fn map_children(arena: &'a Bump, node: Expr<'a>, mut change: impl FnMut(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        fn each<'a, T: Copy>(arena: &'a Bump, items: &[T], change: impl FnMut(&mut T)) -> &'a [T] {
            let copies = arena.alloc_slice_copy(items);
            copies.iter_mut().for_each(change);
            copies
        }
        match node {
            Expr::Constant(_) | Expr::Variable(_) => node,
            Expr::Application(application) => Expr::Application(arena.alloc(Application {
                operands: each(arena, application.operands, |it| *it = change(*it)),
                ..*application
            })),
            Expr::Lambda(lambda) => Expr::Lambda(arena.alloc(Lambda { body: change(lambda.body), ..*lambda })),
            Expr::Within(&(hiding, body)) => Expr::Within(arena.alloc((hiding, change(body)))),
            Expr::If(parts) => Expr::If(arena.alloc(parts.map(change))),
            Expr::Block(block) => {
                let statements = each(arena, block.statements, |statement| match statement {
                    Statement::Let(_, value) | Statement::Do(value) | Statement::Unpack(_, _, value) => {
                        *value = change(*value)
                    }
                    Statement::Recursive(members) => {
                        *members = each(arena, members, |member| member.1 = change(member.1))
                    }
                });
                Expr::Block(arena.alloc(Block { statements, result: change(block.result) }))
            }
            Expr::Match(it) => {
                let (value, arms) = (change(it.value), each(arena, it.arms, |arm| arm.body = change(arm.body)));
                Expr::Match(arena.alloc(Match { value, arms, default: it.default.map(change) }))
            }
            Expr::Join(join) => {
                let scope = change(join.scope);
                Expr::Join(
                    arena.alloc(Join {
                        scope,
                        points: each(arena, join.points, |point| point.body = change(point.body)),
                    }),
                )
            }
        }
    }

    /// A copy with `change` applied to each expression whose value may be that of the whole. A jump
    /// is none, since its point is.
    pub fn map_results(arena: &'a Bump, node: Expr<'a>, change: &mut impl FnMut(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let mut is_first = true;
        match node {
            Expr::Application(Application { action: Action::Jump(_), .. }) => node,
            Expr::Block(block) => Expr::Block(
                arena.alloc(Block { result: deep(|| Self::map_results(arena, block.result, change)), ..*block }),
            ),
            Expr::If(_) | Expr::Match(_) | Expr::Join(_) => Self::map_children(arena, node, |child| {
                let is_tested = std::mem::take(&mut is_first) && !matches!(node, Expr::Join(_));
                if is_tested { child } else { deep(|| Self::map_results(arena, child, change)) }
            }),
            _ => change(node),
        }
    }
}
