//! The hefty tree in; a type for each variable, and the tree's findings, out.
//!
//! Inference is Hindley-Milner with rows, which an [`Algebra`] compares. Each expression is checked
//! against an expected type under an ambient row, which stands for the handlers around it. If there is
//! no error and no [`Hazard`], the program never meets an unhandled operation, a value of the wrong
//! type, or a value that no pattern matches.

pub mod algebra;
mod aliases;
mod annotations;
mod bindings;
mod collections;
mod definitions;
mod discontinue;
mod dropped;
mod effects;
mod elaborations;
mod entry;
mod errors;
mod exhaustive;
pub mod export;
mod expressions;
mod fields;
mod functions;
mod handlers;
mod imperative;
mod keys;
mod kinds;
mod law_assumptions;
mod laws;
mod library;
mod masks;
mod passing;
mod patterns;
mod postponed;
mod print;
mod recorded;
mod regions;
mod rows;
pub mod session;
mod solving;
mod store;
mod targets;
mod term;
mod theorems;
mod unify;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

pub use algebra::Algebra;
pub use algebra::safety::Hazard;
pub use entry::{Main, ParameterType};
pub use law_assumptions::check_assumptions;
pub use masks::check_masks;

use self::annotations::TypeVariables;
use self::bindings::Group;
use self::definitions::Definitions;
use self::effects::{Ambient, Boundary, Slack};
use self::elaborations::ClauseScope;
use self::errors::Because;
use self::fields::Pending;
use self::handlers::Resumes;
use self::keys::{MayHandle, Provisional};
use self::law_assumptions::{Calls, HigherOrderCall};
use self::passing::Passing;
use self::recorded::Recorded;
use self::regions::Regions;
use self::store::{Store, TooLarge};
use self::term::{Label, Scheme, Type};
use crate::hefty::{
    Assumption, CheckResults, EffectId, Installed, NodeId, Program, Purpose, Target, VariableId, Widening,
};
use crate::resolve::ScopeIndex;
use crate::source::{Diagnostic, Span};

/// What the checker keeps from one input to the next.
pub struct Types<'a> {
    store: Store<'a>,
    definitions: Definitions<'a>,
    /// The type of each variable, at the index of its id.
    schemes: Vec<Scheme<'a>>,
    /// The variables that hold an elaboration of each effect.
    elaborations: FxHashMap<EffectId, Vec<VariableId>>,
    /// How many of the declarations have been checked.
    checked: usize,
    /// It is kept only if it has been asked for.
    recorded: Option<Recorded<'a>>,
    passing: Passing<'a>,
}

/// What checking some declarations found out, besides their types.
#[derive(Default)]
pub struct Inferred<'a> {
    pub check_results: CheckResults,
    /// Pairs of a declaration and one whose elaboration a bare `elab` in it picks.
    pub picks: Vec<(usize, usize)>,
    /// Each entry of these five lists is a declaration, with what is to be added to its `Uses`.
    pub passed_on: Vec<(usize, (EffectId, Span))>,
    pub targets: Vec<(usize, Target)>,
    pub assumptions: Vec<(usize, Assumption)>,
    pub installed: Vec<(usize, Installed<'a>)>,
    pub widenings: Vec<(usize, Widening<'a>)>,
    /// What the definitions of types and effects assume.
    pub assumed: Vec<Assumption>,
    pub performs_io: bool,
    pub main: Option<Main>,
}

impl<'a> Types<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        let (definitions, schemes, elaborations, passing) = Default::default();
        Self { store: Store::new(arena), definitions, schemes, elaborations, checked: 0, recorded: None, passing }
    }

    /// To be called before anything is checked.
    pub fn set_algebra(&mut self, algebra: Algebra) {
        self.store.algebra = algebra;
        self.store.solving.is_search = !algebra.is_solved_by_pairing();
    }

    pub fn algebra(&self) -> Algebra {
        self.store.algebra
    }

    /// Checks all that was added to `program` since the last call, and `main` as its entry.
    pub fn check(
        &mut self,
        program: &Program<'a>,
        scope_index: &ScopeIndex,
        main: Option<VariableId>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Inferred<'a> {
        self.schemes.resize(program.variables.len(), Type::Error.into());
        let first = std::mem::replace(&mut self.checked, program.declarations.len());
        let Types { store, definitions, schemes, elaborations, recorded, passing, .. } = self;
        let mut checker = Checker {
            program,
            scope_index,
            diagnostics,
            store,
            definitions,
            schemes,
            elaborations,
            recorded,
            passing,
            inferred: Inferred::default(),
            declaration: first,
            binding_name: None,
            type_variables: TypeVariables::default(),
            numbers: Vec::new(),
            displayed: Vec::new(),
            fields: Vec::new(),
            dropped: Vec::new(),
            assertions: 0,
            is_rebinding: false,
            masks: Vec::new(),
            groups: Vec::new(),
            members: FxHashMap::default(),
            handlers: Vec::new(),
            resumes: FxHashMap::default(),
            slacks: Vec::new(),
            clauses: Vec::new(),
            arguments: FxHashMap::default(),
            too_large_in: None,
            may_handle: MayHandle::default(),
            provisional: Provisional::default(),
            restricted_in_use: None,
            is_suspended: false,
            calls: Calls::default(),
            higher_order_calls: Vec::new(),
            regions: Regions::default(),
        };
        checker.define_all();
        checker.inferred.assumed = checker.inferred.assumptions.drain(..).map(|(_, it)| it).collect();
        checker.store.file_evidence(None);
        for (index, declaration) in program.declarations.iter().enumerate().skip(first) {
            checker.declaration = index;
            let reported = checker.diagnostics.len();
            let ambient = checker.top_level(Boundary::TopLevel);
            checker.bindings(declaration.bindings, ambient);
            if declaration.purpose == Purpose::Test {
                declaration
                    .bindings
                    .variables()
                    .for_each(|test| _ = checker.called_at_top_level(test, Boundary::TopLevel));
            }
            if declaration.purpose == Purpose::Law {
                checker.note_premises(declaration);
            }
            checker.warn_of_dropped_values(declaration.purpose, reported);
            checker.settle_provisional();
            checker.settle_higher_order_calls();
            checker.report_overflow();
            checker.hold_back_errors(reported);
            checker.store.file_evidence(Some(declaration));
        }
        checker.inferred.main = main.and_then(|main| checker.main(main));
        checker.report_overflow();
        checker.inferred
    }

    /// The type of a variable, as one would write it.
    pub fn show(&mut self, program: &Program<'a>, variable: VariableId) -> String {
        print::scheme(&mut self.store, program, self.schemes[variable.index()])
    }
}

/// What an expression is checked against.
#[derive(Clone, Copy)]
struct Expected<'a> {
    type_: Type<'a>,
    because: Because<'a>,
}

impl<'a> From<Type<'a>> for Expected<'a> {
    fn from(type_: Type<'a>) -> Self {
        Self { type_, because: Because::Nothing }
    }
}

struct Checker<'c, 'a> {
    program: &'c Program<'a>,
    scope_index: &'c ScopeIndex,
    diagnostics: &'c mut Vec<Diagnostic>,
    store: &'c mut Store<'a>,
    definitions: &'c mut Definitions<'a>,
    schemes: &'c mut Vec<Scheme<'a>>,
    elaborations: &'c mut FxHashMap<EffectId, Vec<VariableId>>,
    recorded: &'c mut Option<Recorded<'a>>,
    passing: &'c mut Passing<'a>,
    inferred: Inferred<'a>,
    declaration: usize,
    /// The name of the innermost `let` around the current expression, by which diagnostics call a handler.
    binding_name: Option<&'a str>,
    type_variables: TypeVariables<'a>,
    /// The operators of this declaration, each with the type that it works on.
    numbers: Vec<(NodeId, Type<'a>)>,
    /// The holes in its strings, each with the type of its value.
    displayed: Vec<(NodeId, Type<'a>)>,
    /// The fields that it reads from values whose types are not known yet.
    fields: Vec<Pending<'a>>,
    /// The steps of its blocks whose values are dropped.
    dropped: Vec<dropped::Step<'a>>,
    /// How many mentions there have been of something that makes an assertion.
    assertions: usize,
    /// Whether the current pattern is a later alternative, whose variables have their types already.
    is_rebinding: bool,
    /// The rest is what encloses the current expression, from the outermost in.
    masks: Vec<(EffectId, Span)>,
    groups: Vec<Group<'a>>,
    /// The group of each recursive function whose type is still being inferred.
    members: FxHashMap<VariableId, usize>,
    handlers: Vec<Resumes<'a>>,
    /// The handler of each `resume`.
    resumes: FxHashMap<VariableId, usize>,
    slacks: Vec<Slack<'a>>,
    clauses: Vec<ClauseScope<'a>>,
    /// The clause of each parameter of an elaboration.
    arguments: FxHashMap<VariableId, usize>,
    /// The last declaration in which a type was too large, since one such error in each is enough.
    too_large_in: Option<usize>,
    may_handle: MayHandle,
    provisional: Provisional<'a>,
    /// The last variable used in this declaration that a key kept from being generalised.
    restricted_in_use: Option<VariableId>,
    /// Whether the current expression is within a function, a handler or an elaboration.
    is_suspended: bool,
    /// What the calls so far may perform, within the innermost `handle` or `elab`.
    calls: Calls,
    higher_order_calls: Vec<HigherOrderCall<'a>>,
    regions: Regions<'a>,
}

impl<'a> Checker<'_, 'a> {
    fn top_level(&mut self, boundary: Boundary) -> Ambient<'a> {
        let effects = self.program.consoles.iter().map(|console| console.effect);
        let handled = effects.map(|effect| Label { effect, arguments: &[], laws: Type::Empty, origin: None });
        let heap = self.program.heap.map(|heap| self.store.heap_label(heap, Type::named(heap.global)));
        Ambient { row: self.store.row(&Vec::from_iter(handled.chain(heap)), Type::Empty), boundary }
    }

    /// Runs `inside` at the next level, so that the variables which only it knows of can be generalised afterwards.
    fn deeper<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.store.level += 1;
        let result = inside(self);
        self.store.level -= 1;
        result
    }

    fn within_limit<T: From<Type<'a>>>(&mut self, result: Result<T, TooLarge>, span: Span) -> T {
        result.unwrap_or_else(|TooLarge| {
            self.report_too_large(span);
            Type::Error.into()
        })
    }

    fn instantiate(&mut self, scheme: Scheme<'a>, span: Span) -> Type<'a> {
        let instance = self.store.instantiate(scheme);
        self.within_limit(instance, span)
    }

    /// Says whether what is at `span`, which has the type `found`, fits.
    fn expect(&mut self, found: Type<'a>, expected: Expected<'a>, span: Span) -> bool {
        self.store.solving.place = span;
        self.store
            .unify(found, expected.type_)
            .map_err(|clash| self.report_mismatch(found, expected, clash, span))
            .is_ok()
    }
}
