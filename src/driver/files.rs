//! Reads a program, and the files that it needs.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use hefty_engine::unstable::frontend::Loader;
use hefty_engine::unstable::frontend::limits::MAX_SOURCE_BYTES;
use hefty_engine::unstable::frontend::source::{Diagnostic, printable};
use hefty_engine::unstable::stdlib::reason;

/// Stops just past the limit, which the compiler then reports, so that an endless input ends.
fn read_bounded(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub struct Input {
    /// What messages call it.
    pub name: String,
    /// What an import would call it.
    pub module: String,
    pub bytes: Vec<u8>,
}

impl Input {
    /// `-` is standard input.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let (name, bytes) = match path.as_os_str() == "-" {
            true => ("<stdin>".to_owned(), read_bounded(io::stdin())),
            false => (path.display().to_string(), File::open(path).and_then(read_bounded)),
        };
        let bytes = bytes.map_err(|error| {
            let with_ending = path.with_extension("hft");
            let help = with_ending.is_file().then(|| format!("did you mean `{}`?", with_ending.display()));
            Diagnostic::error(format!("cannot read `{}`: {}", printable(&name), reason(&error))).maybe_help(help)
        })?;
        let is_module = path.extension().is_some_and(|ending| ending == "hft");
        let module = path.file_stem().filter(|_| is_module).unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, module, bytes })
    }
}

#[derive(Default)]
pub struct Files {
    directory: RefCell<PathBuf>,
}

impl Files {
    pub fn beside(program: &Path) -> Self {
        Self { directory: program.parent().unwrap_or(Path::new("")).to_owned().into() }
    }

    pub fn move_beside(&self, program: &Path) {
        self.directory.swap(&Self::beside(program).directory);
    }
}

impl Loader for Files {
    fn library(&self) -> &[(&'static str, &'static str)] {
        hefty_engine::unstable::stdlib::MODULES
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        File::open(file).and_then(read_bounded)
    }

    fn folder(&self) -> PathBuf {
        self.directory.borrow().clone()
    }

    fn canonical(&self, folder: &Path) -> Option<PathBuf> {
        Path::new(".").join(folder).canonicalize().ok()
    }

    fn entries(&self, folder: &Path) -> Vec<String> {
        let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }
}

/// `paths`, with each folder replaced by the `.hft` files anywhere within it, in order of name.
pub fn programs_in(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
    let (mut waiting, mut programs): (Vec<PathBuf>, _) = (paths.iter().rev().cloned().collect(), Vec::new());
    while let Some(path) = waiting.pop() {
        if !path.is_dir() {
            programs.push(path);
            continue;
        }
        let entries = path.read_dir().and_then(|entries| entries.collect::<io::Result<Vec<_>>>());
        let mut entries = entries
            .map_err(|error| Diagnostic::error(format!("cannot read `{}`: {}", path.display(), reason(&error))))?;
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.file_name()));
        // A link to a folder is not followed, since it could lead back here.
        let is_wanted = |entry: &std::fs::DirEntry| match entry.file_type() {
            _ if entry.file_name().as_encoded_bytes().starts_with(b".") => false,
            Ok(kind) if kind.is_dir() => true,
            _ => entry.path().extension().is_some_and(|ending| ending == "hft") && entry.path().is_file(),
        };
        waiting.extend(entries.into_iter().filter(is_wanted).map(|entry| entry.path()));
    }
    Ok(programs)
}
