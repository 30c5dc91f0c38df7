//! The shapes of handler that the optimiser rewrites as a whole, and some that only just miss.

use crate::clauses::Answer;
use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator};

impl Generator {
    /// A handler whose answer is a function of the state, applied at once.
    pub(super) fn threaded_state(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        self.note(Form::ThreadedState);
        let (label, outside) = (self.label_to_handle(scope), scope.within(&scope.row));
        let states: Vec<Type> = (0..self.random.pick(&[1, 1, 2, 3])).map(|_| self.data_type(1)).collect();
        let (mut last, result) = (outside.without_resume(), self.name("result"));
        let names: Vec<String> = states.iter().map(|type_| self.bind(&mut last, type_)).collect();
        let seen = self.converted(&last, names[0].clone(), &states[0], goal);
        let answer = self.combined(result.clone(), seen, goal);
        let mut clauses = format!("return({result}) {{ fn({}) {{ {answer} }} }}\n", names.join(", "));
        for operation in &self.effects[label.effect].clone().operations {
            let (head, mut inside, answer) = self.clause_head(&outside, &label, operation);
            let names: Vec<String> = states.iter().map(|type_| self.bind(&mut inside, type_)).collect();
            let body = self.threading(&inside, &answer, &states, goal, self.share(4).max(2));
            clauses += &format!("{head} {{\nfn({}) {{\n{body}\n}}\n}}\n", names.join(", "));
        }
        let inside = scope.under(scope.row.with(std::slice::from_ref(&label)));
        let body = self.performing(&inside, label.effect, goal, self.share(2));
        Some(format!("(handle[handler {{\n{clauses}}}] {body})({})", self.states(scope, &states)))
    }

    /// Mostly variables and literals, since the rewrite leaves alone what may perform or fail.
    fn states(&mut self, scope: &Scope, types: &[Type]) -> String {
        let fuel = if self.random.one_in(8) { self.share(4) } else { 0 };
        types.iter().map(|type_| self.expression(scope, type_, fuel)).collect::<Vec<_>>().join(", ")
    }

    fn threading(&mut self, scope: &Scope, answer: &Answer, states: &[Type], goal: &Type, fuel: usize) -> String {
        self.child(fuel, |this| {
            let again = |this: &mut Self, scope: &Scope| this.threading(scope, answer, states, goal, this.share(2));
            let resumed = match (if this.node.fuel == 0 { 9 } else { this.random.below(10) }, answer) {
                (0, _) | (_, Answer::Nothing) => return this.expression(scope, goal, this.node.fuel),
                (1, _) => return this.branches(scope, again),
                (2, _) => {
                    let mut scope = scope.clone();
                    let step = this.step(&mut scope, this.share(2).max(1));
                    return format!("{{\n{step}{}\n}}", again(this, &scope));
                }
                (3 | 4, _) => {
                    let first = again(this, scope);
                    let second = if this.resumes_often { again(this, scope) } else { this.expression(scope, goal, 1) };
                    return this.combined(first, second, goal);
                }
                (_, Answer::Value(type_)) => format!("resume({})", this.expression(scope, type_, this.share(2))),
                (_, Answer::Computation(name, ..)) => format!("resume_with({name})"),
            };
            format!("{resumed}({})", this.states(scope, states))
        })
    }

    /// A match on a handler whose clauses only say which of them ran, as that of a `catch!` does.
    pub(super) fn tagged_outcome(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        self.note(Form::TaggedOutcome);
        let label = self.label_to_handle(scope);
        let (mut clauses, mut tags) = ("return(n) { Line(n) }\n".to_owned(), ["Dot()", "Blank()", "Tag(\"\", @)"]);
        self.random.shuffle(&mut tags);
        for (operation, tag) in self.effects[label.effect].clone().operations.iter().zip(tags) {
            let (head, inside, _) = self.clause_head(&scope.within(&scope.row), &label, operation);
            clauses += &format!("{head} {{ {} }}\n", tag.replace('@', &self.expression(&inside, &Type::Bool, 0)));
        }
        let inside = scope.under(scope.row.with(std::slice::from_ref(&label)));
        let body = self.branches(&inside, |this, inside| match this.random.one_in(3) {
            true => this.expression(inside, &Type::Int, this.share(4)),
            false => this.performing(inside, label.effect, &Type::Int, this.share(4).max(1)),
        });
        let mut arms = String::new();
        for (pattern, field) in
            [("Line(@)", Some(Type::Int)), ("Tag(_, @)", Some(Type::Bool)), ("Dot()", None), ("Blank()", None)]
        {
            let mut scope = scope.clone();
            let name = field.map_or(String::new(), |type_| self.bind(&mut scope, &type_));
            let fuel = self.random.pick(&[0, 1, 2]);
            arms += &format!("{} => {},\n", pattern.replace('@', &name), self.expression(&scope, goal, fuel));
        }
        let other = self.expression(scope, goal, 0);
        Some(format!("(match (handle[handler {{\n{clauses}}}] {body}) {{\n{arms}_ => {other},\n}})"))
    }
}
