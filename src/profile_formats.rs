//! A profile, in the formats that other programs read.

use std::collections::BTreeMap;
use std::io;

use hefty_engine::unstable::profile::{Frame, Function, Place, Report};
use hefty_engine::unstable::vm::profile::Counts;
use inferno::flamegraph::{self, Options};
use serde_json::{Value, json};

/// Of the JSON. Fields may be added without a change to it.
const VERSION: u32 = 1;

fn merged(mut object: Value, more: Value) -> Value {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), more) {
        object.extend(more);
    }
    object
}

fn placed(place: Option<&Place>, rest: Value) -> Value {
    merged(
        json!({ "file": place.map(|it| &it.file), "line": place.map(|it| it.line), "column": place.map(|it| it.column) }),
        rest,
    )
}

fn counted(counts: Counts) -> Value {
    json!({
        "performs": counts.performs,
        "in_place": counts.in_place,
        "aborted": counts.aborted,
        "captured": counts.captured,
        "resumes": counts.resumes,
        "later_resumes": counts.later_resumes,
        "never_resumed": counts.never_resumed(),
        "frames_captured": counts.frames,
        "words_copied": counts.words,
    })
}

/// XML has no way to write these two.
fn in_xml(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// The format has no escapes, so a semicolon in a path becomes its full-width form.
pub fn folded(report: &Report) -> String {
    let line = |(stack, time): (Vec<Frame>, u128)| {
        format!("{} {time}\n", stack.iter().map(|frame| frame.label().replace(';', "；")).collect::<Vec<_>>().join(";"))
    };
    report.weighted().into_iter().map(line).collect()
}

pub fn flame(report: &Report, title: &str) -> io::Result<String> {
    let (mut options, mut svg) = (Options::default(), Vec::new());
    (options.title, options.count_name, options.deterministic) = (in_xml(title), "µs".into(), true);
    options.text_truncate_direction = flamegraph::TextTruncateDirection::Right;
    flamegraph::from_lines(&mut options, in_xml(&folded(report)).lines(), &mut svg)?;
    String::from_utf8(svg).map_err(io::Error::other)
}

pub fn speedscope(report: &Report, title: &str) -> String {
    let stacks = report.weighted();
    let mut numbers: BTreeMap<&Frame, usize> =
        stacks.iter().flat_map(|stack| &stack.0).map(|frame| (frame, 0)).collect();
    numbers.values_mut().enumerate().for_each(|(index, number)| *number = index);
    let frame = |frame: &&Frame| match &frame.place {
        Some(place) => json!({ "name": frame.name, "file": place.file, "line": place.line, "col": place.column }),
        None => json!({ "name": frame.name }),
    };
    let weights: Vec<u64> = stacks.iter().map(|stack| stack.1 as u64).collect();
    let profile = json!({
        "type": "sampled",
        "name": title,
        "unit": "microseconds",
        "startValue": 0,
        "endValue": weights.iter().sum::<u64>(),
        "samples": stacks.iter().map(|stack| stack.0.iter().map(|frame| numbers[frame]).collect()).collect::<Vec<Vec<usize>>>(),
        "weights": weights,
    });
    let file = json!({
        "$schema": "https://www.speedscope.app/file-format-schema.json",
        "name": title,
        "exporter": concat!("hefty ", env!("CARGO_PKG_VERSION")),
        "shared": { "frames": numbers.keys().map(frame).collect::<Value>() },
        "profiles": [profile],
    });
    format!("{file}\n")
}

pub fn json(report: &Report, title: &str) -> String {
    let by_place = |all: &BTreeMap<Place, Counts>| {
        all.iter().map(|(place, counts)| placed(Some(place), counted(*counts))).collect::<Value>()
    };
    let operations = report.operations.iter().map(|it| {
            merged(json!({ "name": it.name, "effect": it.effect, "clauses": by_place(&it.clauses), "calls": by_place(&it.calls) }), counted(it.counts))
        });
    let function = |it: &Function| {
        let (own, total) = (it.own.time.as_secs_f64(), it.total.time.as_secs_f64());
        let costs = json!({ "name": it.frame.name, "own_seconds": own, "total_seconds": total, "own_bytes": it.own.bytes, "total_bytes": it.total.bytes });
        placed(it.frame.place.as_ref(), costs)
    };
    let held = report
        .held
        .iter()
        .map(|it| placed(Some(&it.place), json!({ "operation": it.operation, "count": it.count, "bytes": it.bytes })));
    let advice = report.advice.iter().map(|it| {
        placed(Some(&it.clause), json!({ "operation": it.operation, "text": format!("This clause {}", it.text) }))
    });
    let memory = json!({
        "allocated_bytes": report.memory.allocated,
        "peak_bytes": report.memory.peak,
        "peak_live_bytes": report.memory.peak_alive,
        "collections": report.memory.collections,
        "pause_seconds": report.memory.paused.as_secs_f64(),
        "longest_pause_seconds": report.memory.longest_pause.as_secs_f64(),
        "live_continuations": held.collect::<Value>(),
    });
    let regions = json!({
        "snapshots": report.snapshots.taken,
        "writes_logged": report.snapshots.logged,
        "writes_replayed": report.snapshots.replayed,
        "words_copied": report.snapshots.copied,
    });
    let profile = json!({
        "version": VERSION,
        "program": title,
        "seconds": report.elapsed.as_secs_f64(),
        "sampled_seconds": report.sampled_time().as_secs_f64(),
        "samples": report.samples,
        "operations": operations.collect::<Value>(),
        "functions": report.functions.iter().map(function).collect::<Value>(),
        "user_functions": report.user_functions.iter().map(function).collect::<Value>(),
        "memory": memory,
        "regions": regions,
        "advice": advice.collect::<Value>(),
    });
    format!("{profile:#}\n")
}
