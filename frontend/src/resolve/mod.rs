//! The resolver. Syntax trees go in, and the hefty tree comes out.
//!
//! It gives every name its meaning and loads each module when it is first needed. Whatever it cannot
//! resolve it reports and leaves as an `Error` node, so that the checker can go on around it. If it
//! reports nothing, a handler or an elaboration has exactly one clause for each of its operations.

mod aliases;
mod annotations;
mod clauses;
mod completion;
mod declarations;
mod errors;
mod expressions;
mod files;
mod index;
mod laws;
mod look_up;
mod modules;
mod names;
mod patterns;
mod records;
mod scope;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

pub use files::FileImport;
pub use scope::{Namespace, ScopeIndex};

use self::files::{Files, Loading};
use self::modules::{Module, Modules};
use self::scope::{Meaning, Scope};
use crate::hefty::{
    AliasId, EffectId, Expr, LawId, NodeId, Program, TypeDefinition, TypeId, Uses, Variable, VariableId,
};
use crate::index::Index;
use crate::project::{Loader, Place};
use crate::source::{Diagnostic, Sources, Span};
use crate::syntax::{self, Name};

/// What the resolver keeps from one input to the next.
pub struct Names<'a> {
    /// The scope of the file that is being resolved. Between inputs, it is that of the program.
    scope: Scope<'a>,
    modules: Modules<'a>,
    files: Files<'a>,
    pub scope_index: ScopeIndex,
    /// It is kept only if it has been asked for.
    pub(crate) index: Option<Index<'a>>,
    /// What the syntax errors of all the files so far leave in doubt.
    pub(crate) damage: syntax::Damage<'a>,
    /// The plain operations that higher-order effects list by mistake. They have been reported, so a clause for one
    /// of them causes no second error.
    undeclared: FxHashSet<(EffectId, &'a str)>,
    /// By the name of a field, the types in which some constructor has it.
    field_owners: FxHashMap<&'a str, Vec<TypeId>>,
    /// The aliases whose bodies are not resolved yet.
    open_aliases: FxHashMap<AliasId, aliases::Progress<'a>>,
}

impl<'a> Names<'a> {
    pub fn new(program: &mut Program<'a>) -> Self {
        for text in TypeId::BUILT_IN {
            let name = Name { text, span: Span::default() };
            program.types.push(TypeDefinition {
                name,
                module: "",
                parameters: &[],
                constructors: 0..0,
                is_library: false,
                is_public: true,
                home: None,
            });
        }
        let mut scope_index = ScopeIndex::default();
        let scope = Scope::new(&mut scope_index, false);
        let (modules, files, undeclared, field_owners, open_aliases) = Default::default();
        Self {
            scope,
            index: None,
            damage: syntax::Damage::default(),
            modules,
            files,
            scope_index,
            undeclared,
            field_owners,
            open_aliases,
        }
    }

    /// The laws that can be named at the top level of the program, themselves or through a theory.
    pub fn laws(&self) -> std::collections::BTreeSet<LawId> {
        let laws = self.scope.visible(Namespace::Law).flat_map(|(_, binding)| match binding.meaning {
            Meaning::Law(law) => vec![law],
            Meaning::Theory(theory) => theory.laws.to_vec(),
            _ => Vec::new(),
        });
        laws.collect()
    }

    /// Every variable that can be named at the top level of the program, in the order of binding.
    pub fn variables(&self) -> impl Iterator<Item = (&'a str, VariableId)> {
        self.scope.visible(Namespace::Value).filter_map(|(name, binding)| match binding.meaning {
            Meaning::Variable(id) => Some((name, id)),
            _ => None,
        })
    }

    /// The variable that `name` means at the top level of the program.
    pub fn variable(&self, name: &'a str) -> Option<VariableId> {
        match self.scope.find(Namespace::Value, name)?.meaning {
            Meaning::Variable(id) => Some(id),
            _ => None,
        }
    }
}

/// A point that the names can go back to.
pub struct Mark {
    scope: usize,
    modules: usize,
}

impl Names<'_> {
    pub fn mark(&self) -> Mark {
        Mark { scope: self.scope.mark(), modules: self.modules.all.len() }
    }

    pub fn roll_back(&mut self, mark: Mark) {
        self.scope.unwind(mark.scope, &mut self.scope_index);
        (self.scope.is_incomplete, self.damage) = Default::default();
        self.forget_files(mark.modules);
    }

    /// Forgets the program's own files from the module with this number on, so that an import reads them again.
    pub fn forget_files(&mut self, first: usize) {
        self.files.forget(first);
    }
}

/// A module whose declarations are being resolved.
#[derive(Default)]
struct OpenModule<'a> {
    module: Module<'a>,
    /// The path of the module, which ends in `::` unless it is empty.
    path: &'a str,
    declarations: &'a [syntax::Declaration<'a>],
    /// Its types and effects, which can be named before they are declared.
    hoisted: FxHashMap<(Namespace, &'a str), Meaning<'a>>,
}

pub struct Resolver<'r, 'a> {
    arena: &'a Bump,
    loader: &'r dyn Loader,
    sources: &'r mut Sources<'a>,
    program: &'r mut Program<'a>,
    names: &'r mut Names<'a>,
    diagnostics: &'r mut Vec<Diagnostic>,
    /// The modules around the current place in the file, from the outermost in.
    open_modules: Vec<OpenModule<'a>>,
    /// What the current declaration has used so far.
    uses: Uses<'a>,
    /// The names that the `let`s around the current expression are about to bind.
    being_bound: Vec<Name<'a>>,
    /// Whether this is within the definition of a type or an effect, where the module's own names come first.
    is_in_definition: bool,
}

impl<'r, 'a> Resolver<'r, 'a> {
    pub fn new(
        arena: &'a Bump,
        loader: &'r dyn Loader,
        sources: &'r mut Sources<'a>,
        program: &'r mut Program<'a>,
        names: &'r mut Names<'a>,
        diagnostics: &'r mut Vec<Diagnostic>,
    ) -> Self {
        let (open_modules, uses, being_bound) = (Vec::new(), Uses::default(), Vec::new());
        Self {
            arena,
            loader,
            sources,
            program,
            names,
            diagnostics,
            open_modules,
            uses,
            being_bound,
            is_in_definition: false,
        }
    }

    /// Adds declarations to the top level of the program. `module` is the name that an import of
    /// their file would use.
    pub fn top_level(&mut self, module: &'a str, declarations: &'a [syntax::Declaration<'a>]) {
        let place = match module {
            "" => Place::of_input(self.loader),
            _ => Place {
                folder: self.loader.folder(),
                ..Place::of(self.loader, &self.loader.folder().join(format!("{module}.hft")))
            },
        };
        self.names.files.loading.push(Loading { path: module, place });
        self.module_body("", declarations);
        self.names.files.loading.pop();
    }

    /// Resolves an expression at the top level of the program, and also returns what it uses.
    pub fn input(&mut self, expression: &'a syntax::Expr<'a>) -> (Expr<'a>, Uses<'a>) {
        (self.expression(expression), std::mem::take(&mut self.uses))
    }

    pub fn bind_result(&mut self, variable: VariableId) {
        self.bind(Namespace::Value, self.program[variable].name.text, Meaning::Variable(variable));
    }

    fn is_in_library(&self) -> bool {
        self.names.scope.is_library
    }

    fn new_node(&mut self) -> NodeId {
        self.names.scope_index.tick()
    }

    fn new_variable(&mut self, name: Name<'a>) -> VariableId {
        self.program.variables.push(Variable { name, declaration: None });
        VariableId::new(self.program.variables.len() - 1)
    }

    /// Runs `inside` in a scope of its own.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.names.scope.mark();
        let result = inside(self);
        self.names.scope.unwind(mark, &mut self.names.scope_index);
        result
    }

    fn each<T, U>(&mut self, items: &'a [T], mut resolve: impl FnMut(&mut Self, &'a T) -> U) -> &'a [U] {
        let resolved: Vec<U> = items.iter().map(|item| resolve(self, item)).collect();
        self.arena.alloc_slice_fill_iter(resolved)
    }

    /// Reports each name that was already among `names`.
    fn require_distinct(&mut self, noun: &str, names: impl IntoIterator<Item = Name<'a>>) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(name.text, name.span) {
                self.diagnostics.push(errors::duplicate(noun, name, first));
            }
        }
    }
}
