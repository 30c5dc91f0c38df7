//! Writes well-typed programs as source text. A test calls `Recipe::new(seed).program()`, or hands
//! `programs()` to proptest.
//!
//! Generation is led by a type and a row, and each node of a program draws from a seed of its own.
//! So one node can be pruned, replaced or mutated while the rest stays as it was.

mod clauses;
mod cleanups;
mod containers;
mod daring;
mod data;
mod declarations;
mod effects;
mod elaborations;
mod expressions;
mod forms;
mod functions;
mod handlers;
mod keys;
mod library;
mod modules;
mod mutables;
mod mutations;
mod patterns;
mod prelude;
mod random;
mod records;
mod regions;
mod rewritten;
mod scenes;
mod scope;
mod sessions;
mod shrink;
mod templates;
mod types;
mod watchers;

use std::collections::BTreeMap;
use std::fmt;

pub use self::cleanups::counted_scopes;
pub use self::daring::FILES;
use self::effects::Effect;
pub use self::forms::{Form, Forms};
pub use self::mutations::Mutation;
pub use self::random::Random;
pub use self::sessions::{Answer, Input};
pub use self::shrink::{programs, shrunk};

#[derive(Clone, Copy)]
pub enum Genre {
    File,
    /// Well-typed inputs for the REPL, with a file from which their results can be told.
    Session,
    /// Inputs for the REPL that may or may not be well typed.
    DaringSession,
}

/// All that decides a program.
#[derive(Clone)]
pub struct Recipe {
    genre: Genre,
    pub has_state: bool,
    has_data: bool,
    has_cleanups: bool,
    has_watchers: bool,
    seed: u64,
    /// By a node's seed, the seed and the fuel to use in its place.
    replaced: BTreeMap<u64, (u64, usize)>,
    /// The seed of the one node that breaks the rules, and how.
    mutated: Option<(u64, Mutation)>,
}

#[derive(Clone)]
pub struct Program {
    pub source: String,
    /// The same program in one scope, if it has modules.
    pub without_modules: Option<String>,
    /// What to type into the REPL. Those of a file are its declarations.
    pub inputs: Vec<Input>,
    pub forms: Forms,
    pub recipe: Recipe,
    /// Each before those within it.
    nodes: Vec<Node>,
    /// The mutations that make sense, each with its node.
    openings: Vec<(u64, Mutation)>,
}

#[derive(Clone, Copy)]
struct Node {
    place: u64,
    seed: u64,
    fuel: usize,
    depth: usize,
}

impl fmt::Debug for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "# seed {}\n{}", self.recipe.seed, self.source)
    }
}

impl Recipe {
    pub fn new(seed: u64) -> Self {
        Self::of(Genre::File, seed)
    }

    pub fn of(genre: Genre, seed: u64) -> Self {
        Self {
            genre,
            has_state: false,
            has_data: false,
            has_cleanups: false,
            has_watchers: false,
            seed,
            replaced: BTreeMap::new(),
            mutated: None,
        }
    }

    /// The program also has regions, references, arrays and tables.
    pub fn with_state(self) -> Self {
        Self { has_state: true, ..self }
    }

    /// The program also has named fields, aliases, alternatives, guards, interpolation and pipelines.
    pub fn with_data(self) -> Self {
        Self { has_data: true, ..self }
    }

    /// The program also has cleanups, around any of its expressions.
    pub fn with_cleanups(self) -> Self {
        Self { has_cleanups: true, ..self }
    }

    /// The program also has watchers and interleaved threads, around any of its expressions.
    pub fn with_watchers(self) -> Self {
        Self { has_watchers: true, ..self }
    }

    pub fn program(&self) -> Program {
        let mut generator = Generator {
            program: Program {
                source: String::new(),
                without_modules: None,
                inputs: Vec::new(),
                forms: Forms::default(),
                recipe: self.clone(),
                nodes: Vec::new(),
                openings: Vec::new(),
            },
            node: Node { place: self.seed, seed: self.seed, fuel: 0, depth: 0 },
            random: Random(self.seed),
            effects: Vec::new(),
            algebraic: Vec::new(),
            higher_order: 0..0,
            heap: None,
            names: 0,
            has_std: false,
            has_library: false,
            may_fail: false,
            resumes_often: false,
            left_out: 0,
        };
        let source = indented(&match self.genre {
            Genre::File => generator.whole_program(),
            Genre::Session => generator.session(),
            Genre::DaringSession => generator.daring_session(),
        });
        Program { source, ..generator.program }
    }
}

struct Generator {
    program: Program,
    /// The node that is being written, and its stream of choices.
    node: Node,
    random: Random,
    effects: Vec<std::rc::Rc<Effect>>,
    /// The effects that the program writes handlers for unprompted, and those that it writes elaborations for.
    algebraic: Vec<usize>,
    higher_order: std::ops::Range<usize>,
    /// The effect `Heap`, in a program with state.
    heap: Option<usize>,
    names: u32,
    has_std: bool,
    /// Whether it uses the library beyond `std`, which takes longer to compile than most programs do.
    has_library: bool,
    /// Whether arithmetic may overflow or divide by zero, which would cut most programs short.
    may_fail: bool,
    /// Whether a clause may resume more than once. Many such clauses make a run too long to compare.
    resumes_often: bool,
    /// A bit for each rule that this program does without, which gives the rarer ones more room.
    left_out: u64,
}

impl Generator {
    /// Writes a node of its own. With no fuel, it must be the simplest that will do.
    fn child<T>(&mut self, fuel: usize, write: impl FnOnce(&mut Self) -> T) -> T {
        let place = self.random.bits();
        let (seed, fuel) = self.program.recipe.replaced.get(&place).copied().unwrap_or((place, fuel));
        let node = Node { place, seed, fuel, depth: self.node.depth + 1 };
        self.program.nodes.push(node);
        let outer = (std::mem::replace(&mut self.node, node), std::mem::replace(&mut self.random, Random(seed)));
        let written = write(self);
        (self.node, self.random) = outer;
        written
    }

    /// The fuel for one of so many parts of this node.
    fn share(&self, parts: usize) -> usize {
        self.node.fuel.saturating_sub(1) / parts.max(1)
    }

    fn note(&mut self, form: Form) {
        self.program.forms.insert(form);
    }

    fn serial(&mut self) -> u32 {
        self.names += 1;
        self.names
    }

    fn name(&mut self, stem: &str) -> String {
        format!("{stem}{}", self.serial())
    }
}

/// No line of a generated program starts or ends within a literal.
fn indented(source: &str) -> String {
    let (mut out, mut depth) = (String::with_capacity(source.len() * 2), 0_usize);
    for line in source.lines() {
        depth -= usize::from(line.starts_with('}'));
        out.extend(std::iter::repeat_n("  ", depth).chain([line, "\n"]));
        depth += usize::from(line.ends_with('{'));
    }
    out
}
