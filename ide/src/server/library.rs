//! The library's modules as files, since every editor can open a file and few can open anything else.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::analysis::Origin;

pub(super) struct Library {
    pub modules: &'static [(&'static str, &'static str)],
    /// Its name tells the sources, so two versions of Hefty never share one.
    folder: Option<PathBuf>,
}

fn cache() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache"))).or_else(|| variable("LOCALAPPDATA"))
}

impl Library {
    pub fn new(modules: &'static [(&'static str, &'static str)]) -> Self {
        let mut hasher = DefaultHasher::new();
        modules.hash(&mut hasher);
        Self { modules, folder: cache().map(|cache| cache.join(format!("hefty/library-{:016x}", hasher.finish()))) }
    }

    pub fn origin(&self, path: &Path) -> Origin {
        let module = self.modules.iter().find(|module| path.file_stem().is_some_and(|stem| stem == module.0));
        match module.filter(|_| self.folder.is_some() && path.parent() == self.folder.as_deref()) {
            Some(module) => Origin::Library(module.0.to_owned()),
            None => Origin::Path(path.to_owned()),
        }
    }

    /// The file of the module `name`, which is written now unless it is there and right.
    pub fn file(&self, name: &str) -> io::Result<PathBuf> {
        let source = self.modules.iter().find(|module| module.0 == name).ok_or(io::ErrorKind::NotFound)?.1;
        let folder = self.folder.as_ref().ok_or(io::ErrorKind::NotFound)?;
        let path = folder.join(format!("{name}.hft"));
        if !fs::read_to_string(&path).is_ok_and(|text| text == source) {
            // Another server may be writing the same file.
            let draft = folder.join(format!("{name}.{}", std::process::id()));
            fs::create_dir_all(folder)?;
            fs::write(&draft, source)?;
            let mut permissions = draft.metadata()?.permissions();
            permissions.set_readonly(true);
            fs::set_permissions(&draft, permissions)?;
            fs::rename(&draft, &path)?;
        }
        Ok(path)
    }
}
