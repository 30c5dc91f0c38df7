//! The hefty tree: the program with every name resolved, in which a higher-order operation is a node
//! whose children are computations.
//!
//! The resolver builds it, and the checker adds its [`CheckResults`]. Modules are gone: the declarations
//! stand in the order in which they run. If neither stage reported an error, it holds no `Error`.

mod assumptions;
pub mod cleanups;
mod dump;
mod liveness;
mod passing;
mod tree;
pub mod walk;
mod watch;

pub use assumptions::*;
pub use dump::dump;
use hefty_bytecode::Notation;
pub use hefty_bytecode::{ConstructorId, EffectId, OperationId};
pub use liveness::Liveness;
pub use passing::*;
use rustc_hash::{FxHashMap, FxHashSet};
pub use tree::*;
pub use watch::Watch;

use crate::source::Span;
use crate::syntax::Name;

hefty_bytecode::indices! {
    VariableId;
    TypeId;
    AliasId;
    LawId;
    /// A node about which the checker finds something out.
    NodeId;
}

impl TypeId {
    pub const INT: Self = Self(0);
    pub const FLOAT: Self = Self(1);
    pub const BOOL: Self = Self(2);
    pub const STRING: Self = Self(3);
    pub const BUILT_IN: [&str; 4] = ["Int", "Float", "Bool", "String"];
}

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    /// The variable that holds the left side of a pipeline is called `|>`, and has an empty span.
    pub name: Name<'a>,
    /// The declaration that binds it, if it is bound at the top level of a module.
    pub declaration: Option<usize>,
}

#[derive(Clone)]
pub struct TypeDefinition<'a> {
    pub name: Name<'a>,
    /// The path of its module, ending in `::` unless it is empty.
    pub module: &'a str,
    pub parameters: &'a [Name<'a>],
    /// The numbers of its constructors.
    pub constructors: std::ops::Range<u32>,
    /// Whether the library declares it. A built-in type is not the library's.
    pub is_library: bool,
    /// Whether it is declared with `pub`.
    pub is_public: bool,
    /// The text of its module, if only that may use its constructors and fields: the type is private or opaque.
    pub home: Option<Span>,
}

impl TypeDefinition<'_> {
    pub fn constructors(&self) -> impl Iterator<Item = ConstructorId> + use<> {
        self.constructors.clone().map(ConstructorId)
    }

    pub fn is_opaque(&self) -> bool {
        self.is_public && self.home.is_some()
    }

    /// Whether the code at `place` may use its constructors and fields.
    pub fn is_open_at(&self, place: Span) -> bool {
        self.home.is_none_or(|home| (home.start..home.end).contains(&place.start))
    }
}

#[derive(Clone, Copy)]
pub struct AliasDefinition<'a> {
    pub name: Name<'a>,
    pub parameters: &'a [Name<'a>],
    /// A type, or a row without variables. It does not lead back to this alias.
    pub body: Annotation<'a>,
}

#[derive(Clone, Copy)]
pub struct ConstructorDefinition<'a> {
    pub name: Name<'a>,
    pub owner: TypeId,
    pub fields: &'a [Annotation<'a>],
    /// There is one for each field, or none.
    pub field_names: &'a [Name<'a>],
}

impl ConstructorDefinition<'_> {
    pub fn position_of(&self, field: &str) -> Option<usize> {
        self.field_names.iter().position(|name| name.text == field)
    }
}

#[derive(Clone)]
pub struct EffectDefinition<'a> {
    pub name: Name<'a>,
    pub module: &'a str,
    pub parameters: &'a [Name<'a>],
    /// The numbers of its operations.
    pub operations: std::ops::Range<u32>,
}

impl EffectDefinition<'_> {
    pub fn operations(&self) -> impl Iterator<Item = OperationId> + use<> {
        self.operations.clone().map(OperationId)
    }
}

#[derive(Clone, Copy)]
pub struct OperationDefinition<'a> {
    pub name: Name<'a>,
    pub effect: EffectId,
    pub parameters: &'a [Annotation<'a>],
    pub result: Outcome<'a>,
}

#[derive(Clone, Copy)]
pub struct Law<'a> {
    pub name: Name<'a>,
    pub module: &'a str,
    pub parameters: &'a [Pattern<'a>],
    /// A law that has these is a *theorem*: it says that its sides are equal wherever they hold. They were all declared
    /// before it. A theory without laws leaves the list empty.
    pub premises: Option<&'a [NamedLaw]>,
    pub sides: [Expr<'a>; 2],
    /// This hidden variable has the type of a function from the parameters to either side.
    pub variable: VariableId,
}

/// What a declaration is for. A test and a law are each a function, bound to a variable of that name
/// which is in no scope.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Value,
    Test,
    Law,
    /// An expression that was typed in a session.
    Input,
}

/// A `let` at the top level of a module.
pub struct Declaration<'a> {
    pub bindings: Let<'a>,
    pub purpose: Purpose,
    pub module: &'a str,
    pub is_library: bool,
    /// Whether it is declared with `pub`.
    pub is_public: bool,
    pub uses: Uses<'a>,
}

impl Declaration<'_> {
    /// Whether it runs even if nothing mentions it: any of the program's own `let`s but an elaboration.
    pub fn is_root(&self) -> bool {
        let runs = self.bindings.bindings().iter().any(|binding| !binding.value.is_value());
        !self.is_library && self.purpose == Purpose::Value && (runs || self.uses.elaborations.is_empty())
    }
}

/// What a declaration uses anywhere within it. The rules about the whole program read this, so that they need not
/// walk the tree.
#[derive(Default)]
pub struct Uses<'a> {
    /// The indices of the declarations whose variables it mentions, or whose elaborations a bare `elab` picks.
    pub declarations: Vec<usize>,
    /// The effect and the place of each `mask`.
    pub masks: Vec<(EffectId, Span)>,
    pub elaborations: Vec<&'a Elaboration<'a>>,
    /// The effects with parameters that a shallow handler resumes without a new handler for.
    pub passed_on: Vec<(EffectId, Span)>,
    pub targets: Vec<Target>,
    pub handlers: Vec<&'a Handler<'a>>,
    /// The laws that its rows and its `given`s assume.
    pub assumptions: Vec<Assumption>,
    /// The handlers and elaborations that it installs.
    pub installed: Vec<Installed<'a>>,
    pub widenings: Vec<Widening<'a>>,
}

impl Uses<'_> {
    /// Whether any rule about the whole program has to look at this declaration.
    pub fn is_ruled(&self) -> bool {
        !(self.masks.is_empty()
            && self.elaborations.is_empty()
            && self.passed_on.is_empty()
            && self.targets.is_empty()
            && self.assumptions.is_empty()
            && self.widenings.is_empty())
    }
}

/// An effect that a clause performs through `resume_with`, and that the row of its operation does not have.
#[derive(Clone, Copy)]
pub struct Target {
    pub effect: EffectId,
    pub operation: OperationId,
    pub span: Span,
}

/// What the types decide about the meaning of nodes.
#[derive(Clone, Default)]
pub struct CheckResults {
    /// The built-in type that an operator works on, unless that is `Int`, and that of a hole of a string if it has one.
    pub operands: FxHashMap<NodeId, TypeId>,
    /// What each field is read from.
    pub subjects: FxHashMap<NodeId, Subject>,
    /// For a bare `elab`, the elaborations that it picks, from the outermost in.
    pub elaborations: FxHashMap<NodeId, Vec<VariableId>>,
    /// For a mention of an argument, an effect for each handler that the clause put around it.
    pub stand_ins: FxHashMap<NodeId, Vec<EffectId>>,
    /// By the place of a call or of a mention of an argument, how many masks of `Heap` it needs, if any.
    pub masked_calls: FxHashMap<Span, usize>,
    /// By their places, the variables that are passed as functions which need such masks.
    pub masked_functions: FxHashMap<Span, MaskedFunction>,
    /// The effects that have a clause with a [`Target`].
    pub with_targets: FxHashSet<EffectId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// A tuple of this size.
    Tuple(usize),
    /// A type whose constructors all have the field.
    Named(TypeId),
}

/// A variable `f` that stands for `fn(x, …) { mask[Heap] … f(x, …) }`.
#[derive(Clone, Copy)]
pub struct MaskedFunction {
    pub masks: usize,
    pub parameters: usize,
}

/// What the compiler knows of the library's module `ref`.
#[derive(Clone, Copy)]
pub struct Heap {
    pub effect: EffectId,
    /// The region of the top level.
    pub global: TypeId,
}

impl CheckResults {
    pub fn is_on(&self, node: NodeId, type_: TypeId) -> bool {
        self.operands.get(&node) == Some(&type_)
    }

    /// How many masks of `Heap` the checker has put around a call or a mention. The callee and the arguments are
    /// evaluated outside of them.
    pub fn masks_around(&self, node: &Expr) -> usize {
        self.masked_calls.get(&node.span).copied().unwrap_or(0)
    }

    pub fn masked_function(&self, node: &Expr) -> Option<MaskedFunction> {
        self.masked_functions.get(&node.span).copied().filter(|_| matches!(node.kind, ExprKind::Variable(_)))
    }

    /// Takes back the masks within `span`, for code that is to be checked again.
    pub fn forget_masks(&mut self, span: Span) {
        let is_elsewhere = |place: &Span| !(span.start..span.end).contains(&place.start);
        self.masked_calls.retain(|place, _| is_elsewhere(place));
        self.masked_functions.retain(|place, _| is_elsewhere(place));
    }

    pub fn extend(&mut self, more: CheckResults) {
        self.operands.extend(more.operands);
        self.subjects.extend(more.subjects);
        self.elaborations.extend(more.elaborations);
        self.stand_ins.extend(more.stand_ins);
        self.masked_calls.extend(more.masked_calls);
        self.masked_functions.extend(more.masked_functions);
        self.with_targets.extend(more.with_targets);
    }
}

/// An effect of the library that the top level handles, and the handler that does it for real.
#[derive(Clone, Copy)]
pub struct Console {
    pub module: &'static str,
    pub effect: EffectId,
    pub handler: VariableId,
}

impl Console {
    /// Each module that binds such a handler to the private name `console`, with the name of its effect.
    pub const MODULES: &[(&str, &str)] = &[("io", "IO"), ("file", "Files"), ("time", "Time")];
}

/// All that has been resolved so far. Each kind of id is an index into one of these tables.
#[derive(Default)]
pub struct Program<'a> {
    pub variables: Vec<Variable<'a>>,
    pub types: Vec<TypeDefinition<'a>>,
    pub aliases: Vec<AliasDefinition<'a>>,
    pub constructors: Vec<ConstructorDefinition<'a>>,
    pub effects: Vec<EffectDefinition<'a>>,
    pub operations: Vec<OperationDefinition<'a>>,
    pub laws: Vec<Law<'a>>,
    pub declarations: Vec<Declaration<'a>>,
    pub check_results: CheckResults,
    /// What the definitions of types and effects assume.
    pub assumed: Vec<Assumption>,
    /// One for each module in [`Console::MODULES`] that is loaded.
    pub consoles: Vec<Console>,
    /// This is known once `ref` is loaded, which a `region` sees to.
    pub heap: Option<Heap>,
    /// The library's `List`, once `list` is loaded.
    pub list: Option<TypeId>,
    /// The library's private constructors of keys, under which its handlers keep values of many types.
    pub keys: Vec<ConstructorId>,
    /// The library's `Async`, once `thread` is loaded.
    pub threads: Option<EffectId>,
    /// This is known once `watch` is loaded.
    pub watch: Option<Watch>,
    /// It is there only if types are not erased, and the algebra lets a program tell.
    pub type_passing: Option<TypePassing<'a>>,
    /// The variables that the library's modules export, for messages to suggest.
    pub offered: Vec<VariableId>,
    /// The variables of each `let` in whose value the parser had to guess.
    pub doubted: FxHashSet<VariableId>,
}

impl Program<'_> {
    pub fn has_io(&self) -> bool {
        self.consoles.iter().any(|console| console.module == "io")
    }

    pub fn is_handled_at_top_level(&self, effect: EffectId) -> bool {
        self.consoles.iter().any(|console| console.effect == effect)
    }

    /// Whether some clause may perform other effects in the place of `operation`, under the handlers around its call.
    pub fn may_perform_at_call(&self, operation: OperationId) -> bool {
        let OperationDefinition { effect, result, .. } = self[operation];
        result.row.is_some() || self.check_results.with_targets.contains(&effect) || self.is_chosen_by_types(effect)
    }

    pub fn console_handlers(&self) -> impl Iterator<Item = VariableId> {
        self.consoles.iter().map(|console| console.handler)
    }
}

macro_rules! tables {
    ($($id:ty => $table:ident: $entry:ident;)*) => {$(
        impl<'a> std::ops::Index<$id> for Program<'a> {
            type Output = $entry<'a>;

            fn index(&self, id: $id) -> &$entry<'a> {
                &self.$table[id.index()]
            }
        }
    )*};
}

tables! {
    VariableId => variables: Variable;
    TypeId => types: TypeDefinition;
    AliasId => aliases: AliasDefinition;
    LawId => laws: Law;
    ConstructorId => constructors: ConstructorDefinition;
    EffectId => effects: EffectDefinition;
    OperationId => operations: OperationDefinition;
}

impl<'a> Program<'a> {
    /// The native function that `it` is, or is another of the library's names for. No optimisation is needed to see
    /// that, so it holds in a session too, and a fault is always at the user's call.
    pub fn library_native(&self, it: &Expr<'a>) -> Option<&'a Native<'a>> {
        let mut kind = it.kind;
        while let ExprKind::Variable(id) = kind {
            let declaration = &self.declarations[self[id].declaration?];
            let (Let::Plain(binding), true) = (declaration.bindings, declaration.is_library) else { return None };
            kind = binding.value.kind;
        }
        if let ExprKind::Native(native) = kind { Some(native) } else { None }
    }

    /// The name with which its values are printed, such as `Maybe::Just`.
    pub fn constructor_name(&self, id: ConstructorId) -> String {
        format!("{}::{}", self[self[id].owner].name.text, self[id].name.text)
    }

    /// All that is needed to build and to print its values.
    pub fn constructor(&self, id: ConstructorId) -> hefty_bytecode::Constructor {
        let (own, owner) = (&self[id], &self[self[id].owner]);
        let notation = match (owner.is_library, owner.module, own.name.text) {
            _ if !own.field_names.is_empty() => {
                Notation::Named(own.field_names.iter().map(|name| name.text.to_owned()).collect())
            }
            (true, "dict::", "Dict") => Notation::Dict,
            (true, "set::", "Set") => Notation::Set,
            _ if self.is_list(own.owner) => Notation::List,
            _ => Notation::Positional,
        };
        hefty_bytecode::Constructor { name: self.constructor_name(id), arity: own.fields.len() as u32, notation }
    }

    /// Whether it is declared as the library's `List` is, so that its values can be written in brackets.
    fn is_list(&self, id: TypeId) -> bool {
        let is_part = |it: ConstructorDefinition| match (it.name.text, it.fields) {
            ("Cons", [_, rest]) => {
                it.field_names.is_empty() && matches!(rest.kind, AnnotationKind::Named(own, _) if own == id)
            }
            (name, fields) => name == "Nil" && fields.is_empty(),
        };
        self[id].name.text == "List" && self[id].constructors().all(|it| is_part(self[it]))
    }

    /// A constructor of the type that has no field of this name.
    pub fn lacking(&self, id: TypeId, field: &str) -> Option<ConstructorId> {
        self[id].constructors().find(|it| self[*it].position_of(field).is_none())
    }

    /// Whether the type has no values. One of the library's that has no constructors is made by native functions.
    pub fn is_empty(&self, id: TypeId) -> bool {
        id.index() >= TypeId::BUILT_IN.len() && !self[id].is_library && self[id].constructors.is_empty()
    }

    /// Every constructor of the type of `id`.
    pub fn siblings(&self, id: ConstructorId) -> std::ops::Range<u32> {
        self[self[id].owner].constructors.clone()
    }
}
