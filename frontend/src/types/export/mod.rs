//! Types as later stages see them: plain trees, which need no store to be read.

mod unify;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::unify::{Term, Unifier, take_partner};
use super::Types;
use super::store::Store;
use super::term::{self, Scheme, Var};
use crate::hefty::{EffectId, Program, TypeId, VariableId};

/// A larger type is not exported, so whoever reads one may recurse over it.
const MOST_PARTS: usize = 400;

/// The kind of a type, which says what its parts are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Variable(usize),
    Named(TypeId),
    Tuple,
    /// The parameters, the row and the result.
    Function,
    /// The row and the result of the body, and then those of the `handle`.
    Handler,
    /// The rows inside and outside of the `elab`.
    Elaboration,
    /// The labels, and then the rest of the row.
    Row,
    Label(EffectId),
    /// The end of a closed row.
    Closed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Type {
    pub form: Form,
    pub parts: Rc<[Type]>,
}

/// A type whose variables are numbered from zero, the quantified ones first.
#[derive(Clone, Debug)]
pub struct Signature {
    /// How many of the variables are quantified.
    pub quantified: usize,
    /// How many variables there are in all.
    pub variables: usize,
    pub body: Type,
}

/// The types of a program's names. A type that is too large to export is missing from its table.
pub struct Signatures {
    /// The types of the top-level variables, including the hidden ones of laws.
    pub variables: FxHashMap<VariableId, Signature>,
    /// The type of each constructor, as a function. The parameters of its type are the first variables.
    pub constructors: Vec<Option<Signature>>,
    /// The type of each operation, with the row of a call. The parameters of its effect are the first variables.
    pub operations: Vec<Option<Signature>>,
}

impl Type {
    pub fn new(form: Form, parts: impl IntoIterator<Item = Type>) -> Self {
        Self { form, parts: parts.into_iter().collect() }
    }

    pub fn named(id: TypeId) -> Self {
        Self::new(Form::Named(id), [])
    }

    pub fn unit() -> Self {
        Self::new(Form::Tuple, [])
    }

    pub fn is_unit(&self) -> bool {
        self.form == Form::Tuple && self.parts.is_empty()
    }

    /// The parameters, the row and the result.
    pub fn function(&self) -> Option<(&[Type], &Type, &Type)> {
        let (Form::Function, [parameters @ .., row, result]) = (self.form, &*self.parts) else { return None };
        Some((parameters, row, result))
    }

    /// The effect, if this is a label.
    pub fn effect(&self) -> Option<EffectId> {
        if let Form::Label(effect) = self.form { Some(effect) } else { None }
    }

    /// The labels of a row, the nearest first. Any other type has none.
    pub fn labels(&self) -> Vec<Type> {
        match (self.form, self.parts.split_last()) {
            (Form::Row, Some((rest, labels))) => [labels, &rest.labels()].concat(),
            _ => Vec::new(),
        }
    }

    /// What follows all the labels of a row: a variable, or `Closed`.
    pub fn tail(&self) -> &Type {
        self.parts.last().filter(|_| self.form == Form::Row).map_or(self, Type::tail)
    }

    /// Whether `test` holds for it or for any type written within it.
    pub fn any(&self, test: &mut impl FnMut(&Type) -> bool) -> bool {
        test(self) || self.parts.iter().any(|part| part.any(test))
    }

    /// Replaces each variable by the argument with its number, if there is one.
    pub fn at(&self, arguments: &[Type]) -> Type {
        match self.form {
            Form::Variable(index) => arguments.get(index).unwrap_or(self).clone(),
            _ if self.parts.is_empty() => self.clone(),
            form => Type::new(form, self.parts.iter().map(|part| part.at(arguments))),
        }
    }
}

struct Exporter<'s, 'a> {
    store: &'s mut Store<'a>,
    quantified: usize,
    free: FxHashMap<Var<'a>, usize>,
    parts_left: usize,
}

impl<'a> Exporter<'_, 'a> {
    fn all(&mut self, form: Form, parts: &[term::Type<'a>]) -> Option<Type> {
        Some(Type { form, parts: parts.iter().map(|part| self.one(*part)).collect::<Option<_>>()? })
    }

    fn one(&mut self, it: term::Type<'a>) -> Option<Type> {
        self.parts_left = self.parts_left.checked_sub(1)?;
        match self.store.resolve(it) {
            term::Type::Generic(index) => self.all(Form::Variable(index as usize), &[]),
            term::Type::Variable(variable) => {
                let next = self.quantified + self.free.len();
                let index = *self.free.entry(variable).or_insert(next);
                self.all(Form::Variable(index), &[])
            }
            term::Type::Node(term::Head::Named(id), parts) => self.all(Form::Named(id), parts),
            term::Type::Node(term::Head::Tuple, parts) => self.all(Form::Tuple, parts),
            term::Type::Node(term::Head::Function, parts) => self.all(Form::Function, parts),
            term::Type::Node(term::Head::Handler, parts) => self.all(Form::Handler, parts),
            term::Type::Node(term::Head::Elaboration, parts) => self.all(Form::Elaboration, parts),
            term::Type::Empty => self.all(Form::Closed, &[]),
            term::Type::Row(_) => {
                let (labels, tail) = self.store.flatten(it);
                let labels = labels.iter().map(|label| self.all(Form::Label(label.effect), label.arguments));
                let mut parts: Vec<Type> = labels.collect::<Option<_>>()?;
                parts.push(self.one(tail)?);
                Some(Type::new(Form::Row, parts))
            }
            _ => None,
        }
    }
}

impl<'a> Types<'a> {
    pub fn export(&mut self, program: &Program<'a>) -> Signatures {
        let mut signature = |scheme: &Scheme<'a>| {
            let (quantified, free) = (scheme.generics.len(), FxHashMap::default());
            let mut exporter = Exporter { store: &mut self.store, quantified, free, parts_left: MOST_PARTS };
            let body = exporter.one(scheme.body)?;
            Some(Signature { quantified, variables: quantified + exporter.free.len(), body })
        };
        let top_level = program.declarations.iter().flat_map(|declaration| declaration.bindings.variables());
        Signatures {
            variables: top_level.filter_map(|id| Some((id, signature(&self.schemes[id.index()])?))).collect(),
            constructors: self.definitions.constructors.iter().map(&mut signature).collect(),
            operations: self.definitions.operations.iter().map(&mut signature).collect(),
        }
    }
}
