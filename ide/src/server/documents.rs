//! The documents that the client has open, each with its analysis for as long as that holds.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_server::RequestId;
use lsp_types::{TextDocumentContentChangeEvent, Uri};

use super::laws::Trial;
use super::library::Library;
use super::positions::{Encoding, Lines};
use super::snapshot::{Disk, Snapshot};
use super::uris;
use crate::analysis::{Analysed, Origin, Overlay, Problem};

pub(super) struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: Arc<str>,
    pub checked: Option<Checked>,
    /// Whether the client has yet to hear of the errors of this version.
    pub is_unreported: bool,
    /// The request for lenses that waits for the verdicts on laws.
    pub awaiting_lenses: Option<RequestId>,
}

pub(super) struct Checked {
    pub analysed: Analysed,
    pub snapshot: Arc<Snapshot>,
    pub problems: Vec<Problem>,
    pub trial: Trial,
}

impl Document {
    pub fn apply(&mut self, changes: Vec<TextDocumentContentChangeEvent>, encoding: Encoding) {
        let mut text = self.text.to_string();
        for change in changes {
            let range = change.range.map_or(0..text.len(), |range| Lines::new(&text, encoding).offsets(&text, range));
            text.replace_range(range, &change.text);
        }
        (self.text, self.checked, self.is_unreported) = (text.into(), None, true);
    }
}

pub(super) struct Documents {
    pub open: BTreeMap<PathBuf, Document>,
    /// The folders of the client's workspace.
    pub folders: Vec<PathBuf>,
    pub library: Library,
}

impl Documents {
    pub fn new(library: &'static [(&'static str, &'static str)]) -> Self {
        Self { open: BTreeMap::new(), folders: Vec::new(), library: Library::new(library) }
    }

    /// The files as they are now.
    pub fn files(&self) -> Overlay {
        let own = self.open.iter().filter(|(path, _)| matches!(self.library.origin(path), Origin::Path(_)));
        let texts: std::collections::HashMap<_, _> =
            own.map(|(path, it)| (path.clone(), Arc::clone(&it.text))).collect();
        let disk = Disk {
            library: self.library.modules,
            folders: self.folders.clone(),
            open: texts.keys().cloned().collect(),
        };
        Overlay { beneath: Arc::new(disk), texts }
    }

    /// Drops each analysis whose files are outdated.
    pub fn forget_if(&mut self, is_outdated: impl Fn(&Snapshot) -> bool) {
        for document in self.open.values_mut() {
            document.checked.take_if(|checked| is_outdated(&checked.snapshot));
        }
    }

    pub fn forget_outdated(&mut self) {
        let texts = self.files().texts;
        self.forget_if(|snapshot| !snapshot.is_current(&texts));
    }

    pub fn check(&self, path: &Path) -> io::Result<Checked> {
        let snapshot = Arc::new(Snapshot::new(self.files()));
        let mut analysed = Analysed::new(snapshot.clone(), &self.library.origin(path))?;
        let problems = analysed.query(|analysis| analysis.problems());
        Ok(Checked { analysed, snapshot, problems, trial: Trial::NotStarted })
    }

    /// An open document goes by the URI that the client gave it.
    pub fn uri(&self, origin: &Origin) -> Option<Uri> {
        let path = match origin {
            Origin::Path(path) => path,
            Origin::Library(name) => &self.library.file(name).ok()?,
        };
        self.open.get(path).map(|document| document.uri.clone()).or_else(|| uris::uri(path))
    }
}
