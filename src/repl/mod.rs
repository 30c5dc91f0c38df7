//! The REPL: the compiler and the machine of `run`, one input at a time.
//!
//! An input either succeeds whole or leaves nothing behind but what it printed.

mod commands;
mod editor;
mod evaluate;
mod files;
mod groups;
mod history;
mod layers;
mod lines;
mod memory;
mod pipe;
mod save;
mod testing;
mod waiting;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use bumpalo::Bump;
use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::frontend::session::Session;
use hefty_engine::unstable::frontend::source::Diagnostic;
use hefty_engine::unstable::vm::{Console, Limits, Machine};

use self::groups::Group;
use self::memory::Memory;
use self::save::Kept;
use self::waiting::Waiting;
use crate::commands::EffectFlags;
use crate::driver::{Files, Status, reason};
use crate::{interrupt, terminal, trace};

/// What every session starts with. The constructors are there so that brackets work.
const PRELUDE: &str = "use std;\nuse list::{List, Cons, Nil};\n";

#[derive(Clone, Copy)]
pub struct Settings {
    pub limits: Limits,
    pub effects: EffectFlags,
}

/// Why nothing of an input is kept.
enum Stop {
    /// It was reported, and the session goes on.
    Failed,
    /// It only looked at something, and what it learned is taken back as if it had failed.
    Undone,
    Quit(Status),
}

type Done<T = ()> = Result<T, Stop>;

struct Repl<'a> {
    arena: &'a Bump,
    files: &'a Files,
    settings: Settings,
    session: Session<'a>,
    machine: Machine,
    memory: Memory,
    is_interactive: bool,
    width: usize,
    inputs: usize,
    waiting: BTreeMap<usize, Waiting<'a>>,
    waited: usize,
    /// The last input that was no command.
    last: String,
    /// The `let rec` that it ended in, if any.
    group: Group<'a>,
    /// What `:save` writes, and where it has written before.
    kept: Vec<Kept<'a>>,
    saved_to: Vec<PathBuf>,
    loaded: Option<PathBuf>,
}

impl<'a> Repl<'a> {
    fn new(arena: &'a Bump, files: &'a Files, settings: Settings, console: Console, is_interactive: bool) -> Self {
        let mut compiler = Compiler::new(arena, files);
        settings.effects.algebra.configure(&mut compiler);
        let mut machine = crate::driver::machine_with(settings.limits, &[trace::TO_OUTPUT], console);
        machine.interrupt_on(interrupt::watch());
        settings.effects.prepare(&mut machine);
        let (waiting, last, kept, saved_to) = Default::default();
        let session = Session::new(compiler);
        let mut repl = Self {
            arena,
            files,
            settings,
            session,
            machine,
            memory: Memory::default(),
            is_interactive,
            width: 100,
            inputs: 0,
            waiting,
            waited: 0,
            last,
            group: Group::default(),
            kept,
            saved_to,
            loaded: None,
        };
        _ = repl.atomically(|repl| repl.source("<prelude>", PRELUDE.as_bytes(), evaluate::Manner::Quiet));
        repl
    }

    /// Gives the status if the session ends here.
    fn input(&mut self, text: &str) -> Option<Status> {
        interrupt::clear();
        let done = match text.trim_start().strip_prefix(':').map(|command| (command, commands::split(command))) {
            Some((_, (Ok("test"), filter))) => self.test(filter.trim_matches('"')),
            Some((command, _)) => self.atomically(|repl| repl.command(command)),
            None => self.atomically(|repl| repl.typed(text)),
        };
        interrupt::clear();
        if let Err(Stop::Quit(status)) = done { Some(status) } else { None }
    }

    fn atomically(&mut self, work: impl FnOnce(&mut Self) -> Done) -> Done {
        let (waited, kept) = (self.waited, self.kept.len());
        self.session.begin();
        let held: Vec<_> = self.session.layers.iter().map(|layer| layer.global).collect();
        self.machine.save_globals(&held);
        self.machine.checkpoint_heap();
        let done = work(self);
        self.report();
        if done.is_ok() {
            self.session.commit();
            self.machine.save_globals(&[]);
            self.machine.commit_heap();
        } else {
            self.session.roll_back();
            self.machine.restore_globals();
            self.machine.roll_back_heap();
            self.waiting.split_off(&(waited + 1));
            self.kept.truncate(kept);
            self.waited = waited;
        }
        self.free_unreachable();
        done
    }

    fn report(&mut self) {
        let diagnostics = std::mem::take(&mut self.session.compiler.diagnostics);
        terminal::report(&self.session.compiler.sources, &diagnostics);
    }

    fn fail<T>(&mut self, diagnostic: Diagnostic) -> Done<T> {
        self.session.compiler.diagnostics.push(diagnostic);
        Err(Stop::Failed)
    }

    fn say(&mut self, text: &str) -> Done {
        let ending = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
        terminal::print(&format!("{text}{ending}")).map_err(Stop::Quit)
    }

    fn reset(&mut self) {
        let console = std::mem::replace(self.machine.console(), Console::detached());
        let fresh = Self::new(self.arena, self.files, self.settings, console, self.is_interactive);
        *self = Self { loaded: self.loaded.take(), ..fresh };
    }
}

fn unreadable(error: &std::io::Error) -> Status {
    terminal::fail(Diagnostic::error(format!("cannot read the input: {}", reason(error))), Status::USAGE)
}

pub fn run(settings: Settings, file: Option<&Path>) -> Status {
    interrupt::hold();
    let (arena, files) = (Bump::new(), Files::beside(Path::new("")));
    let is_interactive = std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
    let mut repl = Repl::new(&arena, &files, settings, terminal::console(Vec::new()), is_interactive);
    if is_interactive {
        _ = repl
            .say(&format!("Hefty {}. Type :help for help, and :quit or Ctrl-D to leave.", env!("CARGO_PKG_VERSION")));
    }
    if let Some(Err(Stop::Quit(status))) = file.map(|file| repl.atomically(|repl| repl.load(file))) {
        return status;
    }
    let repl = RefCell::new(repl);
    let status = if is_interactive { editor::run(&repl) } else { pipe::run(&mut repl.borrow_mut()) };
    // The process is about to end, and freeing the heap object by object would only delay that.
    std::mem::forget(repl);
    status
}
