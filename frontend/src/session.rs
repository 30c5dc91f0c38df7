//! A compiler that takes one input at a time, and can take an input back.

use hefty_vm::bytecode::GlobalId;

use crate::compiler::{Compiler, Rejected};
use crate::core::Unit;
use crate::elaborate::{Callee, Extent, Goal, Reply};
use crate::hefty::*;
use crate::resolve::{Mark, Resolver};
use crate::source::{Message, Span, clipped};
use crate::syntax::{self, Item, Name};
use crate::types::session::{Computation, Installable, Snapshot};
use crate::types::{Hazard, check_interceptors, check_masks};

/// A handler or an elaboration that is kept around later inputs.
#[derive(Clone)]
pub struct Layer {
    variable: VariableId,
    pub global: GlobalId,
    pub text: String,
    pub keeps_state: bool,
    effects: Installable,
}

impl Layer {
    pub fn is_elaboration(&self) -> bool {
        self.effects.is_elaboration
    }

    pub fn handled(&self) -> &[EffectId] {
        &self.effects.handles
    }
}

/// An expression that is about to run, or to go on. Its unit gives a pair: the number of the
/// operation that waits and its arguments, or -1 and the result.
#[derive(Clone)]
pub struct Evaluation<'a> {
    computation: Computation<'a>,
    result: VariableId,
    /// Where the unit leaves the continuation of an operation that waits.
    pub continuation: GlobalId,
}

/// The state before the current input.
struct Checkpoint<'a> {
    names: Mark,
    types: Snapshot<'a>,
    layers: Vec<Layer>,
    /// What the input has made live.
    added: Vec<Liveness>,
    raised: usize,
}

pub struct Session<'a> {
    pub compiler: Compiler<'a>,
    /// From the outermost in.
    pub layers: Vec<Layer>,
    /// What the current input does that is unsafe under the effect algebra.
    pub hazards: Vec<Hazard>,
    /// The condition and the effect of each hazard so far, which is not raised again.
    raised: Vec<(u8, EffectId)>,
    /// Whether the last value was put within a layer.
    pub was_layered: bool,
    /// The declarations that have run, and of those the few that the rules on masks look at.
    live: Liveness,
    ruled: Liveness,
    checkpoint: Option<Checkpoint<'a>>,
}

impl<'a> Session<'a> {
    pub fn new(mut compiler: Compiler<'a>) -> Self {
        compiler.instruments.marks = true;
        compiler.instruments.trace_switch = Some(compiler.globals.fresh());
        Self {
            compiler,
            layers: Vec::new(),
            hazards: Vec::new(),
            raised: Vec::new(),
            was_layered: false,
            live: Liveness::default(),
            ruled: Liveness::default(),
            checkpoint: None,
        }
    }

    pub fn parse(&mut self, name: &str, bytes: &[u8]) -> Result<Vec<Item<'a>>, Rejected> {
        let Compiler { arena, sources, messages, .. } = &mut self.compiler;
        let file = sources.add_bytes(arena, name, bytes).map_err(|message| messages.push(message)).or(Err(Rejected))?;
        let items = syntax::parse_input(arena, file, !self.layers.is_empty(), messages);
        self.compiler.verdict().map(|()| items)
    }

    pub fn begin(&mut self) {
        let (names, types) = (self.compiler.names.mark(), self.compiler.types.snapshot());
        self.checkpoint = Some(Checkpoint {
            names,
            types,
            layers: self.layers.clone(),
            added: Vec::new(),
            raised: self.raised.len(),
        });
    }

    pub fn commit(&mut self) {
        self.checkpoint.take().into_iter().for_each(|checkpoint| self.compiler.types.commit(checkpoint.types));
    }

    /// What the input declared stays in the tables, but no name leads to it.
    pub fn roll_back(&mut self) {
        let Some(Checkpoint { names, types, layers, added, raised }) = self.checkpoint.take() else { return };
        self.compiler.names.roll_back(names);
        self.compiler.types.roll_back(types);
        self.layers = layers;
        self.raised.truncate(raised);
        for added in &added {
            self.live.remove(added);
            self.ruled.remove(added);
        }
    }

    /// Has the program's modules read again when they are next imported.
    pub fn forget_files(&mut self) {
        self.compiler.names.forget_files(0);
    }

    fn resolver(&mut self) -> Resolver<'_, 'a> {
        let Compiler { arena, loader, sources, program, names, messages, .. } = &mut self.compiler;
        Resolver::new(arena, *loader, sources, program, names, messages)
    }

    fn check(&mut self) -> Result<(), Rejected> {
        self.compiler.check_added(None);
        self.compiler.verdict()
    }

    fn new_variable(&mut self, text: &'a str, span: Span, declaration: usize) -> VariableId {
        let variables = &mut self.compiler.program.variables;
        variables.push(Variable { name: Name { text, span }, declaration: Some(declaration) });
        VariableId::new(variables.len() - 1)
    }

    /// Declares a variable that is in no scope.
    fn hidden(&mut self, value: Expr<'a>, uses: Uses<'a>) -> VariableId {
        let variable = self.new_variable("it", value.span, self.compiler.program.declarations.len());
        let pattern = Pattern { kind: PatternKind::Variable(variable), span: value.span };
        let bindings = Let::Plain(self.compiler.arena.alloc(Binding { pattern, value }));
        self.compiler.program.declarations.push(Declaration {
            bindings,
            purpose: Purpose::Input,
            module: "",
            is_library: false,
            uses,
        });
        variable
    }

    fn delayed(&mut self, body: Expr<'a>, uses: Uses<'a>) -> VariableId {
        let function = self.compiler.arena.alloc(Function { parameters: &[], result: None, body });
        self.hidden(Expr { kind: ExprKind::Function(function), span: body.span }, uses)
    }

    /// `body` within the layers that it has need of.
    fn layered(&mut self, mut body: Expr<'a>) -> Result<Expr<'a>, Rejected> {
        self.check()?;
        if self.layers.is_empty() {
            return Ok(body);
        }
        let (snapshot, reported) = (self.compiler.types.snapshot(), self.compiler.messages.len());
        let trial = self.delayed(body, Uses::default());
        let mut performed = self.check().map(|()| self.compiler.types.computation(trial).effects().collect::<Vec<_>>());
        self.compiler.types.roll_back(snapshot);
        let performed = performed.as_mut().map_err(|_| Rejected)?;
        self.compiler.messages.truncate(reported);
        // An elaboration's targets may be for any of the handlers.
        let (elaborations, handlers): (Vec<_>, Vec<_>) =
            self.layers.iter().rev().partition(|layer| layer.is_elaboration());
        for layer in elaborations.into_iter().chain(handlers) {
            let before = performed.len();
            for effect in layer.handled() {
                performed
                    .iter()
                    .position(|own| own == effect)
                    .into_iter()
                    .for_each(|index| _ = performed.remove(index));
            }
            if performed.len() < before {
                let more: Vec<EffectId> =
                    layer.effects.performs.iter().copied().filter(|effect| !performed.contains(effect)).collect();
                performed.extend(more);
                self.was_layered = true;
                let parts = self
                    .compiler
                    .arena
                    .alloc([Expr { kind: ExprKind::Variable(layer.variable), span: body.span }, body]);
                body.kind = if layer.is_elaboration() { ExprKind::Elab(parts) } else { ExprKind::Handle(parts) };
            }
        }
        Ok(body)
    }

    /// The unit for the declarations from `first` on that have to run, and for what they need.
    fn unit(&mut self, first: usize, goal: Goal) -> Result<Unit<'a>, Rejected> {
        self.check()?;
        let Compiler { program, types, messages, .. } = &mut self.compiler;
        let is_root = |index: &usize| {
            program.declarations[*index].is_root()
                || *index + 1 == program.declarations.len() && !matches!(goal, Goal::Nothing)
        };
        let console = program.io.and_then(|io| program[io.1].declaration);
        let held = self.layers.iter().filter_map(|layer| program[layer.variable].declaration);
        let added =
            self.live.add(program, (first..program.declarations.len()).filter(is_root).chain(console).chain(held));
        self.ruled.include(program, &added, |it| it.uses.is_ruled());
        self.checkpoint.iter_mut().for_each(|checkpoint| checkpoint.added.push(added.clone()));
        check_masks(program, &self.ruled, messages);
        check_interceptors(program, &self.ruled, &added, messages);
        // A function from one input may be unsafe only with a handler from another.
        self.hazards = types.hazards(program, &self.live);
        self.hazards.retain(|hazard| !self.raised.contains(&(hazard.condition, hazard.effect)));
        self.raised.extend(self.hazards.iter().map(|hazard| (hazard.condition, hazard.effect)));
        self.compiler.verdict()?;
        let kept = self.layers.iter().filter(|layer| layer.keeps_state).map(|layer| (layer.variable, layer.global));
        self.compiler.instruments.kept = kept.collect();
        let performs_io = !matches!(goal, Goal::Value(_));
        Ok(self.compiler.unit(&added, goal, performs_io, Extent::Part))
    }

    /// Also gives the variables that they bind. A value that has to run comes alone.
    pub fn declare(
        &mut self,
        declarations: &'a [syntax::Declaration<'a>],
    ) -> Result<(Unit<'a>, Vec<VariableId>), Rejected> {
        let first = self.compiler.program.declarations.len();
        self.was_layered = false;
        self.resolver().top_level("", declarations);
        let all = &mut self.compiler.program.declarations;
        let runs = |last: &mut Declaration| {
            last.module.is_empty() && matches!(last.bindings, Let::Plain(it) if !it.value.is_value())
        };
        if let Some(mut last) = (all.len() > first && !self.layers.is_empty()).then(|| all.pop_if(runs)).flatten() {
            let binding = last.bindings.bindings()[0];
            last.bindings =
                Let::Plain(self.compiler.arena.alloc(Binding { value: self.layered(binding.value)?, ..binding }));
            let program = &mut self.compiler.program;
            last.bindings
                .variables()
                .for_each(|id| program.variables[id.index()].declaration = Some(program.declarations.len()));
            program.declarations.push(last);
        }
        let own = self.compiler.program.declarations[first..]
            .iter()
            .filter(|it| it.module.is_empty() && it.purpose == Purpose::Value);
        let variables = own.flat_map(|declaration| declaration.bindings.variables()).collect();
        Ok((self.unit(first, Goal::Nothing)?, variables))
    }

    fn resolved(&mut self, expression: &'a syntax::Expr<'a>) -> (usize, Expr<'a>, Uses<'a>) {
        let first = self.compiler.program.declarations.len();
        self.was_layered = false;
        let (resolved, uses) = self.resolver().input(expression);
        (first, resolved, uses)
    }

    /// With its row before it, if it performs anything.
    pub fn type_of(&mut self, expression: &'a syntax::Expr<'a>) -> Result<String, Rejected> {
        let (_, body, uses) = self.resolved(expression);
        let variable = if let ExprKind::Variable(id) = body.kind { id } else { self.delayed(body, uses) };
        self.check()?;
        let shown = self.show(variable);
        Ok(if matches!(body.kind, ExprKind::Variable(_)) { shown } else { shown.replacen("fn() ", "", 1) })
    }

    /// `name : Type`
    pub fn signature(&mut self, variable: VariableId) -> String {
        let name = self.compiler.program[variable].name.text;
        format!("{name} : {}", clipped(&self.show(variable), 1000))
    }

    pub fn show(&mut self, variable: VariableId) -> String {
        self.compiler.types.show(&self.compiler.program, variable)
    }

    /// A unit that only makes a function of `expression`, for a look at its code.
    pub fn function_for(&mut self, expression: &'a syntax::Expr<'a>) -> Result<Unit<'a>, Rejected> {
        let (first, body, uses) = self.resolved(expression);
        let function = self.delayed(body, uses);
        self.unit(first, Goal::Value(function))
    }

    fn reply(
        &mut self,
        first: usize,
        callee: Callee,
        computation: Computation<'a>,
        span: Span,
    ) -> Result<(Unit<'a>, Evaluation<'a>), Rejected> {
        let result = self.new_variable("it", span, self.compiler.program.declarations.len() - 1);
        let continuation = self.compiler.globals.fresh();
        let unit = self.unit(first, Goal::Reply(Reply { callee, result, continuation }))?;
        Ok((unit, Evaluation { computation, result, continuation }))
    }

    pub fn evaluate(
        &mut self,
        expression: &'a syntax::Expr<'a>,
        is_traced: bool,
    ) -> Result<(Unit<'a>, Evaluation<'a>), Rejected> {
        let (first, body, uses) = self.resolved(expression);
        let body = self.layered(body)?;
        let function = self.delayed(body, uses);
        self.check()?;
        let (computation, program) = (self.compiler.types.computation(function), &self.compiler.program);
        let mut effects: Vec<EffectId> = Vec::new();
        for effect in computation.effects() {
            if program[effect].name.is_higher_order() || effects.contains(&effect) {
                self.compiler.messages.push(out_of_reach(program[effect].name, body.span));
                return Err(Rejected);
            }
            effects.push(effect);
        }
        effects.retain(|effect| program.io.is_none_or(|io| io.0 != *effect));
        self.compiler.instruments.is_traced = is_traced;
        let reply = self.reply(first, Callee::Function(function, effects), computation, body.span);
        self.compiler.instruments.is_traced = false;
        reply
    }

    /// What `operation`, which `evaluation` waits on, wants as its result, if any value could be that.
    pub fn wanted(&mut self, evaluation: &Evaluation<'a>, operation: OperationId) -> Option<String> {
        self.compiler.types.wanted(&self.compiler.program, &evaluation.computation, operation)
    }

    /// Resumes `evaluation`, which waits on `operation`, with the value of `expression`.
    pub fn answer(
        &mut self,
        evaluation: &Evaluation<'a>,
        operation: OperationId,
        expression: &'a syntax::Expr<'a>,
    ) -> Result<(Unit<'a>, Evaluation<'a>), Rejected> {
        let (first, value, uses) = self.resolved(expression);
        let value = self.layered(value)?;
        let answer = self.hidden(value, uses);
        self.check()?;
        let Compiler { program, types, messages, .. } = &mut self.compiler;
        messages.extend(types.fit_answer(program, &evaluation.computation, operation, answer).err());
        self.reply(
            first,
            Callee::Continuation(evaluation.continuation, answer),
            evaluation.computation.clone(),
            value.span,
        )
    }

    /// Makes the result of `evaluation` the meaning of `it`, and gives its type.
    pub fn conclude(&mut self, evaluation: &Evaluation<'a>) -> String {
        self.compiler.types.conclude(evaluation.result, &evaluation.computation);
        self.resolver().bind_result(evaluation.result);
        self.show(evaluation.result)
    }

    /// The unit that evaluates a new layer, which `keep` then puts in place.
    pub fn layer(&mut self, expression: &'a syntax::Expr<'a>) -> Result<(Unit<'a>, Layer), Rejected> {
        let (first, value, uses) = self.resolved(expression);
        let value = self.layered(value)?;
        let variable = self.hidden(value, uses);
        self.check()?;
        let Some(effects) = self.compiler.types.installable(variable) else {
            let shown = self.show(variable);
            let help = shown.starts_with("fn").then_some("call it first, with its parameters");
            let message = Message::error(format!("expected a handler or an elaboration, found `{shown}`"));
            self.compiler
                .messages
                .push(message.at(value.span, "`:with` keeps one around later inputs").maybe_help(help));
            return Err(Rejected);
        };
        let (text, global) = (self.compiler.sources.text(value.span).to_owned(), self.compiler.globals.of(variable));
        self.layers.push(Layer { variable, global, text, keeps_state: false, effects });
        let unit = self.unit(first, Goal::Nothing)?;
        self.layers.pop().map(|layer| (unit, layer)).ok_or(Rejected)
    }

    /// A layer that `passes_results` has lost its return clause.
    pub fn keep(&mut self, layer: Layer, passes_results: bool) {
        self.compiler.types.hold(layer.variable, passes_results, layer.keeps_state);
        self.layers.push(layer);
    }

    /// Whether the type of a layer's results is the same for all inputs.
    pub fn has_fixed_result(&mut self, layer: &Layer) -> bool {
        self.compiler.types.has_fixed_result(layer.variable)
    }
}

fn out_of_reach(effect: Name, span: Span) -> Message {
    let message = match effect.is_higher_order() {
        true => Message::error(format!("nothing elaborates the effect `{}`", effect.text))
            .help("put `elab` before it, or keep an elaboration around with `:with`"),
        false => Message::error(format!("this needs more than one handler for `{}`", effect.text))
            .help("you can be only one of them: give it the others"),
    };
    message.at(span, format!("this performs `{}`", effect.text))
}
