//! Renaming, which is refused unless every name keeps its meaning.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use hefty_frontend::source::clipped;

use super::modules::is_name;
use super::references::Reference;
use super::{Analysed, Analysis, Edit, Origin, Overlay, Place, Project};

/// The names with some spellings in a project, and how many errors it has.
#[derive(Default)]
struct Survey {
    references: Vec<Reference>,
    errors: BTreeSet<(Origin, usize)>,
}

impl Analysis<'_> {
    /// The name at `offset`, or why it cannot be renamed.
    pub fn renamable(&self, offset: usize) -> Result<Range<usize>, String> {
        let found = self.occurrence_at(offset).filter(|it| self.definition(it.target).is_some());
        let found = found.ok_or("there is no name here that can be renamed")?;
        let name = self.compiler.sources.text(found.span);
        // An import under another name defines that name too.
        let definitions = self.occurrences.iter().filter(|it| it.is_definition && it.target == found.target);
        let mut places = definitions.map(|it| self.place(it.span)).filter(|place| place.text() == name);
        if places.any(|place| matches!(place.file.origin, Origin::Path(_))) {
            return Ok(self.range(found.span));
        }
        Err(match self.definition(found.target) {
            _ if self.is_from_library(found.target) => format!("`{name}` belongs to the library"),
            Some(span) if span.start == span.end => format!("`{name}` is named after its file"),
            _ => format!("`{name}` is part of the language"),
        })
    }
}

fn validate(old: &str, new: &str) -> Result<(), String> {
    if !is_name(new) || new == "_" {
        return Err(format!("`{}` cannot be a name", clipped(new, 40)));
    }
    match old.ends_with('!') == new.ends_with('!') {
        true => Ok(()),
        false => Err("the name of a higher-order effect or operation ends in `!`, and no other does".into()),
    }
}

impl Project<'_> {
    /// The edits that call the name at `offset` `new`. An import under another name keeps that name.
    pub fn rename(&self, analysis: &mut Analysis, offset: usize, new: &str) -> Result<Vec<Edit>, String> {
        let (file, range) = (Arc::clone(&analysis.file), analysis.renamable(offset)?);
        let old = &file.text[range];
        validate(old, new)?;
        let is_local = analysis.occurrence_at(offset).is_some_and(|it| analysis.is_local(it.target));
        let before = self.survey(analysis, [old, new], is_local);

        let named = || before.references.iter().filter(|it| it.name.text() == old);
        let names_of = |definitions: &BTreeSet<_>| -> BTreeMap<_, Place> {
            let own = named().filter(|it| definitions.contains(&it.definition.key()));
            own.map(|it| (it.name.key(), it.name.clone())).collect()
        };
        // One name in an import may stand for a type and its constructor, which then change together.
        let names = names_of(&analysis.definitions(offset).iter().map(Place::key).collect());
        let names =
            names_of(&named().filter(|it| names.contains_key(&it.name.key())).map(|it| it.definition.key()).collect());
        let names: Vec<Place> = names.into_values().collect();

        let edited = Project { files: Arc::new(self.edited(&names, new)), ..*self };
        let mut analysed = Analysed::new(Arc::clone(&edited.files), &file.origin).map_err(|error| error.to_string())?;
        let after = analysed.query(|analysis| edited.survey(analysis, [old, new], is_local));
        let moved = |place: &Place| {
            let earlier = |limit: usize| {
                names.partition_point(|it| (&it.file.origin, it.range.start) < (&place.file.origin, limit))
            };
            let count = earlier(place.range.start) - earlier(0);
            (place.file.origin.clone(), place.range.start + count * new.len() - count * old.len())
        };
        let meanings: BTreeSet<_> = after.references.iter().map(|it| (it.name.key(), it.definition.key())).collect();
        match before.references.iter().find(|it| !meanings.contains(&(moved(&it.name), moved(&it.definition)))) {
            Some(Reference { name, .. }) => {
                let line = name.file.text[..name.range.start].matches('\n').count() + 1;
                let elsewhere = match &name.file.origin {
                    Origin::Path(path) if name.file.origin != file.origin => format!(" of {}", path.display()),
                    _ => String::new(),
                };
                Err(format!("the `{}` on line {line}{elsewhere} would then mean something else", name.text()))
            }
            None if after.errors.len() > before.errors.len() => Err(format!("calling it `{new}` would be an error")),
            None => Ok(names.into_iter().map(|place| Edit { place, text: new.to_owned() }).collect()),
        }
    }

    fn survey(&self, first: &mut Analysis, spellings: [&str; 2], is_local: bool) -> Survey {
        let mut survey = Survey::default();
        self.each_analysis(first, if is_local { &[] } else { &spellings }, |analysis| {
            survey.references.extend(analysis.references_where(|it| spellings.contains(&it.name.text())));
            survey.errors.extend(analysis.problems().iter().filter(|it| it.is_error).map(|it| it.place.key()));
        });
        survey
    }

    /// The files with `new` in place of each of `names`, which are in order.
    fn edited(&self, names: &[Place], new: &str) -> Overlay {
        let mut texts = HashMap::new();
        for names in names.chunk_by(|first, second| first.file.origin == second.file.origin) {
            let (file, mut text, mut copied) = (&names[0].file, String::new(), 0);
            for name in names {
                text.extend([file.text.get(copied..name.range.start).unwrap_or_default(), new]);
                copied = name.range.end;
            }
            text += file.text.get(copied..).unwrap_or_default();
            if let Origin::Path(path) = &file.origin {
                texts.insert(path.clone(), text.into());
            }
        }
        Overlay { beneath: Arc::clone(&self.files), texts }
    }
}
