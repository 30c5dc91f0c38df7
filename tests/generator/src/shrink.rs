//! Programs as a proptest strategy. Shrinking edits the recipe, so each smaller program is well typed.

use proptest::prelude::{Strategy, any};
use proptest::strategy::{NewTree, ValueTree};
use proptest::test_runner::TestRunner;

use crate::{Program, Recipe};

pub fn programs() -> impl Strategy<Value = Program> {
    Programs
}

#[derive(Debug)]
struct Programs;

impl Strategy for Programs {
    type Tree = Shrinker;
    type Value = Program;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        Ok(Shrinker::new(Recipe::new(any::<u64>().new_tree(runner)?.current()).program()))
    }
}

/// The smallest that can be found from `program` of which `fails` still holds.
pub fn shrunk(program: Program, mut fails: impl FnMut(&Program) -> bool) -> Program {
    let mut shrinker = Shrinker::new(program);
    let mut has_more = shrinker.simplify();
    while has_more {
        has_more = if fails(&shrinker.current()) { shrinker.simplify() } else { shrinker.complicate() };
    }
    shrinker.best
}

/// Goes over the nodes until none can be pruned, or replaced by a node within it.
struct Shrinker {
    best: Program,
    trial: Option<Program>,
    node: usize,
    /// How far after `node` its next replacement is. At zero it is pruned.
    distance: usize,
    has_shrunk: bool,
}

impl Shrinker {
    fn new(best: Program) -> Self {
        Self { best, trial: None, node: 0, distance: 0, has_shrunk: false }
    }

    fn next_trial(&mut self) -> Option<Program> {
        loop {
            let Some(node) = self.best.nodes.get(self.node) else {
                self.node = std::mem::take(&mut self.has_shrunk).then_some(0)?;
                continue;
            };
            let inner = self.best.nodes.get(self.node + self.distance);
            let replacement = match inner.filter(|inner| inner.depth > node.depth) {
                _ if self.distance == 0 => Some((node.seed, 0)),
                Some(inner) => (inner.depth <= node.depth + 3).then_some((inner.seed, inner.fuel)),
                None => {
                    (self.node, self.distance) = (self.node + 1, 0);
                    continue;
                }
            };
            self.distance += 1;
            let Some(replacement) = replacement.filter(|it| *it != (node.seed, node.fuel)) else { continue };
            let mut recipe = self.best.recipe.clone();
            recipe.replaced.insert(node.place, replacement);
            let trial = recipe.program();
            if trial.source.len() < self.best.source.len() {
                return Some(trial);
            }
        }
    }
}

impl ValueTree for Shrinker {
    type Value = Program;

    fn current(&self) -> Program {
        self.trial.as_ref().unwrap_or(&self.best).clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some(better) = self.trial.take() {
            (self.best, self.distance, self.has_shrunk) = (better, 0, true);
        }
        self.complicate()
    }

    fn complicate(&mut self) -> bool {
        self.trial = self.next_trial();
        self.trial.is_some()
    }
}
