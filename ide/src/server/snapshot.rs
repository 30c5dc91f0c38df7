//! The files as one analysis sees them: the open documents at one moment, and the disk beneath those.

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use hefty_frontend::limits::MAX_SOURCE_BYTES;
use hefty_frontend::project::MANIFEST;

use crate::analysis::{Files, Overlay, normalised};

/// A folder as wide as a home directory is searched only this far.
const MOST_ENTRIES: usize = 50_000;

pub(super) struct Disk {
    pub library: &'static [(&'static str, &'static str)],
    /// The folders of the client's workspace.
    pub folders: Vec<PathBuf>,
    pub open: Vec<PathBuf>,
}

impl Files for Disk {
    fn library(&self) -> &'static [(&'static str, &'static str)] {
        self.library
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        // A pipe could keep the server waiting for ever.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn entries(&self, folder: &Path) -> Vec<String> {
        folder.read_dir().into_iter().flatten().flatten().filter_map(|it| it.file_name().into_string().ok()).collect()
    }

    /// The folder of a document that is not yet saved need not be there.
    fn canonical(&self, folder: &Path) -> PathBuf {
        folder.canonicalize().unwrap_or_else(|_| normalised(folder))
    }

    /// The programs within the workspace and within the project of each open document, and those beside one.
    fn programs(&self) -> Vec<PathBuf> {
        let beside = self.open.iter().filter_map(|path| path.parent()).map(|folder| (folder.to_owned(), false));
        let projects = self.open.iter().filter_map(|path| path.ancestors().find(|it| it.join(MANIFEST).is_file()));
        let within = projects.map(Path::to_owned).chain(self.folders.iter().cloned()).map(|folder| (folder, true));
        let mut waiting: std::collections::VecDeque<_> = beside.chain(within).collect();
        let (mut programs, mut seen, mut left) = (Vec::new(), std::collections::HashSet::new(), MOST_ENTRIES);
        while let Some((folder, is_deep)) = waiting.pop_front() {
            let entries = seen.insert((folder.clone(), is_deep)).then(|| folder.read_dir().ok()).flatten();
            for entry in entries.into_iter().flatten().flatten().take(left) {
                let (path, name) = (entry.path(), entry.file_name());
                left -= 1;
                if name.as_encoded_bytes().starts_with(b".") || name == "node_modules" || name == "target" {
                    continue;
                }
                // A link to a folder is not followed, since it could lead back here.
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    waiting.extend(is_deep.then_some((path, true)));
                } else if path.extension().is_some_and(|ending| ending == "hft") {
                    programs.push(path);
                }
            }
        }
        programs
    }
}

/// Tells one state of a file from another.
enum Stamp {
    Open(Arc<str>),
    OnDisk(Option<(Option<SystemTime>, u64)>),
}

fn on_disk(path: &Path) -> Option<(Option<SystemTime>, u64)> {
    path.metadata().ok().map(|it| (it.modified().ok(), it.len()))
}

/// Files that remember which of them were asked for, found or not.
pub(super) struct Snapshot {
    files: Overlay,
    stamps: Mutex<HashMap<PathBuf, Stamp>>,
}

impl Snapshot {
    pub fn new(files: Overlay) -> Self {
        Self { files, stamps: Mutex::default() }
    }

    fn stamps(&self) -> std::sync::MutexGuard<'_, HashMap<PathBuf, Stamp>> {
        self.stamps.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_read(&self, path: &Path) -> bool {
        self.stamps().contains_key(path)
    }

    /// Whether all that was read would be read again, given the text of each document that is open now.
    pub fn is_current(&self, open: &HashMap<PathBuf, Arc<str>>) -> bool {
        self.stamps().iter().all(|(path, stamp)| match (stamp, open.get(path)) {
            (Stamp::Open(then), Some(now)) => Arc::ptr_eq(then, now),
            (Stamp::OnDisk(then), None) => *then == on_disk(path),
            _ => false,
        })
    }
}

impl Files for Snapshot {
    fn library(&self) -> &'static [(&'static str, &'static str)] {
        self.files.library()
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let stamp = || self.files.texts.get(path).cloned().map_or_else(|| Stamp::OnDisk(on_disk(path)), Stamp::Open);
        self.stamps().entry(path.to_owned()).or_insert_with(stamp);
        self.files.read(path)
    }

    fn entries(&self, folder: &Path) -> Vec<String> {
        self.files.entries(folder)
    }

    fn canonical(&self, folder: &Path) -> PathBuf {
        self.files.canonical(folder)
    }

    fn programs(&self) -> Vec<PathBuf> {
        self.files.programs()
    }
}
