//! A run in which the user is the handler of whatever is left, as in the REPL.

use std::cell::RefCell;
use std::collections::HashMap;

use bumpalo::Bump;
use hefty_engine::unstable::frontend::hefty::OperationId;
use hefty_engine::unstable::frontend::session::{Evaluation, Part, Session};
use hefty_engine::unstable::frontend::source::{Diagnostic, clipped};
use hefty_engine::unstable::frontend::syntax::{
    Binding, Declaration, DeclarationKind, Expr, ExprKind, Function, Item, PatternKind,
};
use hefty_engine::unstable::frontend::{Compiler, Rejected};
use hefty_engine::unstable::loading::refused;
use hefty_engine::unstable::running::{Outcome, describe_wait};
use hefty_engine::unstable::vm::{Context, Fault, Value};
use serde_json::Value as Json;

use super::layers::Layers;
use super::{Recording, instrument};
use crate::Answer;
use crate::program::{FILE, Library, Program, messages};

/// The columns at which a result is wrapped.
const WIDTH: usize = 80;

thread_local! {
    static DIALOGUE: RefCell<Option<Dialogue>> = RefCell::default();
}

struct Dialogue {
    session: Session<'static>,
    recording: Recording,
    /// By the number of its continuation, each operation that waits, with its name.
    waiting: HashMap<usize, (Evaluation<'static>, OperationId, String)>,
}

/// Makes a `main` that is a value a function, so that nothing of it runs before it is called.
fn delay_main<'a>(arena: &'a Bump, declaration: &mut Declaration<'a>) {
    if let DeclarationKind::Let(it) = &mut declaration.kind
        && let [Binding { pattern, value }] = *it.bindings
        && matches!(pattern.kind, PatternKind::Name("main"))
        && !matches!(value.kind, ExprKind::Function(_))
    {
        let kind = ExprKind::Function(arena.alloc(Function { parameters: &[], result: None, body: value }));
        it.bindings = arena.alloc([Binding { pattern, value: Expr { kind, ..value } }]);
    }
}

/// Gives nothing if a session does not accept the program either.
pub fn start(program: Program) -> Option<Json> {
    // The page starts a new instance of the module for each run, which frees this.
    let arena: &Bump = Box::leak(Box::default());
    let mut session = Session::new(Compiler::new(arena, &Library));
    instrument(&mut session.compiler);
    let mut dialogue = Dialogue { session, recording: Recording::new(program), waiting: HashMap::new() };
    dialogue.start(arena, program.source).ok()?;
    let steps = dialogue.recording.timeline.take();
    DIALOGUE.set(Some(dialogue));
    Some(steps)
}

/// Resumes the operation that waits with that continuation. An answer that is rejected changes nothing.
pub fn answer(continuation: usize, value: &str) -> Answer {
    DIALOGUE.with_borrow_mut(|dialogue| {
        let dialogue = dialogue.as_mut().filter(|it| it.waiting.contains_key(&continuation));
        let dialogue = dialogue.ok_or("error: nothing is waiting any more; step through the program again")?;
        dialogue.session.begin();
        let outcome = dialogue.answer(continuation, if value.trim().is_empty() { "()" } else { value.trim() });
        let messages = messages(&mut dialogue.session.compiler);
        if outcome.is_ok() {
            dialogue.session.commit()
        } else {
            dialogue.session.roll_back()
        }
        outcome.map(|()| dialogue.recording.timeline.take()).or(Err(messages))
    })
}

impl Dialogue {
    fn reject<T>(&mut self, diagnostic: Diagnostic) -> Result<T, Rejected> {
        self.session.compiler.diagnostics.push(diagnostic);
        Err(Rejected)
    }

    fn expression(&mut self, name: &str, text: &str) -> Result<&'static Expr<'static>, Rejected> {
        match self.session.parse(name, text.as_bytes())?[..] {
            [Item::Expression(expression)] => Ok(expression),
            _ => self.reject(Diagnostic::error("an answer is one expression")),
        }
    }

    fn start(&mut self, arena: &'static Bump, source: &str) -> Result<(), Rejected> {
        let mut declarations = self.session.compiler.parse(FILE, "", source.as_bytes())?.declarations.to_vec();
        declarations.retain(|it| !matches!(it.kind, DeclarationKind::Test(..)));
        declarations.iter_mut().for_each(|it| delay_main(arena, it));
        let (part, _) = self.session.declare(arena.alloc_slice_copy(&declarations))?;
        if self.run(part, |_, _| Ok(()))?.is_some() {
            let main = self.expression("<main>", "main()")?;
            let (part, evaluation) = self.session.evaluate(main, false)?;
            self.proceed(part, evaluation)?;
        }
        self.session.compiler.diagnostics.clear();
        Ok(())
    }

    fn answer(&mut self, continuation: usize, text: &str) -> Result<(), Rejected> {
        let (evaluation, operation, name) = self.waiting[&continuation].clone();
        let value = self.expression("<answer>", text)?;
        let (part, next) = self.session.answer(&evaluation, operation, value)?;
        let (layers, alive) = (Layers::new(&self.session.compiler), self.recording.alive());
        self.recording.timeline.answer(&layers, continuation, &format!("{name} is answered with {text}"), &alive);
        self.proceed(part, next)
    }

    /// Gives nothing if the run fails, which is then its last step.
    fn run<T>(
        &mut self,
        part: Part,
        finish: impl for<'h> FnOnce(&mut Context<'h>, Value<'h>) -> Result<T, Fault>,
    ) -> Result<Option<T>, Rejected> {
        let (unit, _) = self.session.compile(part);
        let entry = self.recording.machine.load(&unit).or_else(|invalid| self.reject(refused(invalid)))?;
        let outcome = self.recording.machine.run(entry, |_| Ok(Vec::new()), finish);
        self.recording.gather(&self.session.compiler);
        Ok(outcome.map_err(|failure| self.recording.fail(&self.session.compiler, &failure)).ok())
    }

    /// Runs an expression until it ends or waits.
    fn proceed(&mut self, part: Part, evaluation: Evaluation<'static>) -> Result<(), Rejected> {
        let outcome = self.run(part, |context, pair| Outcome::read(context, pair, WIDTH))?;
        let (alive, timeline) = (self.recording.alive(), &mut self.recording.timeline);
        match outcome {
            Some(Outcome::Finished(value)) => {
                let result = format!("{value} : {}", clipped(&self.session.conclude(&evaluation), 1000));
                timeline.print(format!("{result}\n").as_bytes());
                timeline.add("end", &result, &[]);
            }
            Some(Outcome::Waits(operation, arguments)) => {
                match describe_wait(&mut self.session, &evaluation, operation, &arguments) {
                    Ok(summary) => {
                        let name = format!("@{}", self.waiting.len() + 1);
                        let number =
                            timeline.wait(&Layers::new(&self.session.compiler), name.clone(), &summary, &alive);
                        self.waiting.insert(number, (evaluation, operation, name));
                    }
                    Err(ending) => {
                        if let Some(cleanups) = self.session.abandon(&evaluation)? {
                            self.run(cleanups, |_, _| Ok(()))?;
                        }
                        self.recording.timeline.add("end", &ending, &[]);
                    }
                }
            }
            None => {}
        }
        Ok(())
    }
}
