//! What an expression may mention and perform.

use std::rc::Rc;

use crate::Generator;
use crate::mutables::Mutable;
use crate::types::{Label, Row, Signature, Type};

pub struct Variable {
    pub name: String,
    /// Stays the same under shrinking, as its name does not.
    pub key: u64,
    pub kind: Kind,
}

pub enum Kind {
    /// If it is a function, it is called only where the row is exactly its own.
    Value(Type),
    /// Its row is closed or general, so it may be called wherever the row starts with those labels.
    Function(Signature),
    /// A general function of a computation, around which it puts a handler for the label.
    Handling {
        label: Label,
        input: Type,
        needs: Vec<Label>,
        output: Type,
    },
    /// With the number of functions around it, since only a direct call may be under more handlers.
    Resume(Signature, usize),
    Handler(HandlerType),
    /// For that effect, with those targets.
    Elaboration(usize, Vec<Label>),
    /// A parameter of an elaboration's clause, and the row of the call.
    Argument(Type, Row),
    Mutable(Mutable),
}

#[derive(Clone)]
pub struct HandlerType {
    pub labels: Vec<Label>,
    pub parameters: Option<Vec<Type>>,
    pub input: Type,
    /// What its clauses perform.
    pub needs: Vec<Label>,
    pub output: Type,
}

#[derive(Clone)]
pub struct Scope {
    pub variables: Vec<Rc<Variable>>,
    pub row: Row,
    pub functions: usize,
    /// How many of the row's regions are written within the innermost function.
    pub regions_here: usize,
    /// The effects whose operations would only come back to the clause that is being written.
    pub looping: Vec<usize>,
    /// A mutation: anything may be called, whatever it performs.
    pub is_careless: bool,
}

impl Scope {
    pub fn under(&self, row: Row) -> Self {
        Self { row, variables: self.variables.clone(), looping: self.looping.clone(), ..*self }
    }

    /// Within a function or a clause that performs `row`.
    pub fn within(&self, row: &Row) -> Self {
        Self { functions: self.functions + 1, regions_here: 0, ..self.under(row.clone()) }
    }

    /// A clause hides the `resume` of the clause around it.
    pub fn without_resume(&self) -> Self {
        let mut scope = self.clone();
        scope.variables.retain(|variable| !matches!(variable.kind, Kind::Resume(..)));
        scope
    }

    pub fn values<'s>(&'s self, wanted: &'s Type) -> impl Iterator<Item = &'s Rc<Variable>> {
        self.variables.iter().filter(move |it| matches!(&it.kind, Kind::Value(type_) if type_ == wanted))
    }

    /// What `variable` takes and gives, if it can be called here.
    pub fn callable<'v>(&self, variable: &'v Variable) -> Option<&'v Signature> {
        let (signature, fits) = match &variable.kind {
            Kind::Value(Type::Function(it)) => (&**it, it.row == self.row),
            Kind::Function(it) => (it, self.row.starts_with(&it.row.labels)),
            Kind::Resume(it, functions) if *functions == self.functions => (it, self.row.extends(&it.row)),
            Kind::Resume(it, _) => (it, it.row == self.row),
            _ => return None,
        };
        (fits || self.is_careless).then_some(signature)
    }
}

impl Generator {
    pub(super) fn declare(&mut self, scope: &mut Scope, name: &str, kind: Kind) {
        scope.variables.push(Rc::new(Variable { name: name.into(), key: self.random.bits(), kind }));
    }

    pub(super) fn bind(&mut self, scope: &mut Scope, type_: &Type) -> String {
        let name = self.name(if matches!(type_, Type::Function(_)) { "f" } else { "x" });
        self.declare(scope, &name, Kind::Value(type_.clone()));
        name
    }

    /// Some variable for which `accept` gives something.
    pub(super) fn find<'s, T>(
        &mut self,
        scope: &'s Scope,
        accept: impl Fn(&'s Variable) -> Option<T>,
    ) -> Option<(&'s str, T)> {
        let candidates = scope.variables.iter().filter_map(|variable| Some((variable, accept(variable)?)));
        self.random.among(candidates, |it| it.0.key).map(|(variable, found)| (&*variable.name, found))
    }
}
