//! The history file: `#V2`, and then an entry on each line, with its newlines and backslashes escaped.
//!
//! That is rustyline's format. Its own code for the file gives up at one invalid byte, and truncates the file
//! in order to shorten it. Here sessions only append, and the file is replaced whole when that is needed.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use hefty_engine::unstable::frontend::source::{Diagnostic, Sources};

use crate::driver::reason;
use crate::terminal;

/// So many entries are kept. The file grows to twice as many before it is cut.
pub(super) const LENGTH: usize = 10_000;
const HEADER: &str = "#V2\n";

pub(super) struct History {
    path: Option<PathBuf>,
    has_warned: bool,
}

fn escaped(entry: &str) -> String {
    entry.replace('\\', "\\\\").replace('\n', "\\n") + "\n"
}

fn unescaped(line: &str) -> String {
    line.split("\\\\").map(|part| part.replace("\\n", "\n")).collect::<Vec<_>>().join("\\")
}

/// It is created if need be, for the user alone, and is locked while it is open.
fn open(path: &Path) -> io::Result<File> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.create(true).read(true).append(true).open(path)?;
    // Some file systems have no locks, and a history is still worth keeping there.
    _ = file.lock();
    Ok(file)
}

impl History {
    /// Also gives the entries so far, in which an invalid byte has become U+FFFD.
    pub fn load() -> (Self, Vec<String>) {
        let given = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let path =
            given.or_else(|| Some(std::env::home_dir()?.join(".local/state"))).map(|it| it.join("hefty/history"));
        let (mut history, mut bytes) = (Self { path, has_warned: false }, Vec::new());
        let Some(path) = history.path.clone() else { return (history, Vec::new()) };
        // A file that cannot be written can still be read, and the first entry that is added will say so.
        let Ok(mut file) = open(&path).or_else(|_| File::open(&path)) else { return (history, Vec::new()) };
        if !file.metadata().is_ok_and(|it| it.is_file()) || file.read_to_end(&mut bytes).is_err() {
            return (history, Vec::new());
        }
        let text = String::from_utf8_lossy(&bytes);
        let lines = text.lines().filter(|line| !line.is_empty() && *line != HEADER.trim_end());
        let mut entries: Vec<String> = lines.map(unescaped).collect();
        let is_whole = text.as_bytes() == bytes && text.starts_with(HEADER) && text.ends_with('\n');
        let is_rewritten = !(is_whole || bytes.is_empty()) || entries.len() > 2 * LENGTH;
        entries.drain(..entries.len().saturating_sub(LENGTH));
        if is_rewritten {
            let text: String = [HEADER.to_owned()].into_iter().chain(entries.iter().map(|it| escaped(it))).collect();
            history.warn_of(hefty_engine::unstable::stdlib::replace_file(&path, text.as_bytes()));
        }
        (history, entries)
    }

    pub fn add(&mut self, entry: &str) {
        let path = self.path.as_deref().ok_or_else(|| io::Error::other("there is no home folder"));
        let added = path.and_then(open).and_then(|mut file| {
            let header = if file.metadata()?.len() == 0 { HEADER } else { "" };
            file.write_all(format!("{header}{}", escaped(entry)).as_bytes())
        });
        self.warn_of(added);
    }

    fn warn_of(&mut self, saved: io::Result<()>) {
        if let Some(error) = saved.err().filter(|_| !std::mem::replace(&mut self.has_warned, true)) {
            let place = self.path.as_ref().map(|path| format!(" in `{}`", path.display())).unwrap_or_default();
            let warning = Diagnostic::warning(format!("cannot save the history{place}: {}", reason(&error)));
            terminal::report(
                &Sources::default(),
                &[warning.help("`XDG_STATE_HOME` names the folder that it is under")],
            );
        }
    }
}
