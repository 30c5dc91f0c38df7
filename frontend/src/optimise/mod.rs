//! Core in, core that does the same with less work out.
//!
//! Two passes take turns. `simplify` goes forwards with what is known of each variable, and `sweep`
//! goes backwards with what is still needed. Neither changes what is performed, in what order, or
//! which run-time error comes first.
//!
//! Then `specialise` gives more turns to just those declarations that have something to specialise.

mod arguments;
mod cases;
mod fold;
mod frames;
mod handlers;
mod inline;
mod outcomes;
mod reach;
mod results;
mod simplify;
mod specialise;
mod state;
mod sweep;
mod tuples;

use self::sweep::Frames;
use crate::core::{Sites, Unit};
use crate::hefty::Program;
use crate::options::{Optimisation, Optimisations};

/// The second round works on what inlining has brought together in the first.
const ROUNDS: usize = 2;

/// With `leaves_marks`, a profile can still count an operation whose clause is inlined.
pub fn optimise<'a>(
    unit: &mut Unit<'a>,
    program: &Program<'a>,
    sites: &mut Sites<'a>,
    enabled: Optimisations,
    leaves_marks: bool,
) {
    if !enabled.has(Optimisation::Simplify) {
        return;
    }
    let mut uses = sweep::sweep(unit, Frames::MayGo);
    for _ in 0..ROUNDS {
        simplify::simplify(unit, program, sites, uses, enabled);
        uses = sweep::sweep(unit, Frames::MayGo);
    }
    specialise::specialise(unit, program, sites, uses, enabled, leaves_marks);
}
