//! Scenes in which a `let` that performs nothing holds a slot, a channel or a label, and keeps its handler alive.
//!
//! The handler's body makes a key and parks with it. It is later resumed with a job: the key to write, the key to
//! read, a value, and a function that looks at what was read. Both keys are the one that was parked, so the job is
//! sound only if that function takes the type of the value. In these texts, `@` stands for what they go around.

use crate::scope::Scope;
use crate::types::Type;
use crate::{Form, Generator, Mutation};

#[derive(Clone, Copy)]
struct Key {
    form: Form,
    handler: &'static str,
    /// Makes an `Int` of the handler's answer.
    answer: &'static str,
    /// Binds a new key to `made`.
    making: &'static str,
    job: &'static str,
    /// A value that uses `made` but whose type does not mention a key, and the job for that.
    hidden: Option<(&'static str, &'static str)>,
}

const THROUGH_PORTS: &str = "let (Port(write, _), Port(_, read)) = (to, from);\nwrite(value);\n\
                             maybe::with_default(0, maybe::map_maybe(see, read()))";

const KEYS: &[Key] = &[
    Key {
        form: Form::KeptSlot,
        handler: "lambda::by_need::hMemo",
        answer: "@",
        making: "{\nlet made = lambda::by_need::new_slot();\n@\n}",
        job: "lambda::by_need::remember(to, value);\n\
              maybe::with_default(0, maybe::map_maybe(see, lambda::by_need::recall(from)))",
        hidden: Some((
            "Port(fn(x) { lambda::by_need::remember(made, x) }, fn() { lambda::by_need::recall(made) })",
            THROUGH_PORTS,
        )),
    },
    Key {
        form: Form::KeptSlot,
        handler: "lambda::by_need::hMemo",
        answer: "@",
        making: "handle[handler { new_port() { let slot = lambda::by_need::new_slot(); resume(Port(\
                 fn(x) { lambda::by_need::remember(slot, x) }, fn() { lambda::by_need::recall(slot) })) } }] \
                 {\nlet made = new_port();\n@\n}",
        job: THROUGH_PORTS,
        hidden: None,
    },
    Key {
        form: Form::KeptChannel,
        handler: "thread::hScheduler",
        answer: "result::ok_or(0, @)",
        making: "{\nlet made = thread::channel();\n@\n}",
        job: "thread::send(to, value);\nsee(thread::receive(from))",
        hidden: None,
    },
    Key {
        form: Form::KeptLabel,
        handler: "control::hJump",
        answer: "@",
        making: "control::sub(fn(made) {\n@\n}, fn(x) { let (_, _, _, see: fn(_) Int) = wait(); see(x) })",
        job: "control::jump(to, value)",
        hidden: Some(("Exit(fn(x) { control::jump(made, x) })", "let Exit(leave) = to;\nleave(value)")),
    },
];

/// Ways to pack a value, each with the way to get it back.
const KEY_WRAPPERS: &[(&str, &str)] = &[("@", "@"), ("fn() { @ }", "@()"), ("Box(@)", "unbox(@)")];

/// Ways to keep the continuation `rest`, each with the way to give it `job`.
const CONTINUATION_WRAPPERS: &[(&str, &str)] = &[
    ("rest", "@(job)"),
    ("fn(job) { rest(job) }", "@(job)"),
    ("Box(rest)", "unbox(@)(job)"),
    ("handler { return(job) { rest(job) } trace(_) { resume(()) } }", "handle[@] job"),
];

impl Generator {
    pub(super) fn kept_key(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        let (steps, result) = self.has_library.then(|| self.key_scene(scope))?;
        Some(self.converted(scope, format!("{{\n{};\n{result}\n}}", steps.join(";\n")), &Type::Int, goal))
    }

    /// Some `let`s, and an `Int` that uses what they hold.
    pub(super) fn key_scene(&mut self, scope: &Scope) -> (Vec<String>, String) {
        let (key, mut steps) = (self.random.pick(KEYS), Vec::new());
        self.note(key.form);
        let (wrap, unwrap) = self.random.pick(KEY_WRAPPERS);
        let (held, job) = key.hidden.filter(|_| self.random.one_in(3)).unwrap_or(("made", key.job));
        let parked = wrap.replace('@', held);
        if parked != "made" {
            self.note(Form::HiddenKey);
        }
        let mut body = format!("let (to, from, value, see: fn(_) Int) = park({parked});\n{job}");
        if self.random.one_in(3) {
            self.note(Form::KeyFromOperation);
            body = format!("handle[handler {{ fresh() {{ resume(made) }} }}] {{\nlet made = fresh();\n{body}\n}}");
        }
        let handled = self.under_handler(key.handler, &key.making.replace('@', &body), &mut steps);
        let mut run = format!("(handle[hPark] {})", key.answer.replace('@', &handled));
        if self.random.one_in(4) {
            let name = self.name("make");
            steps.push(format!("let {name} = fn() {{\n{run}\n}}"));
            run = format!("{name}()");
        }

        let (keep, go_on) = self.random.pick(CONTINUATION_WRAPPERS);
        if keep != "rest" {
            self.note(Form::WrappedContinuation);
        }
        let [held, kept] = self.taken_apart(&run, keep, &mut steps);
        let (held, written) = (unwrap.replace('@', &held), self.data_type(1));
        let read =
            if self.mutates(Mutation::UseKeyAtTwoTypes) { self.other_type(Some(&written)) } else { written.clone() };
        let (value, seen) = (self.expression(scope, &written, self.share(2)), self.number("x".into(), &read));
        let job = format!("({held}, {held}, {value}, fn(x) {{ {seen} }})");
        (steps, format!("{{\nlet job = {job};\nfinish({}, job)\n}}", go_on.replace('@', &kept)))
    }

    fn under_handler(&mut self, handler: &str, body: &str, steps: &mut Vec<String>) -> String {
        let name = self.name("under");
        let (function, first) = match self.random.below(5) {
            0 | 1 => return format!("handle[{handler}] {body}"),
            2 => return format!("handle[hide({handler})] {body}"),
            3 => (format!("fn(body) {{ handle[{handler}] body() }}"), String::new()),
            _ => ("fn(given, body) { handle[given] body() }".into(), format!("{handler}, ")),
        };
        self.note(Form::HandlerBehindCall);
        steps.push(format!("let {name} = {function}"));
        format!("{name}({first}fn() {{\n{body}\n}})")
    }

    /// Expressions for the key and for what keeps the continuation, from one `let` or from several.
    fn taken_apart(&mut self, run: &str, keep: &str, steps: &mut Vec<String>) -> [String; 2] {
        let part =
            |run: &str, part: &str| format!(r#"match {run} {{ Parked(key, rest) => {part}, _ => panic("done") }}"#);
        let ([whole, key, kept], pair) =
            (["whole", "key", "kept"].map(|stem| self.name(stem)), format!("(key, {keep})"));
        match self.random.below(3) {
            0 => steps.push(format!("let ({key}, {kept}) = {}", part(run, &pair))),
            1 => {
                steps.push(format!("let {whole} = {}", part(run, &pair)));
                return ["(x, _)", "(_, x)"].map(|pattern| format!("(match {whole} {{ {pattern} => x }})"));
            }
            _ => steps.extend([
                format!("let {whole} = {run}"),
                format!("let {key} = {}", part(&whole, "key")),
                format!("let {kept} = {}", part(&whole, keep)),
            ]),
        }
        [key, kept]
    }
}
