//! Each request, as a query on an analysis between two conversions.

use std::sync::Arc;

use lsp_server::{ErrorCode, ResponseError};
use lsp_types::notification::ShowMessage;
use lsp_types::{self as lsp, TextDocumentPositionParams, Uri};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::convert::{Converter, SHOW_VERDICT};
use super::{Server, error, uris};
use crate::analysis::{Analysis, File, Files, Origin, Place, Project, symbols};
use crate::format::format;

const MOST_SYMBOLS: usize = 500;

type Answer = Result<Value, ResponseError>;

pub(super) fn parsed<P: DeserializeOwned>(params: Value) -> Result<P, ResponseError> {
    serde_json::from_value(params).map_err(|cause| error(ErrorCode::InvalidParams, cause.to_string()))
}

fn failed(message: String) -> ResponseError {
    error(ErrorCode::RequestFailed, message)
}

/// What a request about one document is answered from.
struct Query<'q, 'a> {
    analysis: &'q mut Analysis<'a>,
    project: Project<'q>,
    converter: Converter<'q>,
}

impl Server {
    pub(super) fn answer(&mut self, method: &str, params: Value, is_cancelled: &dyn Fn() -> bool) -> Answer {
        let answer: fn(&mut Query, Value) -> Answer = match method {
            "textDocument/hover" => |query, params| query.hover(parsed(params)?),
            "textDocument/definition" => |query, params| query.definition(parsed(params)?),
            "textDocument/implementation" => |query, params| query.implementation(parsed(params)?),
            "textDocument/references" => |query, params| query.references(parsed(params)?),
            "textDocument/documentHighlight" => |query, params| query.highlights(parsed(params)?),
            "textDocument/prepareRename" => |query, params| query.prepare_rename(parsed(params)?),
            "textDocument/rename" => |query, params| query.rename(parsed(params)?),
            "textDocument/completion" => |query, params| query.completion(parsed(params)?),
            "textDocument/signatureHelp" => |query, params| query.signature(parsed(params)?),
            "textDocument/codeAction" => |query, params| query.fixes(parsed(params)?),
            "textDocument/inlayHint" => |query, params| query.hints(parsed(params)?),
            "textDocument/documentSymbol" => |query, _| Ok(query.converter.outline(&query.analysis.file)),
            "textDocument/formatting" => |query, _| query.formatting(),
            "textDocument/semanticTokens/full" => |query, _| query.colours(),
            "workspace/symbol" => return Ok(self.search_symbols(parsed(params)?, is_cancelled)),
            "workspace/executeCommand" => return self.execute(parsed(params)?),
            _ => {
                return Err(error(
                    ErrorCode::MethodNotFound,
                    format!("`{method}` is not a request that is known here"),
                ));
            }
        };
        let uri: Uri = parsed(params["textDocument"]["uri"].clone())?;
        let path = uris::path(&uri);
        self.documents.forget_outdated();
        self.bring_up_to_date(&path);
        self.report_if_due(&path);
        // A file that is not open is checked for this one request.
        let kept = self.documents.open.get_mut(&path).and_then(|document| document.checked.take());
        let checked = kept.map_or_else(|| self.documents.check(&path), Ok);
        let mut checked = checked.map_err(|cause| failed(format!("cannot read `{}`: {cause}", path.display())))?;
        let answered = checked.analysed.query(|analysis| {
            let project = Project { files: Arc::new(self.documents.files()), is_cancelled };
            answer(&mut Query { analysis, project, converter: Converter::new(&self.documents, &self.client) }, params)
        });
        self.documents.open.entry(path).and_modify(|document| document.checked = Some(checked));
        answered
    }

    /// A symbol matches if the letters of the query are in its name, in their order.
    fn search_symbols(&self, params: lsp::WorkspaceSymbolParams, is_cancelled: &dyn Fn() -> bool) -> Value {
        let (files, mut converter) = (self.documents.files(), Converter::new(&self.documents, &self.client));
        let is_wanted = |name: &str| {
            let mut letters = name.chars();
            params.query.chars().all(|wanted| letters.any(|it| it.eq_ignore_ascii_case(&wanted)))
        };
        let programs = files.programs().into_iter().take_while(|_| !is_cancelled());
        let found = programs.filter_map(|path| File::read(&files, &path)).flat_map(|file| {
            let outline = symbols(&file);
            converter.flat_symbols(&Arc::new(file), &outline, None, &is_wanted)
        });
        found.take(MOST_SYMBOLS).collect()
    }

    fn execute(&mut self, params: lsp::ExecuteCommandParams) -> Answer {
        let (SHOW_VERDICT, [Value::String(message)]) = (&*params.command, &params.arguments[..]) else {
            return Err(error(ErrorCode::InvalidParams, format!("the one command is `{SHOW_VERDICT}`, with a text")));
        };
        self.notify::<ShowMessage>(lsp::ShowMessageParams { typ: lsp::MessageType::INFO, message: message.clone() });
        Ok(Value::Null)
    }
}

impl Query<'_, '_> {
    fn offset(&mut self, params: &TextDocumentPositionParams) -> usize {
        self.offsets(lsp::Range::new(params.position, params.position)).start
    }

    fn offsets(&mut self, range: lsp::Range) -> std::ops::Range<usize> {
        self.converter.lines(&self.analysis.file).offsets(&self.analysis.file.text, range)
    }

    fn range(&mut self, range: std::ops::Range<usize>) -> lsp::Range {
        self.converter.range(&Place { file: Arc::clone(&self.analysis.file), range })
    }

    fn locations(&mut self, places: Vec<Place>) -> Answer {
        Ok(json!(places.iter().filter_map(|place| self.converter.location(place)).collect::<Vec<_>>()))
    }

    fn hover(&mut self, params: TextDocumentPositionParams) -> Answer {
        let offset = self.offset(&params);
        Ok(json!(self.analysis.hover(offset).map(|hover| {
            let contents = lsp::HoverContents::Markup(self.converter.hover(&hover));
            lsp::Hover { contents, range: Some(self.range(hover.range)) }
        })))
    }

    fn definition(&mut self, params: TextDocumentPositionParams) -> Answer {
        let offset = self.offset(&params);
        self.locations(self.analysis.definitions(offset))
    }

    fn implementation(&mut self, params: TextDocumentPositionParams) -> Answer {
        let offset = self.offset(&params);
        let places = self.project.implementations(self.analysis, offset);
        self.locations(places)
    }

    fn references(&mut self, params: lsp::ReferenceParams) -> Answer {
        let offset = self.offset(&params.text_document_position);
        let places = self.project.references(self.analysis, offset, params.context.include_declaration);
        self.locations(places)
    }

    fn highlights(&mut self, params: TextDocumentPositionParams) -> Answer {
        let offset = self.offset(&params);
        Ok(self.analysis.highlights(offset).into_iter().map(|range| json!({ "range": self.range(range) })).collect())
    }

    fn prepare_rename(&mut self, params: TextDocumentPositionParams) -> Answer {
        let offset = self.offset(&params);
        Ok(json!(self.range(self.analysis.renamable(offset).map_err(failed)?)))
    }

    fn rename(&mut self, params: lsp::RenameParams) -> Answer {
        let offset = self.offset(&params.text_document_position);
        let edits = self.project.rename(self.analysis, offset, &params.new_name).map_err(failed)?;
        Ok(self.converter.edits(edits))
    }

    fn completion(&mut self, params: lsp::CompletionParams) -> Answer {
        let offset = self.offset(&params.text_document_position);
        let before = &self.analysis.file.text[..offset];
        // The `:` of an annotation and the `..` of a list are not worth a menu that nobody asked for.
        let is_triggered =
            params.context.is_some_and(|it| it.trigger_kind == lsp::CompletionTriggerKind::TRIGGER_CHARACTER);
        if is_triggered && !before.ends_with("::") && (before.ends_with(':') || before.ends_with("..")) {
            return Ok(json!([]));
        }
        let (word, completions) = self.project.completions(self.analysis, offset);
        let range = self.range(word);
        Ok(json!(completions.into_iter().map(|it| self.converter.completion(it, range)).collect::<Vec<_>>()))
    }

    fn signature(&mut self, params: TextDocumentPositionParams) -> Answer {
        let offset = self.offset(&params);
        Ok(json!(self.analysis.signature(offset).map(|it| self.converter.signature(it))))
    }

    fn fixes(&mut self, params: lsp::CodeActionParams) -> Answer {
        let (range, kind) = (self.offsets(params.range), lsp::CodeActionKind::QUICKFIX);
        let is_wanted = params.context.only.is_none_or(|only| only.contains(&kind));
        let fixes = if is_wanted { self.analysis.fixes(range) } else { Vec::new() };
        let actions = fixes.into_iter().map(|fix| {
            let (diagnostic, edit) = (self.converter.diagnostic(&fix.problem), self.converter.edits(fix.edits));
            json!({ "title": fix.title, "kind": kind, "diagnostics": [diagnostic], "edit": edit })
        });
        Ok(actions.collect())
    }

    fn hints(&mut self, params: lsp::InlayHintParams) -> Answer {
        let range = self.offsets(params.range);
        let hints = self.analysis.hints(range).into_iter().map(|hint| lsp::InlayHint {
            position: self.range(hint.offset..hint.offset).start,
            label: hint.label.into(),
            kind: hint.is_row.then_some(lsp::InlayHintKind::TYPE),
            tooltip: Some(hint.explanation.to_owned().into()),
            padding_left: Some(hint.padding[0]),
            padding_right: Some(hint.padding[1]),
            text_edits: None,
            data: None,
        });
        Ok(json!(hints.collect::<Vec<_>>()))
    }

    fn colours(&mut self) -> Answer {
        let highlights = self.analysis.colours();
        Ok(json!({ "data": self.converter.tokens(&self.analysis.file, &highlights) }))
    }

    /// One edit, from the first line that changes to the last. A file with a syntax error is left as it is, and
    /// without a complaint, since editors format at each save.
    fn formatting(&mut self) -> Answer {
        let file = Arc::clone(&self.analysis.file);
        let formatted = format(&file.text).ok().filter(|it| *it != file.text && matches!(file.origin, Origin::Path(_)));
        let Some(formatted) = formatted else { return Ok(json!([])) };
        let [old, new] = [&file.text, &formatted].map(|text| text.split_inclusive('\n'));
        let start = shared_bytes(old, new);
        let [old, new] = [&file.text, &formatted].map(|text| text[start..].split_inclusive('\n').rev());
        let end = shared_bytes(old, new);
        let range = self.range(start..file.text.len() - end);
        Ok(json!([lsp::TextEdit::new(range, formatted[start..formatted.len() - end].to_owned())]))
    }
}

/// The length of the lines that the two start with alike.
fn shared_bytes<'t>(old: impl Iterator<Item = &'t str>, new: impl Iterator<Item = &'t str>) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).map(|(line, _)| line.len()).sum()
}
