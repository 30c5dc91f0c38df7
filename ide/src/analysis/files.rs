//! The files that an analysis reads, and places in them.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use hefty_frontend::source;

/// Where the text of programs comes from: a disk, the buffers of an editor, or the tabs of a page.
pub trait Files: Send + Sync {
    /// Each module of the library, with its source.
    fn library(&self) -> &'static [(&'static str, &'static str)];

    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;

    /// The names in a folder.
    fn entries(&self, folder: &Path) -> Vec<String>;

    /// The path of a folder without links, which is the same however the folder is reached.
    fn canonical(&self, folder: &Path) -> PathBuf {
        normalised(folder)
    }

    /// The programs that a search for references looks into.
    fn programs(&self) -> Vec<PathBuf>;
}

/// `path` without `.` and `..`.
pub fn normalised(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        if component != Component::ParentDir || !plain.pop() {
            plain.push(component);
        }
    }
    plain
}

/// Some files, with other texts in place of a few of them.
pub struct Overlay {
    pub beneath: Arc<dyn Files>,
    pub texts: HashMap<PathBuf, Arc<str>>,
}

impl Files for Overlay {
    fn library(&self) -> &'static [(&'static str, &'static str)] {
        self.beneath.library()
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        // With a byte-order mark before it, no text is taken for UTF-16 or loses a mark of its own.
        let marked = |text: &Arc<str>| Ok(["\u{feff}", text].concat().into_bytes());
        self.texts.get(path).map_or_else(|| self.beneath.read(path), marked)
    }

    fn entries(&self, folder: &Path) -> Vec<String> {
        let own = self.texts.keys().filter_map(|path| path.strip_prefix(folder).ok()?.iter().next()?.to_str());
        let names: BTreeSet<String> = own.map(str::to_owned).chain(self.beneath.entries(folder)).collect();
        names.into_iter().collect()
    }

    fn canonical(&self, folder: &Path) -> PathBuf {
        self.beneath.canonical(folder)
    }

    fn programs(&self) -> Vec<PathBuf> {
        let mut programs = self.beneath.programs();
        programs.extend(self.texts.keys().cloned());
        programs.sort();
        programs.dedup();
        programs
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    Path(PathBuf),
    /// The module of the library with this name.
    Library(String),
}

#[derive(PartialEq, Eq)]
pub struct File {
    pub origin: Origin,
    /// Its lines end in `\n` alone, whatever they ended in when it was read.
    pub text: String,
}

impl File {
    /// Gives nothing for a file that cannot be read or decoded.
    pub fn read(files: &dyn Files, path: &Path) -> Option<Self> {
        Some(Self { origin: Origin::Path(path.to_owned()), text: source::decode(&files.read(path).ok()?).ok()? })
    }
}

#[derive(Clone, PartialEq)]
pub struct Place {
    pub file: Arc<File>,
    pub range: Range<usize>,
}

impl Place {
    pub fn text(&self) -> &str {
        &self.file.text[self.range.clone()]
    }

    /// Tells one name from another across analyses, each of which has its own copy of a file.
    pub(super) fn key(&self) -> (Origin, usize) {
        (self.file.origin.clone(), self.range.start)
    }
}

/// Some text to put in place of other text.
#[derive(Clone)]
pub struct Edit {
    pub place: Place,
    pub text: String,
}
