//! What a session asks of the checker: to take an input back, and to type what waits and what is held.

use ena::unify::InPlace;

use super::passing::Note;
use super::solving::Accept;
use super::store::Rigid;
use super::term::{Head, Scheme, Type, Var};
use super::{Types, keys, print};
use crate::hefty::{EffectId, Expr, OperationId, Program, VariableId, walk};
use crate::source::Diagnostic;

pub struct Snapshot<'a>(ena::unify::Snapshot<InPlace<Var<'a>>>);

/// One run of a function without parameters.
#[derive(Clone, Copy)]
pub struct Computation<'a> {
    row: Type<'a>,
    result: Scheme<'a>,
}

/// What of an input can get into the parameters that a handler keeps for the next one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Reach {
    NothingIsKept,
    /// Numbers, strings and the like, whose types have no variables.
    Scalars,
    /// Whatever is passed to its operations, or comes from those that it performs.
    Arguments,
    /// Also the rest of the input, and its result.
    Continuations,
}

/// The effects that a handler or an elaboration takes away, and those that it needs around it.
#[derive(Clone)]
pub struct Installable {
    pub is_elaboration: bool,
    pub handles: Vec<EffectId>,
    pub performs: Vec<EffectId>,
}

impl<'a> Types<'a> {
    pub fn start_session(&mut self) {
        self.passing.is_in_session = true;
    }

    pub fn snapshot(&mut self) -> Snapshot<'a> {
        Snapshot(self.store.table.snapshot())
    }

    pub fn commit(&mut self, snapshot: Snapshot<'a>) {
        self.store.table.commit(snapshot.0);
    }

    /// The library's schemes hold no variables, so those checked since stay good.
    pub fn roll_back(&mut self, snapshot: Snapshot<'a>) {
        self.store.undo(snapshot.0);
    }

    /// To be called before `body` is checked again. The types of its locals may hold variables that were rolled back,
    /// and in a region the checker looks at those of a closure before it has reached them.
    pub fn forget_locals(&mut self, program: &Program<'a>, body: &'a Expr<'a>) {
        for id in walk::mentions([body], &program.check_results) {
            if program[id].declaration.is_none() {
                self.schemes[id.index()] = Type::Error.into();
            }
        }
    }

    /// An instance whose variables `generalised` quantifies over, unless they are pinned first.
    fn instance(&mut self, scheme: Scheme<'a>) -> Type<'a> {
        self.instance_with_arguments(scheme).0
    }

    fn instance_with_arguments(&mut self, scheme: Scheme<'a>) -> (Type<'a>, Vec<Type<'a>>) {
        self.store.level += 1;
        let arguments = self.store.fresh_arguments(scheme);
        let instance = self.store.substitute(scheme.body, &arguments).unwrap_or(Type::Error);
        self.store.level -= 1;
        (self.store.resolve(instance), arguments)
    }

    /// The instance at which the session itself uses the variable of an input, and the types that it has to pass.
    fn use_of(&mut self, program: &Program<'a>, variable: VariableId) -> (Type<'a>, Vec<Type<'a>>) {
        let (instance, arguments) = self.instance_with_arguments(self.schemes[variable.index()]);
        if program.type_passing.is_none() {
            return (instance, Vec::new());
        }
        let taken = self.taken(program, variable, &arguments);
        self.passing.notes.push(Note::Use(program[variable].name.span, variable, arguments));
        (instance, taken)
    }

    /// The variables that were generalised, one for each generic of `id`.
    fn as_inferred(&self, id: VariableId) -> Vec<Type<'a>> {
        self.schemes[id.index()].generics.iter().map(|it| it.source.map_or(Type::Error, Type::Variable)).collect()
    }

    /// Leaves the types that a layer would take for later inputs to decide, since it has only one value.
    pub fn take_no_types(&mut self, program: &Program<'a>, layer: VariableId) {
        let sources = self.as_inferred(layer);
        if let taken @ [_, ..] = &self.taken(program, layer, &sources)[..] {
            taken.iter().for_each(|it| _ = self.store.pin(*it, 0));
            let type_ = self.store.substitute(self.schemes[layer.index()].body, &sources).unwrap_or(Type::Error);
            self.schemes[layer.index()] = self.generalised(type_);
        }
    }

    fn generalised(&mut self, it: Type<'a>) -> Scheme<'a> {
        self.store.generalise(it).unwrap_or(it.into())
    }

    fn effects_in(&mut self, row: Type<'a>) -> Vec<EffectId> {
        self.store.flatten(row).0.iter().map(|label| label.effect).collect()
    }

    pub fn performed_by(&mut self, function: VariableId) -> Vec<EffectId> {
        self.effects_in(self.schemes[function.index()].body.function().map_or(Type::Empty, |it| it.row))
    }

    /// As far as they are known by now.
    pub fn effects(&mut self, computation: &Computation<'a>) -> Vec<EffectId> {
        self.effects_in(computation.row)
    }

    /// Makes the `Heap` of `computation` that of the top level, and says whether it has one. Gives nothing if it
    /// needs another.
    pub fn at_global_heap(&mut self, program: &Program, computation: &Computation<'a>) -> Option<bool> {
        let Some(heap) = program.heap else { return Some(false) };
        self.store.note_use_of_global(heap, computation.row);
        match self.store.heaps(heap, computation.row).0[..] {
            [] => Some(false),
            [region] => self.store.unify(region, Type::named(heap.global)).ok().map(|()| true),
            _ => None,
        }
    }

    /// Leaves the variables of `whole` for later inputs to decide, once for all uses. If its part `value` is a
    /// function whose tail is found nowhere else, that row is closed instead, and so opened at each use.
    fn pin(&mut self, value: Type<'a>, whole: Type<'a>) {
        if let Some(tail) = self.store.private_tail(value).filter(|tail| self.store.occurrences(*tail, whole) == 1) {
            self.store.make_empty(tail);
        }
        self.store.pin(whole, 0);
    }

    /// Takes back the generalisation of the variables of one `let`, which nothing has used yet.
    pub fn keep_monomorphic(&mut self, variables: &[VariableId]) {
        let mut types = Vec::new();
        for id in variables {
            let sources = self.as_inferred(*id);
            types.push(self.store.substitute(self.schemes[id.index()].body, &sources).unwrap_or(Type::Error));
        }
        for (id, &type_) in variables.iter().zip(&types) {
            self.pin(if types.len() == 1 { type_ } else { Type::UNIT }, type_);
            self.schemes[id.index()] = type_.into();
        }
    }

    /// Its result is generalised as that of a `let` would be. `is_effectful` says that it has effects which
    /// its row does not show.
    pub fn computation(&mut self, program: &Program<'a>, function: VariableId, is_effectful: bool) -> Computation<'a> {
        let ((instance, taken), is_inert) =
            (self.use_of(program, function), self.definitions.inert.contains(&function));
        let Some(function) = instance.function() else {
            return Computation { row: Type::Empty, result: Type::Error.into() };
        };
        // It runs only once, so the code in its result keeps the types of that run.
        if !taken.is_empty() && keys::may_hold_code(&mut self.store, &self.definitions, program, function.result) {
            taken.into_iter().for_each(|it| _ = self.store.pin(it, 0));
        }
        if is_effectful || !self.effects_in(function.row).is_empty() {
            self.pin(function.result, instance);
        } else if !is_inert {
            keys::pin_imperative(&mut self.store, &self.definitions, program, &[function.result]);
        }
        Computation { row: function.row, result: self.generalised(function.result) }
    }

    pub fn conclude(&mut self, variable: VariableId, computation: &Computation<'a>) {
        self.schemes.resize(self.schemes.len().max(variable.index() + 1), Type::Error.into());
        self.schemes[variable.index()] = computation.result;
        for label in self.store.elaborated(computation.result.body).unwrap_or_default().0 {
            self.elaborations.entry(label.effect).or_default().push(variable);
        }
    }

    /// As a clause sees it: what each call chooses is rigid.
    fn result_of(&mut self, program: &Program<'a>, computation: &Computation<'a>, id: OperationId) -> Type<'a> {
        let scheme = self.definitions.operations[id.index()];
        let labels = self.store.flatten(computation.row).0;
        let given = labels.iter().find(|it| it.effect == program[id].effect).map_or(&[][..], |it| it.arguments);
        self.store.level += 1;
        let per_call: Vec<Type> = scheme
            .generics
            .iter()
            .skip(given.len())
            .map(|it| self.store.variable_like(*it, Some(Rigid::EachCall(id))))
            .collect();
        self.store.level -= 1;
        let signature = self.store.substitute(scheme.body, &[given, &per_call].concat()).ok().and_then(Type::function);
        self.store.resolve(signature.map_or(Type::Error, |it| it.result))
    }

    pub fn wanted(&mut self, program: &Program<'a>, computation: &Computation<'a>, id: OperationId) -> Option<String> {
        let result = self.result_of(program, computation, id);
        let has_no_values = matches!(result, Type::Node(Head::Named(id), _) if program.is_empty(id));
        let is_any = self.store.free(result).is_some_and(|(_, free)| free.rigid.is_some());
        (!has_no_values && !is_any).then(|| print::scheme(&mut self.store, program, result.into()))
    }

    pub fn fit_answer(
        &mut self,
        program: &Program<'a>,
        computation: &Computation<'a>,
        id: OperationId,
        answer: VariableId,
    ) -> Result<(), Diagnostic> {
        let (wanted, (found, taken)) = (self.result_of(program, computation, id), self.use_of(program, answer));
        let mut printer = print::Printer::for_diagnostic(&mut self.store, program, &[wanted, found]);
        let (expected, got) = (printer.show(wanted), printer.show(found));
        self.store.level += 1;
        let opened = self.store.open(found);
        // Nothing would come back to a goal that was postponed here.
        let accept = std::mem::replace(&mut self.store.solving.accept, Accept::Any);
        let fits = self.store.unify(opened, wanted);
        self.store.solving.accept = accept;
        self.store.level -= 1;
        let diagnostic = match fits {
            Ok(()) if taken.into_iter().all(|it| self.store.pin(it, 0)) => return Ok(()),
            Ok(()) => Diagnostic::error("this answer needs a type that only the call knows")
                .note("with `--no-erase` a clause is given the types of its call, but an answer is not"),
            Err(_) => Diagnostic::error(format!("expected `{expected}`, found `{got}`")),
        };
        Err(diagnostic.at(program[answer].name.span, format!("`{}` waits for `{expected}`", program[id].name.text)))
    }

    pub fn installable(&mut self, variable: VariableId) -> Option<Installable> {
        let (is_elaboration, inside, outside) = match self.store.resolve(self.schemes[variable.index()].body) {
            Type::Node(Head::Handler, &[inside, _, outside, _]) => (false, inside, outside),
            Type::Node(Head::Elaboration, &[inside, outside]) => (true, inside, outside),
            _ => return None,
        };
        let [mut handles, performs] = [inside, outside].map(|row| self.effects_in(row));
        for effect in &performs {
            handles.iter().rposition(|own| own == effect).into_iter().for_each(|index| _ = handles.remove(index));
        }
        Some(Installable { is_elaboration, handles, performs })
    }

    pub fn has_fixed_result(&mut self, handler: VariableId) -> bool {
        let Type::Node(Head::Handler, &[_, input, ..]) = self.instance(self.schemes[handler.index()]) else {
            return true;
        };
        self.generalised(input).generics.is_empty()
    }

    /// Whether a call of one of its operations chooses a type, and comes back. Its handler can then give out
    /// something that stands for a type that no row shows, as the key of a slot does.
    pub fn may_hand_out_keys(&mut self, program: &Program<'a>, effect: EffectId) -> bool {
        let shared = program[effect].parameters.len();
        program[effect].operations().any(|id| {
            let scheme = self.definitions.operations[id.index()];
            let result = scheme.body.function().map(|it| it.result);
            if scheme.generics.len() != shared + 1
                || !matches!(result, Some(Type::Generic(it)) if it as usize == shared)
            {
                return scheme.generics.len() > shared;
            }
            // An operation whose result is any type at all, and is found nowhere else, never comes back.
            let call = self.instance(scheme);
            call.function().is_none_or(|it| self.store.occurrences(it.result, call) > 1)
        })
    }

    /// Makes the type of a layer one that holds for whatever earlier inputs leave in its parameters. One that
    /// `passes_results` has lost its return clause.
    pub fn hold(&mut self, handler: VariableId, passes_results: bool, reach: Reach) {
        let instance = self.instance(self.schemes[handler.index()]);
        let Type::Node(Head::Handler, &[inside, mut input, outside, mut output]) = instance else { return };
        if reach == Reach::Continuations {
            self.store.pin(instance, 0);
        } else if reach != Reach::NothingIsKept {
            for label in self.store.flatten(inside).0 {
                label.arguments.iter().for_each(|argument| _ = self.store.pin(*argument, 0));
            }
        }
        if passes_results {
            self.store.level += 1;
            input = self.store.fresh();
            self.store.level -= 1;
            output = input;
        }
        self.schemes[handler.index()] =
            self.generalised(self.store.node(Head::Handler, &[inside, input, outside, output]));
    }
}
