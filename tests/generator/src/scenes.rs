//! Arrangements of handlers that chance alone would seldom build.

use crate::scope::{HandlerType, Scope};
use crate::types::Type;
use crate::{Form, Generator};

impl Generator {
    /// A deep handler that is made of a shallow one and recursion.
    pub(super) fn shallow_loop(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        self.note(Form::ShallowLoop);
        let (label, name, mut outside) = (self.label_to_handle(scope), self.name("again"), scope.within(&scope.row));
        let (state, row) = (self.bind(&mut outside, &Type::Int), scope.row.with(std::slice::from_ref(&label)));
        let clauses = self.child(self.share(3), |this| this.looping_clauses(&outside, &label, &name, goal));
        let body = self.performing(&scope.within(&row), label.effect, goal, self.share(2));
        Some(format!(
            "{{\nlet rec {name} = fn({state}, rest) {{\nhandle[shallow handler {clauses}] rest()\n}};\n{name}(0, fn() {{\n{body}\n}})\n}}"
        ))
    }

    /// Captures a continuation under one handler of an effect, and resumes it under another.
    pub(super) fn moved_continuation(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        self.note(Form::MovedContinuation);
        let (moved, own) = ([self.label_to_handle(scope)], [self.algebraic_label()]);
        let between = scope.under(scope.row.with(&moved));
        let (paused, name) = (Type::function(Vec::new(), &between.row, goal), self.name("paused"));
        let first = self.child(self.share(8), |this| this.deep_handler(scope, &moved, &paused, &paused));
        let pausing = self.child(self.share(8).max(1), |this| this.deep_handler(&between, &own, goal, &paused));
        let second = self.child(self.share(8), |this| this.deep_handler(scope, &moved, goal, goal));
        let inside = scope.under(between.row.with(&own));
        let [before, pause, after] =
            [&moved, &own, &moved].map(|labels| self.performing(&inside, labels[0].effect, goal, self.share(6).max(1)));
        let body = self.combined(before, pause, goal);
        let body = self.combined(body, after, goal);
        Some(format!("{{\nlet {name} = handle[{first}] handle[{pausing}] {body};\nhandle[{second}] {name}()\n}}"))
    }

    /// Resumes twice a continuation that holds a handler whose parameters change afterwards.
    pub(super) fn forked_parameters(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let (forking, counting) = (self.algebraic_label(), self.algebraic_label());
        if forking.effect == counting.effect {
            return None;
        }
        self.note(Form::ForkedParameters);
        let parameters = [vec![Type::Int], self.parameter_types().unwrap_or_default()].concat();
        let (mut inside, mut heads) = (scope.clone(), String::new());
        for (label, parameters) in [(&forking, None), (&counting, Some(parameters))] {
            let (labels, input, output) = (vec![label.clone()], goal.clone(), goal.clone());
            let type_ = HandlerType { labels, parameters, input, needs: Vec::new(), output };
            let handler = self.child(self.share(6).max(1), |this| {
                let literal = this.deep_literal(&inside, &type_, *label == forking);
                this.with_first_parameters(&inside, literal, &type_)
            });
            heads += &format!("handle[{handler}] ");
            inside.row = inside.row.with(&type_.labels);
        }
        let parts = [&counting, &forking, &counting]
            .map(|label| self.performing(&inside, label.effect, goal, self.share(5).max(1)));
        let body = parts.into_iter().reduce(|first, second| self.combined(first, second, goal))?;
        Some(format!("({heads}{body})"))
    }
}
