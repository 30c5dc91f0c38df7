//! The generator's own account of types and rows. It knows each exactly, where the checker infers.

use std::rc::Rc;

use crate::Generator;
use crate::containers::Container;

#[derive(Clone, PartialEq)]
pub enum Type {
    Unit,
    Bool,
    Int,
    Float,
    Text,
    /// The prelude's type with many constructors.
    Shape,
    /// An operation's own variable within its clause, or arguments of an effect that are left to the checker.
    Rigid(u32),
    /// The argument of the top level's `Heap`. That of a region is rigid.
    Global,
    List(Rc<Type>),
    Tuple(Rc<[Type]>),
    Function(Rc<Signature>),
    Container(Container, Rc<[Type]>),
    /// The argument of a type or an effect whose parameter is a row.
    Row(Rc<Row>),
}

#[derive(Clone, PartialEq)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub row: Row,
    pub result: Type,
}

#[derive(Clone, PartialEq)]
pub struct Label {
    pub effect: usize,
    pub argument: Option<Type>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Tail {
    Closed,
    Written(u32),
    /// A variable that has no name in the source.
    Inferred(u32),
}

#[derive(Clone, PartialEq)]
pub struct Row {
    /// Sorted by effect, and for each effect the nearest first.
    pub labels: Vec<Label>,
    pub tail: Tail,
}

impl Type {
    pub fn function(parameters: Vec<Type>, row: &Row, result: &Type) -> Self {
        Self::Function(Rc::new(Signature { parameters, row: row.clone(), result: result.clone() }))
    }

    /// Whether `==` and printing work on it.
    pub fn is_data(&self) -> bool {
        match self {
            Self::Rigid(_) | Self::Global | Self::Function(_) | Self::Row(_) => false,
            Self::Container(kind, arguments) => kind.is_printable() && arguments.iter().all(Self::is_data),
            Self::List(item) => item.is_data(),
            Self::Tuple(fields) => fields.iter().all(Self::is_data),
            _ => true,
        }
    }

    pub fn has_row(&self) -> bool {
        matches!(self, Self::Function(_) | Self::Container(Container::Task, _))
    }
}

impl Label {
    pub fn plain(effect: usize) -> Self {
        Self { effect, argument: None }
    }
}

impl Row {
    pub fn new(labels: &[Label], tail: Tail) -> Self {
        Self { labels: Vec::new(), tail }.with(labels)
    }

    pub fn with(&self, nearest: &[Label]) -> Self {
        let mut labels = [nearest, &self.labels].concat();
        labels.sort_by_key(|label| label.effect);
        Self { labels, tail: self.tail }
    }

    pub fn masking(&self, effect: usize) -> Self {
        let mut row = self.clone();
        row.labels.iter().position(|label| label.effect == effect).map(|index| row.labels.remove(index));
        row
    }

    pub fn of(&self, effect: usize) -> impl Iterator<Item = &Label> {
        self.labels.iter().filter(move |label| label.effect == effect)
    }

    /// The label that an operation of each effect would reach.
    pub fn nearest(&self) -> impl Iterator<Item = &Label> {
        self.labels.chunk_by(|a, b| a.effect == b.effect).map(|same| &same[0])
    }

    /// Whether `labels`, with any tail, can be performed here.
    pub fn starts_with(&self, labels: &[Label]) -> bool {
        let mut effects = labels.chunk_by(|a, b| a.effect == b.effect);
        effects.all(|same| self.of(same[0].effect).take(same.len()).eq(same))
    }

    /// Whether it may be an argument of one of its own labels. Each such label doubles the size of a row.
    pub fn has_room(&self) -> bool {
        self.labels.iter().filter(|label| matches!(label.argument, Some(Type::Row(_) | Type::Rigid(_)))).count() < 3
    }

    /// Whether this is `inner` under more handlers, of effects without parameters.
    pub fn extends(&self, inner: &Row) -> bool {
        let generic = |row: &Row| row.labels.iter().filter(|label| label.argument.is_some()).count();
        self.tail == inner.tail && self.starts_with(&inner.labels) && generic(self) == generic(inner)
    }
}

impl Generator {
    /// Mostly `Int`, so that the functions and handlers in scope often fit.
    pub(super) fn simple_type(&mut self) -> Type {
        self.random.pick_weighted(&[(8, Type::Int), (2, Type::Bool), (2, Type::Text), (1, Type::Unit)])
    }

    pub(super) fn data_type(&mut self, depth: usize) -> Type {
        match self.random.below(16) {
            0 => Type::Float,
            1 => Type::Shape,
            2 if depth > 0 => Type::List(self.data_type(depth - 1).into()),
            3 if depth > 0 => {
                Type::Tuple((0..self.random.pick(&[2, 2, 3, 6])).map(|_| self.data_type(depth - 1)).collect())
            }
            4 if depth > 0 && self.has_library => {
                let (value, error) = (self.data_type(depth - 1), self.simple_type());
                match self.random.one_in(2) {
                    true => Type::Container(Container::Maybe, [value].into()),
                    false => Type::Container(Container::Result, [value, error].into()),
                }
            }
            _ => self.simple_type(),
        }
    }

    pub(super) fn data_types(&mut self) -> Vec<Type> {
        (0..self.random.pick(&[0, 1, 1, 1, 1, 2, 2, 3, 6])).map(|_| self.data_type(1)).collect()
    }

    /// Nothing if the source has no name for some part of it.
    pub(super) fn written(&self, type_: &Type) -> Option<String> {
        let all =
            |types: &[Type]| Some(types.iter().map(|it| self.written(it)).collect::<Option<Vec<_>>>()?.join(", "));
        Some(match type_ {
            Type::Unit => "()".into(),
            Type::Bool => "Bool".into(),
            Type::Int => "Int".into(),
            Type::Float => "Float".into(),
            Type::Text => "String".into(),
            Type::Shape => "Shape".into(),
            Type::Global => "ref::Global".into(),
            Type::Rigid(_) => return None,
            Type::List(item) => format!("Items[{}]", self.written(item)?),
            Type::Tuple(fields) => format!("({})", all(fields)?),
            Type::Container(kind, arguments) => format!("{}[{}]", kind.name(), all(arguments)?),
            Type::Row(row) => self.written_row(row)?,
            Type::Function(it) => {
                format!("fn({}) {} {}", all(&it.parameters)?, self.written_row(&it.row)?, self.written(&it.result)?)
            }
        })
    }

    pub(super) fn written_row(&self, row: &Row) -> Option<String> {
        let labels = row.labels.iter().map(|label| {
            let name = &self.effects[label.effect].name;
            label.argument.as_ref().map_or(Some(name.clone()), |it| Some(format!("{name}[{}]", self.written(it)?)))
        });
        let labels = labels.collect::<Option<Vec<_>>>()?.join(", ");
        match row.tail {
            Tail::Closed => Some(format!("<{labels}>")),
            Tail::Written(id) => Some(format!("<{labels}|e{id}>")),
            Tail::Inferred(_) => None,
        }
    }
}
