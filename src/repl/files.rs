//! `:load` and `:reload`.

use std::path::{Path, PathBuf};

use hefty_engine::unstable::frontend::source::Diagnostic;

use super::evaluate::Manner;
use super::{Done, Repl};
use crate::driver::Input;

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
            Err(diagnostic) => return self.fail(diagnostic),
        };
        self.files.move_beside(path);
        self.session.forget_files();
        self.session.forget_tests_of(&input.name);
        self.source(&input.name, &input.bytes, Manner::Quiet)?;
        if self.is_interactive {
            self.say(&format!("loaded {}", hefty_engine::unstable::frontend::source::printable(&input.name)))
        } else {
            Ok(())
        }
    }

    pub(super) fn reload(&mut self) -> Done {
        match self.loaded.clone() {
            Some(path) => self.load(&path),
            None => self.fail(Diagnostic::error("no file has been loaded").help("`:load FILE` loads one")),
        }
    }
}
