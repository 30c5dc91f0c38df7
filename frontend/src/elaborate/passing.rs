//! Makes values of the types that a program needs if they are not erased. A program whose types are erased gets none of this.
//!
//! A `let` that takes types becomes a function of them, and an operation passes its own after its arguments.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Elaborator, Place};
use crate::core::{Action, Constant, ConstructorId, Expr, Shape, Statement, Var};
use crate::hefty::{
    self, Binder, Binding, Clause, ExprKind, Let, Literal, Need, Term, TypePassing, TypeVariable, VariableId, walk,
};
use crate::limits::deep;
use crate::source::Span;

#[derive(Default)]
pub(super) struct Passing {
    /// The type variables that have values at the current expression.
    values: FxHashMap<TypeVariable, Var>,
    /// The continuations whose operations may have passed over handlers.
    pub aimed: FxHashSet<Var>,
    /// Whether the pattern at hand binds local variables, even if it is at the top level.
    pub binds_locally: bool,
}

impl<'e, 'a> Elaborator<'e, 'a> {
    pub(super) fn tables(&self) -> Option<&'e TypePassing<'a>> {
        self.program.type_passing.as_ref()
    }

    pub(super) fn terms_at(&self, need: Need) -> &'a [Term<'a>] {
        self.tables().map_or(&[], |tables| tables.at(need))
    }

    pub(super) fn types_at(&mut self, need: Need, span: Span) -> Vec<Expr<'a>> {
        self.terms_at(need).iter().map(|term| self.type_value(*term, span)).collect()
    }

    pub(super) fn constructed(&mut self, id: ConstructorId, fields: &[Expr<'a>], span: Span) -> Expr<'a> {
        self.application(Action::Construct(Shape::Constructor(id)), fields, span)
    }

    pub(super) fn type_value(&mut self, term: Term<'a>, span: Span) -> Expr<'a> {
        let Some(tables) = self.tables() else { return Expr::UNIT };
        let (constructor, first, parts) = match term {
            Term::Variable(variable) if let Some(value) = self.passing.values.get(&variable) => {
                return Expr::Variable(*value);
            }
            Term::Variable(variable) => {
                let number = Expr::literal(Literal::Int(variable.0.into()));
                return self.constructed(tables.look_up.unknown, &[number], span);
            }
            Term::Node(number, parts) => (tables.look_up.node, Literal::Int(number), parts),
            Term::Label(effect, parts) => (tables.look_up.node, Literal::Int(effect.0.into()), parts),
            Term::Row(parts) => (tables.look_up.row, Literal::Bool(tables.algebra.merges_repeats()), parts),
        };
        let fields = [Expr::literal(first), deep(|| self.type_list(parts, span))];
        self.constructed(constructor, &fields, span)
    }

    pub(super) fn type_list(&mut self, terms: &[Term<'a>], span: Span) -> Expr<'a> {
        let Some(tables) = self.tables() else { return Expr::UNIT };
        terms.iter().rfold(Expr::Constant(Constant::Bare(tables.look_up.nil)), |rest, term| {
            let fields = [self.type_value(*term, span), rest];
            self.constructed(tables.look_up.cons, &fields, span)
        })
    }

    /// Runs `inside` with new variables for the types that `binder` takes, which are added to `variables` first.
    pub(super) fn with_types<T>(
        &mut self,
        binder: Binder,
        variables: &mut Vec<Var>,
        inside: impl FnOnce(&mut Self, &mut Vec<Var>) -> T,
    ) -> T {
        let taken = self.tables().map_or(&[][..], |tables| tables.taken_by(binder));
        for type_ in taken {
            let variable = self.unit.variable("type");
            variables.push(variable);
            self.passing.values.insert(*type_, variable);
        }
        let result = inside(self, variables);
        taken.iter().for_each(|type_| _ = self.passing.values.remove(type_));
        result
    }

    /// The value of `id` at its use at `span`. It is held by `variable`.
    pub(super) fn instance(&mut self, id: VariableId, variable: Var, span: Span) -> Expr<'a> {
        self.applied(variable, self.tables().map(|tables| tables.given_to(id, Some(span))).unwrap_or_default(), span)
    }

    /// `function` on the type variables that `id` takes, as they are here.
    fn at_own_types(&mut self, id: VariableId, function: Var, span: Span) -> Expr<'a> {
        self.applied(function, self.tables().map(|tables| tables.given_to(id, None)).unwrap_or_default(), span)
    }

    fn applied(&mut self, variable: Var, given: Vec<Term<'a>>, span: Span) -> Expr<'a> {
        if given.is_empty() {
            return Expr::Variable(variable);
        }
        let types = given.into_iter().map(|term| self.type_value(term, span));
        let operands: Vec<Expr> = [Expr::Variable(variable)].into_iter().chain(types).collect();
        self.application(Action::Call, &operands, span)
    }

    /// The value of a top-level variable that the unit itself uses.
    pub(super) fn at_top_level(&mut self, id: VariableId) -> Expr<'a> {
        let variable = self.variable(id);
        self.instance(id, variable, self.program[id].name.span)
    }

    pub(super) fn takes_types(&self, bindings: Let<'a>) -> bool {
        self.tables().is_some_and(|it| bindings.variables().any(|id| !it.taken_by(Binder::Let(id)).is_empty()))
    }

    /// Whether some code of `clause` may run again at other types, in a function that cannot leave the clause's place.
    pub(super) fn repeats_code(&self, clause: &'a Clause<'a>) -> bool {
        let takes_types = |it: &hefty::Statement<'a>| matches!(it, hefty::Statement::Let(it) if self.takes_types(*it));
        let has_let =
            |node: &hefty::Expr<'a>| matches!(node.kind, ExprKind::Block(all, _) if all.iter().any(takes_types));
        self.tables().is_some() && walk::within([&clause.body]).any(has_let)
    }

    /// A `let` that takes types. Each right side also runs where it stands, since it may fail or keep a continuation.
    pub(super) fn bindings_of_types(&mut self, bindings: Let<'a>, out: &mut Vec<Statement<'a>>) {
        let ids: Vec<VariableId> = bindings.variables().collect();
        let functions: Vec<Var> = match bindings {
            Let::Plain(binding) if binding.pattern.variable().is_none() => vec![self.taken_apart(binding, &ids, out)],
            _ => {
                let variables: Vec<Var> = ids.iter().map(|id| self.variable(*id)).collect();
                let functions = bindings.bindings().iter().map(|it| self.of_types(ids[0], it, |_, value, _| value));
                let members: Vec<(Var, Expr)> = variables.iter().copied().zip(functions).collect();
                out.push(match bindings {
                    Let::Plain(_) => Statement::Let(members[0].0, members[0].1),
                    Let::Recursive(_) => Statement::Recursive(self.unit.slice(&members)),
                });
                variables
            }
        };
        for (function, Binding { value, .. }) in functions.into_iter().zip(bindings.bindings()) {
            if !matches!(value.kind, ExprKind::Function(_) | ExprKind::Handler(_) | ExprKind::Elaboration(_)) {
                out.push(Statement::Do(self.at_own_types(ids[0], function, value.span)));
            }
        }
    }

    /// A function from the types that `id` takes to what `finish` makes of the value of `binding`.
    fn of_types(
        &mut self,
        id: VariableId,
        binding: &Binding<'a>,
        finish: impl FnOnce(&mut Self, Expr<'a>, &mut Vec<Statement<'a>>) -> Expr<'a>,
    ) -> Expr<'a> {
        self.function_with(self.owner, binding.value.span, |this, variables, statements| {
            let value = this.with_types(Binder::Let(id), variables, |this, _| this.right_side(binding));
            finish(this, value, statements)
        })
    }

    /// Binds the variables of a pattern, and gives the function from their types to the tuple of their values.
    fn taken_apart(&mut self, binding: &Binding<'a>, ids: &[VariableId], out: &mut Vec<Statement<'a>>) -> Var {
        let (span, shape) = (binding.value.span, Shape::Tuple(ids.len() as u32));
        let function = self.of_types(ids[0], binding, |this, value, statements| {
            this.passing.binds_locally = true;
            this.bind(&binding.pattern, value, statements);
            this.passing.binds_locally = false;
            let fields = ids.iter().map(|id| match this.places.remove(id) {
                Some(Place::Plain(variable)) => Expr::Variable(variable),
                _ => unreachable!("a pattern binds each of its variables"),
            });
            let fields: Vec<Expr> = fields.collect();
            this.application(Action::Construct(shape), &fields, span)
        });
        // A function that a global holds can mention no local variable.
        let whole = if self.program[ids[0]].declaration.is_some() {
            self.new_global("whole", None)
        } else {
            self.unit.variable("whole")
        };
        out.push(Statement::Let(whole, function));
        for (position, id) in ids.iter().enumerate() {
            let part = self.function_with(self.owner, span, |this, variables, statements| {
                let all = this.with_types(Binder::Let(*id), variables, |this, _| this.at_own_types(*id, whole, span));
                let fields: Vec<Var> = ids.iter().map(|_| this.unit.variable("field")).collect();
                statements.push(Statement::Unpack(this.unit.slice(&fields), shape, all));
                Expr::Variable(fields[position])
            });
            out.push(Statement::Let(self.variable(*id), part));
        }
        whole
    }
}
