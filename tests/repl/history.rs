//! The history file.

use super::{Terminal, with_folders};
use crate::support::Folder;

const FILE: &str = "state/hefty/history";

#[test]
fn an_invalid_byte_costs_no_entry() {
    let folder = with_folders(&["state/hefty"]).with(FILE, b"#V2\n(\"a\\\\n\" ++\\n\"b\")\n\"\xff\"\n2 + 2");
    let mut terminal = Terminal::open(&folder, "state", "1");
    terminal.asks("\x1b[A\x1b[A\x1b[A\r", "\"a\\nb\" : String");
    terminal.asks("3 + 3\r", "6 : Int");
    let first = "(\"a\\\\n\" ++\\n\"b\")";
    assert_eq!(folder.read(FILE), format!("#V2\n{first}\n\"\u{fffd}\"\n2 + 2\n{first}\n3 + 3\n"));
}

#[test]
fn a_long_history_is_cut_to_its_last_entries() {
    let entries = |first: usize| (first..25_000).map(|number| format!("{number}\n")).collect::<String>();
    let folder = with_folders(&["state/hefty"]).with(FILE, format!("#V2\n{}", entries(0)));
    Terminal::open(&folder, "state", "1").asks("\x1b[A + 1\r", "25000 : Int");
    assert!(folder.read(FILE) == format!("#V2\n{}24999 + 1\n", entries(15_000)));
}

#[test]
fn a_history_that_cannot_be_saved_is_reported_once() {
    let folder = Folder::new().with("file", "");
    let mut terminal = Terminal::open(&folder, "file/beneath", "1");
    terminal.asks("1 + 1\r", "cannot save the history");
    terminal.types("2 + 2\r");
    assert!(!terminal.sees("4 : Int").contains("history"));
}
