//! The short table that a person reads.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use hefty_frontend::source::{clipped, plural};
use hefty_vm::Snapshots;
use hefty_vm::profile::Counts;

use super::{Frame, Place, Report};

const MOST_OPERATIONS: usize = 8;
const MOST_FUNCTIONS: usize = 10;
/// Of clauses, calls, places of capture, and pieces of advice.
const MOST_DETAILS: usize = 3;

fn grouped(number: u64) -> String {
    let digits = number.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

fn bytes(count: u64) -> String {
    match count {
        0..1024 => format!("{count} B"),
        1024..0x10_0000 => format!("{:.1} KiB", count as f64 / 1024.0),
        0x10_0000..0x4000_0000 => format!("{:.1} MiB", count as f64 / f64::from(1 << 20)),
        _ => format!("{:.1} GiB", count as f64 / f64::from(1 << 30)),
    }
}

fn time(duration: Duration) -> String {
    if duration.as_secs() > 0 {
        format!("{:.2} s", duration.as_secs_f64())
    } else {
        format!("{:.1} ms", duration.as_secs_f64() * 1000.0)
    }
}

/// The first column is to the left, and the others to the right.
fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}"));
        format!("{:<width$}{}", row[0], cells.collect::<String>(), width = widths[0]).trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect::<String>() + "\n"
}

fn row_of(title: String, counts: Counts, is_higher_order: bool) -> Vec<String> {
    let Counts { performs, in_place, aborted, captured, resumes, later_resumes, words, .. } = counts;
    let others = [in_place, aborted, captured, resumes, later_resumes, counts.never_resumed(), words];
    [title, grouped(performs)]
        .into_iter()
        .chain(others.map(|count| if is_higher_order { String::new() } else { grouped(count) }))
        .collect()
}

/// Without its folders, which would only widen the table.
fn short(place: &Place) -> String {
    let file = if place.file.starts_with("std/") {
        &place.file
    } else {
        place.file.rsplit(['/', '\\']).next().unwrap_or(&place.file)
    };
    format!("{}:{}", clipped(file, 40), place.line)
}

fn title(frame: &Frame) -> String {
    clipped(&frame.name, 50) + &frame.place.as_ref().map(|place| format!(" ({})", short(place))).unwrap_or_default()
}

fn share(part: Duration, whole: Duration) -> String {
    format!("{:.1}%", 100.0 * part.div_duration_f64(whole))
}

impl Report {
    pub fn table(&self) -> String {
        let mut text = format!("\nprofile: {}, {}\n\n", time(self.elapsed), plural(self.samples as usize, "sample"));
        text += &self.user_function_table();
        text += &self.operation_table();
        text += &self.function_table();
        let memory = self.memory;
        _ = write!(
            text,
            "memory: {} allocated, {} at the peak; {}",
            bytes(memory.allocated),
            bytes(memory.peak),
            plural(memory.collections as usize, "collection")
        );
        if memory.collections > 0 {
            _ = write!(
                text,
                " took {}, the longest {}, and found at most {} alive",
                time(memory.paused),
                time(memory.longest_pause),
                bytes(memory.peak_alive)
            );
        }
        text += "\n";
        for held in self.held.iter().take(MOST_DETAILS) {
            _ = writeln!(
                text,
                "  live continuations of `{}` at {}: {}, holding {}",
                held.operation,
                short(&held.place),
                grouped(held.count),
                bytes(held.bytes)
            );
        }
        let Snapshots { taken, logged, replayed, copied } = self.snapshots;
        if taken + logged + replayed > 0 {
            let [taken, logged, replayed, copied] = [taken, logged, replayed, copied].map(grouped);
            _ = writeln!(
                text,
                "regions: snapshots {taken}, writes logged {logged}, writes replayed {replayed}, words copied {copied}"
            );
        }
        for advice in self.advice.iter().take(MOST_DETAILS) {
            let text_of = advice.text.replacen(". ", ".\n  ", 1);
            _ = write!(
                text,
                "\nadvice: the clause for `{}` at {} {text_of}\n",
                advice.operation,
                short(&advice.clause)
            );
        }
        text
    }

    fn operation_table(&self) -> String {
        let titles =
            ["operation", "performs", "in place", "aborted", "captured", "resumes", "again", "never", "words copied"];
        let mut rows = vec![titles.map(String::from).to_vec()];
        for operation in self.operations.iter().take(MOST_OPERATIONS) {
            let is_higher_order = operation.name.ends_with('!');
            rows.push(row_of(clipped(&operation.name, 40), operation.counts, is_higher_order));
            let mut details = |noun: &str, all: &BTreeMap<Place, Counts>| {
                let mut all = Vec::from_iter(all);
                all.sort_by_key(|(_, counts)| std::cmp::Reverse(counts.performs));
                let shown = all.iter().take(MOST_DETAILS).map(|(place, counts)| match all.len() {
                    1 => [vec![format!("  {noun} {}", short(place))], vec![String::new(); titles.len() - 1]].concat(),
                    _ => row_of(format!("  {noun} {}", short(place)), **counts, is_higher_order),
                });
                rows.extend(shown);
            };
            details("from", &operation.calls);
            details("to", &operation.clauses);
        }
        if rows.len() == 1 { "no operation was performed\n\n".into() } else { aligned(&rows) }
    }

    fn user_function_table(&self) -> String {
        let whole = self.sampled_time();
        let mut rows = vec![["your function", "time", "total", "own", "allocated"].map(String::from).to_vec()];
        let sampled = self.user_functions.iter().filter(|it| !it.total.time.is_zero());
        rows.extend(sampled.take(MOST_FUNCTIONS).map(|it| {
            let (total, own) = (share(it.total.time, whole), share(it.own.time, whole));
            vec![title(&it.frame), time(it.total.time), total, own, bytes(it.own.bytes)]
        }));
        if rows.len() == 1 { String::new() } else { aligned(&rows) }
    }

    fn function_table(&self) -> String {
        let whole = self.sampled_time();
        if self.samples == 0 || whole.is_zero() {
            return "the run was too short to sample\n\n".into();
        }
        let mut rows = vec![["function", "own", "total", "allocated"].map(String::from).to_vec()];
        rows.extend(self.functions.iter().take(MOST_FUNCTIONS).map(|it| {
            vec![title(&it.frame), share(it.own.time, whole), share(it.total.time, whole), bytes(it.own.bytes)]
        }));
        aligned(&rows)
    }
}
