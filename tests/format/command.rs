//! `hefty fmt` on files, folders and standard input.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

const MESSY: &str = "let main=1+2";
const TIDY: &str = "let main = 1 + 2;\n";
const BROKEN: &str = "let main = (1;\n";

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        Self(folder)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The exit status, standard output and standard error.
    fn fmt(&self, arguments: &[&str], input: &str) -> (i32, String, String) {
        let mut command = Command::new(super::support::HEFTY);
        command.arg("fmt").args(arguments).current_dir(self.0.path());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }
}

fn quietly(status: i32, output: &str) -> (i32, String, String) {
    (status, output.to_owned(), String::new())
}

#[test]
fn a_folder_is_searched_for_programs_and_a_named_file_may_have_any_ending() {
    let names = ["src/a.hft", "src/deep/b.hft", "c.elaine", "src/notes.txt", "src/.hidden/d.hft"];
    let folder = Folder::with(&names.map(|name| (name, MESSY)));
    assert_eq!(folder.fmt(&["src", "c.elaine"], ""), quietly(0, ""));
    assert_eq!(names.map(|name| folder.read(name)), [TIDY, TIDY, TIDY, MESSY, MESSY]);
    assert_eq!(fs::read_dir(folder.0.path().join("src/deep")).unwrap().count(), 1, "a copy was left behind");
}

#[test]
fn check_lists_what_would_change_and_changes_nothing() {
    let folder = Folder::with(&[("a.hft", MESSY), ("b.hft", TIDY)]);
    assert_eq!(folder.fmt(&["--check", "a.hft", "b.hft"], ""), quietly(1, "a.hft\n"));
    assert_eq!(folder.fmt(&["--check", "b.hft"], ""), quietly(0, ""));
    assert_eq!(folder.read("a.hft"), MESSY);
}

#[test]
fn standard_input_goes_to_standard_output() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.fmt(&["-"], MESSY), quietly(0, TIDY));
    assert_eq!(folder.fmt(&["-"], TIDY), quietly(0, TIDY));
    assert_eq!(folder.fmt(&["--check", "-"], MESSY), quietly(1, "<stdin>\n"));
    assert_eq!(folder.fmt(&["--check", "-"], TIDY), quietly(0, ""));
    let (status, output, _) = folder.fmt(&["-"], BROKEN);
    assert_eq!((status, &*output), (1, ""));
}

#[test]
fn a_file_that_does_not_parse_is_left_alone_and_the_others_are_formatted() {
    let folder = Folder::with(&[("a.hft", BROKEN), ("b.hft", MESSY)]);
    let (status, _, errors) = folder.fmt(&["a.hft", "b.hft"], "");
    assert_eq!(status, 1);
    assert!(errors.contains("a.hft:1:14"), "{errors}");
    assert_eq!([folder.read("a.hft"), folder.read("b.hft")], [BROKEN, TIDY]);
}

#[test]
fn a_missing_file_is_wrong_usage() {
    let folder = Folder::with(&[("b.hft", MESSY)]);
    let (status, _, errors) = folder.fmt(&["a.hft", "b.hft"], "");
    assert_eq!(status, 2);
    assert!(errors.contains("cannot read `a.hft`"), "{errors}");
    assert_eq!(folder.read("b.hft"), TIDY);
}

#[test]
fn a_byte_order_mark_and_carriage_returns_are_dropped() {
    let folder = Folder::with(&[("a.hft", "\u{feff}# sum\r\nlet main = 1 + 2;\r\n")]);
    assert_eq!(folder.fmt(&["a.hft"], ""), quietly(0, ""));
    assert_eq!(folder.read("a.hft"), format!("# sum\n{TIDY}"));
}

#[test]
fn a_result_too_large_to_compile_is_not_written() {
    let text = format!("let x = {}{}{};", "{".repeat(25), "a;".repeat(500_000), "}".repeat(25));
    let folder = Folder::with(&[("a.hft", &text)]);
    let (status, _, errors) = folder.fmt(&["a.hft"], "");
    assert_eq!(status, 1);
    assert!(errors.contains("exceed the limit") && errors.contains("`a.hft` is left as it is"), "{errors}");
    assert!(folder.read("a.hft") == text);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_link_is_followed_and_permissions_are_kept() {
        let folder = Folder::with(&[("real/a.hft", MESSY)]);
        let (file, link) = (folder.0.path().join("real/a.hft"), folder.0.path().join("link.hft"));
        fs::set_permissions(&file, fs::Permissions::from_mode(0o751)).unwrap();
        symlink("real/a.hft", &link).unwrap();
        assert_eq!(folder.fmt(&["link.hft"], ""), quietly(0, ""));
        assert!(link.is_symlink());
        assert_eq!(folder.read("real/a.hft"), TIDY);
        assert_eq!(file.metadata().unwrap().mode() & 0o7777, 0o751);
    }

    #[test]
    fn a_reader_of_the_old_file_sees_all_of_the_old_text() {
        let folder = Folder::with(&[("a.hft", MESSY)]);
        let old = fs::File::open(folder.0.path().join("a.hft")).unwrap();
        assert_eq!(folder.fmt(&["a.hft"], ""), quietly(0, ""));
        assert_eq!([std::io::read_to_string(old).unwrap(), folder.read("a.hft")], [MESSY, TIDY]);
    }

    #[test]
    fn an_unchanged_file_is_not_touched() {
        let folder = Folder::with(&[("a.hft", TIDY)]);
        let identity =
            || folder.0.path().join("a.hft").metadata().map(|it| (it.ino(), it.modified().unwrap())).unwrap();
        let before = identity();
        assert_eq!(folder.fmt(&["a.hft"], ""), quietly(0, ""));
        assert_eq!(identity(), before);
    }
}
