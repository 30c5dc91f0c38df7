//! The stepper. A program goes in, and a drawing of the stack at each line of its trace comes out.
//!
//! The run is recorded whole, so the page goes backwards and forwards by itself. A program whose `main` leaves an
//! effect unhandled runs in a session, which is kept for the user's answers.

mod layers;
mod recorder;
mod timeline;
mod waiting;

use hefty_engine::unstable::frontend::{Compiler, Optimisations};
use hefty_engine::unstable::running::run_main;
use hefty_engine::unstable::vm::{Console, Failure, Fault, Limits, Machine};

use self::layers::Layers;
use self::recorder::{Recorder, STEP};
use self::timeline::Timeline;
pub use self::waiting::answer;
use crate::program::Program;
use crate::{Answer, running, world};

/// Nothing is shown until the run ends, so it has to end soon.
const LIMITS: Limits = Limits { steps: Some(100_000_000), ..world::LIMITS };

fn instrument(compiler: &mut Compiler) {
    compiler.optimisations = Optimisations::NONE;
    (compiler.instruments.is_stepped, compiler.instruments.trace_switch) = (true, None);
}

/// A machine that records, and what has been made of its records.
struct Recording {
    machine: Machine,
    timeline: Timeline,
}

impl Recording {
    fn new(program: Program) -> Self {
        let mut machine = world::machine(LIMITS, &[STEP], Console::detached());
        let printed = Recorder::of(&machine.context()).printed.clone();
        let streams =
            [printed.clone(), printed].map(|it| move |bytes: &[u8]| recorder::print(&mut it.borrow_mut(), bytes));
        *machine.console() = world::console(program, streams);
        Self { machine, timeline: Timeline::default() }
    }

    fn alive(&mut self) -> Vec<usize> {
        Recorder::of(&self.machine.context()).alive()
    }

    /// Adds the steps of the run that has just ended.
    fn gather(&mut self, compiler: &Compiler) {
        let (layers, context) = (Layers::new(compiler), self.machine.context());
        let mut recorder = Recorder::of(&context);
        recorder.events.drain(..).for_each(|event| self.timeline.record(&layers, event));
        self.timeline.print(&recorder.printed.take());
    }

    fn fail(&mut self, compiler: &Compiler, failure: &Failure) {
        let (kind, text) = match failure.fault {
            Fault::Interrupted => ("cut", "the recording ends here".into()),
            Fault::Exit(_) => ("end", failure.fault.to_string()),
            _ => {
                self.timeline.print(world::explain(compiler, failure, LIMITS).as_bytes());
                ("failure", failure.fault.to_string())
            }
        };
        self.timeline.add(kind, &text, &[]);
    }
}

pub fn start(program: Program) -> Answer {
    let whole = program.checked(|compiler, checked| {
        instrument(compiler);
        let mut recording = Recording::new(program);
        Ok(running::load(compiler, &checked, &mut recording.machine).map(|(entry, arguments)| {
            let outcome = run_main(&mut recording.machine, entry, &arguments);
            recording.gather(compiler);
            match outcome {
                Ok(()) => _ = recording.timeline.add("end", "the program ends", &[]),
                Err(failure) => recording.fail(compiler, &failure),
            }
            recording.timeline.take()
        }))
    });
    whole.unwrap_or_else(|errors| waiting::start(program).ok_or(errors))
}
