//! Joins [`Files`] to the compiler's search for modules.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use hefty_frontend::Loader;
use hefty_frontend::project::{Place, Search};
use hefty_frontend::source::{self, printable};
use hefty_frontend::syntax::lex::{self, Token};

use super::{Files, Origin, normalised};

/// How many folders are looked into for modules to suggest.
const MOST_FOLDERS: usize = 200;

/// Finds the modules of one program.
pub(super) struct Modules {
    pub files: Arc<dyn Files>,
    pub origin: Origin,
    /// The path for the name of each file that was read, since a name keeps only what can be printed.
    paths: RefCell<HashMap<String, PathBuf>>,
}

pub(super) fn is_name(text: &str) -> bool {
    lex::tokens(text, 0)
        .next()
        .is_some_and(|(token, span)| token == Token::Name && (span.end - span.start) as usize == text.len())
}

impl Modules {
    pub fn new(files: Arc<dyn Files>, origin: &Origin) -> Self {
        Self { files, origin: origin.clone(), paths: RefCell::default() }
    }

    /// The path of the program, which is empty for a module of the library.
    pub fn path(&self) -> &Path {
        if let Origin::Path(path) = &self.origin { path } else { Path::new("") }
    }

    /// The program to check. A module of the library is checked by importing it.
    pub fn program(&self) -> io::Result<Vec<u8>> {
        match &self.origin {
            Origin::Path(path) => self.read(path),
            Origin::Library(name) if name == "std" => Ok("use std;".into()),
            Origin::Library(name) => Ok(format!("use std::{name};").into()),
        }
    }

    pub fn origin_of(&self, file: &source::File) -> Origin {
        match file.is_library {
            true => Origin::Library(file.name.trim_start_matches("std/").trim_end_matches(".hft").to_owned()),
            false => Origin::Path(self.paths.borrow().get(&file.name).cloned().unwrap_or_default()),
        }
    }

    /// Each of the other files that the program could import, with the names that lead to it.
    pub fn importable(&self) -> Vec<(Vec<String>, PathBuf)> {
        let roots = Search::default().folders(self, &Place::of(self, self.path()));
        let mut waiting: VecDeque<_> = roots.into_iter().map(|root| (Vec::new(), root)).collect();
        let mut found = Vec::new();
        for _ in 0..MOST_FOLDERS {
            let Some((names, folder)) = waiting.pop_front() else { break };
            for entry in self.entries(&folder) {
                let (stem, path) = (entry.strip_suffix(".hft"), folder.join(&entry));
                let names = [&names[..], &[stem.unwrap_or(&entry).to_owned()]].concat();
                match stem {
                    Some(stem) if is_name(stem) && path != self.path() => found.push((names, self.plain(&path))),
                    None if is_name(&entry) => waiting.push_back((names, path)),
                    _ => {}
                }
            }
        }
        found
    }

    /// `path` as an editor would give it. It keeps its links, unless a `..` leaves one.
    fn plain(&self, path: &Path) -> PathBuf {
        if !path.components().any(|part| part == Component::ParentDir) {
            return path.to_owned();
        }
        let (short, identity) = (normalised(path), Place::of(self, path).identity);
        if Place::of(self, &short).identity == identity { short } else { identity }
    }
}

impl Loader for Modules {
    fn library(&self) -> &[(&'static str, &'static str)] {
        self.files.library()
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        if matches!(self.origin, Origin::Library(_)) {
            return Err(io::ErrorKind::NotFound.into());
        }
        let path = self.plain(file);
        self.paths.borrow_mut().insert(printable(&file.to_string_lossy()), path.clone());
        self.files.read(&path)
    }

    fn folder(&self) -> PathBuf {
        self.path().parent().unwrap_or(Path::new("")).to_owned()
    }

    fn canonical(&self, folder: &Path) -> Option<PathBuf> {
        Some(self.files.canonical(folder))
    }

    fn entries(&self, folder: &Path) -> Vec<String> {
        self.files.entries(&self.plain(folder))
    }
}
