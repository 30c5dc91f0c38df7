//! `:save`: writes the definitions of a session as a file that `:load` gives the same meanings.
//!
//! What a file could not run is kept as a comment, and so is all that depends on it. The text is checked as a
//! fresh session would check it before it is written, and whatever that rejects becomes a comment too.

mod modules;
mod script;

use std::path::Path;

use bumpalo::Bump;
use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::frontend::session::Session;
use hefty_engine::unstable::frontend::source::{Diagnostic, Span, plural};
use hefty_engine::unstable::frontend::syntax::{Declaration, Item};

use self::script::Script;
use super::files::path_of;
use super::{Done, PRELUDE, Repl};
use crate::driver::{Files, reason};

/// Something that succeeded. In a session these are in the order of their spans.
#[derive(Clone, Copy)]
pub(super) struct Kept<'a> {
    pub span: Span,
    pub what: What<'a>,
    pub was_layered: bool,
    /// Whether it is an expression that changed a reference, which later definitions may have read.
    pub has_written: bool,
}

#[derive(Clone, Copy)]
pub(super) enum What<'a> {
    /// The first of these. The others were resolved together with it, and are each `Further`.
    First(&'a [Declaration<'a>]),
    Further(&'a Declaration<'a>),
    /// An expression, whose result became `it`.
    Result,
    /// The answer that let this expression end.
    Answer(&'a str),
}

impl<'a> Kept<'a> {
    fn declaration(&self) -> Option<&'a Declaration<'a>> {
        match self.what {
            What::First(group) => group.first(),
            What::Further(declaration) => Some(declaration),
            What::Result | What::Answer(_) => None,
        }
    }
}

impl<'a> Repl<'a> {
    /// Only the last can have run within a layer.
    pub(super) fn keep_declarations(&mut self, group: &'a [Declaration<'a>]) {
        for (index, declaration) in group.iter().enumerate() {
            let what = if index == 0 { What::First(group) } else { What::Further(declaration) };
            let was_layered = self.session.was_layered() && index + 1 == group.len();
            self.kept.push(Kept { span: declaration.span, what, was_layered, has_written: false });
        }
    }

    pub(super) fn save(&mut self, argument: &str, may_replace: bool) -> Done {
        let path = if argument.is_empty() { self.saved_to.last().cloned() } else { Some(path_of(argument)) };
        let Some(path) = path else { return self.fail(Diagnostic::error("`:save` takes the name of a file")) };
        let has_content = path.metadata().is_ok_and(|it| it.len() > 0);
        if has_content && !may_replace && !self.saved_to.contains(&path) {
            return self.fail(
                Diagnostic::error(format!("`{}` is there already", path.display())).help("`:save! FILE` replaces it"),
            );
        }
        let mut script = Script::new(&self.session.compiler, &self.kept, &path);
        let (text, errors) = loop {
            let text = script.write();
            let errors = self.errors_in(&text, &path);
            if !script.comment_out(&errors) {
                break (text, errors);
            }
        };
        let comments = script.comments();
        if let Err(error) = hefty_engine::unstable::stdlib::replace_file(&path, text.as_bytes()) {
            return self.fail(Diagnostic::error(format!("cannot write `{}`: {}", path.display(), reason(&error))));
        }
        if let Some((_, error)) = errors.first() {
            let warning = Diagnostic::warning(format!("`{}` is saved, but will not load: {error}", path.display()));
            self.session.compiler.diagnostics.push(warning);
        }
        if self.is_interactive && comments > 0 {
            self.say(&format!(
                "saved, with {} that a file cannot run left in comments",
                plural(comments, "definition")
            ))?;
        }
        self.saved_to.retain(|earlier| *earlier != path);
        self.saved_to.push(path);
        Ok(())
    }

    /// What a fresh session would say against `text` as the file at `path`, each with its offset if it is in that.
    fn errors_in(&self, text: &str, path: &Path) -> Vec<(Option<usize>, String)> {
        let (arena, files, mut errors) = (Bump::new(), Files::beside(Path::new("")), Vec::new());
        let mut compiler = Compiler::new(&arena, &files);
        self.settings.effects.algebra.configure(&mut compiler);
        let mut session = Session::new(compiler);
        for (name, text) in [("<prelude>", PRELUDE), ("<saved>", text)] {
            let (items, mut diagnostics) = (session.parse(name, text.as_bytes()).unwrap_or_default(), Vec::new());
            for item in items {
                if let Item::Declarations(declarations) = item {
                    _ = session.declare(declarations);
                    diagnostics.append(&mut session.compiler.diagnostics);
                }
            }
            diagnostics.append(&mut session.compiler.diagnostics);
            for error in diagnostics.into_iter().filter(Diagnostic::is_error) {
                let places = error.labels.iter().map(|label| (session.compiler.sources.file(label.0), label.0.start));
                let mut offsets = places.filter(|(file, _)| file.name == "<saved>").map(|(file, at)| at - file.start);
                errors.push((offsets.next().map(|offset| offset as usize), error.text));
            }
            files.move_beside(path);
            session.forget_files();
        }
        errors
    }
}
