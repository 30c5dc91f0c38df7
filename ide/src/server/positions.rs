//! Between byte offsets and the protocol's lines and columns.

use lsp_types::Position;

/// What a column counts.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Encoding {
    Utf8,
    #[default]
    Utf16,
}

/// An index of a text, with which each conversion takes logarithmic time however long a line is.
pub(super) struct Lines {
    /// The bytes of each line, without its end.
    lines: Vec<std::ops::Range<usize>>,
    /// For each character that takes more bytes than columns, its end in bytes and in columns since the start
    /// of the text.
    wide: Vec<(usize, usize)>,
}

impl Lines {
    pub fn new(text: &str, encoding: Encoding) -> Self {
        let (mut lines, mut start) = (Vec::new(), 0);
        for (end, ending) in text.match_indices(['\n', '\r']) {
            // The `\n` of a `\r\n` is already passed.
            if end >= start {
                lines.push(start..end);
                start = end + if ending == "\r" && text[end..].starts_with("\r\n") { 2 } else { 1 };
            }
        }
        lines.push(start..text.len());
        let (mut wide, mut excess) = (Vec::new(), 0);
        if encoding == Encoding::Utf16 && !text.is_ascii() {
            for (start, character) in text.char_indices().filter(|it| !it.1.is_ascii()) {
                let end = start + character.len_utf8();
                excess += character.len_utf8() - character.len_utf16();
                wide.push((end, end - excess));
            }
        }
        Self { lines, wide }
    }

    fn columns_before(&self, offset: usize) -> usize {
        let last = self.wide[..self.wide.partition_point(|it| it.0 <= offset)].last();
        last.map_or(offset, |(bytes, columns)| offset - bytes + columns)
    }

    pub fn position(&self, offset: usize) -> Position {
        let line = self.lines.partition_point(|line| line.start <= offset) - 1;
        Position::new(line as u32, (self.columns_before(offset) - self.columns_before(self.lines[line].start)) as u32)
    }

    /// A position past the end of its line, or of `text`, stands for that end, and one within a character for its start.
    pub fn offset(&self, text: &str, position: Position) -> usize {
        let Some(line) = self.lines.get(position.line as usize) else { return text.len() };
        let wanted = self.columns_before(line.start).saturating_add(position.character as usize);
        let last = self.wide[..self.wide.partition_point(|it| it.1 <= wanted)].last();
        text.floor_char_boundary(
            last.map_or(wanted, |(bytes, columns)| (wanted - columns).saturating_add(*bytes)).min(line.end),
        )
    }

    pub fn offsets(&self, text: &str, range: lsp_types::Range) -> std::ops::Range<usize> {
        let [start, end] = [range.start, range.end].map(|position| self.offset(text, position));
        start.min(end)..end.max(start)
    }
}
