//! The project's targets for speed, each judged from the figures of one run.

use crate::measure::Cost;
use crate::report::{geometric_mean, speed, times};
use crate::suite::{Compared, Group, Results};
use crate::table::Table;

/// The steps of countdown and the rounds of catch_loop, at their timed sizes.
const COUNTDOWN_STEPS: f64 = 5_000_000.0;
const CATCH_ROUNDS: f64 = 3_000_000.0;

struct Verdict {
    figure: String,
    is_met: bool,
}

pub fn table(results: &Results) -> Table {
    let mut table = Table::new("Targets", &["What", "Target", "Result"], &["Measured"]);
    let mut target = |what: &str, target: &str, verdict: Option<Verdict>| {
        let (result, figure) = match verdict {
            Some(Verdict { figure, is_met: true }) => ("met", figure),
            Some(Verdict { figure, is_met: false }) => ("missed", figure),
            None => ("not measured", String::new()),
        };
        table.push([what.to_owned(), target.to_owned(), result.to_owned(), figure]);
    };

    target("geometric mean of the eleven", "2.2× as fast as OCaml native", at_least(2.2, mean(&results.handlers)));
    target("each of the eleven", "0.7× as fast as OCaml native", slowest(0.7, &results.handlers));
    target(
        "geometric mean of the everyday programs",
        "as fast as OCaml native",
        at_least(1.0, mean(&results.everyday)),
    );
    target("each everyday program", "0.5× as fast as OCaml native", slowest(0.5, &results.everyday));
    target("memory of each everyday program", "at most 2× OCaml native's, and 24 MiB", heaviest(&results.everyday));
    for name in ["countdown", "iterator", "parsing_dollars", "handler_sieve"] {
        let ratio = compared(results, name).and_then(|row| speed(row, row.native));
        target(name, "as fast as OCaml native", at_least(1.0, ratio));
    }
    target("state_passing", "at most 2× the time of OCaml bytecode's countdown", at_most(2.0, state_passing(results)));
    target(
        "catch_loop",
        "a round takes at most 2× a step of OCaml native's countdown",
        at_most(2.0, catch_round(results)),
    );
    let distance = growth(results, "distant_handler", "20000000 0", "20000000 1000");
    target("distant_handler", "1,000 handlers in between take at most 2× none", at_most(2.0, distance));
    for (from, to) in [("300", "3000"), ("3000", "30000")] {
        let what = format!("local_deep, {from} to {to}");
        target(&what, "10× the nesting takes at most 15×", at_most(15.0, growth(results, "local_deep", from, to)));
    }
    target("start-up", "under 5 ms, or half of `python3 -S`", startup(results));
    table
}

fn at_least(bound: f64, ratio: Option<f64>) -> Option<Verdict> {
    ratio.map(|ratio| Verdict { figure: times(ratio), is_met: ratio >= bound })
}

fn at_most(bound: f64, ratio: Option<f64>) -> Option<Verdict> {
    ratio.map(|ratio| Verdict { figure: times(ratio), is_met: ratio <= bound })
}

fn compared<'a>(results: &'a Results, name: &str) -> Option<&'a Compared> {
    results.handlers.rows.iter().find(|row| row.name == name)
}

/// A figure for each program, or nothing unless the whole group has run beside OCaml native.
fn against_native(group: &Group, figure: impl Fn(Cost, Cost) -> f64) -> Option<Vec<(&Compared, f64)>> {
    group.is_whole.then(|| group.rows.iter().map(|row| Some((row, figure(row.hefty, row.native?)))).collect())?
}

fn mean(group: &Group) -> Option<f64> {
    geometric_mean(group.rows.iter().map(|row| speed(row, row.native))).filter(|_| group.is_whole)
}

fn slowest(bound: f64, group: &Group) -> Option<Verdict> {
    let speeds = against_native(group, |hefty, native| native.seconds / hefty.seconds)?;
    let (row, ratio) = speeds.into_iter().min_by(|(_, left), (_, right)| left.total_cmp(right))?;
    Some(Verdict { figure: format!("{} {}", row.name, times(ratio)), is_met: ratio >= bound })
}

/// Judges by the program that takes the largest share of the memory that it is allowed.
fn heaviest(group: &Group) -> Option<Verdict> {
    let shares = against_native(group, |hefty, native| hefty.mebibytes / (2.0 * native.mebibytes + 24.0))?;
    let (row, share) = shares.into_iter().max_by(|(_, left), (_, right)| left.total_cmp(right))?;
    let used = row.hefty.mebibytes;
    Some(Verdict { figure: format!("{} {used:.0} of {:.0} MiB", row.name, used / share), is_met: share <= 1.0 })
}

fn seconds(results: &Results, name: &str, arguments: Option<&str>) -> Option<f64> {
    let mut sizes = results.alone.iter().filter(|row| row.name == name);
    let row = sizes.find(|row| arguments.is_none_or(|arguments| row.size.arguments.join(" ") == arguments))?;
    Some(row.hefty.seconds)
}

fn growth(results: &Results, name: &str, from: &str, to: &str) -> Option<f64> {
    Some(seconds(results, name, Some(to))? / seconds(results, name, Some(from))?)
}

fn state_passing(results: &Results) -> Option<f64> {
    Some(seconds(results, "state_passing", None)? / compared(results, "countdown")?.bytecode?.seconds)
}

fn catch_round(results: &Results) -> Option<f64> {
    let step = compared(results, "countdown")?.native?.seconds / COUNTDOWN_STEPS;
    Some(seconds(results, "catch_loop", None)? / CATCH_ROUNDS / step)
}

fn startup(results: &Results) -> Option<Verdict> {
    let startup = results.startup.as_ref()?;
    let hefty = startup.hefty.seconds * 1000.0;
    let python = startup.python.map(|cost| cost.seconds * 1000.0);
    let beside = python.map(|python| format!(", Python {python:.1} ms")).unwrap_or_default();
    let is_met = hefty < 5.0 || python.is_some_and(|python| hefty <= python / 2.0);
    Some(Verdict { figure: format!("{hefty:.1} ms{beside}"), is_met })
}
