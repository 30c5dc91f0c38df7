//! What the client and the server tell each other that they can do.

use lsp_server::ResponseError;
use serde_json::{Value, json};

use super::convert::{SHOW_VERDICT, TOKEN_MODIFIERS, TOKEN_TYPES};
use super::positions::Encoding;
use super::{Phase, Server, uris};

#[derive(Default)]
pub(super) struct Client {
    pub encoding: Encoding,
    pub watches_files: bool,
    pub refreshes_lenses: bool,
    pub takes_snippets: bool,
    pub takes_nested_symbols: bool,
    /// Whether it has listed the formats of a hover, and Markdown is not among them.
    pub wants_plain_hover: bool,
}

impl Server {
    /// The parameters are read one by one, so that a capability in a form that is unknown here costs only itself.
    pub(super) fn initialize(&mut self, params: Value) -> Result<Value, ResponseError> {
        let capability = |path: &str| params.pointer(&format!("/capabilities/{path}"));
        let has = |path: &str| capability(path) == Some(&Value::Bool(true));
        let lists = |path: &str, item: &str| Some(capability(path)?.as_array()?.iter().any(|it| it == item));
        let offers_utf8 = lists("general/positionEncodings", "utf-8") == Some(true);
        self.client = Client {
            encoding: if offers_utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            watches_files: has("workspace/didChangeWatchedFiles/dynamicRegistration"),
            refreshes_lenses: has("workspace/codeLens/refreshSupport"),
            takes_snippets: has("textDocument/completion/completionItem/snippetSupport"),
            takes_nested_symbols: has("textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            wants_plain_hover: lists("textDocument/hover/contentFormat", "markdown") == Some(false),
        };
        let folders = params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let folders = folders.chain([&params["rootUri"]]).filter_map(|uri| uri.as_str()?.parse().ok());
        self.documents.folders = folders.map(|uri| uris::path(&uri)).collect();
        self.phase = Phase::Running;
        let legend = json!({ "tokenTypes": TOKEN_TYPES.map(|it| it.1), "tokenModifiers": TOKEN_MODIFIERS });
        let capabilities = json!({
            "positionEncoding": if offers_utf8 { "utf-8" } else { "utf-16" },
            "textDocumentSync": { "openClose": true, "change": lsp_types::TextDocumentSyncKind::INCREMENTAL },
            "hoverProvider": true,
            "definitionProvider": true,
            "implementationProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "renameProvider": { "prepareProvider": true },
            "completionProvider": { "triggerCharacters": [".", ":"] },
            "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
            "documentSymbolProvider": true,
            "workspaceSymbolProvider": true,
            "documentFormattingProvider": true,
            "semanticTokensProvider": { "legend": legend, "full": true },
            "codeActionProvider": { "codeActionKinds": [lsp_types::CodeActionKind::QUICKFIX] },
            "inlayHintProvider": true,
            "codeLensProvider": { "resolveProvider": false },
            "executeCommandProvider": { "commands": [SHOW_VERDICT] },
            "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
        });
        Ok(json!({ "capabilities": capabilities, "serverInfo": { "name": "hefty", "version": self.host.version } }))
    }
}
