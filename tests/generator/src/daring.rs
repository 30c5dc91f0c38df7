//! Sessions that try to carry a value from one input to another at the wrong type, or into the wrong row.
//!
//! They come from a grammar that knows nothing of types, so the REPL refuses many of their inputs. A name between
//! backticks stands for one of that rule's texts. After `=` it is the text at the episode's own position in the
//! rule, so that a value goes with the function that can look at it.

use crate::{Form, Generator, Input};

/// The files that have to be where the session runs.
pub const FILES: &[(&str, &str)] = &[
    ("near.hft", "pub effect Ask { ask() String }\npub let close = 1;\n"),
    ("far/away.hft", "pub type Box[a] { Box(a, Int) }\npub let distant = 2;\n"),
    ("far/start.hft", "use away;\nlet started = distant + 1;\n"),
];

const DECLARATIONS: &str = "\
effect Get[t] { get() t } effect Ask { ask() Int } effect Next { next() Int } effect Save { save() (), load() () }
effect Lend[e] { borrow() fn() <|e> Int } type Box[a] { Box(a) } let unbox = fn(Box(x)) { x }; let earlier = fn() { 0 };
let hAsk = handler { ask() { resume(7) } }; let hGet = fn(x) { handler { get() { resume(x) } } }; let first = 0;";

#[rustfmt::skip]
const EPISODES: &[(Form, &[&str])] = &[
    (Form::AnswerThatPerforms, &[
        "{ let f = get(); (`around` mask[Get] f()) + `act` }\n:resume `function`\n`reply`\n:resume @`number` `function`\n`reply`",
        "{ let f = unbox(get()); `around` mask[Get] f() }\n:resume Box(`function`)\n`reply`",
        "{ let f = borrow(); `around` mask[Lend] f() }\n:resume `function`\n`reply`",
        "{ let h = get(); mask[Get] handle[h] `act` }\n:resume `handler`\n`reply`",
        "{ let f = get(); fn() { `around` f() } }\n:resume `function`\nlet earlier = it\nearlier()\n`reply`",
    ]),
    (Form::AnswersOfSeveralTypes, &[
        "`question`\n:resume `=value`\nlet first = it\n:resume `some value`\n`see`(it)\n`see`(first)",
        "{ let f = get(); mask[Get] (f(`=value`), `see`(f(`some value`))) }\n:resume fn(x) { x }",
        "{ let x = get(); ask(); x }\n:resume `=empty`\n:resume 1\nlet first = it\n:resume @`number` `=full`\n`reply`\n\
         `=open`(first)\n`=open`(it)",
    ]),
    (Form::KeptContinuation, &[
        ":with `keeper`\n{ save(); `act` }\n`reply`\n{ load(); `act` }\n`reply`",
        ":with `keeper`\n`around` { save(); `act` }\n`reply`\n{ save(); `=value` }\n`see`({ load(); `some value` })",
        ":with `handler`\n:with `keeper`\n{ save(); `act` }\n:without 1\nlet first = { load(); `act` }\n{ load(); 0 }\n`reply`",
    ]),
    (Form::KeptValueOfAnyType, &[
        ":with cell::hCell(`function`)\ncell::put(`function`)\n{ let f = cell::get(); `around` mask[cell::Cell] f() }\n`reply`",
        ":with cell::hCell(`=empty`)\nlet first = cell::get()\ncell::put(`=full`)\n`=open`(cell::get())\n`=open`(first)",
        ":with handler(f) { get() { resume(f, f) } }(`function`)\n{ let f = get(); `around` mask[Get] f() }\n`reply`",
        ":with hGet(`=empty`)\n`=open`(get())\n`=open`(get())",
    ]),
    (Form::KeyUnderKeptHandler, &[
        "use lambda::by_need\n:with `memo`\n`bind slot`\nremember(key(), `=value`)\nmaybe::map_maybe(`see`, recall(key()))",
        "use lambda::by_need\n:with `memo`\n\
         let (write, read) = { let slot = new_slot(); (fn(x) { remember(slot, x) }, fn() { recall(slot) }) }\n\
         write(`=value`)\nmaybe::map_maybe(`see`, read())",
        "use lambda::by_need\n:with hMemo\n:with handler { get() { resume(new_slot()) } }\nlet key = get()\n\
         remember(key, `=value`)\nmaybe::map_maybe(`see`, recall(key))",
        "use thread\n:with hScheduler\nlet key = channel()\n\
         result::map_ok(fn(key) { send(key, `=value`); `see`(receive(key)) }, key)",
        "use control\n:with hJump\nlet key = control::sub(fn(label) { result::Err(label) }, fn(x) { result::Ok(x) })\n\
         let first = result::map_err(fn(label) { jump(label, `=value`) }, key)\nresult::map_ok(`see`, first)",
    ]),
    (Form::KeyThroughAnswer, &[
        "use lambda::by_need\nhandle[hMemo] { let slot = new_slot(); match get() { [] => (slot, 0), \
         [(to, from, x, see: fn(_) Int), .._] => { remember(to, x); \
         (slot, maybe::with_default(0, maybe::map_maybe(see, recall(from)))) } } }\n\
         :resume []\nlet (key, _) = it\n:resume [(key, key, `=value`, `see`)]",
        "use lambda::by_need\n:with `memo`\n{ ask(); new_slot() }\n:resume 1\nlet key = it\nremember(key, `=value`)\n\
         maybe::map_maybe(`see`, recall(key))",
    ]),
];

#[rustfmt::skip]
const WITH_STATE: &[(Form, &[&str])] = &[
    (Form::GlobalRegion, &[
        "`bind place`\nref::set(place(), `=full`)\n`=open`(ref::get(place()))",
        "`bind place`\n{ ref::set(place(), `=full`); `act`; 1 / 0 }\n`reply`\n`=open`(ref::get(place()))",
        "`bind place`\n{ ask(); ref::set(place(), `=full`) }\n`=open`(ref::get(place()))\n:resume 1\n`=open`(ref::get(place()))",
        "`bind place`\nref::set(place(), get())\n:resume `=full`\n`=open`(ref::get(place()))",
        "let place = ref::new(`function`)\nref::set(place, `function`)\n`reply`\n`around` ref::get(place)()\n`reply`",
        "{ let place = ref::new(`=empty`); ask(); place }\n:resume 1\nref::set(it, `=full`)\n:resume 2\n`=open`(ref::get(it))",
        "{ let place = ref::new(`=empty`); let old = ref::get(place); ask(); let now = ref::get(place); ref::set(place, get()); now }\n\
         :resume 1\n:resume `=full`\n:resume @`number` 2\n:resume `=empty`\n`=open`(it)",
        ":with handler(place) { get() { resume(place, place) } }(ref::new(`=empty`))\nref::set(get(), `=full`)\n`=open`(ref::get(get()))",
    ]),
    (Form::Region, &[
        "region { let place = ref::new(`=empty`); let next = get(); let old = ref::get(place); ref::set(place, next); old }\n\
         :resume `=full`\n:resume `=empty`\n`=open`(it)",
        "region { let place = ref::new(1); let f = get(); mask[Get] f(place) }\n:resume ref::get\n:resume fn(x) { x }\nref::get(it)",
        "let place = ref::new(1)\nregion { let own = ref::new(2); let f = borrow(); (mask[Lend] f()) + ref::get(own) }\n\
         :resume fn() { ref::get(place) }",
        "let place = ref::new(1)\n:with handler { ask() { resume(ref::get(place)) } }\nregion { ref::get(ref::new(2)) + `act` }\n`reply`",
    ]),
];

/// What may come between any two lines of an episode.
#[rustfmt::skip]
const INTERRUPTIONS: &[(Form, &[&str])] = &[
    (Form::KeptHandler, &[":with `handler`", ":with `handler`\n`act`", ":with except::eCatch\n:with except::hThrow\n\
                           except::catch!(`act`, fn(_) { `act` })"]),
    (Form::RemovedHandler, &[":without", ":without all", ":without 1", ":without Ask"]),
    (Form::WaitingOperation, &["`act`\n:where", ":trace `act`", ":profile `act`", ":resume @`number` `value`", ":waiting"]),
    (Form::DroppedOperation, &[":drop", ":drop all", ":drop @`number`"]),
    (Form::Redefinition, &["let earlier = `function`", "let first = `value`", "let first = `act`", "let later = (first, it)"]),
    (Form::RedefinedEffect, &["effect Ask { ask() String }", "effect Get[t] { get() t }", "type Box[a] { Box(Int) }"]),
    (Form::FailingInput, &["{ `act`; 1 / 0 }", "let first = `value`; `look`(`value`); 1 / 0", ":resume 1 / 0", "let = )"]),
    (Form::ModuleInFile, &["use near\nlet first = close", ":load far/start.hft\nlet later = started", ":load far/start.hft\n:reload"]),
];

#[rustfmt::skip]
const RULES: &[(&str, &[&str])] = &[
    ("question", &["get()", "{ get(); get() }", "unbox(Box(get()))", "{ let x = get(); ask(); x }"]),
    ("number", &["1", "1", "2", "3"]),
    ("value", &["1", "\"text\"", "(1, 2)", "[3]", "fn() { 4 }"]),
    ("look", &["(fn(x) { x + 1 })", "length", "(fn((x, y)) { x * y })", "list::sum", "(fn(f) { f() + 1 })"]),
    ("some value", &["`=value`", "`value`"]),
    ("see", &["`=look`", "`look`"]),
    ("empty", &["[]", "Box([])", "fn() { [] }"]),
    ("full", &["[`=value`]", "Box([`=value`])", "fn() { [`=value`] }"]),
    ("open", &["(fn(x) { list::map(`see`, x) })", "(fn(Box(x)) { list::map(`see`, x) })", "(fn(f: fn() _) { list::map(`see`, f()) })"]),
    ("function", &["fn() { `act` }", "fn() { `act` }", "fn() { 0 }", "ask", "earlier"]),
    ("act", &[
        "0", "1", "ask()", "ask()", "ask()", "next()", "next()", "earlier()", "(handle[hAsk] mask[Ask] ask())",
        "(`act` + `act`)", "(handle[hAsk] `act`)", "(if ask() == 1 { `act` } else { except::throw(5) })",
    ]),
    ("around", &["", "", "", "handle[hAsk]", "handle[hAsk] mask[Ask]", "mask[Ask]"]),
    ("reply", &[":resume 1", ":resume 1", ":resume 1\n:resume 2", ":resume `act`"]),
    ("memo", &["hMemo", "hMemo", "(fn(h) { h })(hMemo)", "unbox(Box(hMemo))"]),
    ("handler", &[
        "hAsk", "hGet(`value`)", "handler { ask() { resume(next()) } }", "handler { next() { resume(ask()) } }",
        "handler { ask() { resume(1) + resume(2) } }", "handler(n) { ask() { resume(n, n + 1) } }(0)",
        "handler { return(x) { [x] } ask() { [] } }", "shallow handler { ask() { resume(1) } }",
    ]),
    ("keeper", &[
        "handler(k) { save() { resume((), fn() { resume((), k) }) } load() { k() } }(`function`)",
        "handler(k) { save() { resume((), fn() { resume((), fn() { 0 }) }) } load() { k() } }(fn() { 0 })",
        "handler(k) { save() { resume((), Box(fn() { resume((), k) })) } load() { unbox(k)() } }(Box(fn() { 0 }))",
        "handler(k) { save() { resume((), fn() { resume((), k); () }) } load() { k(); resume((), k) } }(fn() {})",
        "handler(ks) { save() { resume((), [fn() { resume((), []) }, ..ks]) } \
         load() { match ks { [] => resume((), []), [k, .._] => k() } } }([])",
        "handler(old) { save() { let x = resume((), old); resume((), [x]) } \
         load() { match old { [] => resume((), []), [x, .._] => x } } }([])",
    ]),
    ("bind place", &[
        "let held = ref::new(`=empty`)\nlet place = fn() { held }", "ref::new(`=empty`)\nlet held = it\nlet place = fn() { held }",
        "let place = { let held = ref::new(`=empty`); fn() { held } }",
        "let held = array::new(1, ref::new(`=empty`))\nlet place = fn() { array::get(held, 0) }",
    ]),
    ("bind slot", &[
        "let slot = new_slot()\nlet key = fn() { slot }", "new_slot()\nlet slot = it\nlet key = fn() { slot }",
        "let key = { let slot = new_slot(); fn() { slot } }", "let slot = Box(new_slot())\nlet key = fn() { unbox(slot) }",
    ]),
];

impl Generator {
    pub(super) fn daring_session(&mut self) -> String {
        let mut lines = vec![DECLARATIONS.to_owned()];
        let episodes = if self.program.recipe.has_state { WITH_STATE } else { EPISODES };
        for _ in 0..1 + self.random.below(3) {
            let clearing = if self.random.one_in(3) { "" } else { ":without all\n:drop all" };
            for line in format!("{}\n{clearing}", self.episode(episodes)).lines() {
                let interruption = if self.random.one_in(8) { self.episode(INTERRUPTIONS) } else { String::new() };
                // Each line is a node, so that shrinking can take it out.
                let kept = interruption.lines().chain([line]).filter(|_| self.child(1, |this| this.node.fuel > 0));
                lines.extend(kept.map(String::from));
            }
        }
        let source = lines.join("\n");
        self.program.inputs = lines.into_iter().map(Input::Daring).collect();
        source
    }

    fn episode(&mut self, groups: &[(Form, &[&str])]) -> String {
        let (form, texts) = self.random.pick(groups);
        self.note(form);
        let (text, position) = (self.random.pick(texts), self.random.below(1 << 16));
        self.expanded(text, position)
    }

    fn expanded(&mut self, text: &str, position: usize) -> String {
        let piece = |(index, piece): (usize, &str)| {
            if index % 2 == 0 {
                return piece.to_owned();
            }
            let (_, texts) = RULES.iter().find(|rule| rule.0 == piece.trim_start_matches('=')).expect("a known rule");
            let text = if piece.starts_with('=') { texts[position % texts.len()] } else { self.random.pick(texts) };
            self.expanded(text, position)
        };
        text.split('`').enumerate().map(piece).collect()
    }
}
