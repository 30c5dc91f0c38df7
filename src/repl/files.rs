//! `:load`, `:reload` and `:save`.

use std::path::{Path, PathBuf};

use hefty_frontend::source::Message;
use hefty_frontend::syntax::{Declaration, DeclarationKind};

use super::evaluate::Manner;
use super::{Done, Repl};
use crate::driver::{Input, reason};

/// As it was typed after a command: perhaps in quotes, or starting at the home directory.
pub(super) fn path_of(argument: &str) -> PathBuf {
    let bare = argument.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(argument);
    bare.strip_prefix("~/").zip(std::env::home_dir()).map_or_else(|| bare.into(), |(rest, home)| home.join(rest))
}

impl Repl<'_> {
    pub(super) fn load(&mut self, path: &Path) -> Done {
        self.loaded = Some(path.to_owned());
        let input = match Input::read(path) {
            Ok(input) => input,
            Err(message) => return self.fail(message),
        };
        self.files.move_beside(path);
        self.session.forget_files();
        self.source(&input.name, &input.bytes, Manner::Quiet)?;
        if self.is_interactive {
            self.say(&format!("loaded {}", hefty_frontend::source::printable(&input.name)))
        } else {
            Ok(())
        }
    }

    pub(super) fn reload(&mut self) -> Done {
        match self.loaded.clone() {
            Some(path) => self.load(&path),
            None => self.fail(Message::error("no file has been loaded").help("`:load FILE` loads one")),
        }
    }

    /// What ran within a `:with` would not run in a file, so it is kept as a comment.
    pub(super) fn keep(&mut self, text: String, was_layered: bool) {
        if !was_layered {
            self.kept.push(text);
        } else if !text.starts_with("let it = ") {
            self.kept.push(format!("# This ran within `:with`:\n# {}", text.replace('\n', "\n# ")));
        }
    }

    pub(super) fn keep_declarations(&mut self, declarations: &[Declaration]) {
        for (position, declaration) in (1..).zip(declarations) {
            let text = self.session.compiler.sources.text(declaration.span);
            let lacks_end =
                matches!(declaration.kind, DeclarationKind::Let(_) | DeclarationKind::Use(..)) && !text.ends_with(';');
            self.keep(
                format!("{text}{}", if lacks_end { ";" } else { "" }),
                self.session.within != hefty_frontend::session::Within::Nothing && position == declarations.len(),
            );
        }
    }

    /// The declarations that succeeded, and each expression whose `it` one of them needs.
    fn script(&self) -> String {
        let (mut needs_it, mut lines) = (false, Vec::new());
        for text in self.kept.iter().rev() {
            let (is_result, rest) = text.strip_prefix("let it = ").map_or((false, &**text), |rest| (true, rest));
            if !is_result || std::mem::take(&mut needs_it) {
                needs_it |= rest.split(|it: char| !it.is_alphanumeric() && it != '_').any(|word| word == "it");
                lines.push(format!("{text}\n"));
            }
        }
        lines.into_iter().rev().collect()
    }

    pub(super) fn save(&mut self, argument: &str, may_replace: bool) -> Done {
        let path = if argument.is_empty() { self.saved_to.last().cloned() } else { Some(path_of(argument)) };
        let Some(path) = path else { return self.fail(Message::error("`:save` takes the name of a file")) };
        let has_content = path.metadata().is_ok_and(|it| it.len() > 0);
        if has_content && !may_replace && !self.saved_to.contains(&path) {
            return self.fail(
                Message::error(format!("`{}` is there already", path.display())).help("`:save! FILE` replaces it"),
            );
        }
        if let Err(error) = std::fs::write(&path, self.script()) {
            return self.fail(Message::error(format!("cannot write `{}`: {}", path.display(), reason(&error))));
        }
        self.saved_to.push(path);
        Ok(())
    }
}
