//! Turns what was recorded into the steps that the page draws.
//!
//! A stepped program is not optimised, so every clause captures its continuation before it starts. What the capture
//! took is then the difference between the stack at the operation and the stack in the clause.

use hefty_engine::unstable::frontend::Moment;
use hefty_engine::unstable::frontend::source::Span;
use serde_json::{Value as Json, json};

use super::layers::{Layer, Layers};
use super::recorder::Event;

/// A step lists only the newest of the continuations that are alive.
const MOST_ALIVE: usize = 6;

#[derive(Default)]
pub struct Timeline {
    /// The layers of each continuation, by the page's number for it.
    continuations: Vec<Vec<Layer>>,
    /// That number for each that the recorder has numbered.
    captured: Vec<usize>,
    /// The place of the last operation and the stack there, until a clause takes it.
    performed: Option<(Span, Vec<Layer>)>,
    /// What the page has yet to be given.
    printed: Vec<u8>,
    steps: Vec<Json>,
    new_continuations: Vec<Json>,
}

fn handlers(stack: &[Layer]) -> impl Iterator<Item = usize> {
    stack.iter().enumerate().filter(|(_, layer)| layer.effects.is_some()).map(|(index, _)| index)
}

impl Timeline {
    /// Adds a step with an empty stack, and gives it for the caller to fill in.
    pub fn add(&mut self, kind: &str, text: &str, alive: &[usize]) -> &mut Json {
        let newest = alive[alive.len().saturating_sub(MOST_ALIVE)..].iter().map(|it| self.captured[*it]);
        let printed = std::mem::take(&mut self.printed);
        self.steps.push_mut(json!({
            "kind": kind,
            "text": text,
            "stack": [],
            "alive": Json::from_iter(newest),
            "aliveCount": alive.len(),
            "printed": String::from_utf8_lossy(&printed),
        }))
    }

    pub fn print(&mut self, bytes: &[u8]) {
        self.printed.extend(bytes);
    }

    fn keep(&mut self, layers: &Layers, name: String, operation: &str, kept: Vec<Layer>) -> usize {
        self.new_continuations.push(json!({ "name": name, "operation": operation, "layers": layers.drawn(&kept) }));
        self.continuations.push(kept);
        self.continuations.len() - 1
    }

    pub fn record(&mut self, layers: &Layers, event: Event) {
        let Event { moment, span, text, stack, continuation, parameters, alive, printed } = event;
        self.print(&printed);
        let (mut stack, mut call, mut moved) = (layers.of(stack), span, None);
        let kind = match moment {
            Moment::Perform => return self.performed = Some((span, stack)),
            Moment::Clause => {
                let outside = handlers(&stack).count();
                (call, stack) = self.performed.take().unwrap_or((span, stack));
                let prompt = handlers(&stack).nth(outside).unwrap_or(stack.len());
                let taken = stack.split_off(prompt);
                // A resume brings the handler's parameters anew, and does not put a shallow handler back.
                let mut kept = taken.clone();
                kept.first_mut().into_iter().for_each(|handler| handler.parameters.clear());
                kept.drain(..usize::from(kept.first().is_some_and(|handler| layers.is_shallow(handler))));
                let (name, operation) = (format!("k{}", self.captured.len() + 1), text.rsplit_once(" → "));
                let number = self.keep(layers, name, operation.map_or(&text, |it| it.0), kept);
                self.captured.push(number);
                moved = Some((number, taken));
                "operation"
            }
            Moment::Resume => {
                moved = continuation.map(|it| self.captured[it]).map(|it| (it, self.continuations[it].clone()));
                let handler = moved.as_mut().and_then(|it| it.1.first_mut()).filter(|_| !parameters.is_empty());
                handler.into_iter().for_each(|handler| handler.parameters.clone_from(&parameters));
                "resume"
            }
            Moment::TopLevel | Moment::Elaborate => {
                (call, stack) = self.performed.take().unwrap_or((span, stack));
                if moment == Moment::TopLevel { "top" } else { "elaborate" }
            }
            Moment::Install => "handle",
            Moment::Return => "return",
            Moment::Result => "result",
            Moment::Cleanup => "cleanup",
        };
        let on_top = moved.as_ref().map_or(&[][..], |it| &it.1);
        let step = self.add(kind, &text, &alive);
        step["range"] = innermost_range(layers, call, [&stack, on_top]);
        step["clause"] = layers.range(span).filter(|_| span != call).into();
        step["stack"] = layers.drawn(&stack);
        step["moved"] = moved.map(|(number, it)| json!({ "continuation": number, "layers": layers.drawn(&it) })).into();
    }

    /// The last operation waits under `name`, with the whole stack as its continuation. Gives that one's number.
    pub fn wait(&mut self, layers: &Layers, name: String, summary: &str, alive: &[usize]) -> usize {
        let (call, stack) = self.performed.take().unwrap_or_default();
        let (range, drawn) = (innermost_range(layers, call, [&stack, &[]]), layers.drawn(&stack));
        let text = format!("{name}: {summary}");
        let number = self.keep(layers, name, summary, stack);
        let step = self.add("wait", &text, alive);
        (step["range"], step["moved"]) = (range, json!({ "continuation": number, "layers": drawn }));
        number
    }

    pub fn answer(&mut self, layers: &Layers, number: usize, text: &str, alive: &[usize]) {
        let stack = &self.continuations[number];
        let (range, drawn) = (stack.iter().rev().find_map(|it| layers.range(it.span)), layers.drawn(stack));
        let step = self.add("answer", text, alive);
        (step["range"], step["moved"]) = (range.into(), json!({ "continuation": number, "layers": drawn }));
    }

    /// The steps and the continuations since the last call.
    pub fn take(&mut self) -> Json {
        json!({ "steps": std::mem::take(&mut self.steps), "continuations": std::mem::take(&mut self.new_continuations) })
    }
}

/// Where `span` is in the editor. A place in the library goes by the nearest call that the user wrote.
fn innermost_range(layers: &Layers, span: Span, stack: [&[Layer]; 2]) -> Json {
    let calls = stack.into_iter().flatten().rev().filter(|layer| layer.effects.is_none()).map(|layer| layer.span);
    [span].into_iter().chain(calls).find_map(|span| layers.range(span)).into()
}
