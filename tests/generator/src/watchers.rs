//! Watchers and interleaved threads, around the expressions of any program.

use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator};

const THREADS: &str = "handle[thread::hPause] elab[thread::interleaved::eConcur] \
    thread::spawn!(`Pause, Concur!: a`, `=thread::atomic!|`(`Pause, Concur!: b`))";

impl Generator {
    pub(super) fn with_watcher(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        if !self.program.recipe.has_watchers || self.node.fuel < 3 || !scope.row.has_room() {
            return None;
        }
        match self.random.below(40) {
            0..6 => {
                self.note(Form::Watcher);
                let (body, mut own) = (self.expression(scope, goal, self.share(1)), scope.within(&scope.row));
                // Putting a program into modules renames its operations, so only the names of accesses may show.
                let seen = r#"(if seen.effect_name == "Heap" { length(seen.name) } else { 1 }) + if seen.is_atomic { 100 } else { 0 }"#;
                let traced = scope.row.of(crate::effects::TRACE).next().map(|_| format!("trace({seen});\n"));
                let step = if self.random.one_in(3) { self.step(&mut own, self.share(4)) } else { String::new() };
                let steps = traced.unwrap_or_default() + &step;
                Some(format!("watch::watch(fn() {{\n{body}\n}}, fn(seen: watch::Operation) {{\n{steps}()\n}})"))
            }
            6 => {
                self.note(Form::Atomically);
                Some(format!("watch::atomically(fn() {{\n{}\n}})", self.expression(scope, goal, self.share(1))))
            }
            7 | 8 => {
                self.note(Form::InterleavedThreads);
                Some(self.filled(scope, goal, THREADS, "a"))
            }
            _ => None,
        }
    }
}
