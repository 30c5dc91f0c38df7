//! The answers of an analysis, in the protocol's terms.

use std::collections::HashMap;
use std::sync::Arc;

use lsp_types::{self as lsp, CompletionItemKind as Item, SymbolKind, Uri};
use serde_json::{Value, json};

use super::capabilities::Client;
use super::documents::Documents;
use super::markdown;
use super::positions::Lines;
use crate::analysis::{
    Completion, Edit, File, Highlight, Hover, Kind, Lens, Origin, Place, Problem, Signature, Symbol, symbols,
};

pub(super) const SHOW_VERDICT: &str = "hefty.showVerdict";

/// Each sort of token has one of the protocol's own types, which every theme has a colour for.
pub(super) const TOKEN_TYPES: [(Kind, &str); 15] = [
    (Kind::Function, "function"),
    (Kind::Variable, "variable"),
    (Kind::Parameter, "parameter"),
    (Kind::Constructor, "enumMember"),
    (Kind::Field, "property"),
    (Kind::Operation, "method"),
    (Kind::Type, "type"),
    (Kind::TypeVariable, "typeParameter"),
    (Kind::Effect, "interface"),
    (Kind::Module, "namespace"),
    (Kind::Law, "macro"),
    (Kind::Keyword, "keyword"),
    (Kind::Number, "number"),
    (Kind::Text, "string"),
    (Kind::Comment, "comment"),
];
pub(super) const TOKEN_MODIFIERS: [&str; 2] = ["declaration", "defaultLibrary"];

fn icons(kind: Kind) -> (Item, SymbolKind) {
    match kind {
        Kind::Function | Kind::Test => (Item::FUNCTION, SymbolKind::FUNCTION),
        Kind::Variable | Kind::Parameter => (Item::VARIABLE, SymbolKind::VARIABLE),
        Kind::Constructor => (Item::CONSTRUCTOR, SymbolKind::CONSTRUCTOR),
        Kind::Field => (Item::FIELD, SymbolKind::FIELD),
        Kind::Operation => (Item::METHOD, SymbolKind::METHOD),
        Kind::Type | Kind::TypeVariable => (Item::ENUM, SymbolKind::ENUM),
        Kind::Effect => (Item::INTERFACE, SymbolKind::INTERFACE),
        Kind::Module => (Item::MODULE, SymbolKind::MODULE),
        Kind::Law => (Item::CONSTANT, SymbolKind::CONSTANT),
        Kind::Keyword | Kind::Number | Kind::Text | Kind::Comment => (Item::KEYWORD, SymbolKind::KEY),
    }
}

fn documentation(comment: &str) -> Option<lsp::Documentation> {
    let content = lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value: markdown::prose(comment) };
    (!comment.is_empty()).then_some(lsp::Documentation::MarkupContent(content))
}

/// Converts the parts of one answer, and keeps what it works out for each file of it.
pub(super) struct Converter<'c> {
    documents: &'c Documents,
    client: &'c Client,
    lines: HashMap<Origin, Lines>,
    uris: HashMap<Origin, Option<Uri>>,
}

impl<'c> Converter<'c> {
    pub fn new(documents: &'c Documents, client: &'c Client) -> Self {
        Self { documents, client, lines: HashMap::new(), uris: HashMap::new() }
    }

    pub fn lines(&mut self, file: &File) -> &Lines {
        self.lines.entry(file.origin.clone()).or_insert_with(|| Lines::new(&file.text, self.client.encoding))
    }

    pub fn range(&mut self, place: &Place) -> lsp::Range {
        let lines = self.lines(&place.file);
        lsp::Range::new(lines.position(place.range.start), lines.position(place.range.end))
    }

    pub fn location(&mut self, place: &Place) -> Option<lsp::Location> {
        let uri = self.uris.entry(place.file.origin.clone()).or_insert_with_key(|it| self.documents.uri(it)).clone()?;
        Some(lsp::Location::new(uri, self.range(place)))
    }

    pub fn diagnostic(&mut self, problem: &Problem) -> lsp::Diagnostic {
        let related = problem.related.iter().filter_map(|(place, message)| {
            Some(lsp::DiagnosticRelatedInformation { location: self.location(place)?, message: message.clone() })
        });
        lsp::Diagnostic {
            related_information: Some(related.collect()).filter(|all: &Vec<_>| !all.is_empty()),
            range: self.range(&problem.place),
            severity: Some(if problem.is_error {
                lsp::DiagnosticSeverity::ERROR
            } else {
                lsp::DiagnosticSeverity::WARNING
            }),
            source: Some("hefty".into()),
            message: problem.message.clone(),
            ..lsp::Diagnostic::default()
        }
    }

    /// A `WorkspaceEdit`.
    pub fn edits(&mut self, edits: Vec<Edit>) -> Value {
        let mut changes: HashMap<String, Vec<lsp::TextEdit>> = HashMap::new();
        for Edit { place, text } in edits {
            if let Some(lsp::Location { uri, range }) = self.location(&place) {
                changes.entry(uri.as_str().to_owned()).or_default().push(lsp::TextEdit::new(range, text));
            }
        }
        json!({ "changes": changes })
    }

    pub fn hover(&self, hover: &Hover) -> lsp::MarkupContent {
        let (kind, code, paragraph): (_, _, fn(&str) -> String) = match self.client.wants_plain_hover {
            true => (lsp::MarkupKind::PlainText, hover.code.clone(), str::to_owned),
            false => (lsp::MarkupKind::Markdown, markdown::code(&hover.code), markdown::prose),
        };
        let blocks: Vec<String> = [code].into_iter().chain(hover.paragraphs.iter().map(|it| paragraph(it))).collect();
        lsp::MarkupContent { kind, value: blocks.join("\n\n") }
    }

    pub fn completion(&self, completion: Completion, range: lsp::Range) -> lsp::CompletionItem {
        let [before, after] = &completion.text;
        let is_snippet = self.client.takes_snippets && !after.is_empty();
        let text = if is_snippet { format!("{before}$0{after}") } else { format!("{before}{after}") };
        lsp::CompletionItem {
            kind: Some(icons(completion.kind).0),
            detail: completion.detail,
            documentation: documentation(&completion.comment),
            sort_text: Some(format!("{}{}", completion.rank, completion.label)),
            insert_text_format: is_snippet.then_some(lsp::InsertTextFormat::SNIPPET),
            text_edit: Some(lsp::TextEdit::new(range, text).into()),
            label: completion.label,
            ..lsp::CompletionItem::default()
        }
    }

    pub fn signature(&self, signature: Signature) -> lsp::SignatureHelp {
        let lines = Lines::new(&signature.label, self.client.encoding);
        let parameters = signature.parameters.iter().map(|range| lsp::ParameterInformation {
            label: lsp::ParameterLabel::LabelOffsets([range.start, range.end].map(|it| lines.position(it).character)),
            documentation: None,
        });
        let active_parameter = Some(signature.active as u32);
        let information = lsp::SignatureInformation {
            parameters: Some(parameters.collect()),
            documentation: documentation(&signature.comment),
            label: signature.label,
            active_parameter,
        };
        lsp::SignatureHelp { signatures: vec![information], active_signature: Some(0), active_parameter }
    }

    pub fn lens(&mut self, lens: Lens) -> lsp::CodeLens {
        let command = lsp::Command::new(lens.title, SHOW_VERDICT.into(), Some(vec![lens.details.into()]));
        lsp::CodeLens { range: self.range(&lens.place), command: Some(command), data: None }
    }

    /// Five numbers for each token, whose place counts from that of the one before. No token may span two lines.
    pub fn tokens(&mut self, file: &File, highlights: &[Highlight]) -> Vec<u32> {
        let (lines, mut data, mut last) = (self.lines(file), Vec::new(), lsp::Position::default());
        for highlight in highlights {
            let Some(type_) = TOKEN_TYPES.iter().position(|it| it.0 == highlight.kind) else { continue };
            let modifiers = u32::from(highlight.is_definition) | u32::from(highlight.is_from_library) << 1;
            let mut offset = highlight.range.start;
            for piece in file.text[highlight.range.clone()].split('\n') {
                let (start, end) = (lines.position(offset), lines.position(offset + piece.len()));
                offset += piece.len() + 1;
                if !piece.is_empty() {
                    let column = start.character - if start.line == last.line { last.character } else { 0 };
                    data.extend([
                        start.line - last.line,
                        column,
                        end.character - start.character,
                        type_ as u32,
                        modifiers,
                    ]);
                    last = start;
                }
            }
        }
        data
    }

    pub fn outline(&mut self, file: &Arc<File>) -> Value {
        match self.client.takes_nested_symbols {
            true => self.nested_symbols(file, &symbols(file)),
            false => self.flat_symbols(file, &symbols(file), None, &|_| true).into(),
        }
    }

    fn nested_symbols(&mut self, file: &Arc<File>, symbols: &[Symbol]) -> Value {
        let nested = symbols.iter().map(|symbol| {
            let [range, name] = [&symbol.range, &symbol.name_range]
                .map(|it| self.range(&Place { file: Arc::clone(file), range: it.clone() }));
            let (kind, children) = (icons(symbol.kind).1, self.nested_symbols(file, &symbol.children));
            json!({ "name": symbol.name, "kind": kind, "range": range, "selectionRange": name, "children": children })
        });
        nested.collect()
    }

    pub fn flat_symbols(
        &mut self,
        file: &Arc<File>,
        symbols: &[Symbol],
        container: Option<&str>,
        is_wanted: &dyn Fn(&str) -> bool,
    ) -> Vec<Value> {
        let mut flat = Vec::new();
        for symbol in symbols {
            let place =
                is_wanted(&symbol.name).then(|| Place { file: Arc::clone(file), range: symbol.name_range.clone() });
            if let Some(location) = place.and_then(|place| self.location(&place)) {
                let (name, kind, container) = (&symbol.name, icons(symbol.kind).1, container.unwrap_or_default());
                flat.push(json!({ "name": name, "kind": kind, "location": location, "containerName": container }));
            }
            flat.extend(self.flat_symbols(file, &symbol.children, Some(&symbol.name), is_wanted));
        }
        flat
    }
}
