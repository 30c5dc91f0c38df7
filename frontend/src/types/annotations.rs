//! Written types to the checker's own, and the scope of the variables in them.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::collections::Part;
use super::store::{Free, Rigid};
use super::term::{Head, Kind, Label, Type};
use super::{Checker, errors};
use crate::hefty::{self, Annotation, AnnotationKind, Outcome};
use crate::limits::deep;
use crate::source::Span;

/// What a variable that is not yet in scope becomes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NewVariables {
    /// It stands for whatever the user of a function, a handler or a `let` chooses.
    Rigid,
    /// In the pattern of an arm or a clause, it only names the type that is there.
    Named,
    /// It is quantified over, in the signature of an operation or a native function.
    Generic,
    /// It is an error, since a constructor's fields may mention only the parameters of its type.
    Refused,
}

/// The variables of the annotations around the current expression, in the order of their scopes.
pub(super) type TypeVariables<'a> = IndexMap<&'a str, (Type<'a>, Kind), FxBuildHasher>;

impl<'a> Checker<'_, 'a> {
    /// Ends the scope of the variables from `mark` on. What was shown for a rigid one holds for any
    /// type, and nothing outside knows of it, so it can now be any type.
    pub(super) fn release_type_variables(&mut self, mark: usize) {
        for (name, (variable, _)) in self.type_variables.drain(mark..) {
            if let Some((variable, free)) = self.store.free(variable)
                && matches!(free.rigid, Some(Rigid::Written(_)))
                && free.level > self.store.level
            {
                self.store.update(variable, Free { rigid: None, name: Some(name), ..free });
            }
        }
    }

    fn type_variable(&mut self, name: &'a str, span: Span, kind: Kind, new: NewVariables) -> Type<'a> {
        let variable = match (self.type_variables.get(name), new) {
            (Some(&(variable, own)), _) if own == kind => return variable,
            (Some(_), _) => return self.fail(errors::variable_of_two_kinds(name, kind, span)),
            (None, NewVariables::Generic | NewVariables::Refused) if name == "_" => {
                return self.fail(errors::hole_in_definition(span));
            }
            (None, _) if name == "_" => return self.store.fresh(),
            (None, NewVariables::Refused) => return self.fail(errors::undeclared_type_variable(name, span)),
            (None, NewVariables::Generic) => Type::Generic(self.type_variables.len() as u32),
            (None, NewVariables::Named) => self.store.variable(Some(name), None),
            (None, NewVariables::Rigid) => self.store.variable(Some(name), Some(Rigid::Written(span))),
        };
        self.type_variables.insert(name, (variable, kind));
        variable
    }

    pub(super) fn written_types(&mut self, annotations: &[Annotation<'a>], new: NewVariables) -> Vec<Type<'a>> {
        annotations.iter().map(|annotation| self.written(annotation, Kind::Value, new)).collect()
    }

    pub(super) fn written(&mut self, annotation: &Annotation<'a>, kind: Kind, new: NewVariables) -> Type<'a> {
        let (head, parts) = match (annotation.kind, kind) {
            (AnnotationKind::Error, _) => return Type::Error,
            (AnnotationKind::Hole, _) => return self.type_variable("_", annotation.span, kind, new),
            (AnnotationKind::Variable(name), _) => return self.type_variable(name, annotation.span, kind, new),
            (AnnotationKind::Row(row), Kind::Row) => return deep(|| self.written_row(Some(row), new)),
            (AnnotationKind::Alias(mention), _)
                if self.kind_of_alias(mention.alias) == kind
                    || matches!(self.program[mention.alias].body.kind, AnnotationKind::Error) =>
            {
                return self.written_alias(mention, new);
            }
            (AnnotationKind::Row(_) | AnnotationKind::Alias(_), Kind::Value) | (_, Kind::Row) => {
                return self.fail(errors::wrong_kind(kind, annotation.span));
            }
            (AnnotationKind::Named(id, arguments), _) => (
                Head::Named(id),
                self.written_arguments(arguments, self.definitions.type_kinds[id.index()].clone(), new),
            ),
            (AnnotationKind::Tuple(fields), _) => (Head::Tuple, deep(|| self.written_types(fields, new))),
            (AnnotationKind::Function(parameters, result), _) => (
                Head::Function,
                deep(|| [self.written_types(parameters, new), self.written_outcome(result, new).into()].concat()),
            ),
            (AnnotationKind::Handler(sides), _) => {
                (Head::Handler, deep(|| sides.map(|side| self.written_outcome(&side, new)).concat()))
            }
            (AnnotationKind::Elaboration(rows), _) => {
                (Head::Elaboration, rows.map(|row| self.written_row(Some(&row), new)).into())
            }
        };
        self.store.node(head, &parts)
    }

    pub(super) fn written_arguments(
        &mut self,
        arguments: &[Annotation<'a>],
        kinds: Vec<Kind>,
        new: NewVariables,
    ) -> Vec<Type<'a>> {
        deep(|| arguments.iter().zip(kinds).map(|(argument, kind)| self.written(argument, kind, new)).collect())
    }

    /// The row and the result.
    pub(super) fn written_outcome(&mut self, outcome: &Outcome<'a>, new: NewVariables) -> [Type<'a>; 2] {
        [self.written_row(outcome.row.as_ref(), new), self.written(&outcome.value, Kind::Value, new)]
    }

    pub(super) fn written_label(&mut self, label: &hefty::Label<'a>, new: NewVariables) -> Label<'a> {
        let arguments =
            self.written_arguments(label.arguments, self.definitions.effect_kinds[label.effect.index()].clone(), new);
        self.require_relevant(label.laws, &[label.effect]);
        let laws = Type::Laws(self.assumed_of(label.effect, label.laws));
        Label { effect: label.effect, arguments: self.store.arena.alloc_slice_copy(&arguments), laws, origin: None }
    }

    fn written_row(&mut self, row: Option<&hefty::Row<'a>>, new: NewVariables) -> Type<'a> {
        let Some(row) = row else { return Type::Empty };
        let mut labels = Vec::new();
        for label in row.labels {
            match label.alias {
                None => labels.push(self.written_label(label, new)),
                Some((mention, 0)) => {
                    let whole = self.written_alias(mention, new);
                    labels.extend(self.store.flatten(whole).0);
                }
                Some(_) => {}
            }
        }
        let tail = match row.tails {
            _ if row.is_broken => Type::Error,
            [] => Type::Empty,
            [tail] => self.type_variable(tail.text, tail.span, Kind::Row, new),
            several if self.store.algebra.joins_variables() => {
                let variables = several.iter().map(|it| self.type_variable(it.text, it.span, Kind::Row, new));
                let variables: Vec<Part> = variables.map(Part::Variable).collect();
                let joined = self.store.row_of(&variables);
                self.store.solving.place = row.span;
                self.store.note_solved([joined; 2]);
                joined
            }
            [first, second, ..] => self.fail(errors::two_row_variables(*first, *second)),
        };
        self.store.row(&labels, tail)
    }
}
