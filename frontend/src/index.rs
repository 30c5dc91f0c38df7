//! What an editor asks of the compiler: which name refers to what, and the type of each expression.
//!
//! None of it is recorded unless [`Compiler::keep_index`] asks for it before anything is checked.

use crate::Compiler;
use crate::hefty::{AliasId, ConstructorId, EffectId, Field, LawId, OperationId, Program, TypeId, VariableId};
pub use crate::resolve::Namespace;
use crate::source::Span;

/// What a name refers to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target<'a> {
    Variable(VariableId),
    Constructor(ConstructorId),
    /// The first constructor of a type that has the field, and its position there.
    Field(ConstructorId, usize),
    Operation(OperationId),
    Type(TypeId),
    Alias(AliasId),
    TypeVariable,
    Effect(EffectId),
    Law(LawId),
    /// The place of its name.
    Theory(Span),
    /// The place of its name, or the empty one at the start of its file.
    Module(Span),
    /// A module of the library that the program has not needed.
    Unloaded(&'a str),
    Unknown(Namespace),
}

impl Target<'_> {
    pub(crate) fn field(program: &Program, owner: TypeId, name: &str) -> Option<Self> {
        program[owner].constructors().find_map(|id| Some(Self::Field(id, program[id].position_of(name)?)))
    }
}

#[derive(Clone, Copy)]
pub struct Occurrence<'a> {
    /// The place of one name, without any modules before it.
    pub span: Span,
    pub target: Target<'a>,
    pub is_definition: bool,
}

/// What a name could have been.
pub struct Candidates<'a> {
    pub namespace: Namespace,
    /// Whether they are those of a module or a type, and not those in scope.
    pub is_qualified: bool,
    pub names: Vec<(&'a str, Target<'a>)>,
}

/// What the resolver records.
#[derive(Default)]
pub(crate) struct Index<'a> {
    pub occurrences: Vec<Occurrence<'a>>,
    /// The start of the name whose candidates are wanted.
    pub probe: Option<u32>,
    pub candidates: Option<Candidates<'a>>,
}

/// Something that has a type.
#[derive(Clone, Copy)]
pub enum Typed {
    Variable(VariableId),
    Constructor(ConstructorId),
    Field(ConstructorId, usize),
    Operation(OperationId),
    /// The outermost expression with this place.
    Expression(Span),
}

/// A type as one would write it, with `?` for what an error has hidden.
pub struct Description {
    pub text: String,
    pub function: Option<FunctionParts>,
}

pub struct FunctionParts {
    pub parameters: Vec<String>,
    pub row: String,
    pub result: String,
}

impl<'a> Compiler<'a> {
    /// With a `probe`, the resolver also notes what the name that starts at that offset could have been.
    pub fn keep_index(&mut self, probe: Option<u32>) {
        self.names.index = Some(Index { probe, ..Index::default() });
        self.types.record();
    }

    /// Every name in every file, in order. A name in an import is there for each thing that it brings in.
    pub fn take_occurrences(&mut self) -> Vec<Occurrence<'a>> {
        let mut all = self.names.take_occurrences();
        // Only the checker can tell whose field is read.
        all.extend(self.types.fields_read().iter().filter_map(|&(span, owner)| {
            let target = Target::field(&self.program, owner, self.sources.text(span))?;
            Some(Occurrence { span, target, is_definition: false })
        }));
        all.sort_by_key(|it| it.span.start);
        all.dedup_by(|second, first| (first.span, first.target) == (second.span, second.target));
        all
    }

    pub fn take_candidates(&mut self) -> Option<Candidates<'a>> {
        self.names.index.as_mut()?.candidates.take()
    }

    /// Within a top-level declaration, a type variable has the name that it has in the type of that.
    pub fn describe(&mut self, typed: Typed) -> Option<Description> {
        self.types.describe(&self.program, typed)
    }

    pub fn is_function(&mut self, variable: VariableId) -> bool {
        self.types.is_function(variable)
    }

    /// The declared or built-in type that `variable` has, if it is known to have one.
    pub fn named_type(&mut self, variable: VariableId) -> Option<TypeId> {
        self.types.named_type(variable)
    }

    /// The type at which `typed` is used by the expression at `span`, if it is polymorphic.
    pub fn type_of_use(&mut self, typed: Typed, span: Span) -> Option<String> {
        self.types.type_of_use(&self.program, typed, span)
    }

    /// The effects that the call at `span` is known to perform, if there are any.
    pub fn row_of_call(&mut self, span: Span) -> Option<String> {
        self.types.row_of_call(&self.program, span)
    }

    /// Each field that could be read in place of `field`, with its type, if the type of its subject is known.
    pub fn fields_of(&mut self, field: &Field) -> Option<Vec<(String, String)>> {
        self.types.fields_of(&self.program, field)
    }
}
