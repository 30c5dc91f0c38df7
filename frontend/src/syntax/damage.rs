//! What syntax errors leave in doubt, so that no later stage reports what only follows from the parser's guesses.

use rustc_hash::FxHashSet;

use crate::source::{Diagnostic, Span};

#[derive(Default)]
pub struct Damage<'a> {
    /// The stretches of text that may have been misread, in order and apart.
    spans: Vec<Span>,
    /// The names in the text that was skipped, any of which it may have been meant to bind.
    names: FxHashSet<&'a str>,
}

impl<'a> Damage<'a> {
    /// Adds that of a file which comes after all those so far.
    pub(super) fn add(&mut self, mut spans: Vec<Span>, names: Vec<&'a str>) {
        spans.sort_unstable_by_key(|span| span.start);
        for span in spans {
            match self.spans.last_mut() {
                Some(last) if span.start <= last.end => last.end = last.end.max(span.end),
                _ => self.spans.push(span),
            }
        }
        self.names.extend(names);
    }

    pub fn may_bind(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    /// Whether any of `span` may have been misread.
    pub fn touches(&self, span: Span) -> bool {
        let before = &self.spans[..self.spans.partition_point(|it| it.start < span.end.max(span.start + 1))];
        before.last().is_some_and(|last| span.start < last.end || span.end == last.end)
    }

    /// Drops what the later stages have said of such text. Their warnings go too, since those are about something
    /// that is absent, which may be just what could not be parsed.
    pub fn drop_follow_on_errors(&self, diagnostics: &mut Vec<Diagnostic>) {
        if diagnostics.iter().any(|it| it.is_syntactic) {
            let is_doubted = |place: Span| self.touches(Span { end: place.end.min(place.start + 1), ..place });
            diagnostics
                .retain(|it| it.is_syntactic || it.is_error() && !it.labels.first().is_some_and(|it| is_doubted(it.0)));
        }
    }
}
