//! Inputs of so many lines that reading them in quadratic time would never end.

use super::{Terminal, piped};
use crate::support::Folder;

#[track_caller]
fn gives(start: &str, line: &str, count: usize, end: &str, last: &str) {
    let folder =
        Folder::new().with("input", format!("{start}\n{}{end}\n\"next\"\n", format!("{line}\n").repeat(count)));
    // From a file every line has arrived, however busy the machine is.
    let input = std::fs::File::open(folder.path().join("input")).unwrap();
    let output = folder.command(&[]).stdin(input).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(err.is_empty() && out.ends_with(&format!("{last}\n\"next\" : String\n")), "{line}: {err:.999}");
}

#[test]
fn every_shape_of_input_is_read_in_linear_time() {
    gives("{", "();", 50_000, "1 }", "1 : Int");
    gives(":type list::sum([", "1,", 50_000, "])", "]) : Int");
    gives("length(\"", "ab {", 100_000, "\")", "500001 : Int");
    gives("0", "   + 1", 50_000, "", "50000 : Int");
    gives("0 +", "1 +", 50_000, "0", "50000 : Int");
    gives("# (", "# {", 200_000, "1", "1 : Int");
    gives("(", "  # )\n", 200_000, "1)", "1 : Int");
    gives("if false { 0 }", "else if false\n{ 0 }", 20_000, "else { 1 }", "1 : Int");
}

#[test]
fn a_long_input_with_an_error_still_ends() {
    let ran = piped(&format!("let f = fn() {{\n{}(1;\n}}\n2\n", "0;\n".repeat(5000)));
    assert_eq!((&*ran.out, ran.err.matches("error: ").count()), ("2 : Int\n", 1));
}

#[test]
fn a_long_paste_is_not_drawn_again_at_each_key() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, "state", "1");
    terminal.types(&format!("list::sum([ #{}\r", "-".repeat(2100)));
    terminal.types("1 + 0,\r");
    terminal.sees("1 + 0,");
    let mut drawn = 0;
    for number in 2..=100 {
        terminal.types(&format!("{number} + 0,\r"));
        drawn += terminal.sees(&format!("{number} + 0,")).len();
    }
    terminal.asks("])\r", "5050 : Int");
    assert!(drawn < 100 * 100, "{drawn} bytes were drawn");
}
