//! Pages as plain text and as Markdown.

use super::{Item, Page};
use hefty_frontend::source::printable;

/// Puts `margin` before each line that is not blank, and escapes what a terminal would obey.
fn lines(margin: &str, text: &str) -> String {
    let line = |line: &str| if line.is_empty() { "\n".to_owned() } else { format!("{margin}{}\n", printable(line)) };
    text.lines().map(line).collect()
}

pub(super) fn item(item: &Item) -> String {
    lines("", &item.signature) + &lines("    ", &item.comment)
}

pub(super) fn page(page: &Page) -> String {
    let head = lines("", &format!("mod {}", page.path)) + &lines("    ", &page.comment);
    [head].into_iter().chain(page.items.iter().map(item)).collect::<Vec<_>>().join("\n")
}

/// Renders a reference, with a table of the files if there are several, and then a section for each page.
pub fn markdown(pages: &[Page]) -> String {
    let mut blocks = Vec::new();
    let files: Vec<&Page> = pages.iter().filter(|page| page.is_file).collect();
    if files.len() > 1 {
        let row = |page: &&Page| format!("| [`{0}`](#{0}) | {1} |\n", page.path, page.summary().replace('|', "\\|"));
        blocks.push(format!("| Module | Contents |\n|---|---|\n{}", files.iter().map(row).collect::<String>()));
    }
    for page in pages {
        blocks.push(lines(if page.is_file { "## " } else { "### " }, &page.path));
        blocks.push(lines("", &page.comment));
        for item in &page.items {
            blocks.push(format!("```text\n{}```\n", lines("", &item.signature)));
            blocks.push(lines("", &item.comment));
        }
    }
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n")
}
