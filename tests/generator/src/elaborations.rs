//! Elaborations, `elab`, and the mentions of a clause's arguments.

use crate::effects::{Slot, TRACE};
use crate::scope::{Kind, Scope};
use crate::types::{Label, Row, Tail, Type};
use crate::{Form, Generator, Mutation};

impl Generator {
    /// Only earlier effects, so that no two elaborations need each other.
    fn targets(&mut self, effect: usize) -> Vec<Label> {
        let candidates = (0..effect).filter(|it| self.effects[*it].is_target);
        candidates.filter(|it| self.random.one_in(if *it == TRACE { 1 } else { 3 })).map(Label::plain).collect()
    }

    fn elaboration(&mut self, scope: &Scope, effects: &[usize], targets: &[Label]) -> String {
        let written = self.written_row(&Row::new(targets, Tail::Closed)).unwrap_or_default();
        let names = Vec::from_iter(effects.iter().map(|it| self.effects[*it].name.to_string())).join(", ");
        let clauses: String = effects.iter().map(|it| self.elaboration_clauses(scope, *it, targets)).collect();
        format!("elaboration {names} -> {written} {{\n{clauses}}}")
    }

    fn elaboration_clauses(&mut self, scope: &Scope, effect: usize, targets: &[Label]) -> String {
        let (definition, label, mut text) = (self.effects[effect].clone(), Label::plain(effect), String::new());
        for operation in &definition.operations {
            let id = self.serial();
            let call = Row::new(&definition.stated, Tail::Inferred(id)).with(std::slice::from_ref(&label));
            let more: Vec<Label> = targets.iter().filter(|it| !call.labels.contains(it)).cloned().collect();
            let mut inside = scope.within(&call.with(&more));
            inside.looping.push(effect);
            let names: Vec<String> = operation.parameters.iter().map(|_| self.name("argument")).collect();
            for (name, slot) in names.iter().zip(&operation.parameters) {
                self.declare(&mut inside, name, Kind::Argument(slot.at(&label, &Type::Rigid(id), &call), call.clone()));
            }
            let result = operation.result.at(&label, &Type::Rigid(id), &call);
            // A first run of the argument gives the clause a value of its rigid type.
            let first = match operation.result {
                Slot::Own => format!("let {} = {};\n", self.bind(&mut inside, &result), names[0]),
                _ => String::new(),
            };
            let body = self.child(self.share(definition.operations.len()), |this| {
                let handled = this.mention_under_handler(&inside, &names[0], &result);
                handled.unwrap_or_else(|| this.expression(&inside, &result, this.node.fuel))
            });
            text += &format!("{}({}) {{\n{first}{body}\n}}\n", operation.name, names.join(", "));
        }
        text
    }

    /// The shape of `catch` and `local`, in which a handler stands in for another.
    fn mention_under_handler(&mut self, scope: &Scope, name: &str, goal: &Type) -> Option<String> {
        let stated = scope.row.labels.iter().find(|label| label.argument.is_some()).cloned();
        let labels = [stated.or_else(|| self.plain_label()).filter(|_| self.node.fuel > 0 && self.random.one_in(2))?];
        self.note(Form::MentionUnderHandler);
        Some(format!("handle[{}] {name}", self.deep_handler(scope, &labels, goal, goal)))
    }

    pub(super) fn mention(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let (name, type_) = self.find(scope, |variable| match &variable.kind {
            Kind::Argument(type_, row) if scope.is_careless || scope.row.extends(row) => Some(type_),
            _ => None,
        })?;
        self.note(Form::Mention);
        Some(self.converted(scope, name.into(), type_, goal))
    }

    pub(super) fn elaboration_declaration(&mut self, scope: &mut Scope, effect: usize) -> String {
        let (name, targets) = (self.name("el"), self.targets(effect));
        let literal = self.elaboration(scope, &[effect], &targets);
        self.declare(scope, &name, Kind::Elaboration(effect, targets));
        format!("let {name} = {literal}")
    }

    pub(super) fn elab(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let algebraic = 1..self.higher_order.start;
        let can_have = |target: &Label| algebraic.contains(&target.effect) || scope.row.labels.contains(target);
        let (name, (effect, targets)) = self.find(scope, |variable| match &variable.kind {
            Kind::Elaboration(effect, targets) if scope.is_careless || targets.iter().all(can_have) => {
                Some((*effect, targets))
            }
            _ => None,
        })?;
        let definition = self.effects[effect].clone();
        // A bare `elab` would elaborate the others too.
        let is_alone = scope.row.labels.iter().all(|label| !self.effects[label.effect].is_higher_order);
        // It goes by what its body performs, which may be less than the row of a function that the body gives.
        let may_be_bare = definition.is_single && is_alone && !goal.has_row();
        let mut effects = vec![effect];
        let (form, head) = match self.random.below(6) {
            0..3 if may_be_bare => (Form::BareElab, "elab".into()),
            way @ (0..3 | 5) if !definition.is_single && (way < 2 || effect + 1 < self.higher_order.end) => {
                // The second effect is a later one, so it too comes after all the targets.
                effects.extend((way > 1).then_some(effect + 1));
                let literal = self.child(self.share(3), |this| this.elaboration(scope, &effects, targets));
                (if way > 1 { Form::SumOfElaborations } else { Form::LocalElaboration }, format!("elab[{literal}]"))
            }
            3 => (Form::UnknownElaboration, format!("elab[hide({name})]")),
            _ if definition.is_single => (Form::OnlyElaboration, format!("elab[{name}]")),
            _ => (Form::OneOfSeveralElaborations, format!("elab[{name}]")),
        };
        self.note(form);
        let mut inside = scope.clone();
        let before = self.handlers_for(&mut inside, targets, goal);
        inside.row = inside.row.with(&Vec::from_iter(effects.into_iter().map(Label::plain)));
        let head = if self.mutates(Mutation::DropHandler) { String::new() } else { head };
        let after = self.handlers_for(&mut inside, &definition.stated, goal);
        let fuel = self.share(1) * 4 / 5;
        let body = match self.random.below(8) {
            0 | 1 if let Some(body) = self.child(fuel, |this| this.masked_argument(&inside, effect, goal)) => body,
            0..5 => self.child(fuel, |this| this.handle_around(&inside, goal, Some(effect))),
            _ => self.performing(&inside, effect, goal, fuel),
        };
        Some(format!("({before}{head} {{\n{after}{body}\n}})"))
    }

    /// An argument that passes over one of two handlers, which shows whether a handler in the clause stands in.
    fn masked_argument(&mut self, scope: &Scope, effect: usize, goal: &Type) -> Option<String> {
        let label = self.plain_label().filter(|label| self.node.fuel > 0 && !self.effects[label.effect].is_target)?;
        self.note(Form::MaskedArgument);
        let (labels, mut inside, mut heads) = ([label], scope.clone(), String::new());
        for _ in 0..2 {
            heads += &format!(
                "handle[{}] ",
                self.child(self.share(6), |this| this.deep_handler(&inside, &labels, goal, goal))
            );
            inside.row = inside.row.with(&labels);
        }
        let definition = self.effects[effect].clone();
        let operation = &definition.operations[self.random.below(definition.operations.len())];
        let type_of = |slot: &Slot| slot.at(&Label::plain(effect), &Type::Int, &inside.row);
        let fuel = self.share(2 * operation.parameters.len()).max(2);
        let argument = |slot| self.child(fuel, |this| this.masking(&inside, labels[0].effect, &type_of(slot)));
        let call =
            format!("{}({})", operation.name, Vec::from_iter(operation.parameters.iter().map(argument)).join(", "));
        Some(format!("({heads}{})", self.converted(&inside, call, &type_of(&operation.result), goal)))
    }

    /// Installs a handler for each of the algebraic `labels` that the row does not have.
    fn handlers_for(&mut self, scope: &mut Scope, labels: &[Label], goal: &Type) -> String {
        let mut text = String::new();
        for label in labels.chunks(1) {
            if !scope.row.starts_with(label) && !self.effects[label[0].effect].is_higher_order {
                let handler = self.child(self.share(4).min(8), |this| this.deep_handler(scope, label, goal, goal));
                text += &format!("handle[{handler}] ");
                scope.row = scope.row.with(label);
            }
        }
        text
    }
}
