//! The uses of a name, in all the files of a project.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use hefty_frontend::index::Target;

use super::{Analysed, Analysis, File, Files, Origin, Place};

/// What a query needs that looks beyond one file and its imports.
pub struct Project<'p> {
    pub files: Arc<dyn Files>,
    /// A search asks this between files, and gives what it has so far once nobody waits for it.
    pub is_cancelled: &'p dyn Fn() -> bool,
}

/// A name in the text, and where what it refers to is defined.
pub(super) struct Reference {
    pub name: Place,
    pub definition: Place,
}

impl Analysis<'_> {
    /// The names in the file that refer to the same thing as the one at `offset`.
    pub fn highlights(&self, offset: usize) -> Vec<Range<usize>> {
        let target = self.occurrence_at(offset).map(|it| it.target).filter(|it| self.definition(*it).is_some());
        let same = self.occurrences.iter().filter(|it| Some(it.target) == target && self.is_in_file(it.span));
        same.map(|it| self.range(it.span)).collect()
    }

    /// The names in the program's own files, and in this one, that are wanted for their text or for their definition.
    pub(super) fn references_where(&self, is_wanted: impl Fn(&Reference) -> bool) -> impl Iterator<Item = Reference> {
        let all = self.occurrences.iter().filter_map(|it| {
            Some(Reference { name: self.place(it.span), definition: self.place(self.definition(it.target)?) })
        });
        let is_own = |file: &Arc<File>| matches!(file.origin, Origin::Path(_)) || Arc::ptr_eq(file, &self.file);
        all.filter(move |it| is_own(&it.name.file) && is_wanted(it))
    }

    pub(super) fn is_local(&self, target: Target) -> bool {
        matches!(target, Target::Variable(id) if self.compiler.program[id].declaration.is_none())
    }
}

impl Project<'_> {
    /// Visits `first`, and then enough other analyses to cover each file that has one of `words` in it.
    pub(super) fn each_analysis(&self, first: &mut Analysis, words: &[&str], mut visit: impl FnMut(&mut Analysis)) {
        let mut covered = HashSet::new();
        let mut visit = |analysis: &mut Analysis, covered: &mut HashSet<Origin>| {
            covered.extend(analysis.files.iter().map(|(_, file)| file.origin.clone()));
            visit(analysis);
        };
        visit(first, &mut covered);
        let programs = if words.is_empty() { Vec::new() } else { self.files.programs() };
        for path in programs.into_iter().take_while(|_| !(self.is_cancelled)()) {
            if !covered.contains(&Origin::Path(path.clone()))
                && let Some(file) = File::read(&*self.files, &path)
                && words.iter().any(|word| file.text.contains(word))
                && let Ok(mut analysed) = Analysed::new(Arc::clone(&self.files), &file.origin)
            {
                analysed.query(|analysis| visit(analysis, &mut covered));
            }
        }
    }

    /// Every name that refers to the same thing as the one at `offset`, in order.
    pub fn references(&self, analysis: &mut Analysis, offset: usize, includes_definition: bool) -> Vec<Place> {
        let Some(occurrence) = analysis.occurrence_at(offset) else { return Vec::new() };
        let Some(definition) = analysis.definition(occurrence.target).map(|span| analysis.place(span)) else {
            return Vec::new();
        };
        let spelt = analysis.compiler.sources.text(occurrence.span);
        let words = [spelt, definition.text()].into_iter().filter(|word| !word.is_empty());
        let words: Vec<&str> = words.filter(|_| !analysis.is_local(occurrence.target)).collect();
        let is_same = |place: &Place| place.range == definition.range && place.file.origin == definition.file.origin;
        let mut places = Vec::new();
        self.each_analysis(analysis, &words, |analysis| {
            places.extend(analysis.references_where(|it| is_same(&it.definition)).map(|it| it.name));
        });
        places.retain(|place| includes_definition || !is_same(place));
        places.sort_by_key(Place::key);
        places.dedup_by_key(|place| place.key());
        places
    }
}
