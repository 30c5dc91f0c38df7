//! The text of `hefty.toml`.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use bumpalo::Bump;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::source::{Diagnostic, Sources, Span, clipped, closest, decode, listed, printable};

const KEYS: [&str; 2] = ["paths", "main"];

/// What a manifest says. Its paths are relative to its folder.
pub struct Manifest {
    pub paths: Vec<PathBuf>,
    pub main: Option<PathBuf>,
}

/// A manifest that cannot be used. The spans of its message are offsets into its own text.
#[derive(Clone)]
pub struct BadManifest {
    name: String,
    text: String,
    diagnostic: Box<Diagnostic>,
}

impl BadManifest {
    /// Adds the manifest to `sources`, so that the message can show its line.
    pub fn explain<'a>(self, arena: &'a Bump, sources: &mut Sources<'a>) -> Diagnostic {
        let mut diagnostic = *self.diagnostic;
        match sources.add(&self.name, arena.alloc_str(&self.text), false) {
            Some(file) => diagnostic.labels.iter_mut().for_each(|(span, _)| {
                *span = Span { start: file.start + span.start, end: file.start + span.end };
            }),
            None => diagnostic.labels.clear(),
        }
        diagnostic
    }
}

fn span(Range { start, end }: Range<usize>) -> Span {
    Span { start: start as u32, end: end as u32 }
}

impl Manifest {
    pub(super) fn read(file: &Path, content: io::Result<Vec<u8>>) -> Result<Self, BadManifest> {
        let name = file.display().to_string();
        let (text, diagnostic) = match content.map(|bytes| decode(&bytes)) {
            Ok(Ok(text)) => match Self::parse(&text) {
                Ok(manifest) => return Ok(manifest),
                Err(diagnostic) => (text, diagnostic),
            },
            Ok(Err(fault)) => (
                fault.text,
                Diagnostic::error(fault.complaint).at(span(fault.offset..fault.offset), "").help(fault.help),
            ),
            Err(error) => (String::new(), Diagnostic::error(format!("cannot read `{}`: {error}", printable(&name)))),
        };
        Err(BadManifest { name, text, diagnostic: Box::new(diagnostic) })
    }

    fn parse(text: &str) -> Result<Self, Diagnostic> {
        let table = DeTable::parse(text).map_err(|error| {
            let Range { start, end } = error.span().unwrap_or(0..0);
            let place = span(text.floor_char_boundary(start)..text.ceil_char_boundary(end));
            Diagnostic::error("the manifest is not valid TOML").at(place, printable(error.message()))
        })?;
        let mut entries = Vec::from_iter(table.get_ref());
        entries.sort_by_key(|(key, _)| key.span().start);
        let mut manifest = Self { paths: vec!["src".into()], main: None };
        for (key, value) in entries {
            match (&**key.get_ref(), value.get_ref()) {
                ("paths", DeValue::Array(items)) => {
                    manifest.paths = items.iter().map(|item| path("paths", item)).collect::<Result<_, _>>()?;
                }
                ("paths", _) => return Err(mistyped("paths", value)),
                ("main", _) => manifest.main = Some(path("main", value)?),
                (other, _) => return Err(unknown_key(other, span(key.span()))),
            }
        }
        Ok(manifest)
    }
}

fn path(key: &str, value: &Spanned<DeValue>) -> Result<PathBuf, Diagnostic> {
    value.get_ref().as_str().map(PathBuf::from).ok_or_else(|| mistyped(key, value))
}

fn mistyped(key: &str, value: &Spanned<DeValue>) -> Diagnostic {
    let (wanted, example) = match key {
        "paths" => ("an array of strings", r#"["src", "lib"]"#),
        _ => ("a string", r#""src/main.hft""#),
    };
    let kind = value.get_ref().type_str();
    let article = if kind.starts_with(['a', 'i']) { "an" } else { "a" };
    Diagnostic::error(format!("`{key}` must be {wanted}"))
        .at(span(value.span()), format!("this is {article} {kind}"))
        .help(format!("write it as in `{key} = {example}`"))
}

fn unknown_key(key: &str, place: Span) -> Diagnostic {
    let help = match closest(key, KEYS) {
        Some(other) => format!("did you mean `{other}`?"),
        None => format!("the keys are {}", listed(KEYS, "and")),
    };
    Diagnostic::error(format!("the manifest has no key `{}`", clipped(&printable(key), 60))).at(place, "").help(help)
}
