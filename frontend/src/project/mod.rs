//! Projects: the manifest, and the search for the file of a module.
//!
//! Every file is reached through a [`Loader`], so the command, an editor's unsaved buffers and a host's own store all
//! get the same search.

mod manifest;
mod search;

use std::io;
use std::path::{Component, Path, PathBuf};

pub use self::manifest::{BadManifest, Manifest};
pub use self::search::{ModuleFile, Place, Search};

/// The name of the file that makes its folder a project.
pub const MANIFEST: &str = "hefty.toml";

/// Where the text of modules comes from.
pub trait Loader {
    /// Each module of the library, with its source.
    fn library(&self) -> &[(&'static str, &'static str)];

    /// The content of a module's file or of a manifest. Messages call the file by this path.
    fn read(&self, file: &Path) -> io::Result<Vec<u8>>;

    /// The folder of the program, at which the search for its imports starts.
    fn folder(&self) -> PathBuf {
        PathBuf::new()
    }

    /// The absolute path of a folder, without links. A loader that gives none has no projects.
    fn canonical(&self, _folder: &Path) -> Option<PathBuf> {
        None
    }

    /// The names in a folder, for a message to suggest.
    fn entries(&self, _folder: &Path) -> Vec<String> {
        Vec::new()
    }
}

/// A folder with a manifest.
pub struct Project {
    /// It is relative if the folder from which it was found is, and empty for the current one.
    pub root: PathBuf,
    pub manifest: Manifest,
}

impl Project {
    /// The project of the nearest manifest in `folder` or above it.
    pub fn around(loader: &dyn Loader, folder: &Path) -> Result<Option<Self>, BadManifest> {
        let Some(canonical) = loader.canonical(folder) else { return Ok(None) };
        let mut root = folder.to_owned();
        for ancestor in canonical.ancestors() {
            let file = root.join(MANIFEST);
            match loader.read(&file) {
                Err(error) if is_absent(&error) => {}
                content => return Manifest::read(&file, content).map(|manifest| Some(Self { root, manifest })),
            }
            // Dropping the last name gives a shorter path, but not the parent if that name is a link.
            let shorter = root
                .parent()
                .filter(|it| root.file_name().is_some() && loader.canonical(it).as_deref() == ancestor.parent());
            root = shorter.map_or_else(|| root.join(".."), Path::to_owned);
        }
        Ok(None)
    }

    /// The folders in which modules are sought.
    pub fn folders(&self) -> impl Iterator<Item = PathBuf> {
        self.manifest.paths.iter().map(|path| self.within(path))
    }

    /// The files that may be the program, in the order in which to try them.
    pub fn programs(&self) -> Vec<PathBuf> {
        match &self.manifest.main {
            Some(main) => vec![self.within(main)],
            None => self.folders().chain([self.root.clone()]).map(|folder| folder.join("main.hft")).collect(),
        }
    }

    fn within(&self, path: &Path) -> PathBuf {
        self.root.join(path).components().filter(|part| *part != Component::CurDir).collect()
    }
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}
