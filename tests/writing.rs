//! A file that is replaced, by `write_file` or by `hefty fmt`, loses nothing but its old content.
#![cfg(target_os = "linux")]

mod support;

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{XattrFlags, getxattr, setxattr};
use support::{Folder, Ran};

const OLD: &str = "let main=1+2";
const NEW: &str = "let main = 1 + 2;\n";
const WRITER: &str = r#"use std; use io;
let main = fn(path: String) {
    print("<");
    match write_file(path, "let main = 1 + 2;\n") { Ok(_) => print(">"), Err(why) => { eprintln(why); exit(2) } }
};"#;
/// Each of these replaces `OLD` with `NEW` in the file that follows it.
const WRITERS: [&str; 2] = ["write.hft", "fmt"];
const NOBODY: u32 = 65534;

fn folder() -> Folder {
    Folder::new().with("write.hft", WRITER).with("a.hft", OLD)
}

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    fs::set_permissions(folder.path().join(name), Permissions::from_mode(mode)).unwrap();
}

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Runs as a user whom permissions bind, which root is not.
fn unprivileged(folder: &Folder, arguments: &[&str]) -> Ran {
    if !is_root() {
        return folder.hefty(arguments);
    }
    // The binary may be in a folder that only root can enter.
    let binary = folder.path().join("hefty");
    assert!(Command::new("cp").arg(support::HEFTY).arg(&binary).status().unwrap().success());
    ["hefty", "write.hft"].iter().for_each(|name| set_mode(folder, name, 0o755));
    Command::new(binary).args(arguments).current_dir(folder.path()).uid(NOBODY).gid(NOBODY).output().unwrap().into()
}

#[test]
fn a_failed_write_leaves_the_old_content_and_no_other_file() {
    for (writer, is_linked) in WRITERS.into_iter().flat_map(|writer| [(writer, false), (writer, true)]) {
        let folder = folder();
        if is_linked {
            fs::hard_link(folder.path().join("a.hft"), folder.path().join("b.hft")).unwrap();
        }
        folder.shell(&format!("ulimit -f 0; hefty {writer} a.hft")).fails(2, &["cannot write `a.hft`", "too large"]);
        folder.shell("ulimit -f 0; hefty write.hft new.hft").fails(2, &["too large"]);
        assert_eq!(folder.read("a.hft"), OLD);
        assert_eq!(folder.path().read_dir().unwrap().count(), 2 + usize::from(is_linked));
    }
}

#[test]
fn every_link_sees_the_new_content() {
    for (writer, old) in WRITERS.into_iter().flat_map(|writer| [(writer, OLD), (writer, "let   main   =   1   +   2;")])
    {
        let folder = folder().with("a.hft", old);
        fs::hard_link(folder.path().join("a.hft"), folder.path().join("hard.hft")).unwrap();
        symlink("a.hft", folder.path().join("soft.hft")).unwrap();
        folder.hefty(&[writer, "soft.hft"]).ok();
        assert_eq!(["a.hft", "hard.hft"].map(|name| folder.read(name)), [NEW; 2]);
        assert!(folder.path().join("soft.hft").is_symlink());
    }
}

#[test]
fn a_link_to_nothing_gets_its_target() {
    let folder = folder();
    symlink("target.hft", folder.path().join("link.hft")).unwrap();
    folder.hefty(&["write.hft", "link.hft"]).ok();
    assert_eq!(folder.read("target.hft"), NEW);
}

/// An ACL as Linux stores it, which lets the owner and `NOBODY` read and write, and no one else.
fn acl() -> Vec<u8> {
    let entries: [(u16, u16, u32); 5] = [(1, 6, !0), (2, 6, NOBODY), (4, 0, !0), (16, 6, !0), (32, 0, !0)];
    let entries =
        entries.map(|(tag, rights, id)| [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    [2_u32.to_le_bytes().to_vec(), entries.concat()].concat()
}

#[test]
fn the_owner_the_mode_and_the_attributes_are_kept_and_none_is_gained() {
    const ACCESS: &str = "system.posix_acl_access";
    for (writer, has_acl) in WRITERS.into_iter().flat_map(|writer| [(writer, false), (writer, true)]) {
        let folder = folder();
        let file = folder.path().join("a.hft");
        set_mode(&folder, "a.hft", 0o640);
        // Whatever this user and this file system do not allow is the same before and after.
        _ = chown(&file, Some(NOBODY), Some(NOBODY));
        _ = setxattr(&file, "user.origin", b"here", XattrFlags::empty());
        _ = match has_acl {
            true => setxattr(&file, ACCESS, &acl(), XattrFlags::empty()),
            false => setxattr(folder.path(), "system.posix_acl_default", &acl(), XattrFlags::empty()),
        };
        let attribute = |name: &str| {
            let mut value = [0; 100];
            getxattr(&file, name, &mut value).map(|length| value[..length].to_vec())
        };
        let facts = || {
            let metadata = file.metadata().unwrap();
            (metadata.uid(), metadata.gid(), metadata.mode(), attribute("user.origin"), attribute(ACCESS))
        };
        let before = facts();
        folder.hefty(&[writer, "a.hft"]).ok();
        assert_eq!((&*folder.read("a.hft"), facts()), (NEW, before));
    }
}

#[test]
fn a_read_only_file_is_refused() {
    for writer in WRITERS {
        let folder = folder();
        set_mode(&folder, ".", 0o777);
        set_mode(&folder, "a.hft", 0o444);
        folder.hefty(&[writer, "a.hft"]).fails(2, &["cannot write `a.hft`"]);
        unprivileged(&folder, &[writer, "a.hft"]).fails(2, &["cannot write `a.hft`"]);
        assert_eq!(folder.read("a.hft"), OLD);
    }
}

#[test]
fn a_writable_file_is_written_whoever_owns_it_or_its_folder() {
    for (writer, mode) in WRITERS.into_iter().flat_map(|writer| [(writer, 0o555), (writer, 0o777)]) {
        let folder = folder();
        let owner = || folder.path().join("a.hft").metadata().unwrap().uid();
        let before = owner();
        set_mode(&folder, "a.hft", 0o666);
        set_mode(&folder, ".", mode);
        let ran = unprivileged(&folder, &[writer, "a.hft"]);
        set_mode(&folder, ".", 0o700);
        ran.ok();
        assert_eq!((&*folder.read("a.hft"), owner()), (NEW, before));
    }
}

#[test]
fn streams_pipes_and_devices_are_written_to() {
    let folder = folder().with("log", "before\n");
    assert_eq!(folder.hefty(&["write.hft", "/dev/stdout"]).ok(), format!("<{NEW}>"));
    folder.shell("hefty write.hft /dev/stdout >> log").ok();
    assert_eq!(folder.read("log"), format!("before\n<{NEW}>"));
    assert_eq!(folder.shell("exec 3> held; hefty write.hft /dev/fd/3; cat /dev/fd/3").ok(), format!("<>{NEW}"));
    let piped = folder.shell("mkfifo pipe; hefty write.hft pipe > /dev/null & cat pipe; wait; test -p pipe");
    assert_eq!(piped.ok(), NEW);
}
