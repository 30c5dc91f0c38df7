//! A program's text as Markdown that shows that text and does nothing else.

/// A fenced block, whose fence is longer than any run of backticks within.
pub(super) fn code(text: &str) -> String {
    let longest = text.split(|it| it != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}hefty\n{text}\n{fence}")
}

/// A comment. What is indented after a blank line, or is between two backticks on one line, stays code.
pub(super) fn prose(text: &str) -> String {
    let (mut lines, mut may_be_code) = (Vec::new(), true);
    for line in text.lines() {
        may_be_code = line.trim().is_empty() || may_be_code && line.starts_with("    ");
        lines.push(if may_be_code { line.to_owned() } else { escaped(line) });
    }
    lines.join("\n")
}

fn escaped(mut line: &str) -> String {
    let mut shown = String::new();
    while let Some(index) = line.find(['\\', '`', '*', '<', '[', '&', '#', '~']) {
        shown += &line[..index];
        let (special, after) = line[index..].split_at(1);
        let closer = after.find('`').filter(|&end| special == "`" && end > 0 && !after[end + 1..].starts_with('`'));
        let length = closer.map_or(0, |end| end + 1);
        shown.extend([if length == 0 { "\\" } else { "" }, special, &after[..length]]);
        line = &after[length..];
    }
    shown + line
}
