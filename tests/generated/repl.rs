//! Types scripts into the real REPL, and holds each reply to what is expected of it.

use std::io::{BufRead, BufReader, PipeReader, Write};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::campaign::Complaint;
use hefty_generator::FILES;

/// A command that changes nothing, and its reply, which ends the reply to the input before it.
const MARK: (&str, &str) = (":type ((), ())", "((), ()) : ((), ())");
/// Starting a process takes longer than most scripts do, but `:reset` does not free all that a session has used.
const SCRIPTS_FOR_A_PROCESS: usize = 100;
const NEVER: [&str; 4] = ["nothing handles the operation", "has the wrong type", "panicked", "a bug in Hefty"];

pub enum Expected {
    Anything,
    NoError,
    Error,
    /// No error, and a line that starts so.
    Line(String),
}

#[derive(Default)]
pub struct Script {
    pub inputs: Vec<(String, Expected)>,
    /// What must be somewhere in the replies.
    pub mentions: String,
}

impl Script {
    /// A command has to be on one line.
    pub fn add(&mut self, input: &str, expected: Expected) {
        self.inputs.push((if input.starts_with(':') { input.replace('\n', " ") } else { input.into() }, expected));
    }

    pub fn save_and_load(&mut self) {
        for command in [":save! saved.hft", ":reset", ":load saved.hft"] {
            self.add(command, Expected::NoError);
        }
    }
}

pub struct Repl {
    process: Child,
    /// Its output and its messages, in the order in which it wrote them.
    replies: BufReader<PipeReader>,
    scripts: usize,
    flags: &'static [&'static str],
    _folder: TempDir,
}

impl Repl {
    pub fn new() -> Self {
        Self::with(&[])
    }

    /// `HEFTY_UNDER_TEST` names another binary to run, such as an older release.
    pub fn with(flags: &'static [&'static str]) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, text) in FILES {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(&path, text)).unwrap();
        }
        let (reader, writer) = std::io::pipe().unwrap();
        let process = Command::new(std::env::var_os("HEFTY_UNDER_TEST").unwrap_or(env!("CARGO_BIN_EXE_hefty").into()))
            .args(["repl", "--max-steps", "300000"])
            .args(flags)
            .current_dir(folder.path())
            .stdin(Stdio::piped())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        Self { process, replies: BufReader::new(reader), scripts: 0, flags, _folder: folder }
    }

    /// Gives the replies, if nothing is wrong with them.
    pub fn run(&mut self, script: &Script) -> Result<Vec<String>, Complaint> {
        let replies = self.replies_to(script);
        self.scripts += 1;
        if self.scripts == SCRIPTS_FOR_A_PROCESS || replies.len() < script.inputs.len() {
            *self = Self::with(self.flags);
        }
        let mut transcript = String::new();
        for (index, (input, expected)) in script.inputs.iter().enumerate() {
            let reply = replies.get(index).map(String::as_str);
            transcript += &format!("hefty> {input}\n{}", reply.unwrap_or_default());
            if let Some(kind) = reply.map_or(Some("the REPL crashed"), |reply| fault_in(reply, input, expected)) {
                let wanted =
                    if let Expected::Line(line) = expected { format!("expected: {line}") } else { String::new() };
                return Err((kind, transcript + &wanted));
            }
        }
        if !replies.iter().any(|reply| reply.contains(&script.mentions)) {
            return Err(("the REPL disagrees", format!("{transcript}expected somewhere: {}", script.mentions)));
        }
        Ok(replies)
    }

    /// One for each input, until the process ends.
    fn replies_to(&mut self, script: &Script) -> Vec<String> {
        let text: String = script.inputs.iter().map(|(input, _)| format!("{input}\n{}\n", MARK.0)).collect();
        let stdin = self.process.stdin.as_mut().unwrap();
        std::thread::scope(|scope| {
            // Neither pipe holds a whole script, so one thread cannot both write and read.
            scope.spawn(|| stdin.write_all(format!("{text}:reset\n").as_bytes()));
            let (mut replies, mut reply) = (Vec::new(), String::new());
            while replies.len() < script.inputs.len() && self.replies.read_line(&mut reply).is_ok_and(|size| size > 0) {
                if let Some(whole) = reply.trim_end().strip_suffix(MARK.1) {
                    replies.push(whole.to_owned());
                    reply.clear();
                }
            }
            replies
        })
    }
}

impl Drop for Repl {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

pub fn has_error(reply: &str) -> bool {
    reply.contains("error: ")
}

fn fault_in(reply: &str, input: &str, expected: &Expected) -> Option<&'static str> {
    match expected {
        _ if NEVER.iter().any(|words| reply.contains(words)) => Some("an accepted input went wrong"),
        _ if reply.lines().any(shows_another_type) => Some("a value is not of the type that is shown"),
        Expected::Anything => None,
        Expected::Error => (!has_error(reply)).then_some("an input should have failed"),
        _ if has_error(reply) && input.starts_with(":load") => Some("what was saved does not load"),
        _ if has_error(reply) => Some("a sound input failed"),
        Expected::Line(start) if !reply.lines().any(|line| line.starts_with(start)) => Some("the REPL disagrees"),
        _ => None,
    }
}

/// Whether it shows a result that starts as no value of its type does.
fn shows_another_type(line: &str) -> bool {
    let Some((value, type_)) = line.rsplit_once(" : ") else { return false };
    let is_text = value.starts_with('"');
    match type_ {
        "Int" => is_text || value.starts_with(['(', '[', '<']),
        "String" => !is_text && value.starts_with(|it: char| it.is_ascii_digit() || "([<".contains(it)),
        _ => false,
    }
}
