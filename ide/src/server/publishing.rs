//! Checks documents while no message waits, and tells the client of the errors in them and in what they import.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use lsp_types::PublishDiagnosticsParams;
use lsp_types::notification::PublishDiagnostics;

use super::Server;
use super::convert::Converter;
use crate::analysis::{Origin, Problem};

/// An editor shows no more than about so many for a file.
const MOST_PROBLEMS: usize = 1_000;

impl Server {
    /// Does one piece of what is left to do, if anything is. A document that was edited comes before those that
    /// only import it.
    pub(super) fn catch_up(&mut self) -> bool {
        self.documents.forget_outdated();
        let behind = self.documents.open.iter().filter(|(_, it)| it.is_unreported || it.checked.is_none());
        if let Some(path) = behind.min_by_key(|(_, it)| !it.is_unreported).map(|(path, _)| path.clone()) {
            self.bring_up_to_date(&path);
            self.publish(&path);
        } else if std::mem::take(&mut self.has_news) {
            let named =
                self.problems().flat_map(|(_, problems)| problems).filter_map(|it| match &it.place.file.origin {
                    Origin::Path(path) => Some(path),
                    Origin::Library(_) => None,
                });
            let paths: BTreeSet<&PathBuf> = named.chain(self.published.keys()).collect();
            paths.into_iter().cloned().collect::<Vec<_>>().iter().for_each(|path| self.publish(path));
        } else {
            return false;
        }
        true
    }

    /// Gives the document at `path` an analysis, if it is open and has none.
    pub(super) fn bring_up_to_date(&mut self, path: &Path) {
        if self.documents.open.get(path).is_some_and(|document| document.checked.is_none()) {
            let checked = self.documents.check(path).ok();
            self.documents.open.entry(path.to_owned()).and_modify(|document| document.checked = checked);
            self.has_news = true;
            self.advance_trial(path);
        }
    }

    /// An editor follows each edit with several requests, and the errors should not wait for all of those.
    pub(super) fn report_if_due(&mut self, path: &Path) {
        if self.documents.open.get(path).is_some_and(|document| document.is_unreported) {
            self.publish(path);
        }
    }

    /// What the analysis of each open document has found.
    fn problems(&self) -> impl Iterator<Item = (&PathBuf, &[Problem])> {
        self.documents.open.iter().filter_map(|(path, it)| Some((path, &it.checked.as_ref()?.problems[..])))
    }

    fn publish(&mut self, path: &Path) {
        let (origin, mut converter) = (Origin::Path(path.to_owned()), Converter::new(&self.documents, &self.client));
        let (mut sources, mut diagnostics, mut taken) = (Vec::from_iter(self.problems()), Vec::new(), HashSet::new());
        // Each program that imports a file finds its faults again, perhaps in other words. The file's own come first.
        sources.sort_by_key(|(root, _)| *root != path);
        for (_, problems) in sources {
            let new = problems.iter().filter(|it| it.place.file.origin == origin && !taken.contains(&it.place.range));
            let new: Vec<&Problem> = new.take(MOST_PROBLEMS).collect();
            taken.extend(new.iter().map(|it| it.place.range.clone()));
            diagnostics.extend(new.into_iter().map(|it| converter.diagnostic(it)));
        }
        let (uri, document) = (self.documents.uri(&origin), self.documents.open.get_mut(path));
        let version = document.as_ref().map(|document| document.version);
        let is_due = document.is_some_and(|document| std::mem::take(&mut document.is_unreported));
        let before = match diagnostics.is_empty() {
            true => self.published.remove(path),
            false => self.published.insert(path.to_owned(), diagnostics.clone()),
        };
        if let Some(uri) = uri.filter(|_| is_due || before.unwrap_or_default() != diagnostics) {
            self.notify::<PublishDiagnostics>(PublishDiagnosticsParams { uri, diagnostics, version });
        }
    }
}
