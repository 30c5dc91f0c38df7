//! The tables of measurements.

use crate::measure::Cost;
use crate::suite::{Alone, Compared, Larger, Results};
use crate::table::Table;

pub fn tables(results: &Results) -> [Table; 4] {
    [
        compared("Handlers, against OCaml", &results.handlers.rows),
        compared("Everyday programs, against OCaml", &results.everyday.rows),
        alone(&results.alone),
        larger(&results.larger),
    ]
}

/// How many times as fast as its rival Hefty is.
pub fn speed(row: &Compared, rival: Option<Cost>) -> Option<f64> {
    Some(rival?.seconds / row.hefty.seconds)
}

/// Absent unless there are ratios and all are known, since a mean of some would pass for the mean of all.
pub fn geometric_mean(ratios: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    let logarithms: Vec<f64> = ratios.map(|ratio| ratio.map(f64::ln)).collect::<Option<_>>()?;
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

pub fn times(ratio: f64) -> String {
    format!("{ratio:.2}×")
}

fn cost_cells(cost: Cost) -> [String; 2] {
    [format!("{:.3}", cost.seconds), format!("{:.1}", cost.mebibytes)]
}

fn compared(title: &'static str, rows: &[Compared]) -> Table {
    let headings = ["vs bytecode", "vs native", "Hefty s", "MiB", "Bytecode s", "MiB", "Native s", "MiB"];
    let mut table = Table::new(title, &["Program"], &headings);
    let ratio_cells = |ratios: [Option<f64>; 2]| ratios.map(|ratio| ratio.map(times).unwrap_or_default());
    for row in rows {
        let cells = [
            ratio_cells([speed(row, row.bytecode), speed(row, row.native)]),
            cost_cells(row.hefty),
            row.bytecode.map(cost_cells).unwrap_or_default(),
            row.native.map(cost_cells).unwrap_or_default(),
        ];
        table.push([row.name.clone()].into_iter().chain(cells.into_iter().flatten()));
    }
    let means = [
        geometric_mean(rows.iter().map(|row| speed(row, row.bytecode))),
        geometric_mean(rows.iter().map(|row| speed(row, row.native))),
    ];
    if means.iter().any(Option::is_some) {
        table.push(["geometric mean".to_owned()].into_iter().chain(ratio_cells(means)));
    }
    table
}

fn alone(rows: &[Alone]) -> Table {
    let mut table = Table::new("Hefty alone", &["Program", "Arguments"], &["Hefty s", "MiB"]);
    for row in rows {
        table.push([row.name.clone(), row.size.arguments.join(" ")].into_iter().chain(cost_cells(row.hefty)));
    }
    table
}

fn larger(rows: &[Larger]) -> Table {
    let mut table = Table::new("Larger programs", &["Program"], &["Gain", "Hefty s", "MiB", "Unoptimised s", "MiB"]);
    for row in rows {
        let gain = times(row.unoptimised.seconds / row.optimised.seconds);
        let cells = [[row.name.clone(), gain], cost_cells(row.optimised), cost_cells(row.unoptimised)];
        table.push(cells.into_iter().flatten());
    }
    table
}
