//! A message before it is laid out, and the turns of phrase that messages share.

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub text: String,
    /// The first is where the fault is, and the others explain it.
    pub labels: Vec<(Span, String)>,
    pub notes: Vec<String>,
    pub remedies: Vec<Remedy>,
    /// Whether the parser gave it. Any other is dropped if it is about text that the parser had to guess at.
    pub is_syntactic: bool,
}

/// An edit that would do what the help of a message says, for an editor to offer.
#[derive(Clone, Debug)]
pub enum Remedy {
    Replace(Span, String),
    /// A `use` of each of these modules, in order.
    Import(Vec<String>),
    /// An arm for each of these patterns, in the `match` that the message points at.
    AddArms(Vec<String>),
    /// The clauses that the handler or the elaboration which the message points at lacks.
    AddClauses,
}

pub struct Help {
    pub text: String,
    pub remedies: Vec<Remedy>,
}

impl Help {
    /// Suggests the one of `candidates` that `name`, which is at `span`, is most likely a slip for.
    pub fn for_slip<'c>(name: &str, span: Span, candidates: impl IntoIterator<Item = &'c str>) -> Option<Self> {
        let meant = closest(name, candidates)?;
        Some(Self { text: format!("did you mean `{meant}`?"), remedies: vec![Remedy::Replace(span, meant.to_owned())] })
    }
}

impl<T: AsRef<str>> From<T> for Help {
    fn from(text: T) -> Self {
        Self { text: text.as_ref().to_owned(), remedies: Vec::new() }
    }
}

impl Diagnostic {
    pub fn error(text: impl Into<String>) -> Self {
        let (labels, notes, remedies) = Default::default();
        Self { severity: Severity::Error, text: text.into(), labels, notes, remedies, is_syntactic: false }
    }

    pub fn warning(text: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(text) }
    }

    pub fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.labels.push((span, label.into()));
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<Help>) -> Self {
        let Help { text, remedies } = help.into();
        self.remedies.extend(remedies);
        self.note(format!("help: {text}"))
    }

    pub fn remedy(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }

    pub fn maybe_help(self, help: Option<impl Into<Help>>) -> Self {
        help.into_iter().fold(self, Self::help)
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// What stands for `character` on a terminal, which would obey a control character.
pub(super) fn shown(character: char) -> char {
    match character {
        '\t' | '\n' => character,
        '\0'..='\x1f' => char::from_u32(0x2400 + character as u32).unwrap_or('\u{fffd}'),
        '\x7f'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
        _ => character,
    }
}

/// `text` as one line that a terminal shows and does not obey.
pub fn printable(text: &str) -> String {
    text.chars().map(|character| if character == '\n' { '\u{240a}' } else { shown(character) }).collect()
}

pub fn clipped(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// "1 argument", "2 arguments".
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "`a`, `b` and `c`", with only the first few of many.
pub fn listed(names: impl IntoIterator<Item = impl AsRef<str>>, conjunction: &str) -> String {
    const MOST: usize = 8;
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect();
    if names.len() > MOST {
        let more = names.len() - MOST + 1;
        names.splice(MOST - 1.., [format!("{more} more")]);
    }
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} {conjunction} {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// The candidate that `name` is most likely a slip for.
pub fn closest<'c>(name: &str, candidates: impl IntoIterator<Item = &'c str>) -> Option<&'c str> {
    let (allowed, lower) = (name.len().div_ceil(4).min(3), name.to_lowercase());
    let near =
        |candidate: &&str| name.len() < 80 && candidate.len().abs_diff(name.len()) <= allowed && *candidate != name;
    let distances =
        candidates.into_iter().filter(near).map(|it| (strsim::osa_distance(&lower, &it.to_lowercase()), it));
    distances.filter(|(distance, _)| *distance <= allowed && *distance < name.len()).min().map(|(_, it)| it)
}
