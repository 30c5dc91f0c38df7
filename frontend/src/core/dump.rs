//! Core as nested lists.

use super::*;
use crate::hefty::Program;
use crate::limits::deep;
use crate::outline::{self, Outline};

/// A variable is followed by its number.
pub fn dump(unit: &Unit, program: &Program) -> String {
    let dump = Dump { unit, program };
    let parameters =
        (!unit.entry.parameters.is_empty()).then(|| Outline::node("arguments", dump.variables(unit.entry.parameters)));
    outline::render(parameters.into_iter().chain(dump.steps(unit.entry.body)))
}

#[derive(Clone, Copy)]
struct Dump<'d, 'a> {
    unit: &'d Unit<'a>,
    program: &'d Program<'a>,
}

impl<'a> Dump<'_, 'a> {
    fn variable(self, variable: Var) -> Outline {
        Outline::leaf(format!("{}#{}", self.unit.variables[variable.index()].name, variable.0))
    }

    fn variables(self, all: &[Var]) -> Vec<Outline> {
        all.iter().map(|it| self.variable(*it)).collect()
    }

    fn shape(self, shape: Shape) -> String {
        match shape {
            Shape::Tuple(_) => "tuple".into(),
            Shape::Constructor(id) => self.program.constructor_name(id),
        }
    }

    fn steps(self, it: Expr<'a>) -> Vec<Outline> {
        let Expr::Block(block) = it else { return vec![self.expression(it)] };
        let statements = block.statements.iter().map(|statement| match *statement {
            Statement::Let(variable, value) => Outline::node("let", [self.variable(variable), self.expression(value)]),
            Statement::Do(value) => self.expression(value),
            Statement::Unpack(fields, shape, value) => {
                Outline::node("let", [Outline::node(self.shape(shape), self.variables(fields)), self.expression(value)])
            }
            Statement::Recursive(members) => {
                Outline::node("let rec", members.iter().flat_map(|it| [self.variable(it.0), self.expression(it.1)]))
            }
        });
        statements.chain([self.expression(block.result)]).collect()
    }

    fn application(self, application: &Application<'a>) -> Outline {
        let named = |head: &str, name: &str| Outline::node(head, [Outline::leaf(name)]);
        let mut operands = application.operands.iter().map(|it| self.expression(*it));
        let head = match application.action {
            Action::Compute(operator) => Outline::node(format!("{operator:?}"), []),
            Action::Test(test) => Outline::node(format!("{test:?}"), []),
            Action::Not => Outline::node("Not", []),
            Action::Native(name) => named("native", name),
            Action::Access(access, _) => named("access", access.name()),
            Action::Construct(shape) => Outline::node(self.shape(shape), []),
            Action::Call => Outline::node("call", []),
            Action::Jump(label) => Outline::node("jump", [self.variable(label)]),
            Action::Perform(id) => named("perform", self.program[id].name.text),
            Action::Mark(id, _) => named("mark", self.program[id].name.text),
            Action::CountHandlers => Outline::node("count handlers", []),
            Action::KeepHandler(_) => Outline::node("keep handler", []),
            Action::Keep => Outline::node("keep", []),
            Action::Abandon => Outline::node("abandon", []),
            Action::Cleanups => Outline::node("cleanups", []),
            Action::CallMasked => Outline::node("call masked", []),
            Action::Handle => Outline::node("handle", []),
            Action::ResumeWith => Outline::node("resume_with", []),
            Action::Handler(handler) => {
                let head = Outline::node(
                    if handler.is_shallow { "shallow handler" } else { "handler" },
                    operands.by_ref().take(handler.parameters),
                );
                let names = handler.operations.iter().map(|id| self.program[*id].name.text).chain(["return"]);
                return head.with(names.zip(operands).map(|(name, clause)| Outline::node(name, [clause])));
            }
            _ => Outline::node("emitted", []),
        };
        head.with(operands)
    }

    fn expression(self, it: Expr<'a>) -> Outline {
        deep(|| match it {
            Expr::Constant(Constant::Literal(literal)) => Outline::leaf(literal),
            Expr::Constant(Constant::Bare(id)) => Outline::node(self.program.constructor_name(id), []),
            Expr::Constant(Constant::Function(id)) => Outline::leaf(format!("function#{}", id.0)),
            Expr::Variable(variable) => self.variable(variable),
            Expr::Application(application) => self.application(application),
            Expr::Lambda(lambda) => {
                Outline::node("fn", [Outline::group(self.variables(lambda.parameters))]).with(self.steps(lambda.body))
            }
            Expr::Block(_) => Outline::node("block", self.steps(it)),
            Expr::If(parts) => Outline::node("if", parts.map(|it| self.expression(it))),
            Expr::Match(it) => {
                let arms = it.arms.iter().map(|arm| match arm.case {
                    Case::Constructor(id) => {
                        (Outline::node(self.program.constructor_name(id), self.variables(arm.fields)), arm.body)
                    }
                    Case::Literal(literal) => (Outline::leaf(literal), arm.body),
                });
                let arms = arms.chain(it.default.map(|body| (Outline::leaf("_"), body)));
                Outline::node("match", [self.expression(it.value)])
                    .with(arms.map(|(case, body)| Outline::node("=>", [case]).with(self.steps(body))))
            }
            Expr::Join(join) => {
                Outline::node("join", [self.expression(join.scope)]).with(join.points.iter().map(|point| {
                    Outline::node(
                        "point",
                        [self.variable(point.label), Outline::group(self.variables(point.parameters))],
                    )
                    .with(self.steps(point.body))
                }))
            }
            Expr::Within(&(hiding, body)) => match hiding {
                Hiding::Mask(id) => Outline::node("mask", [Outline::leaf(self.program[id].name.text)]),
                Hiding::MaskBehind(id) => Outline::node("mask behind", [Outline::leaf(self.program[id].name.text)]),
                Hiding::Outside => Outline::node("outside", []),
            }
            .with([self.expression(body)]),
        })
    }
}
