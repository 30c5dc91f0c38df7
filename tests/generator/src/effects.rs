//! The effects of a program, and the expressions that perform and mask them.

use crate::scope::Scope;
use crate::types::{Label, Row, Tail, Type};
use crate::{Form, Generator, Mutation};

/// The effect that the top level records, so that the order of evaluation shows in the result.
pub const TRACE: usize = 0;

#[derive(Default)]
pub struct Effect {
    pub name: String,
    /// An effect of the library has none here if only its templates may perform, handle and mask it.
    pub operations: Vec<Operation>,
    pub is_generic: bool,
    /// Its parameter is a row.
    pub takes_row: bool,
    /// An elaboration may have it as a target, so nothing masks it.
    pub is_target: bool,
    pub is_higher_order: bool,
    /// The program has just one elaboration of it.
    pub is_single: bool,
    /// What the operations of a higher-order effect state in their own row.
    pub stated: Vec<Label>,
}

pub struct Operation {
    pub name: String,
    pub parameters: Vec<Slot>,
    pub result: Slot,
}

/// A type in an operation's signature.
#[derive(Clone, PartialEq)]
pub enum Slot {
    Fixed(Type),
    /// The effect's parameter.
    Shared,
    /// A variable that each call chooses.
    Own,
    /// A function that gives `Own`, and has the row of the call.
    Computation,
    /// A function that gives this type, and has the effect's parameter as its row.
    Callback(Type),
}

impl Slot {
    pub fn at(&self, label: &Label, own: &Type, row: &Row) -> Type {
        match self {
            Self::Fixed(type_) => type_.clone(),
            Self::Shared => label.argument.clone().unwrap_or(Type::Unit),
            Self::Own => own.clone(),
            Self::Computation => Type::function(Vec::new(), row, own),
            Self::Callback(result) => match &label.argument {
                Some(Type::Row(row)) => Type::function(Vec::new(), row, result),
                _ => unreachable!("the effect of such an operation takes a row"),
            },
        }
    }
}

impl Generator {
    pub(super) fn add_trace(&mut self) {
        let (parameters, result) = (vec![Slot::Fixed(Type::Int)], Slot::Fixed(Type::Unit));
        let operations = vec![Operation { name: "trace".into(), parameters, result }];
        self.effects.push(Effect { name: "Trace".into(), operations, is_target: true, ..Effect::default() }.into());
    }

    pub(super) fn add_effect(&mut self, is_small: bool) {
        let (letter, is_generic) = (self.next_letter(), self.random.one_in(4));
        let takes_row = is_generic && self.random.one_in(3);
        let count = if is_small { 1 } else { self.random.pick(&[1, 1, 1, 2, 2, 3]) };
        let operations = (0..count).map(|index| {
            let (parameters, result) = match self.random.below(14) {
                0..4 if takes_row => (vec![], Slot::Callback(self.simple_type())),
                choice if takes_row && (choice < 9 || index == 0) => {
                    (vec![Slot::Callback(self.simple_type())], Slot::Fixed(self.simple_type()))
                }
                0..5 if is_generic => (vec![], Slot::Shared),
                5..9 if is_generic => (vec![Slot::Shared], Slot::Fixed(Type::Unit)),
                9 if index > 0 => (vec![Slot::Fixed(self.simple_type())], Slot::Own),
                10 => (vec![Slot::Own; 1 + self.random.below(2)], Slot::Own),
                11 => (vec![Slot::Computation], Slot::Own),
                _ => (self.data_types().into_iter().map(Slot::Fixed).collect(), Slot::Fixed(self.data_type(1))),
            };
            Operation { name: format!("op_{}{index}", letter.to_ascii_lowercase()), parameters, result }
        });
        let operations = operations.collect();
        let is_target = !is_generic && self.random.one_in(3);
        let name = format!("E{letter}");
        let effect = Effect { name, operations, is_generic, takes_row, is_target, ..Effect::default() };
        self.algebraic.push(self.effects.len());
        self.effects.push(effect.into());
    }

    pub(super) fn add_higher_order_effect(&mut self) {
        let letter = self.next_letter();
        let operations = (0..1 + self.random.below(2)).map(|index| {
            let result = if self.random.one_in(4) { Slot::Own } else { Slot::Fixed(self.simple_type()) };
            let more = (0..self.random.below(3)).map(|_| Slot::Fixed(self.simple_type()));
            let parameters = std::iter::once(result.clone()).chain(more).collect();
            Operation { name: format!("op_{}{index}!", letter.to_ascii_lowercase()), parameters, result }
        });
        let effect = Effect {
            name: format!("E{letter}!"),
            operations: operations.collect(),
            is_higher_order: true,
            is_target: self.random.one_in(2),
            is_single: self.random.one_in(2),
            stated: if self.random.one_in(3) { vec![self.algebraic_label()] } else { Vec::new() },
            ..Effect::default()
        };
        self.effects.push(effect.into());
    }

    fn next_letter(&self) -> char {
        char::from(b'A' + self.effects.len() as u8 - 1)
    }

    pub(super) fn effect_declaration(&self, effect: &Effect) -> String {
        let head = format!("{}{}", effect.name, if effect.is_generic { "[s]" } else { "" });
        let written = |slot: &Slot| match slot {
            Slot::Fixed(type_) => self.written(type_).unwrap_or_default(),
            Slot::Shared => "s".into(),
            Slot::Own => "a".into(),
            Slot::Computation => format!("fn() <{head}|e> a"),
            Slot::Callback(result) => format!("fn() <|s> {}", self.written(result).unwrap_or_default()),
        };
        let operations = effect.operations.iter().map(|operation| {
            let row = match self.written_row(&Row::new(&effect.stated, Tail::Written(0))) {
                _ if operation.parameters.contains(&Slot::Computation) => format!("<{head}|e> "),
                Some(row) if !effect.stated.is_empty() => row + " ",
                _ => String::new(),
            };
            let parameters: Vec<String> = operation.parameters.iter().map(written).collect();
            format!("{}({}) {row}{}", operation.name, parameters.join(", "), written(&operation.result))
        });
        format!("effect {head} {{ {} }}", operations.collect::<Vec<_>>().join(", "))
    }

    pub(super) fn label(&mut self, effect: usize) -> Label {
        let argument = match self.effects[effect].takes_row {
            true => Type::Row(Row::new(&[Label::plain(TRACE)][..self.random.below(2)], Tail::Closed).into()),
            false => self.simple_type(),
        };
        Label { effect, argument: self.effects[effect].is_generic.then_some(argument) }
    }

    pub(super) fn algebraic_label(&mut self) -> Label {
        let effect = self.random.pick(&self.algebraic);
        self.label(effect)
    }

    pub(super) fn any_effect(&mut self) -> usize {
        self.random.pick(&self.algebraic.iter().copied().chain(self.higher_order.clone()).collect::<Vec<_>>())
    }

    /// The labels here that an operation could reach, but for `Trace`.
    pub(super) fn reachable<'s>(&self, scope: &'s Scope) -> Vec<&'s Label> {
        let has_operations = |label: &&Label| !self.effects[label.effect].operations.is_empty();
        scope.row.nearest().filter(|label| label.effect != TRACE).filter(has_operations).collect()
    }

    pub(super) fn perform(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let candidates = self.reachable(scope).into_iter().filter(|label| {
            !scope.looping.contains(&label.effect) && scope.row.starts_with(&self.effects[label.effect].stated)
        });
        let label = self.random.among(candidates, |label| label.effect as u64)?;
        Some(self.perform_at(scope, label, goal))
    }

    pub(super) fn perform_at(&mut self, scope: &Scope, label: &Label, goal: &Type) -> String {
        let effect = self.effects[label.effect].clone();
        let operation = &effect.operations[self.random.below(effect.operations.len())];
        let own = if self.random.one_in(2) { goal.clone() } else { self.simple_type() };
        self.note(if effect.is_higher_order { Form::HigherOrderOperation } else { Form::Perform });
        if effect.is_generic {
            self.note(if effect.takes_row { Form::RowParameterOfEffect } else { Form::GenericEffect });
        }
        if operation.parameters.contains(&Slot::Computation) {
            self.note(Form::ScopedOperation);
        } else if operation.result == Slot::Own {
            self.note(Form::PolymorphicOperation);
        }
        let mut callee = operation.name.clone();
        if self.random.one_in(30) && !effect.is_higher_order {
            self.note(Form::OperationAsValue);
            callee = format!("hide({callee})");
        }
        let parameters: Vec<Type> = operation.parameters.iter().map(|it| it.at(label, &own, &scope.row)).collect();
        let call = format!("{callee}({})", self.arguments(scope, &parameters));
        if let (Slot::Callback(result), Some(Type::Row(row))) = (&operation.result, &label.argument)
            && **row == scope.row.masking(label.effect)
        {
            let name = self.name("f");
            // Within a `let` the effect's row is not known yet, and inference would guess that it is the row of the call.
            let type_ = self.written(&Type::function(Vec::new(), row, result));
            let annotation = type_.map(|it| format!(": {it}")).unwrap_or_default();
            let called = format!("{{ let {name}{annotation} = {call}; mask[{}] {name}() }}", effect.name);
            return self.converted(scope, called, result, goal);
        }
        self.converted(scope, call, &operation.result.at(label, &own, &scope.row), goal)
    }

    pub(super) fn trace(&mut self, scope: &Scope) -> Option<String> {
        scope.row.of(TRACE).next()?;
        Some(format!("trace({})", self.expression(scope, &Type::Int, self.share(2))))
    }

    pub(super) fn mask(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        // A mask shows only if there is another handler behind the one that it hides.
        let least = self.random.pick(&[1, 2, 2, 2]);
        let candidates = self.reachable(scope).into_iter().map(|label| label.effect);
        let candidates = candidates.filter(|it| !self.effects[*it].is_target && scope.row.of(*it).count() >= least);
        let effect = self.random.among(candidates, |effect| *effect as u64)?;
        Some(self.masking(scope, effect, goal))
    }

    pub(super) fn masking(&mut self, scope: &Scope, effect: usize, goal: &Type) -> String {
        self.note(Form::Mask);
        let body = self.performing(&scope.under(scope.row.masking(effect)), effect, goal, self.share(1));
        let is_dropped = self.mutates(Mutation::DropMask);
        if is_dropped { body } else { format!("(mask[{}] {body})", self.effects[effect].name) }
    }

    /// An expression that is likely to perform `effect`.
    pub(super) fn performing(&mut self, scope: &Scope, effect: usize, goal: &Type, fuel: usize) -> String {
        self.child(fuel, |this| {
            let can_perform = !this.effects[effect].operations.is_empty()
                && !scope.looping.contains(&effect)
                && scope.row.starts_with(&this.effects[effect].stated);
            let Some(label) = scope.row.of(effect).next().filter(|_| can_perform && this.node.fuel > 0) else {
                return this.expression(scope, goal, this.node.fuel);
            };
            let mut parts = [
                this.child(1 + this.share(5), |this| this.perform_at(scope, label, goal)),
                this.expression(scope, goal, this.share(1).max(1)),
            ];
            this.random.shuffle(&mut parts);
            let [first, second] = parts;
            this.combined(first, second, goal)
        })
    }
}
