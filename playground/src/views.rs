//! What the tabs show of a program: a stage of the compiler, the verdicts on its laws, and its profile.

use std::path::Path;
use std::time::Duration;

use hefty_engine::unstable::profile::{Frame, Report};
use hefty_engine::unstable::running::run_main;
use hefty_engine::unstable::stages;
use hefty_engine::unstable::verdicts::{Examiner, Text};
use serde_json::{Value as Json, json};

use crate::program::{FILE, Program};
use crate::world::{self, LIMITS};
use crate::{Answer, host, running};

/// A shorter run has too few samples for a flame graph, so it is repeated until this has passed.
const LEAST_SAMPLED: Duration = Duration::from_millis(400);

pub fn stage(program: Program, stage: &str) -> Answer {
    program.checked(|compiler, checked| {
        Ok(Json::String(match stage {
            "types" => stages::types(compiler),
            "hefty" => stages::hefty(compiler),
            "core" => stages::core(compiler, &checked),
            _ => stages::bytecode(compiler, &checked),
        }))
    })
}

pub fn laws(program: Program) -> Answer {
    program.checked(|compiler, _| {
        let text = Text::of(compiler, Path::new(FILE));
        let examiner = Examiner { text: &text, effort: Default::default(), is_for_claims_only: false };
        Ok(text.with_law_context(compiler, |context| {
            let verdicts = examiner.program(context).map(|report| {
                json!({ "outcome": report.outcome(), "isClaimed": report.claim.is_some(), "report": report.lines(true) })
            });
            verdicts.collect()
        }))
    })
}

pub fn profile(program: Program) -> Answer {
    program.checked(|compiler, checked| {
        compiler.instruments.marks = true;
        let mut machine = world::machine(LIMITS, &[], running::console(program));
        let (entry, arguments) = running::load(compiler, &checked, &mut machine)?;
        machine.start_profile();
        let failure = run_main(&mut machine, entry, &arguments).err();
        let mut report = Report::new(compiler, &machine.finish_profile());
        let (table, mut runs) = (report.table(), 1);
        if report.elapsed < LEAST_SAMPLED / 2 {
            let end = host::now() + LEAST_SAMPLED.as_millis() as f64;
            machine.start_profile();
            runs = 0;
            while runs == 0 || host::now() < end {
                *machine.console() = world::console(program, [|_: &[u8]| {}; 2]);
                _ = run_main(&mut machine, entry, &arguments);
                runs += 1;
            }
            report = Report::new(compiler, &machine.finish_profile());
        }
        let frame = |frame: &Frame| {
            let line = frame.place.as_ref().filter(|place| place.file == FILE).map(|place| place.line);
            json!({ "name": frame.name, "label": frame.label(), "line": line })
        };
        let stacks = report.weighted().into_iter();
        let stacks = stacks
            .map(|(frames, time)| json!({ "frames": Json::from_iter(frames.iter().map(frame)), "time": time as f64 }));
        let failure = failure.map(|failure| world::explain(compiler, &failure, LIMITS));
        Ok(json!({ "table": table, "runs": runs, "stacks": Json::from_iter(stacks), "failure": failure }))
    })
}
