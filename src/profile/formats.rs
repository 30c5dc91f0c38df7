//! The formats that other programs read.

use std::collections::BTreeMap;
use std::io;

use hefty_engine::unstable::vm::profile::Counts;
use inferno::flamegraph::{self, Options};
use serde_json::{Value, json};

use super::{Frame, Function, Place, Report};

/// Of the JSON. Fields may be added without a change to it.
const VERSION: u32 = 1;

impl Frame {
    fn label(&self) -> String {
        self.place.as_ref().map_or_else(|| self.name.clone(), |place| format!("{} ({place})", self.name))
    }
}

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

impl Report {
    /// A run too short to sample is all in one frame, so that every format has something to show.
    fn weighted(&self) -> Vec<(Vec<Frame>, u128)> {
        let stacks = self
            .stacks
            .iter()
            .map(|(stack, cost)| (stack.clone(), cost.time.as_micros()))
            .filter(|(_, time)| *time > 0);
        let stacks: Vec<_> = stacks.collect();
        if stacks.is_empty() {
            vec![(vec![Frame::of_machine("[too short to sample]")], self.elapsed.as_micros().max(1))]
        } else {
            stacks
        }
    }

    /// The format has no escapes, so a semicolon in a path becomes its full-width form.
    pub fn folded(&self) -> String {
        let line = |(stack, time): (Vec<Frame>, u128)| {
            format!(
                "{} {time}\n",
                stack.iter().map(|frame| frame.label().replace(';', "；")).collect::<Vec<_>>().join(";")
            )
        };
        self.weighted().into_iter().map(line).collect()
    }

    pub fn flame(&self, title: &str) -> io::Result<String> {
        let (mut options, mut svg) = (Options::default(), Vec::new());
        (options.title, options.count_name, options.deterministic) = (in_xml(title), "µs".into(), true);
        options.text_truncate_direction = flamegraph::TextTruncateDirection::Right;
        flamegraph::from_lines(&mut options, in_xml(&self.folded()).lines(), &mut svg)?;
        String::from_utf8(svg).map_err(io::Error::other)
    }

    pub fn speedscope(&self, title: &str) -> String {
        let stacks = self.weighted();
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

    pub fn json(&self, title: &str) -> String {
        let by_place = |all: &BTreeMap<Place, Counts>| {
            all.iter().map(|(place, counts)| placed(Some(place), counted(*counts))).collect::<Value>()
        };
        let operations = self.operations.iter().map(|it| {
            merged(json!({ "name": it.name, "effect": it.effect, "clauses": by_place(&it.clauses), "calls": by_place(&it.calls) }), counted(it.counts))
        });
        let function = |it: &Function| {
            let (own, total) = (it.own.time.as_secs_f64(), it.total.time.as_secs_f64());
            let costs = json!({ "name": it.frame.name, "own_seconds": own, "total_seconds": total, "own_bytes": it.own.bytes, "total_bytes": it.total.bytes });
            placed(it.frame.place.as_ref(), costs)
        };
        let held = self.held.iter().map(|it| {
            placed(Some(&it.place), json!({ "operation": it.operation, "count": it.count, "bytes": it.bytes }))
        });
        let advice = self.advice.iter().map(|it| {
            placed(Some(&it.clause), json!({ "operation": it.operation, "text": format!("This clause {}", it.text) }))
        });
        let memory = json!({
            "allocated_bytes": self.memory.allocated,
            "peak_bytes": self.memory.peak,
            "peak_live_bytes": self.memory.peak_alive,
            "collections": self.memory.collections,
            "pause_seconds": self.memory.paused.as_secs_f64(),
            "longest_pause_seconds": self.memory.longest_pause.as_secs_f64(),
            "live_continuations": held.collect::<Value>(),
        });
        let regions = json!({
            "snapshots": self.snapshots.taken,
            "writes_logged": self.snapshots.logged,
            "writes_replayed": self.snapshots.replayed,
            "words_copied": self.snapshots.copied,
        });
        let profile = json!({
            "version": VERSION,
            "program": title,
            "seconds": self.elapsed.as_secs_f64(),
            "sampled_seconds": self.sampled_time().as_secs_f64(),
            "samples": self.samples,
            "operations": operations.collect::<Value>(),
            "functions": self.functions.iter().map(function).collect::<Value>(),
            "user_functions": self.user_functions.iter().map(function).collect::<Value>(),
            "memory": memory,
            "regions": regions,
            "advice": advice.collect::<Value>(),
        });
        format!("{profile:#}\n")
    }
}
