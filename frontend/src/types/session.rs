//! What a session asks of the checker: to take an input back, and to type what waits and what is held.

use ena::unify::InPlace;

use super::Types;
use super::print;
use super::store::Rigid;
use super::term::{Head, Label, Scheme, Type, Var};
use crate::hefty::{EffectId, OperationId, Program, TypeId, VariableId};
use crate::source::Message;

pub struct Snapshot<'a>(ena::unify::Snapshot<InPlace<Var<'a>>>);

/// One run of a function without parameters.
#[derive(Clone)]
pub struct Computation<'a> {
    labels: Vec<Label<'a>>,
    result: Scheme<'a>,
}

impl Computation<'_> {
    pub fn effects(&self) -> impl Iterator<Item = EffectId> {
        self.labels.iter().map(|label| label.effect)
    }
}

/// The effects that a handler or an elaboration takes away, and those that it needs around it.
#[derive(Clone)]
pub struct Installable {
    pub is_elaboration: bool,
    pub handles: Vec<EffectId>,
    pub performs: Vec<EffectId>,
}

impl<'a> Types<'a> {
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

    /// An instance whose variables `generalised` quantifies over, unless they are pinned first.
    fn instance(&mut self, scheme: Scheme<'a>) -> Type<'a> {
        self.store.level += 1;
        let instance = self.store.instantiate(scheme).unwrap_or(Type::Error);
        self.store.level -= 1;
        self.store.resolve(instance)
    }

    fn generalised(&mut self, it: Type<'a>) -> Scheme<'a> {
        self.store.generalise(it).unwrap_or(it.into())
    }

    pub fn computation(&mut self, function: VariableId) -> Computation<'a> {
        let instance = self.instance(self.schemes[function.index()]);
        let Some(function) = instance.function() else {
            return Computation { labels: Vec::new(), result: Type::Error.into() };
        };
        let labels = self.store.flatten(function.row).0;
        if !labels.is_empty() {
            self.store.pin(instance, 0);
        }
        Computation { labels, result: self.generalised(function.result) }
    }

    pub fn conclude(&mut self, variable: VariableId, computation: &Computation<'a>) {
        self.schemes.resize(self.schemes.len().max(variable.index() + 1), Type::Error.into());
        self.schemes[variable.index()] = computation.result;
        if let Some((label, _)) = self.store.elaborated(computation.result.body) {
            self.elaborations.entry(label.effect).or_default().push(variable);
        }
    }

    /// As a clause sees it: what each call chooses is rigid.
    fn result_of(&mut self, program: &Program<'a>, computation: &Computation<'a>, id: OperationId) -> Type<'a> {
        let scheme = self.definitions.operations[id.index()];
        let given = computation
            .labels
            .iter()
            .find(|label| label.effect == program[id].effect)
            .map_or(&[][..], |label| label.arguments);
        self.store.level += 1;
        let per_call: Vec<Type> = scheme
            .generics
            .iter()
            .skip(given.len())
            .map(|it| self.store.variable(it.name, Some(Rigid::EachCall(id))))
            .collect();
        self.store.level -= 1;
        let signature = self.store.substitute(scheme.body, &[given, &per_call].concat()).ok().and_then(Type::function);
        self.store.resolve(signature.map_or(Type::Error, |it| it.result))
    }

    pub fn wanted(&mut self, program: &Program<'a>, computation: &Computation<'a>, id: OperationId) -> Option<String> {
        let result = self.result_of(program, computation, id);
        let has_no_values = matches!(result, Type::Node(Head::Named(id), _) if id.index() >= TypeId::BUILT_IN.len() && program[id].constructors.is_empty());
        let is_any = self.store.free(result).is_some_and(|(_, free)| free.rigid.is_some());
        (!has_no_values && !is_any).then(|| print::scheme(&mut self.store, program, result.into()))
    }

    pub fn fit_answer(
        &mut self,
        program: &Program<'a>,
        computation: &Computation<'a>,
        id: OperationId,
        answer: VariableId,
    ) -> Result<(), Message> {
        let (wanted, found) = (self.result_of(program, computation, id), self.instance(self.schemes[answer.index()]));
        let mut printer = print::Printer::for_message(&mut self.store, program, &[wanted, found]);
        let (expected, got) = (printer.show(wanted), printer.show(found));
        self.store.level += 1;
        let opened = self.store.open(found);
        let fits = self.store.unify(opened, wanted);
        self.store.level -= 1;
        fits.map_err(|_| {
            let message = Message::error(format!("expected `{expected}`, found `{got}`"));
            message.at(program[answer].name.span, format!("`{}` waits for `{expected}`", program[id].name.text))
        })
    }

    pub fn installable(&mut self, variable: VariableId) -> Option<Installable> {
        let (is_elaboration, inside, outside) = match self.instance(self.schemes[variable.index()]) {
            Type::Node(Head::Handler, &[inside, _, outside, _]) => (false, inside, outside),
            Type::Node(Head::Elaboration, &[inside, outside]) => (true, inside, outside),
            _ => return None,
        };
        let [mut handles, performs] =
            [inside, outside].map(|row| self.store.flatten(row).0.iter().map(|label| label.effect).collect::<Vec<_>>());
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

    /// State that is carried from input to input keeps its type, and so do the effects that reach it.
    pub fn hold(&mut self, handler: VariableId, passes_results: bool, keeps_state: bool) {
        let Type::Node(Head::Handler, &[inside, mut input, outside, mut output]) =
            self.instance(self.schemes[handler.index()])
        else {
            return;
        };
        for label in self.store.flatten(inside).0.iter().filter(|_| keeps_state) {
            label.arguments.iter().for_each(|argument| _ = self.store.pin(*argument, 0));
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
