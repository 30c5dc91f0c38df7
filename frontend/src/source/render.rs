//! Lays a message out through codespan-reporting, with long lines cut down to what it points at.

use std::ops::Range;

use codespan_reporting::diagnostic::{Diagnostic as Report, Label};
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::termcolor::Buffer;
use codespan_reporting::term::{self, Config};

use super::diagnostic::{clipped, shown};
use super::{Diagnostic, File, Severity, Sources};

/// A longer line keeps only this many bytes on each side of each end of a label.
const LONG_LINE: usize = 200;
const MARGIN: usize = 40;
const LONGEST_NAME: usize = 120;

/// The lines of one file that a message shows.
struct Excerpt<'s> {
    file: &'s File<'s>,
    text: String,
    first_line: usize,
    line_starts: Vec<usize>,
    /// For each end of a label, its offset in the file and in `text`.
    anchors: Vec<(usize, usize)>,
}

impl<'s> Excerpt<'s> {
    fn new(file: &'s File<'s>, mut ends: Vec<usize>) -> Self {
        ends.sort_unstable();
        let marked: Vec<usize> = ends.iter().map(|end| file.line_of(*end)).collect();
        let (first_line, last_line) = (marked[0], marked[marked.len() - 1]);
        let mut excerpt = Self { file, text: String::new(), first_line, line_starts: Vec::new(), anchors: Vec::new() };
        for line in first_line..=last_line {
            excerpt.line_starts.push(excerpt.text.len());
            if marked.iter().any(|mark| mark.abs_diff(line) <= 4) {
                let start = file.line_starts()[line];
                excerpt.copy_line(start, file.text[start..].split('\n').next().unwrap_or(""), &ends);
            }
            excerpt.text.push('\n');
        }
        excerpt.line_starts.push(excerpt.text.len());
        excerpt
    }

    fn copy_line(&mut self, start: usize, line: &str, ends: &[usize]) {
        let own: Vec<usize> = ends.iter().copied().filter(|end| (start..=start + line.len()).contains(end)).collect();
        let mut was_kept = true;
        for (index, character) in line.char_indices().chain([(line.len(), '\n')]) {
            let offset = start + index;
            if own.contains(&offset) {
                self.anchors.push((offset, self.text.len()));
            }
            let is_near = own.iter().any(|end| end.abs_diff(offset) <= MARGIN) || own.is_empty() && index < 2 * MARGIN;
            let is_kept = line.len() <= LONG_LINE || is_near;
            if index < line.len() && (is_kept || was_kept) {
                self.text.push(if is_kept { shown(character) } else { '…' });
            }
            was_kept = is_kept;
        }
    }

    fn place(&self, offset: usize) -> usize {
        self.anchors.iter().find(|anchor| anchor.0 == offset).map_or(0, |anchor| anchor.1)
    }
}

struct Excerpts<'s>(Vec<Excerpt<'s>>);

impl<'f> Files<'f> for Excerpts<'_> {
    type FileId = usize;
    type Name = &'f str;
    type Source = &'f str;

    fn name(&'f self, id: usize) -> Result<&'f str, Error> {
        Ok(&self.0[id].file.name)
    }

    fn source(&'f self, id: usize) -> Result<&'f str, Error> {
        Ok(&self.0[id].text)
    }

    fn line_index(&'f self, id: usize, offset: usize) -> Result<usize, Error> {
        Ok(self.0[id].line_starts.partition_point(|start| *start <= offset) - 1)
    }

    fn line_number(&'f self, id: usize, line: usize) -> Result<usize, Error> {
        Ok(self.0[id].first_line + line + 1)
    }

    fn column_number(&'f self, id: usize, line: usize, offset: usize) -> Result<usize, Error> {
        let Excerpt { file, first_line, anchors, .. } = &self.0[id];
        let start = file.line_starts()[first_line + line];
        let original = anchors.iter().find(|anchor| anchor.1 == offset).map_or(start, |anchor| anchor.0);
        Ok(file.text[start..original].chars().count() + 1)
    }

    fn line_range(&'f self, id: usize, line: usize) -> Result<Range<usize>, Error> {
        match self.0[id].line_starts.get(line..line + 2) {
            Some(&[start, end]) => Ok(start..end),
            _ => Err(Error::LineTooLarge { given: line, max: self.0[id].line_starts.len() - 2 }),
        }
    }
}

/// Keeps the words of a message short and harmless, whatever names and strings went into them.
fn tidy(text: &str) -> String {
    let words = text.split(' ').map(|word| clipped(word, LONGEST_NAME).chars().map(shown).collect::<String>());
    words.collect::<Vec<_>>().join(" ")
}

/// After this many messages, the rest are only counted.
const MOST_MESSAGES: usize = 25;

impl Sources<'_> {
    /// The first of `diagnostics`, but for those whose text is not wanted, and the number of the other errors.
    pub fn render_all(&self, diagnostics: &[Diagnostic], colour: bool, is_wanted: fn(&str) -> bool) -> String {
        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
        // Warnings never crowd out errors.
        let shown = diagnostics.iter().filter(|it| it.is_error() || errors == 0 || diagnostics.len() <= MOST_MESSAGES);
        let rendered = shown.take(MOST_MESSAGES).map(|diagnostic| self.render(diagnostic, colour));
        let mut text: String = rendered.filter(|it| is_wanted(it)).collect();
        if errors > MOST_MESSAGES {
            text += &format!("… and {} more errors\n", errors - MOST_MESSAGES);
        }
        text
    }

    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let mut files: Vec<(usize, Vec<usize>)> = Vec::new();
        let mut ranges = Vec::new();
        for (span, _) in &diagnostic.labels {
            let index = self.index_of(*span);
            let file = &self.files[index];
            let ends = [span.start, span.end].map(|end| file.text.floor_char_boundary((end - file.start) as usize));
            let id = files.iter().position(|known| known.0 == index).unwrap_or_else(|| {
                files.push((index, Vec::new()));
                files.len() - 1
            });
            files[id].1.extend(ends);
            ranges.push((id, ends));
        }
        let excerpts =
            Excerpts(files.into_iter().map(|(index, ends)| Excerpt::new(&self.files[index], ends)).collect());
        let labels =
            diagnostic.labels.iter().zip(ranges).enumerate().map(|(position, ((_, text), (id, [start, end])))| {
                let range = excerpts.0[id].place(start)..excerpts.0[id].place(end);
                let label = if position == 0 { Label::primary(id, range) } else { Label::secondary(id, range) };
                label.with_message(tidy(text))
            });
        let report = match diagnostic.severity {
            Severity::Error => Report::error(),
            Severity::Warning => Report::warning(),
        };
        let notes = diagnostic.notes.iter().map(|note| tidy(note)).collect();
        let report = report.with_message(tidy(&diagnostic.text)).with_labels(labels.collect()).with_notes(notes);
        let mut buffer = if colour { Buffer::ansi() } else { Buffer::no_color() };
        match term::emit_to_write_style(&mut buffer, &Config::default(), &excerpts, &report) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("error: {}\n\n", report.message),
        }
    }
}
