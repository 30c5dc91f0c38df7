//! Source text, places in it, and messages about those places.

mod decode;
mod diagnostic;
mod render;

use std::cell::OnceCell;

use bumpalo::Bump;

pub use decode::decode;
pub use diagnostic::{Diagnostic, Help, Remedy, Severity, clipped, closest, listed, plural, printable};

/// A range of bytes. Every file has its own stretch of offsets, so a span tells its file too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end.max(self.start) }
    }

    /// The empty span just after this one.
    pub fn after(self) -> Span {
        Span { start: self.end, end: self.end }
    }
}

pub struct File<'a> {
    pub name: String,
    /// Its lines end in `\n` alone.
    pub text: &'a str,
    pub start: u32,
    pub is_library: bool,
    line_starts: OnceCell<Vec<usize>>,
}

impl File<'_> {
    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| codespan_reporting::files::line_starts(self.text).collect())
    }

    /// The line, from zero, of an offset into this file's text.
    fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|start| *start <= offset) - 1
    }
}

/// A place as people count it: from one, and in characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub file: String,
    pub line: usize,
    pub column: usize,
}

impl std::fmt::Display for Location {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Default)]
pub struct Sources<'a> {
    files: Vec<File<'a>>,
}

impl<'a> Sources<'a> {
    /// Adds a file, unless the 32-bit offsets have run out.
    pub fn add(&mut self, name: &str, text: &'a str, is_library: bool) -> Option<&File<'a>> {
        let start = self.files.last().map_or(0, |last| last.start + last.text.len() as u32 + 1);
        u32::try_from(start as usize + text.len() + 1).ok()?;
        self.files.push(File { name: printable(name), text, start, is_library, line_starts: OnceCell::new() });
        self.files.last()
    }

    /// Decodes and adds one of the program's own files.
    pub fn add_bytes(&mut self, arena: &'a Bump, name: &str, bytes: &[u8]) -> Result<&File<'a>, Diagnostic> {
        let full = || Diagnostic::error(format!("with `{name}`, the program's files exceed 4 GiB"));
        match decode(bytes) {
            Ok(text) => self.add(name, arena.alloc_str(&text), false).ok_or_else(full),
            Err(fault) => {
                let start =
                    self.add(name, arena.alloc_str(&fault.text), false).ok_or_else(full)?.start + fault.offset as u32;
                Err(Diagnostic::error(fault.complaint).at(Span { start, end: start }, "").help(fault.help))
            }
        }
    }

    pub fn files(&self) -> &[File<'a>] {
        &self.files
    }

    fn index_of(&self, span: Span) -> usize {
        self.files.partition_point(|file| file.start <= span.start).saturating_sub(1)
    }

    pub fn file(&self, span: Span) -> &File<'a> {
        &self.files[self.index_of(span)]
    }

    pub fn text(&self, span: Span) -> &'a str {
        let file = self.file(span);
        &file.text[(span.start - file.start) as usize..(span.end - file.start) as usize]
    }

    pub fn locate(&self, span: Span) -> Location {
        let file = self.file(span);
        let offset = file.text.floor_char_boundary((span.start - file.start) as usize);
        let line = file.line_of(offset);
        let column = file.text[file.line_starts()[line]..offset].chars().count();
        Location { file: file.name.clone(), line: line + 1, column: column + 1 }
    }
}
