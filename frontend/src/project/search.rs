//! Finds the file of a module: beside the importing file, and then in the folders of its project.

use std::cell::OnceCell;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{BadManifest, Loader, Project, is_absent};
use crate::source;
use crate::syntax::lex::{self, Token};

/// Where a file is.
#[derive(Clone, Default)]
pub struct Place {
    pub folder: PathBuf,
    /// It is the same by whichever path the file is reached, and empty for text that is in no file.
    pub identity: PathBuf,
}

impl Place {
    pub fn of(loader: &dyn Loader, file: &Path) -> Self {
        let folder = file.parent().unwrap_or(Path::new("")).to_owned();
        // A link to a file is a module of its own, whose imports are sought beside the link.
        let identity = loader.canonical(&folder).zip(file.file_name()).map(|(folder, name)| folder.join(name));
        Self { folder, identity: identity.unwrap_or_else(|| file.to_owned()) }
    }

    /// The place of text that is typed in, in the loader's folder.
    pub fn of_input(loader: &dyn Loader) -> Self {
        Self { folder: loader.folder(), identity: PathBuf::new() }
    }
}

/// A file that is there, though perhaps not readable.
pub struct ModuleFile {
    pub path: PathBuf,
    pub place: Place,
    /// Whether it was found from the importer's own folder.
    pub is_beside: bool,
    pub content: io::Result<Vec<u8>>,
    exports: OnceCell<bool>,
}

impl ModuleFile {
    pub fn text(&self) -> Option<String> {
        source::decode(self.content.as_ref().ok()?).ok()
    }

    /// A file that exports nothing is some other program, or a file of tests.
    pub fn exports_something(&self) -> bool {
        *self.exports.get_or_init(|| {
            let mut open = 0;
            lex::tokens(&self.text().unwrap_or_default(), 0).any(|(token, _)| {
                open += i64::from(token == Token::OpenBrace) - i64::from(token == Token::CloseBrace);
                token == Token::Pub && open == 0
            })
        })
    }
}

/// Remembers what it has read, so a file that changes is seen only by a new search.
#[derive(Default)]
pub struct Search {
    /// For the folder of each importer, where to look after that folder.
    further: FxHashMap<PathBuf, Result<Vec<PathBuf>, BadManifest>>,
    /// For the folder of each importer and each module, the files that are there.
    found: FxHashMap<(PathBuf, String), Vec<Rc<ModuleFile>>>,
}

impl Search {
    fn further(&mut self, loader: &dyn Loader, folder: &Path) -> &Result<Vec<PathBuf>, BadManifest> {
        self.further.entry(folder.to_owned()).or_insert_with(|| {
            // A file outside any project belongs with the program that has led to it.
            let project = match Project::around(loader, folder)? {
                None if folder != loader.folder() => Project::around(loader, &loader.folder())?,
                own => own,
            };
            Ok(project.map_or_else(|| vec![loader.folder()], |project| project.folders().collect()))
        })
    }

    /// What is wrong with the manifest for `importer`, if anything. Its modules are then sought only beside it.
    pub fn bad_manifest(&mut self, loader: &dyn Loader, importer: &Place) -> Option<BadManifest> {
        self.further(loader, &importer.folder).as_ref().err().cloned()
    }

    /// The folders in which `importer` has its modules sought, in order.
    pub fn folders(&mut self, loader: &dyn Loader, importer: &Place) -> Vec<PathBuf> {
        let (mut folders, mut seen) = (vec![importer.folder.clone()], rustc_hash::FxHashSet::default());
        folders.extend(self.further(loader, &importer.folder).iter().flatten().cloned());
        folders.retain(|folder| seen.insert(loader.canonical(folder).unwrap_or_else(|| folder.clone())));
        folders
    }

    /// The files that `module`, such as `a::b`, may be for `importer`, in order.
    pub fn candidates(&mut self, loader: &dyn Loader, importer: &Place, module: &str) -> Vec<PathBuf> {
        let file = module.replace("::", "/") + ".hft";
        self.folders(loader, importer).into_iter().map(|folder| folder.join(&file)).collect()
    }

    /// The first of the candidates that is there. The importer itself and a file that exports nothing give way to a
    /// later one, so that `tests/a.hft` can import `src/a.hft`.
    pub fn find(&mut self, loader: &dyn Loader, importer: &Place, module: &str) -> Option<Rc<ModuleFile>> {
        let key = (importer.folder.clone(), module.to_owned());
        if !self.found.contains_key(&key) {
            let files =
                self.candidates(loader, importer, module).into_iter().enumerate().filter_map(|(index, path)| {
                    let content = Some(loader.read(&path)).filter(|content| !content.as_ref().is_err_and(is_absent))?;
                    let (place, is_beside, exports) = (Place::of(loader, &path), index == 0, OnceCell::new());
                    Some(Rc::new(ModuleFile { path, place, is_beside, content, exports }))
                });
            self.found.insert(key.clone(), files.collect());
        }
        let files = &self.found[&key];
        // A file that cannot be read is not passed over, since it may well be the one that was meant.
        let is_module = |file: &ModuleFile| file.exports_something() || file.text().is_none();
        let rank =
            |file: &&Rc<ModuleFile>| (file.place.identity == importer.identity, files.len() > 1 && !is_module(file));
        files.iter().min_by_key(rank).cloned()
    }

    /// Forgets all but the searches that have found a file which `is_kept`.
    pub fn forget(&mut self, is_kept: impl Fn(&ModuleFile) -> bool) {
        self.further.clear();
        self.found.retain(|_, files| files.iter().any(|file| is_kept(file)));
    }
}
