//! The formatter. A program's text goes in, and the same program comes out in the standard layout.
//!
//! The syntax tree decides the layout, but every word is copied from the tokens, in order, with the
//! comments between them. Only spaces, commas and semicolons are made anew. Of the old layout, nothing
//! counts but blank lines and whether a comment has its line to itself, and the output keeps both, so a
//! second run changes nothing.

mod declarations;
mod expressions;
mod layout;
mod lists;
mod phrases;
mod printer;
mod words;

use bumpalo::Bump;

use self::layout::{Arena, Output, TooLong};
use self::printer::Printer;
use self::words::Words;
use hefty_frontend::limits::MAX_SOURCE_BYTES;
use hefty_frontend::source::{Diagnostic, Sources};
use hefty_frontend::syntax::{self, Declaration};

/// Lays out `text`, whose lines end in `\n`. The spans of the messages are offsets into it, as for
/// the first file of a [`Sources`].
///
/// The result has been parsed again, and has the tree and the comments of `text`.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let arena = Bump::new();
    let declarations = parse(&arena, text)?;
    let formatted = lay_out(text, declarations).map_err(|TooLong| vec![too_long()])?;
    if formatted == text {
        return Ok(formatted);
    }
    match difference(text, declarations, &formatted) {
        None => Ok(formatted),
        Some(what) => Err(vec![
            Diagnostic::error(format!("formatting would change the program's {what}"))
                .note("this is a bug in Hefty, not in your program"),
        ]),
    }
}

fn too_long() -> Diagnostic {
    Diagnostic::error(format!("once formatted, the file would exceed the limit of {} MiB", MAX_SOURCE_BYTES >> 20))
        .help("split it into modules")
}

fn parse<'a>(arena: &'a Bump, text: &'a str) -> Result<&'a [Declaration<'a>], Vec<Diagnostic>> {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    // The text is parsed as a file of the library, so that `native` is accepted.
    let file = sources.add("", text, true).ok_or_else(|| vec![too_long()])?;
    let declarations = syntax::parse(arena, file, &mut diagnostics);
    if diagnostics.iter().any(Diagnostic::is_error) { Err(diagnostics) } else { Ok(declarations) }
}

fn lay_out(text: &str, declarations: &[Declaration]) -> Result<String, TooLong> {
    let (words, mut output, mut position) = (Words::of(text), Output::default(), 0);
    for declaration in declarations {
        // Each declaration has an arena of its own, so that a long file needs little memory.
        let arena = Arena::new();
        let mut printer = Printer::new(&arena, &words, position);
        output.write(printer.new_line() + printer.declaration(declaration))?;
        position = printer.position();
    }
    let arena = Arena::new();
    output.write(Printer::new(&arena, &words, position).last_comments())?;
    Ok(output.finish())
}

/// What `formatted` does not share with `text`, if anything.
fn difference(text: &str, declarations: &[Declaration], formatted: &str) -> Option<&'static str> {
    let arena = Bump::new();
    if !parse(&arena, formatted).is_ok_and(|reparsed| syntax::dump(reparsed) == syntax::dump(declarations)) {
        return Some("meaning");
    }
    (!Words::of(text).comment_texts().eq(Words::of(formatted).comment_texts())).then_some("comments")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_guard_sees_a_changed_tree_and_a_lost_comment() {
        let (arena, text) = (Bump::new(), "let x = (1+2)*3; # nine \n");
        let declarations = parse(&arena, text).unwrap();
        let against = |formatted| difference(text, declarations, formatted);
        assert_eq!(against("let x = (1 + 2) * 3;  # nine\n"), None);
        assert_eq!(against("let x = 1 + 2 * 3;  # nine\n"), Some("meaning"));
        assert_eq!(against("let x = (1 + 2)  # nine * 3;\n"), Some("meaning"));
        assert_eq!(against("let x = (1 + 2 * 3;  # nine\n"), Some("meaning"));
        assert_eq!(against("let x = (1 + 2) * 3;\n"), Some("comments"));
    }
}
