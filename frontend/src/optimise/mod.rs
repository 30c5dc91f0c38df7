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
mod inline;
mod outcomes;
mod simplify;
mod specialise;
mod state;
mod sweep;

use crate::core::{Sites, Unit};
use crate::options::{Optimisation, Optimisations};

/// The second round works on what inlining has brought together in the first.
const ROUNDS: usize = 2;

pub fn optimise<'a>(unit: &mut Unit<'a>, sites: &mut Sites<'a>, enabled: Optimisations) {
    if !enabled.has(Optimisation::Simplify) {
        return;
    }
    let mut uses = sweep::sweep(unit);
    for _ in 0..ROUNDS {
        simplify::simplify(unit, sites, uses, enabled);
        uses = sweep::sweep(unit);
    }
    specialise::specialise(unit, sites, uses, enabled);
}
