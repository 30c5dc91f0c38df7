//! The tables of measurements.

use crate::measure::Cost;
use crate::suite::{Alone, Compared, Larger, Results, Rival};
use crate::table::Table;

pub fn tables(results: &Results) -> [Table; 3] {
    [compared(&results.compared), alone(&results.alone), larger(&results.larger)]
}

/// How many times as fast as its rival Hefty is.
pub fn speed(row: &Compared, rival: Option<Rival>) -> Option<f64> {
    Some(rival?.seconds() / row.hefty.seconds)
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

fn rival_cells(rival: Option<Rival>) -> [String; 2] {
    match rival {
        Some(Rival::Measured(cost)) => cost_cells(cost),
        Some(Rival::Estimated(seconds)) => [format!("~{seconds:.3}"), String::new()],
        None => Default::default(),
    }
}

fn compared(rows: &[Compared]) -> Table {
    let mut table = Table::new(
        "Against OCaml",
        &["Program"],
        &["vs bytecode", "vs native", "Hefty s", "MiB", "Bytecode s", "MiB", "Native s", "MiB", "Guile s", "MiB"],
    );
    let ratio_cells = |ratios: [Option<f64>; 2]| ratios.map(|ratio| ratio.map(times).unwrap_or_default());
    for row in rows {
        let cells = [
            ratio_cells([speed(row, row.bytecode), speed(row, row.native)]),
            cost_cells(row.hefty),
            rival_cells(row.bytecode),
            rival_cells(row.native),
            rival_cells(row.guile.map(Rival::Measured)),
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
    if rows.iter().any(|row| row.guile.is_some()) {
        table.note = Some("A time after `~` is an estimate: Guile's, scaled by a fixed ratio for that program.");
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
