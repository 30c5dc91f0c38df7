//! A run-time error in the terms of the source.

use hefty_vm::{Backtrace, Failure, Fault};

use hefty_frontend::Compiler;
use hefty_frontend::core::{Owner, Site, Sites};
use hefty_frontend::source::{Diagnostic, Sources};

/// How many lines are shown of each end of a long backtrace.
const INNER_LINES: usize = 12;
const OUTER_LINES: usize = 4;

/// The places of the inner end of `backtrace`, and those of its outer end.
fn places<'a>(backtrace: &Backtrace, sites: &Sites<'a>) -> [Vec<Site<'a>>; 2] {
    [(&backtrace.inner, true), (&backtrace.outer, false)].map(|(levels, is_inner)| {
        let all =
            levels.iter().enumerate().flat_map(|(index, level)| sites.of_level_at(*level, is_inner && index == 0));
        all.filter(|site| site.owner != Owner::Session).collect()
    })
}

/// A line for each of the calls and the handlers in `backtrace`, or for its two ends.
pub fn describe(compiler: &Compiler, backtrace: &Backtrace) -> Vec<String> {
    let Compiler { sites, sources, .. } = compiler;
    let [inner, outer] = places(backtrace, sites);
    match backtrace.omitted {
        0 => shortened(runs(&[inner, outer].concat()), Vec::new(), 0, sources),
        omitted => shortened(runs(&inner), runs(&outer), omitted, sources),
    }
}

/// A run-time error, with its place and the calls and handlers around it.
pub fn explain(compiler: &Compiler, failure: &Failure) -> Diagnostic {
    let Compiler { sites, sources, .. } = compiler;
    let all = places(&failure.backtrace, sites).concat();
    let mut diagnostic = Diagnostic::error(failure.fault.to_string());
    let is_own_code = |site: &&Site| !matches!(site.owner, Owner::Handler(_)) && !sources.file(site.span).is_library;
    let is_cleaned_up = failure.fault == Fault::CleanedUp;
    if let Some(place) = all.iter().find(is_own_code).or(all.first()) {
        let is_the_place = all.first() == Some(place) || is_cleaned_up;
        diagnostic = diagnostic.at(place.span, if is_the_place { label(&failure.fault) } else { "within this call" });
    }
    let lines = describe(compiler, &failure.backtrace);
    let diagnostic = if lines.is_empty() { diagnostic } else { diagnostic.note(lines.join("\n")) };
    diagnostic.maybe_help(is_cleaned_up.then_some(
        "a cleanup runs only once: open the resource in each branch, or use `finally!` to clean up after each",
    ))
}

fn label(fault: &Fault) -> &'static str {
    match fault {
        Fault::Overflow => "the result does not fit the 63 bits of an `Int`",
        Fault::DivisionByZero => "the divisor is 0",
        Fault::ComparedFunctions => "these values hold a function or a handler",
        Fault::OrderedMutables => "these values hold two different ones",
        Fault::StackLimit | Fault::MemoryLimit | Fault::StepLimit | Fault::Interrupted => "it was running this",
        Fault::CleanedUp => "the continuation is within this, which has ended",
        _ => "here",
    }
}

/// Each place with the number of times that it is there in a row.
fn runs<'a>(places: &[Site<'a>]) -> Vec<(Site<'a>, u64)> {
    // The call of `main` is placed at its name, and says nothing after a line for `main` itself.
    let places = match places {
        [.., last, entry] if entry.owner == Owner::TopLevel("main") && last.owner == Owner::Function("main") => {
            &places[..places.len() - 1]
        }
        _ => places,
    };
    places.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u64)).collect()
}

/// `omitted` levels lie between `inner` and `outer`.
fn shortened(
    mut inner: Vec<(Site, u64)>,
    mut outer: Vec<(Site<'_>, u64)>,
    mut omitted: u64,
    sources: &Sources,
) -> Vec<String> {
    let line = |&(site, times): &(Site, u64)| {
        let preposition = if matches!(site.owner, Owner::Handler(_)) { "under" } else { "in" };
        let times = if times > 1 { format!(" ({times} times)") } else { String::new() };
        format!("{preposition} {} at {}{times}", site.owner, sources.locate(site.span))
    };
    let total = |runs: &[(Site, u64)]| runs.iter().map(|run| run.1).sum::<u64>();
    let mut last: Vec<String> = Vec::new();
    if omitted == 0 && inner.len() > INNER_LINES + OUTER_LINES {
        last = inner.split_off(inner.len() - OUTER_LINES).iter().map(line).collect();
    }
    if omitted > 0 || !last.is_empty() {
        omitted += total(&inner.split_off(inner.len().min(INNER_LINES)));
        last.extend(outer.split_off(outer.len().saturating_sub(OUTER_LINES)).iter().map(line));
        last.insert(0, format!("… {} more calls and handlers …", omitted + total(&outer)));
    }
    inner.iter().map(line).chain(last).collect()
}
