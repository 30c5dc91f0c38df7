//! What the prover and the search know of a program.

use std::collections::BTreeSet;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use crate::reference::{Evaluator, Natives};
use crate::state::Accessors;
use crate::subjects::Subject;
use crate::types::{Form, Signature, Signatures, Type};
use hefty_frontend::Compiler;
use hefty_frontend::hefty::{
    Annotation, AnnotationKind, ConstructorId, Declaration, EffectDefinition, EffectId, LawId, Liveness,
    OperationDefinition, OperationId, Outcome, Program, TypeDefinition, TypeId, Uses, VariableId,
};
use hefty_frontend::source::{Sources, Span};
use hefty_frontend::syntax::Name;

const STEPS_FOR_DECLARATIONS: u64 = 1_000_000;

/// Stands for the rows within a type that is too large to look into.
pub(crate) const UNKNOWN_ROW: Form = Form::Variable(usize::MAX);

/// A checked program, with the types and the handlers that every proof and search looks up.
pub struct LawContext<'a> {
    /// The program's tables, with [`Self::foreign`] added, and only the declarations that are to run.
    pub(crate) program: Program<'a>,
    /// All of the program's declarations, which `Variable::declaration` indexes.
    pub(crate) declarations: &'a [Declaration<'a>],
    pub sources: &'a Sources<'a>,
    pub(crate) signatures: Signatures,
    /// The names of the variables that are in scope at the end of the program.
    pub(crate) visible: FxHashMap<VariableId, &'a str>,
    /// The laws that can be named at the end of the program.
    pub(crate) visible_laws: BTreeSet<LawId>,
    /// An effect that the program has never heard of, and so stands for all such effects.
    pub(crate) foreign: EffectId,
    natives: Natives<'a>,
    /// The types for which [`Self::is_abstract`] holds.
    abstract_types: BTreeSet<TypeId>,
    /// The library's constants of those types, such as `dict::empty`.
    pub(crate) abstract_values: Vec<VariableId>,
    pub(crate) accessors: Vec<Accessors>,
    /// The indices of the program's own declarations that run before an instance, for their writes to the global region.
    pub writers: BTreeSet<usize>,
    /// The named handlers and elaborations, including the library's, in the order of their declarations.
    pub subjects: Vec<Subject<'a>>,
}

/// How a counterexample declares [`LawContext::foreign`].
pub(crate) const FOREIGN: &str = "mod foreign { pub effect Other { other(Int) Bool } }";

impl<'a> LawContext<'a> {
    /// Gathers the context of the program in `compiler`, which must have accepted it.
    pub fn new(compiler: &'a mut Compiler<'_>, natives: Natives<'a>) -> Self {
        let signatures = compiler.export_types();
        let (original, names) = (&compiler.program, compiler.names());
        let program = Program {
            variables: original.variables.clone(),
            types: original.types.clone(),
            constructors: original.constructors.clone(),
            effects: original.effects.clone(),
            operations: original.operations.clone(),
            laws: original.laws.clone(),
            consoles: original.consoles.clone(),
            heap: original.heap,
            watch: original.watch,
            check_results: original.check_results.clone(),
            ..Program::default()
        };
        let mut context = Self {
            foreign: EffectId::new(program.effects.len()),
            program,
            declarations: &original.declarations,
            sources: &compiler.sources,
            signatures,
            visible: names.variables().map(|(name, id)| (id, name)).collect(),
            visible_laws: names.laws(),
            subjects: Vec::new(),
            natives,
            abstract_types: BTreeSet::new(),
            abstract_values: Vec::new(),
            accessors: Vec::new(),
            writers: BTreeSet::new(),
        };
        context.declare_foreign();
        context.subjects = context.find_subjects();
        context.abstract_types = context.find_abstract_types();
        context.abstract_values = context.find_abstract_values();
        context.accessors = context.find_accessors();
        context.keep_runnable_declarations();
        context
    }

    /// Keeps the declarations that handlers and laws need. One that fails or does not end is dropped, so that it
    /// spoils only the instances that use it.
    fn keep_runnable_declarations(&mut self) {
        let roots = self.subjects.iter().map(|subject| subject.variable);
        let roots =
            roots.chain(self.program.laws.iter().map(|law| law.variable)).chain(self.program.console_handlers());
        let accessors = self.accessors.iter().flat_map(|it| it.all());
        let needed = self.needed_by(roots.chain(self.abstract_values.iter().copied()).chain(accessors));
        self.writers = self.writers_for(&needed);
        let mut kept = Vec::from_iter(Liveness::needed(self.declarations, needed.union(&self.writers).copied()));
        let copy = |index: &usize| Declaration { uses: Uses::default(), ..self.declarations[*index] };
        self.program.declarations = kept.iter().map(copy).collect();
        loop {
            let arena = Bump::new();
            let mut evaluator = Evaluator::new(&self.program, &arena, STEPS_FOR_DECLARATIONS);
            evaluator.natives = self.natives;
            match (0..self.program.declarations.len()).find(|index| evaluator.declare_up_to(index + 1).is_err()) {
                Some(index) => {
                    self.program.declarations.remove(index);
                    self.writers.remove(&kept.remove(index));
                }
                None => return,
            }
        }
    }

    /// Returns an evaluator that has already run the declarations.
    pub(crate) fn evaluator(&'a self, arena: &'a Bump) -> Evaluator<'a> {
        let mut evaluator = Evaluator::new(&self.program, arena, STEPS_FOR_DECLARATIONS);
        evaluator.natives = self.natives;
        _ = evaluator.declare_up_to(self.program.declarations.len());
        evaluator
    }

    fn declare_foreign(&mut self) {
        const HOLE: Annotation = Annotation { kind: AnnotationKind::Hole, span: Span { start: 0, end: 0 } };
        let (name, first) = (|text| Name { text, span: HOLE.span }, self.program.operations.len() as u32);
        self.program.effects.push(EffectDefinition {
            name: name("Other"),
            module: "foreign::",
            parameters: &[],
            operations: first..first + 1,
        });
        self.program.operations.push(OperationDefinition {
            name: name("other"),
            effect: self.foreign,
            parameters: &[HOLE],
            result: Outcome { row: None, value: HOLE },
        });
        let row = Type::new(Form::Row, [Type::new(Form::Label(self.foreign), []), Type::new(Form::Closed, [])]);
        let body = Type::new(Form::Function, [Type::named(TypeId::INT), row, Type::named(TypeId::BOOL)]);
        self.signatures.operations.push(Some(Signature { quantified: 0, variables: 0, body }));
    }

    pub(crate) fn is_higher_order(&self, effect: EffectId) -> bool {
        self.program[effect].name.is_higher_order()
    }

    /// The type of an operation, unless it was too large to export.
    pub(crate) fn operation(&self, id: OperationId) -> Option<&Signature> {
        self.signatures.operations[id.index()].as_ref()
    }

    /// Whether no value has the type of its result, as with `throw() a`.
    pub(crate) fn never_returns(&self, id: OperationId) -> bool {
        let Some((parameters, _, result)) = self.operation(id).and_then(|it| it.body.function()) else { return false };
        let of_effect = self.program[self.program[id].effect].parameters.len();
        matches!(result.form, Form::Variable(index) if index >= of_effect)
            && self.program[id].result.row.iter().flat_map(|row| row.labels).all(|label| label.arguments.is_empty())
            && !parameters.iter().any(|parameter| parameter.any(&mut |part| part == result))
    }

    /// The effects that a law speaks of.
    pub(crate) fn effects_of(&self, law: LawId) -> Vec<EffectId> {
        let function = self.signatures.variables.get(&self.program[law].variable).and_then(|it| it.body.function());
        function.iter().flat_map(|(_, row, _)| row.labels()).filter_map(|label| label.effect()).collect()
    }

    /// The constructors of a declared type, each with the types of its fields.
    pub(crate) fn constructors(&self, of: &Type) -> Vec<(ConstructorId, Vec<Type>)> {
        let Form::Named(id) = of.form else { return Vec::new() };
        let all = self.program.types.get(id.index()).into_iter().flat_map(|it| it.constructors.clone());
        let typed = all.map(ConstructorId).map(|id| {
            let (fields, ..) = self.signatures.constructors[id.index()].as_ref()?.body.function()?;
            Some((id, fields.iter().map(|field| field.at(&of.parts)).collect()))
        });
        typed.collect::<Option<_>>().unwrap_or_default()
    }

    /// Whether the library declares the type without `pub`.
    fn is_private_to_library(&self, id: TypeId) -> bool {
        self.program[id].is_library && !self.program[id].is_public
    }

    /// Whether a module hides how values of this type are made. Such values have invariants, which the search
    /// would break if it applied their constructors at random.
    pub(crate) fn is_abstract(&self, it: &Type) -> bool {
        matches!(it.form, Form::Named(id) if self.abstract_types.contains(&id))
    }

    /// Finds the opaque types, the library's private ones, and its types that only wrap something private.
    fn find_abstract_types(&self) -> BTreeSet<TypeId> {
        let is_private = |id: TypeId| self.is_private_to_library(id);
        let wraps_private = |id: TypeId| {
            let definition = &self.program[id];
            definition.constructors.len() == 1
                && definition.is_library
                && self
                    .reach(&Type::named(id))
                    .iter()
                    .any(|part| matches!(part.form, Form::Named(id) if is_private(id)))
        };
        (0..self.program.types.len())
            .map(TypeId::new)
            .filter(|id| self.program[*id].is_opaque() || is_private(*id) || wraps_private(*id))
            .collect()
    }

    fn find_abstract_values(&self) -> Vec<VariableId> {
        let exported = self.declarations.iter().filter(|it| it.is_public).flat_map(|it| it.bindings.variables());
        let is_abstract =
            |id: &VariableId| self.signatures.variables.get(id).is_some_and(|it| self.is_abstract(&it.body));
        exported.filter(is_abstract).collect()
    }

    /// Lists every type that a value of type `root` can hold, or can take or return if it holds a function.
    ///
    /// A declared type is expanded a second time only if its arguments bring a new row. Its other arguments are
    /// listed as its parts anyway, and expanding it for them might never end.
    pub(crate) fn reach(&self, root: &Type) -> Vec<Type> {
        let (mut found, mut next) = (vec![root.clone()], 0);
        let mut opened = FxHashMap::<TypeId, Vec<(usize, Form)>>::default();
        while let Some(it) = found.get(next).cloned() {
            next += 1;
            found.extend(it.parts.iter().cloned());
            let Form::Named(id) = it.form else { continue };
            let mut is_new = !opened.contains_key(&id);
            let met = opened.entry(id).or_default();
            for (index, argument) in it.parts.iter().enumerate() {
                for part in argument.labels().iter().chain([argument.tail()]) {
                    let may_be_of_row = matches!(part.form, Form::Label(_) | Form::Variable(_) | Form::Closed);
                    if may_be_of_row && !met.contains(&(index, part.form)) {
                        met.push((index, part.form));
                        is_new = true;
                    }
                }
            }
            if is_new {
                found.extend(self.constructors(&it).into_iter().flat_map(|(_, fields)| fields));
            }
        }
        found
    }

    /// The rows of all the code that a value of type `root` can hold.
    pub(crate) fn rows(&self, root: &Type) -> Vec<Type> {
        let of_part = |part: Type| match (part.form, &*part.parts) {
            (Form::Function, [.., row, _]) => vec![row.clone()],
            (Form::Handler, [inside, _, outside, _]) | (Form::Elaboration, [inside, outside]) => {
                vec![inside.clone(), outside.clone()]
            }
            (Form::Named(id), _) if self.is_too_large(id) => vec![Type::new(UNKNOWN_ROW, [])],
            _ => Vec::new(),
        };
        self.reach(root).into_iter().flat_map(of_part).collect()
    }

    /// Whether the fields of a declared type were not exported.
    fn is_too_large(&self, id: TypeId) -> bool {
        let mut constructors = self.program.types.get(id.index()).into_iter().flat_map(|it| it.constructors.clone());
        constructors.any(|id| self.signatures.constructors[id as usize].is_none())
    }

    /// Whether no code within a value of this type performs anything. Only a closed, empty row says so.
    pub(crate) fn is_pure(&self, it: &Type) -> bool {
        self.rows(it).iter().all(|row| row.form == Form::Closed)
    }

    /// Whether its values can be compared with `==`, and are the same in every run.
    pub(crate) fn is_data(&self, it: &Type) -> bool {
        let is_made_by_natives = |it: &TypeDefinition| it.is_library && it.constructors.is_empty();
        self.reach(it).iter().all(|part| match part.form {
            Form::Function | Form::Handler | Form::Elaboration => false,
            // Natives make such values, as they do references, and what those print says nothing of their contents.
            Form::Named(id) if self.program.types.get(id.index()).is_some_and(is_made_by_natives) => false,
            // An abstract type without a constant is a handle that an operation gives out, such as a channel.
            Form::Named(id) if self.is_abstract(part) && !self.is_private_to_library(id) => {
                self.abstract_values.iter().any(|constant| self.signatures.variables[constant].body.form == part.form)
            }
            _ => true,
        })
    }

    pub fn law_span(&self, law: LawId) -> Span {
        self.program[law].name.span
    }

    /// The name to report for `law`. It is qualified if another law of `among` has the same name.
    pub fn law_name(&self, law: LawId, among: &[LawId]) -> String {
        let own = &self.program[law];
        let is_shared = among.iter().any(|other| *other != law && self.program[*other].name.text == own.name.text);
        format!("{}{}", if is_shared { own.module } else { "" }, own.name.text)
    }
}
