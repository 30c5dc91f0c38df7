//! Snapshots of what the compiler and the machine say. Each file of `messages/` holds programs, one
//! after each `## title` line, and its snapshot shows each beside its message.

mod support;

use support::{Folder, files};

#[test]
fn messages() {
    for file in files("tests/messages", "txt") {
        let mut shown = String::new();
        for program in std::fs::read_to_string(&file).unwrap().split("## ").skip(1) {
            let (title, source) = program.split_once('\n').unwrap();
            let ran = Folder::new().with("main.hft", source.trim_end()).hefty(&["run", "--max-stack=1M", "main.hft"]);
            assert!(!ran.err.is_empty(), "`{title}` says nothing");
            shown += &format!("## {title} (status {})\n{}\n\n{}", ran.status, source.trim_end(), ran.err);
        }
        insta::with_settings!({ snapshot_path => "messages", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(file.file_stem().unwrap().to_str().unwrap(), shown);
        });
    }
}
