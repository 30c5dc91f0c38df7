//! The hefty tree as nested lists, with what the checker decided written in.

use super::*;
use crate::limits::deep;
use crate::outline::{self, Outline};

/// The program's own declarations from the one at `first` on. A variable is followed by its number.
pub fn dump(program: &Program, first: usize) -> String {
    let own = program.declarations[first..]
        .iter()
        .filter(|it| !it.is_library && matches!(it.purpose, Purpose::Value | Purpose::Input));
    outline::render(own.map(|declaration| Dump(program).bindings(declaration.bindings)))
}

#[derive(Clone, Copy)]
struct Dump<'p, 'a>(&'p Program<'a>);

impl Dump<'_, '_> {
    fn variable(self, id: VariableId) -> Outline {
        let Variable { name, declaration } = self.0[id];
        match declaration.map(|index| &self.0.declarations[index]) {
            Some(declaration) if declaration.is_library => {
                Outline::leaf(format!("{}{}", declaration.module, name.text))
            }
            _ => Outline::leaf(format!("{}#{}", name.text, id.0)),
        }
    }

    fn effect(self, id: EffectId) -> Outline {
        Outline::leaf(self.0[id].name.text)
    }

    fn bindings(self, it: Let) -> Outline {
        let parts =
            it.bindings().iter().flat_map(|binding| [self.pattern(&binding.pattern), self.expression(&binding.value)]);
        Outline::node(if matches!(it, Let::Recursive(_)) { "let rec" } else { "let" }, parts)
    }

    fn patterns(self, all: &[Pattern]) -> Outline {
        Outline::group(all.iter().map(|it| self.pattern(it)))
    }

    fn pattern(self, it: &Pattern) -> Outline {
        deep(|| match it.kind {
            PatternKind::Any | PatternKind::Error(_) => Outline::leaf("_"),
            PatternKind::Variable(id) => self.variable(id),
            PatternKind::Literal(literal) => Outline::leaf(literal),
            PatternKind::Tuple(fields) => Outline::node("tuple", fields.iter().map(|it| self.pattern(it))),
            PatternKind::Constructor(id, fields) => {
                Outline::node(self.0.constructor_name(id), fields.iter().map(|it| self.pattern(it)))
            }
            PatternKind::Annotated(inside, _) | PatternKind::Field(inside, _) => self.pattern(inside),
            PatternKind::Alternatives(all) => Outline::node("|", all.iter().map(|it| self.pattern(it))),
            PatternKind::As(both) => Outline::node("as", both.iter().map(|it| self.pattern(it))),
        })
    }

    fn node<'e>(self, head: impl ToString, parts: impl IntoIterator<Item = &'e Expr<'e>>) -> Outline {
        Outline::node(head, parts.into_iter().map(|it| self.expression(it)))
    }

    fn operator(self, id: NodeId, spelling: &str) -> String {
        let type_ = self.0.check_results.operands.get(&id).map_or("", |type_| self.0[*type_].name.text);
        format!("{}{spelling}", type_.to_lowercase())
    }

    fn record(self, record: &Record) -> Outline {
        let names = self.0[record.constructor].field_names;
        let parts = record.fields.iter().zip(record.values).map(|(field, value)| match field {
            Some((position, _)) => Outline::node("=", [Outline::leaf(names[*position].text), self.expression(value)]),
            None => self.node("..", [value]),
        });
        Outline::node(self.0.constructor_name(record.constructor), parts)
    }

    fn field(self, field: &Field) -> Outline {
        let owner = match self.0.check_results.subjects.get(&field.node) {
            Some(Subject::Named(id)) => self.0[*id].name.text,
            _ => "",
        };
        self.node(format!("{owner}.{}", field.name.text), [&field.subject])
    }

    fn arm(self, arm: &Arm) -> Outline {
        let guard = arm.guard.map(|guard| self.node("if", [guard]));
        Outline::node("=>", [self.pattern(&arm.pattern)]).with(guard).with([self.expression(&arm.body)])
    }

    fn handler(self, handler: &Handler) -> Outline {
        let clauses = handler.clauses.iter().map(|clause| {
            let resumes = Outline::group([clause.resume, clause.resume_with].map(|id| self.variable(id)));
            Outline::node(
                self.0[clause.operation].name.text,
                [self.patterns(clause.parameters), resumes, self.expression(&clause.body)],
            )
        });
        let on_return = handler
            .on_return
            .map(|arm| Outline::node("return", [self.pattern(&arm.pattern), self.expression(&arm.body)]));
        Outline::node(
            if handler.is_shallow { "shallow handler" } else { "handler" },
            handler.effects.iter().map(|id| self.effect(*id)),
        )
        .with(handler.parameters.map(|it| self.patterns(it)))
        .with(on_return)
        .with(clauses)
    }

    fn expression(self, it: &Expr) -> Outline {
        let check_results = &self.0.check_results;
        let masks = match it.kind {
            ExprKind::Call(..) | ExprKind::Mention(..) => check_results.masks_around(it),
            _ => check_results.masked_function(it).map_or(0, |masked| masked.masks),
        };
        (0..masks).fold(self.unmasked(it), |inside, _| Outline::node("past a region", [inside]))
    }

    fn unmasked(self, it: &Expr) -> Outline {
        let check_results = &self.0.check_results;
        deep(|| match it.kind {
            ExprKind::Error => Outline::leaf("?"),
            ExprKind::Literal(literal) => Outline::leaf(literal),
            ExprKind::Variable(id) => self.variable(id),
            ExprKind::Constructor(id) => Outline::leaf(self.0.constructor_name(id)),
            ExprKind::Operation(id) => {
                Outline::leaf(format!("{}.{}", self.0[self.0[id].effect].name.text, self.0[id].name.text))
            }
            ExprKind::Native(native) => Outline::node("native", [Outline::leaf(native.name)]),
            ExprKind::Tuple(_) => self.node("tuple", walk::children(it)),
            ExprKind::List(_) => self.node("list", walk::children(it)),
            ExprKind::Function(function) => {
                Outline::node("fn", [self.patterns(function.parameters), self.expression(&function.body)])
            }
            ExprKind::Call(..) => self.node("call", walk::children(it)),
            ExprKind::Record(record) => self.record(record),
            ExprKind::Field(field) => self.field(field),
            ExprKind::Display(_, value) => self.node("display", [value]),
            ExprKind::Unary(id, operator, operand) => self.node(self.operator(id, operator.spelling()), [operand]),
            ExprKind::Binary(id, operator, operands) => self.node(self.operator(id, operator.spelling()), operands),
            ExprKind::If(..) => self.node("if", walk::children(it)),
            ExprKind::Match(value, arms) => self.node("match", [value]).with(arms.iter().map(|arm| self.arm(arm))),
            ExprKind::Block(statements, result) => {
                let statements = statements.iter().map(|statement| match statement {
                    Statement::Let(it) => self.bindings(*it),
                    Statement::Do(it) => self.expression(it),
                });
                Outline::node("block", statements).with([self.expression(result)])
            }
            ExprKind::Handler(handler) => self.handler(handler),
            ExprKind::Handle(parts) => self.node("handle", parts),
            ExprKind::Region(body) => self.node("region", [body]),
            ExprKind::Mask(effect, body) => Outline::node("mask", [self.effect(effect), self.expression(body)]),
            ExprKind::HigherOrder(id, arguments) => Outline::node(
                self.0[id].name.text,
                arguments.iter().map(|argument| self.node("computation", [argument])),
            ),
            ExprKind::Mention(node, id) => {
                let stand_ins = check_results
                    .stand_ins
                    .get(&node)
                    .map(|effects| Outline::node("standing in", effects.iter().map(|id| self.effect(*id))));
                Outline::node("run", [self.variable(id)]).with(stand_ins)
            }
            ExprKind::Elaboration(it) => {
                let targets = Outline::node("->", it.targets.labels.iter().map(|label| self.effect(label.effect)));
                let clauses = it.clauses.iter().map(|clause| {
                    Outline::node(
                        self.0[clause.operation].name.text,
                        [self.patterns(clause.parameters), self.expression(&clause.body)],
                    )
                });
                Outline::node("elaboration", it.effect_ids().map(|id| self.effect(id)).chain([targets])).with(clauses)
            }
            ExprKind::Elab(parts) => self.node("elab", parts),
            ExprKind::BareElab(node, body) => {
                let picked = check_results.elaborations.get(&node).into_iter().flatten().rev();
                picked.fold(self.expression(body), |body, id| Outline::node("elab", [self.variable(*id), body]))
            }
        })
    }
}
