//! What the editor asks as the user types, answered by `hefty-ide`.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use hefty_engine::unstable::frontend::source::Sources;
use hefty_ide::analysis::{Analysed, Analysis, Files, Origin, Overlay, Project};
use serde_json::{Value as Json, json};

use crate::Answer;
use crate::offsets::Offsets;
use crate::program::{FILE, Library};

thread_local! {
    /// The last text that was asked about, with its analysis.
    static LAST: RefCell<Option<(String, Analysed)>> = RefCell::default();
}

fn files(source: &str) -> Arc<dyn Files> {
    Arc::new(Overlay { beneath: Arc::new(Library), texts: [(PathBuf::from(FILE), source.into())].into() })
}

fn query(source: &str, ask: impl FnOnce(&mut Analysis, Offsets) -> Json) -> Answer {
    let mut last = match LAST.take().filter(|last| last.0 == source) {
        Some(last) => last,
        None => {
            let analysed = Analysed::new(files(source), &Origin::Path(FILE.into()));
            (source.to_owned(), analysed.map_err(|error| error.to_string())?)
        }
    };
    let answer = last.1.query(|analysis| ask(analysis, Offsets::of(source)));
    LAST.set(Some(last));
    Ok(answer)
}

pub fn analyse(source: &str) -> Answer {
    query(source, |analysis, offsets| {
        let problems = analysis.problems().into_iter();
        let problems = problems
            .map(|it| json!({ "range": offsets.range(it.place.range), "isError": it.is_error, "message": it.message }));
        let colours =
            analysis.colours().into_iter().map(|it| json!([offsets.range(it.range), format!("{:?}", it.kind)]));
        json!({ "problems": Json::from_iter(problems), "colours": Json::from_iter(colours) })
    })
}

pub fn hover(source: &str, offset: usize) -> Answer {
    query(source, |analysis, offsets| {
        let hover = analysis.hover(offsets.bytes(offset));
        hover.map(|it| json!({ "range": offsets.range(it.range), "code": it.code, "paragraphs": it.paragraphs })).into()
    })
}

pub fn complete(source: &str, offset: usize) -> Answer {
    query(source, |analysis, offsets| {
        let project = Project { files: files(source), is_cancelled: &|| false };
        let (range, options) = project.completions(analysis, offsets.bytes(offset));
        let options = options.into_iter().map(|it| {
            json!({ "label": it.label, "detail": it.detail, "comment": it.comment, "text": it.text, "rank": it.rank })
        });
        json!({ "range": offsets.range(range), "options": Json::from_iter(options) })
    })
}

pub fn format(source: &str) -> Answer {
    hefty_ide::format::format(source).map(Json::String).map_err(|diagnostics| {
        let mut sources = Sources::default();
        sources.add(FILE, source, false);
        sources.render_all(&diagnostics, false, |_| true)
    })
}
