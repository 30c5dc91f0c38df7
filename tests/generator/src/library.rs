//! Calls of the library's functions, and uses of its effects and handlers, as templates with their types.

use crate::effects::{Effect, Operation, Slot};
use crate::scope::Scope;
use crate::templates::can_give;
use crate::types::Type;
use crate::{Form, Generator};

type Templates = [(Form, &'static [(&'static str, &'static str)])];

#[rustfmt::skip]
const CALLS: &Templates = &[
    (Form::Lists, &[
        ("list::map(`fn(a) b`, `[a]`)", "[b]"),
        ("list::`=foldl|foldr`(`fn(a, b) b`, `b`, `[a]`)", "b"),
        ("list::`=filter|take_while|drop_while`(`fn(a) Bool`, `[a]`)", "[a]"),
        ("list::`=any|all`(`fn(a) Bool`, `[a]`)", "Bool"),
        ("list::`=reverse|sort|distinct`(list::concat_list(`[a]`, `[a]`))", "[a]"),
        ("list::`=take_list|drop_list`(`Int`, `[a]`)", "[a]"),
        ("list::`=head|last|minimum|maximum`(`[a]`)", "Maybe[a]"),
        ("list::flat_map(`fn(a) [b]`, `[a]`)", "[b]"),
        ("list::filter_map(`fn(a) Maybe[b]`, `[a]`)", "[b]"),
        ("list::for_each(`fn(a) ()`, `[a]`)", "()"),
        ("list::sort_by(`fn(a) s`, `[a]`)", "[a]"),
        ("list::partition(`fn(a) Bool`, `[a]`)", "([a], [a])"),
        ("list::find(`fn(a) Bool`, `[a]`)", "Maybe[a]"),
        ("list::zip(`[a]`, `[b]`)", "[(a, b)]"),
        ("list::contains(`a`, `[a]`)", "Bool"),
        ("list::sum(list::map(`fn(Int) Int`, list::range(0, `=2|5|20`)))", "Int"),
        ("list::foldl(int::`=bit_and|bit_or|bit_xor|wrapping_add|wrapping_mul`, `Int`, `[Int]`)", "Int"),
        ("int::`=shift_left|shift_right|shift_right_unsigned`(-`Int`, int::count_ones(`Int`) + `=0|1|60`)", "Int"),
    ]),
    (Form::Maybes, &[
        ("maybe::with_default(`a`, `Maybe[a]`)", "a"),
        ("maybe::map_maybe(`fn(a) b`, `Maybe[a]`)", "Maybe[b]"),
        ("maybe::and_then(`fn(a) Maybe[b]`, `Maybe[a]`)", "Maybe[b]"),
    ]),
    (Form::Results, &[
        ("result::ok_or(`a`, `Result[a, s]`)", "a"),
        ("result::map_ok(`fn(a) b`, `Result[a, s]`)", "Result[b, s]"),
        ("result::then_try(`fn(a) Result[b, s]`, `Result[a, s]`)", "Result[b, s]"),
        ("result::from_maybe(`s`, `Maybe[a]`)", "Result[a, s]"),
    ]),
    (Form::Dicts, &[
        ("dict::insert(`b`, `a`, `Dict[b, a]`)", "Dict[b, a]"),
        ("dict::update(`s`, `fn(Maybe[a]) a`, `Dict[s, a]`)", "Dict[s, a]"),
        ("dict::remove(`s`, dict::union(`Dict[s, a]`, `Dict[s, a]`))", "Dict[s, a]"),
        ("dict::map_values(`fn(a) b`, `Dict[s, a]`)", "Dict[s, b]"),
        ("dict::lookup(`s`, `Dict[s, a]`)", "Maybe[a]"),
        ("dict::fold(`fn(s, a, b) b`, `b`, `Dict[s, a]`)", "b"),
    ]),
    (Form::Sets, &[
        ("set::`=insert|remove`(`a`, `Set[a]`)", "Set[a]"),
        ("set::`=union|intersection|difference`(`Set[s]`, `Set[s]`)", "Set[s]"),
        ("set::filter(`fn(a) Bool`, `Set[a]`)", "Set[a]"),
        ("set::fold(`fn(a, b) b`, `b`, `Set[a]`)", "b"),
        ("`Set[s]` == `Set[s]`", "Bool"),
    ]),
    (Form::Strings, &[
        ("string::`=trim|trim_start|trim_end|to_upper|to_lower`(`String`)", "String"),
        ("string::slice(`Int`, `Int` + `=2|30`, `String`)", "String"),
        ("`=take|drop`(`=1|31|64|129|700`, string::repeat_text(`=3|17|90`, `String` ++ `String`))", "String"),
        ("string::replace(`String`, `String`, `String`)", "String"),
        ("string::`=pad_left|pad_right`(`=5|70`, `String`)", "String"),
        ("string::join_with(`String`, `[String]`)", "String"),
        ("string::`=words|lines`(`String`)", "[String]"),
        ("string::split(`=\"a\"|\" \"|\"é\"|\"\"`, `String`)", "[String]"),
        ("result::ok_or([[\"!\"]], csv::parse(csv::format(`[String]`) ++ `=\"\"|\"\\\"\"|\"a,\\r\"` ++ `String`))", "[[String]]"),
        ("string::index_of(`=\"a\"|\"🦀\"|\" \"`, string::repeat_text(`=1|40`, \"é\") ++ `String`)", "Maybe[Int]"),
        ("`=is_prefix|string::is_suffix|string::is_infix`(`String`, `String` ++ `String`)", "Bool"),
        ("string::`=is_digit|is_letter|is_space`(take(1, `String`))", "Bool"),
        ("compare(`String` ++ `String`, `String`)", "Int"),
        ("string::from_code(`Int` + `=97|955|55290|129408`)", "Maybe[String]"),
    ]),
    (Form::RopeReadBetweenAppends, &[
        ("{ let piece = `String`; let rec grow = fn(n, text, seen) { if n == 0 { (seen, text) } else { \
          grow(n - 1, `=text ++ piece|piece ++ text|\"é\" ++ text ++ piece|drop(2, text ++ piece ++ \"→b\")\
          |string::trim(piece ++ text ++ \"a \")`, mix(seen, probe(text))) } }; grow(`=3|12|24`, string::repeat_text(`=1|1|90|700`, `String`), 0) }",
         "(Int, String)"),
        // Two strings grow from the same one, so neither may take the room at its end for itself.
        ("{ let rec grow = fn(n, text) { if n == 0 { probe(text) } else { let longer = text ++ `String`; \
          let seen = probe(longer); let other = `=text ++ \"é\"|\"🦀\" ++ text|take(length(text) - 1, text) ++ \"b\"`; \
          mix(mix(seen, probe(other)), grow(n - 1, `=longer|other`) + probe(longer)) } }; \
          grow(`=2|4`, string::repeat_text(`=1|9|60|700`, `String`)) }",
         "Int"),
        // The VM reads a part of a rope of some thousand bytes without copying the whole.
        ("{ let piece = `String`; let rec grow = fn(n, text, seen) { if n == 0 { mix(seen, probe(text)) } else { \
          let (front, back) = (take(n * `=1|67|130`, text), drop(n * `=1|67|130`, text)); \
          let next = `=front ++ piece ++ back|back ++ front ++ piece|piece ++ text|string::trim(\" \" ++ back ++ front)`; \
          let order = `=compare(next, text)|compare(back, piece)|if next == text { 1 } else { 0 }\
          |if is_prefix(front, next) { 1 } else { 0 }|if string::is_suffix(back, next) { 1 } else { 0 }\
          |maybe::with_default(0, string::index_of(piece, next))`; \
          grow(n - 1, next, mix(seen + order, probe(string::slice(n * 100, n * 100 + 9, next)))) } }; \
          grow(`=2|7`, string::repeat_text(`=300|500`, \"aé→🦀 \") ++ `String`, 0) }",
         "Int"),
    ]),
];

#[rustfmt::skip]
const HANDLERS: &Templates = &[
    (Form::State, &[
        ("handle[cell::hCell(`s`)] `Cell[s]: a`", "(a, s)"),
        ("handle[cell::hCell(`s`)] { cell::modify(`Cell[s]: fn(s) s`); `Cell[s]: a` }", "(a, s)"),
        ("(handle[state::hState] `State: a`)(`Int`)", "a"),
    ]),
    (Form::Except, &[
        ("handle[except::hThrow] `Throw[s]: a`", "Result[a, s]"),
        ("handle[except::hThrow] elab[except::eCatch] \
          except::catch!(`Throw[s], Catch!: a`, `Throw[s], Catch!: fn(s) a`)", "Result[a, s]"),
        ("handle[except::hThrow] elab[except::eFinally] \
          except::finally!(`Throw[s], Finally!: a`, `Finally!, Throw[s]: ()`)", "Result[a, s]"),
        ("handle[control::hJump] handle[cell::hCell(0)] handle[except::hThrow] elab[except::transactional::eCatch] \
          except::catch!({ cell::put(1); `Throw[s], Cell[Int], Jump, Catch!: a` }, \
          `Throw[s], Cell[Int], Jump, Catch!: fn(s) a`)", "(Result[a, s], Int)"),
    ]),
    (Form::Reader, &[
        ("handle[reader::hReader(`s`)] `Reader[s]: a`", "a"),
        ("handle[reader::hReader(`s`)] elab[reader::eLocal] \
          (reader::local!(`Reader[s], Local!: fn(s) s`, `Reader[s], Local!: a`), reader::ask())", "(a, s)"),
    ]),
    (Form::Writer, &[
        ("handle[writer::hWriter] `Writer[s]: a`", "(a, [s])"),
        ("handle[writer::hFold(`fn(s, b) b`, `b`)] `Writer[s]: a`", "(a, b)"),
    ]),
    (Form::Choice, &[
        ("handle[choice::`=hAll|hFair(3)`] (choice::one_of([1, 2, 3]), `Choice: a`)", "[(Int, a)]"),
        ("handle[choice::hFirst] if choice::choose() { `Choice: a` } else { `Choice: a` }", "Maybe[a]"),
        ("handle[choice::hCount] (choice::choose(), `Choice: a`, choice::choose())", "Int"),
        ("handle[choice::hAny] choice::guard(`Choice: Bool`)", "Bool"),
        ("handle[choice::hAll] elab[choice::eOnce] \
          (choice::choose(), choice::once!((choice::choose(), `Choice, Once!: a`)))", "[(Bool, (Bool, a))]"),
    ]),
    (Form::Control, &[
        ("control::reset(fn() { mix(control::shift(fn(k) { mix(k(`Control: Int`), k(2)) }), `Control: Int`) })", "Int"),
        ("control::reset(fn() { mix(`Control: Int`, control::shift0(fn(k) { k(k(`Int`)) })) })", "Int"),
        ("control::reset(fn() { mix(control::control0(fn(k) { control::reset(fn() { k(1) }) + `Int` }), \
          `Control: Int`) })", "Int"),
        ("control::reset(fn() { (control::callcc(fn(escape) { if `Control: Bool` { escape(`Control: a`) } \
          else { `Control: a` } }), `Control: b`) })", "(a, b)"),
    ]),
    (Form::Jump, &[
        ("handle[control::hJump] (control::sub(fn(label) { if `Jump: Bool` { control::jump(label, `Jump: b`) } \
          else { `Jump: a` } }, `Jump: fn(b) a`), `Jump: s`)", "(a, s)"),
        ("handle[control::hJump] match control::sub(fn(label) { result::Err(label) }, fn(x) { result::Ok(x) }) \
          { result::Ok(x) => x, result::Err(label) => control::jump(label, `Jump: a`) }", "a"),
    ]),
    (Form::Stream, &[
        ("stream::to_list(stream::map(`fn(s) a`, fn() { `Yield[s]: ()` }))", "[a]"),
        ("stream::to_list(stream::`=take|skip`(`=1|2`, fn() { `Yield[s]: ()`; `Yield[s]: ()` }))", "[s]"),
        ("stream::fold(`fn(s, a) a`, `a`, stream::`=filter|take_while`(`fn(s) Bool`, stream::from_list(`[s]`)))", "a"),
        ("stream::to_list(stream::zip(stream::iterate(`fn(a) a`, `a`), fn() { `Yield[s]: ()` }))", "[(a, s)]"),
        ("stream::pipe(fn() { `Yield[s]: ()` }, fn() { (stream::pull(), stream::pull()) })", "(Maybe[s], Maybe[s])"),
    ]),
    (Form::Concur, &[
        ("handle[thread::hPause] elab[thread::eConcur] thread::spawn!(`Pause, Concur!: a`, `Pause, Concur!: b`)", "a"),
        ("handle[thread::hPause] elab[thread::eConcur] \
          thread::spawn!(thread::atomic!(`Pause, Concur!: a`), `Pause, Concur!: ()`)", "a"),
    ]),
    (Form::Scheduler, &[
        ("result::to_maybe(handle[thread::hScheduler] { let line = thread::channel(); \
          thread::start(fn() { thread::send(line, `Pause, Async: a`) }); \
          thread::start(fn() { if `Pause, Async: Bool` { thread::send(line, `Pause, Async: a`) } }); \
          (thread::receive(line), thread::receive(line)) })", "Maybe[(a, a)]"),
        ("result::to_maybe(handle[thread::hScheduler] { let promise = thread::fork(fn() { `Pause, Async: a` }); \
          (`Pause, Async: b`, thread::await(promise)) })", "Maybe[(b, a)]"),
    ]),
    (Form::Lambda, &[
        ("elab[lambda::`=by_value|by_name`::eLambda] lambda::apply!(\
          lambda::lambda!(fn(x) { (`Lambda!: b`, lambda::var!(x), lambda::var!(x)) }), `Lambda!: a`)", "(b, a, a)"),
    ]),
    (Form::Memo, &[
        ("handle[lambda::by_need::hMemo] elab[lambda::by_need::eLambda] lambda::apply!(lambda::lambda!(\
          fn(x) { (lambda::var!(x), `Lambda!, Memo: b`, lambda::var!(x)) }), `Lambda!, Memo: a`)", "(a, b, a)"),
        ("handle[lambda::by_need::hMemo] { let slot = lambda::by_need::new_slot(); \
          if `Memo: Bool` { lambda::by_need::remember(slot, `Memo: a`) }; lambda::by_need::recall(slot) }", "Maybe[a]"),
    ]),
];

/// These are only for programs with state.
#[rustfmt::skip]
const WITH_STATE: &Templates = &[
    (Form::Identity, &[
        // Each resume makes a reference of its own in the one region.
        ("region { let made = handle[choice::hAll] { choice::choose(); ref::new(`Choice, Heap: a`) }; \
          let seen = table::new(); list::for_each(fn(it) { table::set(seen, (it, 1), ref::get(it)) }, \
          list::concat_list(made, made)); table::values(seen) }", "[a]"),
        ("region { let one = ref::new(`Heap: a`); let all = array::new(2, one); array::push(all, ref::new(ref::get(one))); \
          let other = array::get(all, `=0|1|2|2`); ref::set(other, `Heap: a`); \
          (ref::get(one), `=one == other|(1, one) != (1, other)|array::copy(all) == all|compare(all, all) == 0`) }",
         "(a, Bool)"),
    ]),
    (Form::CallbackOfMutable, &[
        ("region { array::to_list(array::init(`=2|3`, `Heap: fn(Int) a`)) }", "[a]"),
        ("region { let all = array::from_list(`Heap: [a]`); array::sort_by(`Heap: fn(a) s`, all); array::to_list(all) }", "[a]"),
        ("region { let one = ref::new(`Heap: a`); ref::update(one, `Heap: fn(a) a`); ref::get(one) }", "a"),
        ("region { let all = table::from_list(`Heap: [(s, a)]`); table::update(all, `Heap: s`, `Heap: fn(Maybe[a]) a`); \
          table::to_list(all) }", "[(s, a)]"),
    ]),
    (Form::ElaborationWithState, &[
        ("handle[choice::hAll] elab[elaboration Counted! -> <> { counted!(body) { region { let runs = ref::new(0); \
          `=body|mask[ref::Heap] body`; ref::update(runs, fn(n) { n + 1 }); let result = body; \
          if ref::get(runs) == 1 { result } else { panic(\"shared\") } } } }] \
          region { let all = array::empty(); counted!(array::push(all, choice::choose())); array::to_list(all) }", "[[Bool]]"),
    ]),
    // Each resume has a reference of its own, so each may have another type.
    (Form::RegionInGeneralLet, &[
        ("{ let run = handle[hPark] region { let all = array::empty(); let (value, see: fn(_) Int) = wait(); \
          array::push(all, value); array::fold(fn(it, n) { mix(n, see(it)) }, 0, all) }; \
          mix(finish(run, (`String`, length)), finish(run, (`[a]`, fn(it) { count(it) }))) }", "Int"),
    ]),
    (Form::SchedulerInSearch, &[
        ("list::map(result::to_maybe, handle[choice::`=hAll|hFair(3)`] handle[thread::hScheduler] { \
          let line = thread::channel(); thread::send(line, `Pause, Async, Choice: a`); \
          let child = thread::fork(fn() { thread::pause(); (thread::receive(line), thread::receive(line)) }); \
          if choice::choose() { thread::pause() }; thread::send(line, `Choice, Pause, Async: a`); \
          if choice::choose() { thread::send(line, `Pause, Async, Choice: a`) }; thread::await(child) })", "[Maybe[(a, a)]]"),
        ("list::map(result::to_maybe, handle[choice::hAll] region { let log = array::empty(); handle[thread::hScheduler] { \
          let line = thread::channel(); let work = fn(n) { thread::fork(fn() { array::push(log, n); \
          if choice::choose() { thread::pause() }; thread::send(line, n); array::push(log, thread::receive(line) + n) }) }; \
          let (one, two) = (work(1), work(10)); thread::send(line, `Pause, Async, Heap, Choice: Int`); \
          thread::await(two); thread::await(one); array::to_list(log) } })", "[Maybe[[Int]]]"),
    ]),
    // The second branch is refused a channel that the first made, and may use one from before the choice.
    (Form::ChannelOfAnotherBranch, &[
        ("list::map(result::to_maybe, region { let lines = array::empty(); handle[choice::hAll] handle[thread::hScheduler] { \
          array::push(lines, thread::channel()); \
          if choice::choose() { array::push(lines, thread::channel()); array::push(lines, thread::channel()) }; \
          let line = array::get(lines, `=0|1|2|2`); thread::send(line, `Pause, Async, Choice, Heap: Int`); thread::receive(line) } })", "[Maybe[Int]]"),
    ]),
    (Form::SearchInScheduler, &[
        ("result::to_maybe(handle[thread::hScheduler] { let line = thread::channel(); \
          let child = thread::fork(fn() { handle[choice::hAll] region { let sum = ref::new(0); \
          let by = if choice::choose() { 1 } else { 2 }; ref::set(sum, ref::get(sum) + by); thread::pause(); \
          ref::get(sum) + thread::receive(line) } }); thread::send(line, `Pause, Async: Int`); thread::pause(); \
          thread::send(line, `Pause, Async: Int`); thread::await(child) })", "Maybe[[Int]]"),
    ]),
];

/// The effects that only the templates above deal with, each with whether it has parameters.
const OPAQUE_EFFECTS: &[(&str, bool)] = &[
    ("control::Control", true),
    ("control::Jump", false),
    ("thread::Async", true),
    ("lambda::by_need::Memo", false),
    ("except::Catch!", false),
    ("except::Finally!", false),
    ("reader::Local!", false),
    ("choice::Once!", false),
    ("thread::Concur!", false),
    ("lambda::Lambda!", false),
];

impl Generator {
    /// One of them is also handled by the program as if it were its own.
    pub(super) fn add_library_effects(&mut self) {
        let [unit, int, bool] = [Type::Unit, Type::Int, Type::Bool].map(Slot::Fixed);
        let open = [
            ("cell", "Cell", true, vec![("get", vec![], Slot::Shared), ("put", vec![Slot::Shared], unit.clone())]),
            ("state", "State", false, vec![("get", vec![], int.clone()), ("put", vec![int], unit.clone())]),
            ("except", "Throw", true, vec![("throw", vec![Slot::Shared], Slot::Own)]),
            ("reader", "Reader", true, vec![("ask", vec![], Slot::Shared)]),
            ("writer", "Writer", true, vec![("tell", vec![Slot::Shared], unit.clone())]),
            ("choice", "Choice", false, vec![("choose", vec![], bool), ("fail", vec![], Slot::Own)]),
            ("stream", "Yield", true, vec![("yield", vec![Slot::Shared], unit.clone())]),
            ("thread", "Pause", false, vec![("pause", vec![], unit)]),
        ];
        self.algebraic.push(self.effects.len() + self.random.below(open.len()));
        for (module, name, is_generic, operations) in open {
            let operation =
                |(name, parameters, result)| Operation { name: format!("{module}::{name}"), parameters, result };
            let (name, operations) = (format!("{module}::{name}"), operations.into_iter().map(operation).collect());
            self.effects.push(Effect { name, operations, is_generic, ..Effect::default() }.into());
        }
        for &(name, is_generic) in OPAQUE_EFFECTS {
            let is_higher_order = name.ends_with('!');
            self.effects.push(Effect { name: name.into(), is_generic, is_higher_order, ..Effect::default() }.into());
        }
    }

    pub(super) fn library_effect(&self, name: &str) -> usize {
        let is_named = |path: &str| path.rsplit("::").next() == Some(name);
        self.effects.iter().position(|effect| is_named(&effect.name)).expect("a template names a known effect")
    }

    pub(super) fn library_call(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        self.has_library.then(|| self.any_template(scope, goal, CALLS))
    }

    pub(super) fn library_handler(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        (self.has_library && scope.row.has_room()).then(|| self.any_template(scope, goal, HANDLERS))
    }

    pub(super) fn state_template(&mut self, scope: &Scope, goal: &Type) -> String {
        self.any_template(scope, goal, WITH_STATE)
    }

    /// A goal with parts gets several tries at a template of its own type, since a conversion would keep little.
    fn any_template(&mut self, scope: &Scope, goal: &Type, templates: &Templates) -> String {
        let mut tries = if matches!(goal, Type::Container(..) | Type::List(_) | Type::Text) { 12 } else { 1 };
        loop {
            let (form, group) = self.random.pick(templates);
            let (template, result) = self.random.pick(group);
            tries -= 1;
            if tries == 0 || can_give(result, goal) {
                self.note(form);
                return self.filled(scope, goal, template, result);
            }
        }
    }
}
