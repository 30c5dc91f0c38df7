//! The text of a saved session: what is written, what is a comment, and what keeps the names meaning the same.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::frontend::source::Span;
use hefty_engine::unstable::frontend::syntax::lex::{self, Token};
use hefty_engine::unstable::frontend::syntax::{Declaration, DeclarationKind};

use super::modules::Modules;
use super::{Kept, What};

/// It ends the declarations that are resolved together, as the end of an input did.
const SEPARATOR: &str = ";;\n";

#[derive(Default)]
struct SavedItem {
    /// The entries whose variables it mentions.
    uses: Vec<usize>,
    /// A result is written only if something uses it, or if its expression changed a reference.
    is_written: bool,
    /// Why it is a comment, if it is one.
    excuse: Option<String>,
    /// Where it is in the text that was written last.
    place: Range<usize>,
}

pub(super) struct Script<'s, 'a> {
    compiler: &'s Compiler<'a>,
    kept: &'s [Kept<'a>],
    path: &'s Path,
    /// One for each of `kept`.
    entries: Vec<SavedItem>,
}

pub(super) fn names_in(text: &str) -> impl Iterator<Item = &str> {
    let (mut names, mut waiting) = (Vec::new(), vec![text]);
    while let Some(text) = waiting.pop() {
        for (token, span) in lex::tokens(text, 0) {
            let word = &text[span.start as usize..span.end as usize];
            match token {
                Token::Name => names.push(word),
                Token::Text => waiting.extend(lex::holes(word).into_iter().map(|hole| &word[hole])),
                _ => {}
            }
        }
    }
    names.into_iter()
}

/// A name like `name` that is not among `taken`, and then is.
pub(super) fn fresh_name(name: &str, taken: &mut HashSet<String>) -> String {
    let numbered = (1..).map(|number| format!("{}_{number}", name.trim_end_matches(['\'', '!'])));
    [name.to_owned()].into_iter().chain(numbered).find(|it| taken.insert(it.clone())).unwrap_or_default()
}

fn defines_any(declaration: &Declaration, names: &HashSet<&str>) -> bool {
    use DeclarationKind as K;
    matches!(declaration.kind, K::Type(it, _) | K::Alias(it, _) | K::Effect(it, _) if names.contains(it.name.text))
}

impl<'s, 'a> Script<'s, 'a> {
    pub fn new(compiler: &'s Compiler<'a>, kept: &'s [Kept<'a>], path: &'s Path) -> Self {
        let entry = |kept: &Kept| SavedItem {
            is_written: kept.declaration().is_some() || kept.has_written,
            excuse: match kept.what {
                What::Answer(_) => Some("This was answered by `:resume`".to_owned()),
                _ => kept.was_layered.then(|| "This ran within `:with`".to_owned()),
            },
            ..SavedItem::default()
        };
        let mut script = Self { compiler, kept, path, entries: kept.iter().map(entry).collect() };
        let declarations = &compiler.program.declarations;
        let owners: Vec<_> =
            declarations.iter().map(|it| script.around(it.bindings.bindings()[0].value.span)).collect();
        for (declaration, owner) in declarations.iter().zip(&owners) {
            if let Some(owner) = *owner {
                script.entries[owner].uses.extend(declaration.uses.declarations.iter().filter_map(|it| owners[*it]));
            }
        }
        for index in (0..kept.len()).rev() {
            if script.entries[index].is_written {
                script.entries[index].uses.clone().into_iter().for_each(|used| script.entries[used].is_written = true);
            }
        }
        script
    }

    /// The entry that `span` is within.
    fn around(&self, span: Span) -> Option<usize> {
        let index = self.kept.partition_point(|kept| kept.span.start <= span.start).checked_sub(1)?;
        (span.start < self.kept[index].span.end).then_some(index)
    }

    pub fn comments(&self) -> usize {
        self.entries.iter().filter(|entry| entry.is_written && entry.excuse.is_some()).count()
    }

    /// Makes comments of the entries that have `errors` in the text written last. Says whether there were any.
    pub fn comment_out(&mut self, errors: &[(Option<usize>, String)]) -> bool {
        let before = self.comments();
        for (offset, error) in errors.iter().filter_map(|(offset, error)| Some(((*offset)?, error))) {
            let index = self.entries.partition_point(|entry| entry.place.end <= offset);
            if let Some(entry) = self.entries.get_mut(index).filter(|entry| entry.place.contains(&offset)) {
                entry.excuse.get_or_insert_with(|| format!("In a file this is an error ({error})"));
            }
        }
        self.comments() > before
    }

    pub fn write(&mut self) -> String {
        for index in 0..self.entries.len() {
            if self.entries[index].uses.iter().any(|used| self.entries[*used].excuse.is_some()) {
                self.entries[index].excuse.get_or_insert_with(|| "This uses what is only a comment here".to_owned());
            }
        }
        let is_code = |(_, entry): &(&Kept, &SavedItem)| entry.is_written && entry.excuse.is_none();
        let code: Vec<Span> = self.kept.iter().zip(&self.entries).filter(is_code).map(|(kept, _)| kept.span).collect();
        let mut modules = Modules::new(self.compiler, &code, self.path);
        let (mut text, mut mentioned) = (modules.preamble(), HashSet::new());
        for (kept, entry) in self.kept.iter().zip(&mut self.entries) {
            // A type can be named before it is declared, so a new one would take the place of the old.
            if matches!(kept.what, What::First(group) if group.iter().any(|it| defines_any(it, &mentioned))) {
                text += SEPARATOR;
                mentioned.clear();
            }
            let (start, source) = (text.len(), self.compiler.sources.text(kept.span));
            match &entry.excuse {
                _ if !entry.is_written => {}
                Some(excuse) => {
                    let comment = format!("{excuse}:\n{}", as_declaration(self.compiler, kept, source));
                    text.extend(comment.lines().flat_map(|line| ["# ", line, "\n"]));
                    // A comment just above a declaration would be taken for its documentation.
                    text.push('\n');
                }
                None => {
                    text += &as_declaration(self.compiler, kept, &modules.text(kept.span));
                    mentioned.extend(names_in(source));
                }
            }
            entry.place = start..text.len();
        }
        text + &self.stand_ins(&mut modules.taken)
    }

    /// Keeps the name of each `let` that is a comment from having the meaning that it had before that.
    fn stand_ins(&self, taken: &mut HashSet<String>) -> String {
        let names = self.compiler.names().hiding().into_iter().map(|id| self.compiler.program[id].name);
        let is_comment = |index: usize| self.entries[index].is_written && self.entries[index].excuse.is_some();
        let names: Vec<_> = names.filter(|name| self.around(name.span).is_some_and(is_comment)).collect();
        if names.is_empty() {
            return String::new();
        }
        let unsaved = fresh_name("Unsaved", taken);
        let lets: String = names.iter().map(|name| format!("let {} = {unsaved}();\n", name.text)).collect();
        format!("# What a name has if its last definition is only a comment.\ntype {unsaved} {{ {unsaved}() }}\n{lets}")
    }
}

/// `source`, which is that of `kept`, as whole lines of a file.
fn as_declaration(compiler: &Compiler, kept: &Kept, source: &str) -> String {
    let Some(declaration) = kept.declaration() else {
        return match kept.what {
            What::Answer(origin) => format!("let it = {origin};\n:resume {source}\n"),
            _ => format!("let it = {source};\n"),
        };
    };
    let file = compiler.sources.file(kept.span);
    let before = file.text[..(kept.span.start - file.start) as usize].trim_end_matches([' ', '\t']);
    let above = before.strip_suffix('\n').into_iter().flat_map(|above| above.rsplit('\n'));
    let comments: Vec<&str> = above.map(str::trim_start).take_while(|line| line.starts_with('#')).collect();
    let comments: String = comments.into_iter().rev().flat_map(|line| [line, "\n"]).collect();
    let needs_end =
        matches!(declaration.kind, DeclarationKind::Let(_) | DeclarationKind::Use(..) | DeclarationKind::Alias(..));
    let lacks_end = needs_end && !source.ends_with(';');
    format!("{comments}{source}{}\n", if lacks_end { ";" } else { "" })
}
