//! Runs the `hefty` binary as a user would.
#![allow(dead_code)]

use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

/// `HEFTY_UNDER_TEST` names another build to run, such as the release.
pub const HEFTY: &str = match option_env!("HEFTY_UNDER_TEST") {
    Some(path) => path,
    None => env!("CARGO_BIN_EXE_hefty"),
};

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap_or(-1), out, err }
    }
}

impl Ran {
    /// The output of a run that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 0, "{self:#?}");
        self.out
    }

    /// The messages of a run that must have ended in `status`, and must hold each of `words`.
    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) -> String {
        assert!(self.status == status && words.iter().all(|word| self.err.contains(word)), "{self:#?}");
        self.err
    }
}

/// A folder of its own to run in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(name, content);
        self
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(HEFTY);
        command.args(arguments).current_dir(self.path()).env("XDG_STATE_HOME", self.path().join("state"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn hefty(&self, arguments: &[&str]) -> Ran {
        self.feed(arguments, "")
    }

    pub fn feed(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        std::thread::spawn(move || stdin.write_all(&input));
        child.wait_with_output().unwrap().into()
    }

    /// Runs a script of `sh`, in which `hefty` is the binary.
    pub fn shell(&self, script: &str) -> Ran {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("hefty() {{ \"$0\" \"$@\"; }}; {script}"), HEFTY]);
        command.current_dir(self.path()).env("XDG_STATE_HOME", self.path().join("state")).output().unwrap().into()
    }
}

/// Runs `command`, and also gives the peak of resident memory, in MiB.
#[allow(unsafe_code, clippy::zombie_processes)]
pub fn measured(command: &mut Command) -> (Ran, i64) {
    let mut outputs = [tempfile::tempfile().unwrap(), tempfile::tempfile().unwrap()];
    command.stdout(outputs[0].try_clone().unwrap()).stderr(outputs[1].try_clone().unwrap());
    let (child, mut status) = (command.spawn().unwrap(), 0);
    // SAFETY: the usage is plain numbers, and the child is ours and not yet waited for.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
        usage
    };
    let [out, err] = outputs.each_mut().map(|file| {
        let mut text = String::new();
        file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
        text
    });
    let status = if libc::WIFEXITED(status) { libc::WEXITSTATUS(status) } else { -1 };
    (Ran { status, out, err }, usage.ru_maxrss >> if cfg!(target_os = "macos") { 20 } else { 10 })
}

/// Runs `hefty WORDS… example.hft` on `source`.
pub fn hefty(words: &[&str], source: impl AsRef<[u8]>) -> Ran {
    Folder::new().with("example.hft", source).hefty(&[words, &["example.hft"]].concat())
}

pub fn run(source: impl AsRef<[u8]>) -> Ran {
    hefty(&["run"], source)
}

/// The files with `ending` anywhere within a folder of the repository, in order.
pub fn files(folder: &str, ending: &str) -> Vec<PathBuf> {
    let (mut waiting, mut found) = (vec![Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)], Vec::new());
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|own| own == ending) {
            found.push(path);
        }
    }
    assert!(!found.is_empty(), "nothing in {folder}");
    found.sort();
    found
}

/// The values of the `# key: value` lines of a program.
pub fn directives<'s>(source: &'s str, key: &str) -> Vec<&'s str> {
    let values = source.lines().filter_map(|line| line.strip_prefix("# ")?.strip_prefix(key)?.strip_prefix(':'));
    values.map(|value| value.strip_prefix(' ').unwrap_or(value)).collect()
}
