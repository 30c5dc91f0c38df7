//! Markdown tables that are also easy to read as text.

use std::fmt;

pub struct Table {
    title: &'static str,
    /// The headings are the first row.
    rows: Vec<Vec<String>>,
    /// How many columns on the left hold text. The others hold figures, and align to the right.
    text_columns: usize,
}

impl Table {
    pub fn new(title: &'static str, text_headings: &[&str], figure_headings: &[&str]) -> Self {
        let headings = text_headings.iter().chain(figure_headings).map(|&heading| heading.to_owned()).collect();
        Self { title, rows: vec![headings], text_columns: text_headings.len() }
    }

    /// Adds a row, whose missing cells stay empty.
    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        let mut row: Vec<String> = cells.into_iter().collect();
        row.resize(self.rows[0].len(), String::new());
        self.rows.push(row);
    }
}

/// A table without rows prints nothing, and neither does a column without cells.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (headings, body) = (&self.rows[0], &self.rows[1..]);
        if body.is_empty() {
            return Ok(());
        }
        let columns: Vec<(usize, usize)> = (0..headings.len())
            .filter(|&column| body.iter().any(|row| !row[column].is_empty()))
            .map(|column| (column, self.rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max)))
            .collect();
        let rule = |column| if column < self.text_columns { "---" } else { "--:" };
        let rules: Vec<String> = (0..headings.len()).map(|column| rule(column).to_owned()).collect();

        writeln!(f, "\n### {}\n", self.title)?;
        for row in [headings, &rules].into_iter().chain(body) {
            for &(column, width) in &columns {
                if column < self.text_columns {
                    write!(f, "| {:<width$} ", row[column])?;
                } else {
                    write!(f, "| {:>width$} ", row[column])?;
                }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}
