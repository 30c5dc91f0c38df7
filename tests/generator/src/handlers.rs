//! Handlers, and the ways to install them.

use crate::clauses::Handling;
use crate::effects::TRACE;
use crate::scope::{HandlerType, Kind, Scope};
use crate::types::{Label, Row, Tail, Type};
use crate::{Form, Generator, Mutation};

/// `handle[…]` or the like, and what it expects of its body.
pub struct Installation {
    pub head: String,
    pub effect: usize,
    pub row: Row,
    pub input: Type,
}

impl Generator {
    /// An algebraic effect without a parameter.
    pub(super) fn plain_label(&mut self) -> Option<Label> {
        Some(self.algebraic_label()).filter(|label| self.counts_as_plain(label))
    }

    fn counts_as_plain(&mut self, label: &Label) -> bool {
        label.argument.is_none() || self.mutates(Mutation::UseGenericEffect)
    }

    /// Often one that is handled already, since that is what masks and look-ups can get wrong.
    pub(super) fn label_to_handle(&mut self, scope: &Scope) -> Label {
        let handled = self.reachable(scope).into_iter().map(|label| label.effect);
        let handled = handled.filter(|effect| !self.effects[*effect].is_higher_order);
        let mut label = match self.random.among(handled, |effect| *effect as u64) {
            Some(effect) if self.random.one_in(3) => self.label(effect),
            _ => self.algebraic_label(),
        };
        // With the row around the handler as its argument, the clauses can call the functions that they are given.
        if self.effects[label.effect].takes_row && scope.row.has_room() && !self.random.one_in(4) {
            label.argument = Some(Type::Row(scope.row.clone().into()));
        }
        label
    }

    pub(super) fn parameter_types(&mut self) -> Option<Vec<Type>> {
        let count = self.random.pick_weighted(&[
            (20, None),
            (8, Some(1)),
            (3, Some(2)),
            (3, Some(3)),
            (1, Some(4)),
            (1, Some(6)),
        ]);
        // Those in the heap may have the prompt as their only root.
        let in_heap = [Type::Text, Type::Shape, Type::List(Type::Int.into())];
        Some(
            (0..count?)
                .map(|_| if self.random.one_in(3) { self.random.pick(&in_heap) } else { self.data_type(1) })
                .collect(),
        )
    }

    fn input_for(&mut self, output: &Type) -> Type {
        if self.random.one_in(3) || output.has_row() { self.data_type(1) } else { output.clone() }
    }

    pub(super) fn deep_literal(&mut self, outside: &Scope, type_: &HandlerType, forks: bool) -> String {
        self.note(Form::DeepHandler);
        let (mut scope, parameters) = (outside.within(&outside.row), type_.parameters.clone().unwrap_or_default());
        let current: Vec<String> = parameters.iter().map(|it| self.bind(&mut scope, it)).collect();
        let head = if type_.parameters.is_some() { format!("({})", current.join(", ")) } else { String::new() };
        if !current.is_empty() {
            self.note(if current.len() < 4 { Form::ParameterisedHandler } else { Form::FourOrMoreParameters });
        }
        let handling = Handling {
            parameters: current.into_iter().zip(parameters).collect(),
            resumed_row: outside.row.clone(),
            resumed_result: type_.output.clone(),
            output: type_.output.clone(),
            around_resume: None,
            forks,
        };
        format!("handler{head} {}", self.clauses(&scope, &type_.labels, &type_.input, &handling))
    }

    pub(super) fn with_first_parameters(&mut self, scope: &Scope, handler: String, type_: &HandlerType) -> String {
        let Some(types) = &type_.parameters else { return handler };
        format!("{handler}({})", self.child(self.share(6), |this| this.arguments(scope, types)))
    }

    pub(super) fn deep_handler(&mut self, scope: &Scope, labels: &[Label], input: &Type, output: &Type) -> String {
        let (labels, input, output) = (labels.to_vec(), input.clone(), output.clone());
        let type_ = HandlerType { labels, parameters: self.parameter_types(), input, needs: Vec::new(), output };
        let literal = self.deep_literal(scope, &type_, false);
        self.with_first_parameters(scope, literal, &type_)
    }

    pub(super) fn handler_declaration(&mut self, scope: &mut Scope) -> String {
        let (id, output) = (self.serial(), self.simple_type());
        let type_ = HandlerType {
            labels: vec![self.algebraic_label()],
            parameters: self.parameter_types(),
            input: self.input_for(&output),
            needs: Row::new(&self.needs(scope), Tail::Closed).labels,
            output,
        };
        let literal = self.deep_literal(&scope.within(&Row::new(&type_.needs, Tail::Inferred(id))), &type_, false);
        self.declare(scope, &format!("h{id}"), Kind::Handler(type_));
        format!("let h{id} = {literal}")
    }

    fn named_handler(&mut self, scope: &Scope, goal: &Type) -> Option<Installation> {
        let (name, type_) = self.find(scope, |variable| match &variable.kind {
            Kind::Handler(it) if it.output == *goal && (scope.is_careless || scope.row.starts_with(&it.needs)) => {
                Some(it)
            }
            _ => None,
        })?;
        self.note(Form::NamedHandler);
        let handler = self.with_first_parameters(scope, name.into(), type_);
        Some(self.installed(scope, handler, &type_.labels, type_.input.clone()))
    }

    fn installed(&mut self, scope: &Scope, mut handler: String, labels: &[Label], input: Type) -> Installation {
        if self.random.one_in(6) {
            self.note(Form::UnknownHandler);
            handler = format!("hide({handler})");
        }
        Installation {
            head: format!("handle[{handler}]"),
            effect: labels[0].effect,
            row: scope.row.with(labels),
            input,
        }
    }

    /// Its clauses resume under a new handler, or leave the effect to the one outside.
    fn shallow_handler(&mut self, scope: &Scope, goal: &Type) -> Installation {
        let (label, input) = (self.label_to_handle(scope), self.input_for(goal));
        let labels = std::slice::from_ref(&label);
        let passes_on = scope.row.starts_with(labels) && self.random.one_in(2) && self.counts_as_plain(&label);
        self.note(if passes_on { Form::ShallowPassedOn } else { Form::ShallowHandler });
        let row = if passes_on { scope.row.clone() } else { scope.row.with(labels) };
        let handling = Handling {
            parameters: Vec::new(),
            resumed_row: row.clone(),
            resumed_result: input.clone(),
            output: goal.clone(),
            around_resume: (!passes_on).then(|| label.clone()),
            forks: false,
        };
        let clauses = self.clauses(&scope.within(&scope.row), labels, &input, &handling);
        Installation { row, ..self.installed(scope, format!("shallow handler {clauses}"), labels, input) }
    }

    fn installation(&mut self, scope: &Scope, goal: &Type) -> Installation {
        let choice = self.random.below(12);
        if choice < 4
            && let Some(named) = self.named_handler(scope, goal)
        {
            return named;
        }
        if choice == 4 || choice == 5 {
            return self.shallow_handler(scope, goal);
        }
        let (mut labels, second) = (vec![self.label_to_handle(scope)], self.algebraic_label());
        if choice == 6 && second.effect != labels[0].effect {
            self.note(Form::HandlerOfTwoEffects);
            labels.push(second);
        }
        let input = self.input_for(goal);
        let handler = self.deep_handler(scope, &labels, &input, goal);
        self.installed(scope, handler, &labels, input)
    }

    pub(super) fn handle(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        Some(self.handle_around(scope, goal, None))
    }

    /// The body is likely to perform `wanted`, or else the effect of the innermost handler.
    pub(super) fn handle_around(&mut self, scope: &Scope, goal: &Type, wanted: Option<usize>) -> String {
        let count = if self.node.fuel < 12 { 1 } else { self.random.pick(&[1, 1, 2, 2, 3]) };
        let (mut inside, mut goal, mut heads, mut effect) = (scope.clone(), goal.clone(), Vec::new(), TRACE);
        for _ in 0..count {
            let fuel = self.share(3 * count).clamp(1, 12);
            let Some(next) = self.child(fuel, |this| (this.node.fuel > 0).then(|| this.installation(&inside, &goal)))
            else {
                continue;
            };
            (inside.row, goal, effect) = (next.row, next.input, next.effect);
            heads.push(next.head + " ");
        }
        if heads.len() > 1 && self.mutates(Mutation::SwapHandlers) {
            heads.swap(0, 1);
        }
        if self.mutates(Mutation::DropHandler) {
            heads.pop();
        }
        // A mask that is the whole body cancels its handler, and the machine may then take both away.
        if !self.effects[effect].is_target && self.random.one_in(if scope.row.of(effect).count() > 0 { 5 } else { 20 })
        {
            self.note(Form::MaskAsBody);
            return format!("({}{})", heads.concat(), self.masking(&inside, effect, &goal));
        }
        format!(
            "({}{})",
            heads.concat(),
            self.performing(&inside, wanted.unwrap_or(effect), &goal, self.share(1) * 4 / 5)
        )
    }

    /// A function that runs its parameter under a handler, whatever else that performs.
    pub(super) fn handling_declaration(&mut self, scope: &mut Scope) -> String {
        let (id, label, output) = (self.serial(), self.algebraic_label(), self.simple_type());
        let (input, needs) = (self.input_for(&output), vec![Label::plain(TRACE)]);
        let labels = std::slice::from_ref(&label);
        let outside = scope.within(&Row::new(&needs, Tail::Inferred(id)));
        let handler = self.deep_handler(&outside, labels, &input, &output);
        self.declare(scope, &format!("run{id}"), Kind::Handling { label, input, needs, output });
        format!("let run{id} = fn(body) {{\nhandle[{handler}] body()\n}}")
    }

    pub(super) fn call_handling(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let (name, (label, input, output)) = self.find(scope, |variable| match &variable.kind {
            Kind::Handling { label, input, needs, output } if scope.row.starts_with(needs) => {
                Some((label, input, output))
            }
            _ => None,
        })?;
        self.note(Form::HandlingFunction);
        let inside = scope.within(&scope.row.with(std::slice::from_ref(label)));
        let call = format!("{name}(fn() {{\n{}\n}})", self.performing(&inside, label.effect, input, self.share(1)));
        Some(self.converted(scope, call, output, goal))
    }
}
