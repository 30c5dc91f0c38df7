//! Chooses the form of each expression, and writes the plain ones.

use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator};

/// Gives nothing where it cannot be used.
type Rule = fn(&mut Generator, &Scope, &Type) -> Option<String>;

/// Each with its weight, and the least fuel that it needs.
const RULES: &[(usize, usize, Rule)] = &[
    (22, 1, Generator::perform),
    (14, 1, Generator::call),
    (20, 1, Generator::mention),
    (8, 1, Generator::construction),
    (3, 1, Generator::many_variables),
    (14, 2, Generator::mask),
    (12, 3, Generator::both),
    (14, 3, Generator::block),
    (5, 3, Generator::conditional),
    (4, 3, Generator::match_),
    (3, 3, Generator::application),
    (18, 5, Generator::handle),
    (8, 3, Generator::call_handling),
    (20, 3, Generator::elab),
    (3, 6, Generator::shallow_loop),
    (3, 6, Generator::moved_continuation),
    (3, 6, Generator::forked_parameters),
    (3, 5, Generator::threaded_state),
    (3, 5, Generator::tagged_outcome),
    (5, 3, Generator::recursion),
    (3, 4, Generator::permuting_loop),
    (1, 4, Generator::large_frame),
    (3, 3, Generator::forced_task),
    (2, 6, Generator::recursion_by_name),
    (40, 2, Generator::library_call),
    (30, 4, Generator::library_handler),
    (8, 4, Generator::kept_key),
];

impl Generator {
    pub(super) fn expression(&mut self, scope: &Scope, goal: &Type, fuel: usize) -> String {
        self.child(fuel, |this| this.mutated(scope, goal).unwrap_or_else(|| this.by_any_rule(scope, goal)))
    }

    pub(super) fn by_any_rule(&mut self, scope: &Scope, goal: &Type) -> String {
        let special = self.with_state(scope, goal).or_else(|| self.with_data(scope, goal));
        if let Some(text) =
            special.or_else(|| self.with_cleanup(scope, goal)).or_else(|| self.with_watcher(scope, goal))
        {
            return text;
        }
        for _ in 0..if self.node.fuel == 0 { 0 } else { 16 } {
            let index = self.random.weighted(RULES.iter().map(|rule| rule.0));
            let (_, least, rule) = RULES[index];
            if self.node.fuel >= least
                && self.left_out >> index & 1 == 0
                && let Some(text) = rule(self, scope, goal)
            {
                return text;
            }
        }
        self.leaf(scope, goal)
    }

    pub(super) fn arguments(&mut self, scope: &Scope, types: &[Type]) -> String {
        let fuel = self.share(types.len());
        types.iter().map(|type_| self.expression(scope, type_, fuel)).collect::<Vec<_>>().join(", ")
    }

    fn both(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let [first, second] = [(); 2].map(|()| self.expression(scope, goal, self.share(2)));
        Some(self.combined(first, second, goal))
    }

    fn conditional(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        Some(self.branches(scope, |this, scope| this.expression(scope, goal, this.share(2))))
    }

    pub(super) fn branches(&mut self, scope: &Scope, branch: impl Fn(&mut Self, &Scope) -> String) -> String {
        let condition = self.expression(scope, &Type::Bool, 1 + self.share(5));
        format!("if {condition} {{\n{}\n}} else {{\n{}\n}}", branch(self, scope), branch(self, scope))
    }

    fn match_(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        Some(self.arms(scope, |this, scope| this.expression(scope, goal, this.share(4))))
    }

    fn block(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let (mut scope, count) = (scope.clone(), 1 + self.random.below(3));
        let steps: String = (0..count).map(|_| self.step(&mut scope, self.share(2 * count).max(1))).collect();
        Some(format!("{{\n{steps}{}\n}}", self.expression(&scope, goal, self.share(2))))
    }

    pub(super) fn step(&mut self, scope: &mut Scope, fuel: usize) -> String {
        self.child(fuel, |this| {
            let fuel = this.node.fuel;
            let step = match this.random.below(16) {
                _ if fuel == 0 => None,
                0..4 => this.trace(scope),
                4 | 5 => this.perform(scope, &Type::Unit),
                6 => Some(this.function_declaration(scope)),
                7 if fuel > 3 => Some(this.handler_declaration(scope)),
                8 => {
                    let type_ = match this.random.one_in(4) {
                        true => Type::task(&Type::Int, &scope.row),
                        false => Type::function(this.data_types(), &scope.row, &this.simple_type()),
                    };
                    let value = this.expression(scope, &type_, fuel - 1);
                    Some(format!("let {} = {value}", this.bind(scope, &type_)))
                }
                _ => {
                    let type_ = this.data_type(2);
                    let value = this.expression(scope, &type_, fuel);
                    Some(format!("let {} = {value}", this.binder(scope, &type_)))
                }
            };
            step.map_or(String::new(), |step| step + ";\n")
        })
    }

    /// Reads many variables at once, so that whatever encloses it captures them all.
    fn many_variables(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let mut names: Vec<&str> = scope.values(&Type::Int).map(|variable| &*variable.name).collect();
        names.drain(..names.len().saturating_sub(12));
        if names.len() < 4 {
            return None;
        }
        self.note(Form::ManyVariables);
        Some(self.converted(scope, digest(&names), &Type::Int, goal))
    }

    /// Keeps more values alive across an expression than a small segment has room for.
    fn large_frame(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        self.note(Form::LargeFrame);
        let (stem, count) = (self.name("wide"), self.random.pick(&[10, 25, 45, 70]));
        let names: Vec<String> = (0..count).map(|index| format!("{stem}_{index}")).collect();
        let steps: String = (0..count).map(|index| format!("let {} = {stem} + {index}; ", names[index])).collect();
        let (first, middle) = (self.leaf(scope, &Type::Int), self.expression(scope, goal, self.share(1)));
        let last = self.converted(scope, digest(&names), &Type::Int, goal);
        Some(format!("{{\nlet {stem} = hide({first}); {steps}\n{}\n}}", self.combined(middle, last, goal)))
    }
}

/// An `Int` that changes if any of the variables does, or if two change places.
pub fn digest(names: &[impl AsRef<str>]) -> String {
    let terms: Vec<String> =
        names.iter().zip(1..).map(|(name, factor)| format!("{} * {factor}", name.as_ref())).collect();
    format!("(({}) % 1009)", terms.join(" + "))
}
