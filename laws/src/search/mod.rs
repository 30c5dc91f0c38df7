//! The search for counterexamples. An experiment goes in, and out come either two programs whose results differ on
//! the VM, or the number of pairs that agreed.
//!
//! An instance is a closed program, built as a hefty tree and run on the reference evaluator. It holds
//! all that is needed to see a difference: the calls of the functions in an answer, and handlers for the
//! effects that remain. So printing it is enough to show the difference to the VM, and to the user.

mod build;
mod generate;
mod instance;
mod models;
mod mutables;
mod observe;
mod print;
mod random;
mod theorem;

use std::cell::RefCell;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

pub use self::build::{Builder, RESULT, Typed};
pub use self::instance::test;
use self::print::Spelling;
use self::random::{Choices, Random};
pub use self::theorem::test_in_theory;
use super::context::LawContext;
use super::{Confirm, Counterexample, Effort, Verdict};
use crate::reference::{Computation, Environment, Evaluator, Fault, Outcome, Value};
use hefty_frontend::hefty::{Literal, VariableId, walk};

const STEPS_FOR_A_RUN: u64 = 20_000;
/// If this many instances run out of steps or fail before any agrees, the rest get more steps each.
const PATIENCE: usize = 20;
const STEPS_FOR_A_LONG_RUN: u64 = 400_000;
/// A whole search may take this many steps for each instance that was asked for.
const MEAN_STEPS: u64 = 4_000;
const MOST_LITERALS: usize = 200;
const MOST_SHRINKS: usize = 1_500;
/// The search stops after this many differences that the VM did not show too.
const MOST_UNCONFIRMED: usize = 4;

/// Builds pairs of programs, and says what to compare of their results.
pub trait Experiment {
    /// The variables whose code has the literals that matter.
    fn roots(&self) -> Vec<VariableId>;

    /// Builds side 0 or side 1 of an instance. Both must make the same random choices, since the second replays
    /// those of the first. The error says why there is no such instance.
    fn build<'t>(&'t self, builder: &mut Builder<'t>, side: usize) -> Result<Typed<'t>, &'static str>;

    /// Returns the text that must be equal for both sides. `shown` is the whole result as printed.
    fn outcome<'t>(&self, run: &Run<'_, 't>, shown: &str) -> String;
}

/// One side of an instance, after it has ended.
pub struct Run<'r, 't> {
    pub builder: &'r Builder<'t>,
    pub evaluator: &'r Evaluator<'t>,
    pub program: &'r Typed<'t>,
    pub value: Value<'t>,
}

pub enum SearchResult {
    /// The strings are the two outcomes that the experiment compared.
    Differs(Counterexample, [String; 2]),
    Agrees {
        agreed: usize,
        unfinished: usize,
    },
    /// No instance could be compared. The string says why.
    Nothing(String),
}

impl From<SearchResult> for Verdict {
    fn from(result: SearchResult) -> Self {
        match result {
            SearchResult::Differs(counterexample, _) => Self::Refuted(counterexample),
            SearchResult::Agrees { agreed, unfinished } => Self::Tested { agreed, unfinished },
            SearchResult::Nothing(reason) => Self::Untried(reason),
        }
    }
}

/// What all the instances of one search draw on.
pub struct SearchData<'a> {
    /// The literals of the code under test, which are the values that it is most likely to treat specially.
    literals: Vec<Literal<'a>>,
    /// The program's own references, arrays and tables, which an instance may read and write.
    mutables: Vec<VariableId>,
    /// Remembers whether a handler, keyed by its text, respects the laws that it was wanted for.
    lawful: RefCell<FxHashMap<String, bool>>,
}

enum Trial {
    Agrees,
    Differs(Box<Difference>),
    Unfinished(Fault),
    /// The instance could not be built, for this reason.
    Unbuilt(&'static str),
}

struct Difference {
    choices: Choices,
    /// The number of nodes in the first side, which shrinking tries to lower.
    size: usize,
    results: [String; 2],
    outcomes: [String; 2],
}

struct Search<'s, 'a, E> {
    context: &'a LawContext<'a>,
    experiment: &'s E,
    shared: SearchData<'a>,
    evaluator: Evaluator<'a>,
    steps_for_a_run: u64,
    /// The steps that all trials have taken so far.
    spent: u64,
}

/// The distinct literals in `roots` and in the program's own code that they need.
fn literals<'a>(context: &LawContext<'a>, roots: Vec<VariableId>) -> Vec<Literal<'a>> {
    let homes: Vec<_> = roots.iter().filter_map(|root| context.program[*root].declaration).collect();
    let needed =
        context.needed_by(roots).into_iter().filter(|it| homes.contains(it) || !context.declarations[*it].is_library);
    let bindings = needed.flat_map(|index| context.declarations[index].bindings.bindings());
    let mut distinct = Vec::new();
    for literal in walk::literals(bindings.map(|binding| &binding.value)) {
        if distinct.len() < MOST_LITERALS && !distinct.contains(&literal) {
            distinct.push(literal);
        }
    }
    distinct
}

pub fn search(context: &LawContext, experiment: &impl Experiment, effort: Effort, confirm: Confirm) -> SearchResult {
    let arena = Bump::new();
    let (literals, mutables) =
        (literals(context, experiment.roots()), mutables::of_program(context, experiment.roots()));
    let shared = SearchData { literals, mutables, lawful: RefCell::default() };
    let evaluator = context.evaluator(&arena);
    Search { context, experiment, shared, evaluator, steps_for_a_run: STEPS_FOR_A_RUN, spent: 0 }.run(effort, confirm)
}

impl<E: Experiment> Search<'_, '_, E> {
    fn run(&mut self, effort: Effort, confirm: Confirm) -> SearchResult {
        let (mut agreed, mut unfinished, mut unconfirmed, mut reason) = (0, 0, 0, String::new());
        let budget = (effort.instances as u64).saturating_mul(MEAN_STEPS).max(10 * STEPS_FOR_A_LONG_RUN);
        for index in 0..effort.instances.saturating_mul(5).max(200) {
            let is_frugal = self.spent > 10 * STEPS_FOR_A_RUN + index as u64 * MEAN_STEPS / 2;
            match self.trial(Random::seeded(effort.seed, index, is_frugal)) {
                Trial::Agrees => agreed += 1,
                Trial::Unbuilt(why) => why.clone_into(&mut reason),
                Trial::Unfinished(fault) => {
                    unfinished += 1;
                    reason = match fault {
                        Fault::StepLimit => format!("no instance ended within {} steps", self.steps_for_a_run),
                        // The variables of a declaration that could not be run have no values.
                        Fault::WrongType => {
                            "a declaration that it needs fails, does not end or performs `IO`".to_owned()
                        }
                        fault => format!("every instance failed: {fault}"),
                    };
                }
                Trial::Differs(difference) => {
                    let difference = self.shrink(*difference);
                    if let Some(counterexample) = self.confirmed(&difference, confirm) {
                        return SearchResult::Differs(counterexample, difference.outcomes);
                    }
                    unconfirmed += 1;
                }
            }
            if agreed == 0 && unfinished >= PATIENCE {
                self.steps_for_a_run = STEPS_FOR_A_LONG_RUN;
            }
            if agreed >= effort.instances || self.spent > budget || unconfirmed >= MOST_UNCONFIRMED {
                break;
            }
        }
        match (unconfirmed, agreed) {
            (1.., _) => {
                SearchResult::Nothing("the sides seem to differ, but the VM ran no program that shows it".into())
            }
            (_, 0) => SearchResult::Nothing(reason),
            _ => SearchResult::Agrees { agreed, unfinished },
        }
    }

    fn trial(&mut self, mut random: Random) -> Trial {
        let (arena, mut size) = (Bump::new(), 0);
        let (mut results, mut outcomes) = <([String; 2], [String; 2])>::default();
        let mut choices = Choices::default();
        for side in 0..2 {
            let mut builder = Builder::new(self.context, &self.shared, &arena, random);
            let program = match self.experiment.build(&mut builder, side) {
                Ok(program) => program,
                Err(why) => return Trial::Unbuilt(why),
            };
            let mut evaluator = self.evaluator.clone();
            (evaluator.arena, evaluator.steps) = (&arena, self.steps_for_a_run);
            let ended = evaluator.run(&[], Computation::Evaluate(arena.alloc(program.code), Environment::default()));
            self.spent += self.steps_for_a_run - evaluator.steps;
            let value = match ended {
                Ok(Outcome::Returned(value)) => value,
                Ok(Outcome::Unhandled(request)) => {
                    return Trial::Unfinished(Fault::Unhandled(
                        self.context.program[request.operation].name.text.into(),
                    ));
                }
                Err(fault) => return Trial::Unfinished(fault),
            };
            let Some(shown) = builder.show(value) else { return Trial::Unfinished(Fault::StepLimit) };
            outcomes[side] = self
                .experiment
                .outcome(&Run { builder: &builder, evaluator: &evaluator, program: &program, value }, &shown);
            results[side] = shown;
            if side == 0 {
                (size, choices) = (builder.size, builder.random.finish());
            }
            random = Random::replay(choices.clone());
        }
        if outcomes[0] == outcomes[1] {
            Trial::Agrees
        } else {
            Trial::Differs(Box::new(Difference { choices, size, results, outcomes }))
        }
    }

    /// Simplifies the choices rather than the program, so that what comes out is always well formed.
    fn shrink(&mut self, mut best: Difference) -> Difference {
        let (mut tries, mut position, mut has_improved) = (0, 0, false);
        let budget = self.spent + 100 * STEPS_FOR_A_RUN;
        loop {
            let Some(candidates) = best.choices.simpler_at(position) else {
                if !std::mem::take(&mut has_improved) {
                    return best;
                }
                position = 0;
                continue;
            };
            position += 1;
            for candidate in candidates {
                tries += 1;
                if tries > MOST_SHRINKS || self.spent > budget {
                    return best;
                }
                if let Trial::Differs(other) = self.trial(Random::replay(candidate))
                    && (other.size, other.choices.total()) < (best.size, best.choices.total())
                {
                    (best, has_improved, position) = (*other, true, position - 1);
                    break;
                }
            }
        }
    }

    /// Has the VM run both sides. Short names are tried first because they read better, and they are taken to mean
    /// the same if the results are the same.
    fn confirmed(&self, difference: &Difference, confirm: Confirm) -> Option<Counterexample> {
        [Spelling::Short, Spelling::Qualified].into_iter().find_map(|spelling| {
            let text = |side: usize| {
                let arena = Bump::new();
                let mut builder =
                    Builder::new(self.context, &self.shared, &arena, Random::replay(difference.choices.clone()));
                let program = self.experiment.build(&mut builder, side).ok()?;
                let text = print::program(&builder, &program.code, spelling);
                (confirm(&text)? == difference.results[side]).then_some(text)
            };
            Some(Counterexample { programs: [text(0)?, text(1)?], results: difference.results.clone() })
        })
    }
}
