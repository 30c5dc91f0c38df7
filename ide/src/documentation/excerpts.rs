//! The text of a declaration, and the comments that document it or its file.

use hefty_frontend::source::{Sources, Span};
use hefty_frontend::syntax::Declaration;

/// The lines before the one on which `span` starts, and the start of that line.
fn text_before<'a>(sources: &Sources<'a>, span: Span) -> (&'a str, &'a str) {
    let file = sources.file(span);
    let before = &file.text[..(span.start - file.start) as usize];
    before.split_at(before.rfind('\n').map_or(0, |newline| newline + 1))
}

/// The text of a declaration, without `pub` and without the indentation of an enclosing module.
pub(crate) fn as_written(sources: &Sources, declaration: &Declaration) -> String {
    let (_, line) = text_before(sources, declaration.span);
    let margin = &line[..line.len() - line.trim_start().len()];
    let text = sources.text(declaration.span).replace(&format!("\n{margin}"), "\n");
    let start = if declaration.is_public { "pub".len() } else { 0 };
    text[start..].trim().trim_end_matches(';').to_owned()
}

pub(crate) fn comment_above(sources: &Sources, span: Span) -> String {
    let (earlier, line) = text_before(sources, span);
    // A comment belongs to the first declaration of a line only.
    if line.contains([';', '{', '}']) {
        return String::new();
    }
    let mut lines: Vec<&str> = earlier.lines().rev().map_while(comment_text).collect();
    lines.reverse();
    lines.join("\n")
}

fn comment_text(line: &str) -> Option<&str> {
    let text = line.trim().strip_prefix('#').filter(|text| !text.starts_with("!/"))?;
    Some(text.strip_prefix(' ').unwrap_or(text))
}

pub(crate) fn opening_comment(text: &str) -> String {
    let lines = text.lines().skip_while(|line| line.starts_with("#!/") || line.trim().is_empty());
    let comment: Vec<&str> = lines.clone().map_while(comment_text).collect();
    let stands_alone = lines.clone().nth(comment.len()).is_none_or(|line| line.trim().is_empty());
    if stands_alone { comment.join("\n") } else { String::new() }
}
