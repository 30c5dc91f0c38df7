//! What the client tells the server: of documents, of the disk, and of its workspace.

use lsp_server::{ErrorCode, Notification};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidChangeWorkspaceFolders, DidCloseTextDocument, DidOpenTextDocument,
    Initialized, LogMessage, Notification as Method,
};
use lsp_types::request::RegisterCapability;
use lsp_types::{LogMessageParams, MessageType, Registration, RegistrationParams};
use serde_json::json;

use super::documents::Document;
use super::{Server, transport, uris};

impl Server {
    /// One that is unknown is ignored, and one that cannot be read is logged.
    pub(super) fn notification(&mut self, notification: Notification) {
        if let Some(id) = transport::cancelled(&notification) {
            return self.abandon_lenses(|it| it.awaiting_lenses.as_ref() == Some(&id), ErrorCode::RequestCanceled);
        }
        let Notification { method, params } = notification;
        let outcome = match &*method {
            Initialized::METHOD if self.client.watches_files => return self.watch_files(),
            DidOpenTextDocument::METHOD => serde_json::from_value(params).map(|it| self.open(it)),
            DidChangeTextDocument::METHOD => serde_json::from_value(params).map(|it| self.change(it)),
            DidCloseTextDocument::METHOD => serde_json::from_value(params).map(|it| self.close(it)),
            DidChangeWatchedFiles::METHOD => serde_json::from_value(params).map(|it| self.change_files(it)),
            DidChangeWorkspaceFolders::METHOD => serde_json::from_value(params).map(|it| self.change_folders(it)),
            _ => Ok(()),
        };
        if let Err(cause) = outcome {
            let message = format!("`{method}` was ignored: {cause}");
            self.notify::<LogMessage>(LogMessageParams { typ: MessageType::ERROR, message });
        }
    }

    fn watch_files(&mut self) {
        let watchers = ["**/*.hft", "**/hefty.toml"].map(|pattern| json!({ "globPattern": pattern }));
        let (method, register_options) = (DidChangeWatchedFiles::METHOD.into(), Some(json!({ "watchers": watchers })));
        let registrations = vec![Registration { id: "files".into(), method, register_options }];
        self.ask::<RegisterCapability>(RegistrationParams { registrations });
    }

    fn open(&mut self, params: lsp_types::DidOpenTextDocumentParams) {
        let lsp_types::TextDocumentItem { uri, version, text, .. } = params.text_document;
        let path = uris::path(&uri);
        let awaiting_lenses = self.documents.open.remove(&path).and_then(|older| older.awaiting_lenses);
        let document =
            Document { uri, version, text: text.into(), checked: None, is_unreported: true, awaiting_lenses };
        self.documents.open.insert(path, document);
    }

    fn change(&mut self, params: lsp_types::DidChangeTextDocumentParams) {
        if let Some(document) = self.documents.open.get_mut(&uris::path(&params.text_document.uri)) {
            document.version = params.text_document.version;
            document.apply(params.content_changes, self.client.encoding);
        }
    }

    fn close(&mut self, params: lsp_types::DidCloseTextDocumentParams) {
        let closed = self.documents.open.remove(&uris::path(&params.text_document.uri));
        closed.and_then(|it| it.awaiting_lenses).into_iter().for_each(|id| self.respond(id, Ok(json!([]))));
        self.has_news = true;
    }

    /// A file's time may be too coarse to show a change, so the client's word counts for more.
    fn change_files(&mut self, params: lsp_types::DidChangeWatchedFilesParams) {
        let paths = params.changes.iter().map(|change| uris::path(&change.uri));
        let closed: Vec<_> = paths.filter(|path| !self.documents.open.contains_key(path)).collect();
        self.documents.forget_if(|snapshot| closed.iter().any(|path| snapshot.has_read(path)));
    }

    fn change_folders(&mut self, params: lsp_types::DidChangeWorkspaceFoldersParams) {
        let removed: Vec<_> = params.event.removed.iter().map(|folder| uris::path(&folder.uri)).collect();
        self.documents.folders.retain(|folder| !removed.contains(folder));
        self.documents.folders.extend(params.event.added.iter().map(|folder| uris::path(&folder.uri)));
    }
}
