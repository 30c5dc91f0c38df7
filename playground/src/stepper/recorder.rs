//! The native function through which a stepped program reports, and what it writes down of the machine each time.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use hefty_engine::unstable::frontend::Moment;
use hefty_engine::unstable::frontend::source::Span;
use hefty_engine::unstable::pretty_value;
use hefty_engine::unstable::vm::{Context, Fault, Level, Native, NativeState, Root, Value};

/// How many steps are recorded of a run, and of each answer.
const MOST_STEPS: usize = 2_000;
/// Each step looks at all that is alive, so a run with a large heap or a deep stack ends after fewer.
const MOST_WORK: usize = 20_000_000;
/// To keep a level costs as much as to look at so many.
const WORK_FOR_A_LEVEL: usize = 40;

/// How many bytes are kept of what the program prints between two events.
const MOST_PRINTED: usize = 8 << 10;

pub const STEP: Native = Native { name: "step", arity: 7, function: step };

/// A call or a handler on the stack.
pub struct Stacked {
    pub level: Level,
    /// How often the same call is there in a row.
    pub times: usize,
    pub parameters: Vec<String>,
}

pub struct Event {
    pub moment: Moment,
    pub span: Span,
    /// The line that a trace has for it.
    pub text: String,
    /// From the outermost in.
    pub stack: Vec<Stacked>,
    /// The continuation that it captures or resumes. They are numbered from zero, in the order of their captures.
    pub continuation: Option<usize>,
    /// The parameters that a resume gives its handler.
    pub parameters: Vec<String>,
    /// The continuations that the program can still reach.
    pub alive: Vec<usize>,
    /// What the program has printed since the last event.
    pub printed: Vec<u8>,
}

#[derive(Default)]
pub struct Recorder {
    pub events: Vec<Event>,
    /// The program's streams write here.
    pub printed: Rc<RefCell<Vec<u8>>>,
    /// The ticket of each continuation that was alive at the last event.
    tickets: Vec<(usize, Root)>,
    captures: usize,
    steps: usize,
    work: usize,
}

impl NativeState for Recorder {
    fn after_run(&mut self, _: bool) {
        (self.steps, self.work) = (0, 0);
    }
}

impl Recorder {
    pub fn of<'h>(context: &Context<'h>) -> RefMut<'h, Self> {
        context.native_state().expect("no native function keeps its state between calls")
    }

    /// The continuations that were alive at the last event, or were captured by it.
    pub fn alive(&self) -> Vec<usize> {
        self.tickets.iter().map(|ticket| ticket.0).collect()
    }
}

/// Adds what fits of `bytes` to what was printed since the last event.
pub fn print(printed: &mut Vec<u8>, bytes: &[u8]) {
    if let Some(room) = MOST_PRINTED.checked_sub(printed.len()) {
        printed.extend(bytes.iter().take(room));
        printed.extend(if bytes.len() > room { "…\n" } else { "" }.bytes());
    }
}

fn step<'h>(context: &mut Context<'h>, arguments: &[Value<'h>]) -> Result<Value<'h>, Fault> {
    let inspection = context.inspect()?;
    let [moment, start, end, before, values, after, unshown] = *arguments else { return Err(Fault::WrongType) };
    let moment = *Moment::ALL.get(moment.to_int()? as usize).ok_or(Fault::WrongType)?;
    let mut recorder = Recorder::of(context);
    if recorder.steps == MOST_STEPS || recorder.work > MOST_WORK {
        return Err(Fault::Interrupted);
    }

    let shown = |values: &[Value<'h>]| values.iter().map(|it| pretty_value::line(context, &[*it])).collect();
    let runs = inspection.levels.chunk_by(|a, b| a.0 == b.0 && matches!(a.0, Level::Code(_))).rev();
    let stack =
        Vec::from_iter(runs.map(|run| Stacked { level: run[0].0, times: run.len(), parameters: shown(run[0].1) }));
    recorder.steps += usize::from(moment != Moment::Perform);
    recorder.work += inspection.work() + WORK_FOR_A_LEVEL * stack.len();
    recorder.tickets.retain(|(_, ticket)| context.fetch(ticket).is_some_and(|it| inspection.reaches(it)));

    let (mut result, mut continuation, mut parameters) = (Value::UNIT, None, Vec::new());
    let alive = recorder.alive();
    if moment == Moment::Clause {
        let number = recorder.captures;
        (result, continuation) = (context.tuple(&[Value::int(number as i64)?]), Some(number));
        recorder.captures += 1;
        recorder.tickets.push((number, context.root(result)));
    } else if moment == Moment::Resume {
        let number = unshown.fields().first().and_then(|ticket| ticket.fields().first());
        continuation = number.map(|it| it.to_int()).transpose()?.map(|it| it as usize);
        parameters = shown(values.fields().get(1..).unwrap_or_default());
    }
    let text = [context.read(before)?, &pretty_value::line(context, values.fields()), context.read(after)?].concat();
    let (span, printed) = (Span { start: start.to_int()? as u32, end: end.to_int()? as u32 }, recorder.printed.take());
    recorder.events.push(Event { moment, span, text, stack, continuation, parameters, alive, printed });
    Ok(result)
}
