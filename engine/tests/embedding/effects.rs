//! Closures and continuations.

use std::cell::RefCell;
use std::error::Error as _;
use std::rc::Rc;

use hefty_engine::{ErrorKind, Outcome, Value};

use crate::{assert_fails, call, done, engine, start, stressed, suspended};

const ASK: &str = r#"
    use std;
    effect Ask { ask(Int) Int }
    let twice = fn(x) { ask(ask(x)) };
    let own = fn() { handle[handler { ask(x) { resume(ask(x) + 1000) } }] twice(1) };
    let past = fn() { handle[handler { ask(_) { resume(0) } }] mask[Ask] ask(1) };
    let greedy = fn() { mask[Ask] ask(1) };
    let counted = fn() { handle[handler(n) { return(x) { (x, n) } ask(x) { resume(ask(x), n + 1) } }(0)] twice(1) };
"#;

#[test]
fn a_closure_answers_what_the_script_leaves() {
    let engine = &mut stressed(ASK);
    assert_fails(call::<i64>(engine, "twice", 1), ErrorKind::Unhandled, "`ask`");
    engine.handle("ask", |x: i64| Ok(x * 3)).unwrap();
    assert_eq!(call::<i64>(engine, "twice", 1).unwrap(), 9);
    assert_eq!(call::<i64>(engine, "own", ()).unwrap(), 4009);
    assert_eq!(call::<i64>(engine, "past", ()).unwrap(), 3);
    assert_fails(call::<i64>(engine, "greedy", ()), ErrorKind::Unhandled, "more than one handler for `Ask`");
    engine.handle("Ask::ask", |(x,): (i64,)| Ok(x + 1)).unwrap();
    assert_eq!(call::<i64>(engine, "twice", 1).unwrap(), 3);
}

#[test]
fn an_operation_must_be_named_clearly() {
    let mut engine = engine(
        "use std; use except; mod a { pub effect A { go() () } } mod b { pub effect B { go() () } }
        let f = fn() { catch!(1, fn(_) { 2 }) };",
    );
    let mut handle = |name| engine.handle(name, |()| Ok(()));
    assert_fails(handle("stop"), ErrorKind::Name, "no operation `stop`");
    assert_fails(handle("go"), ErrorKind::Name, "`A::go` or `B::go`");
    assert_fails(handle("catch!"), ErrorKind::Name, "needs an elaboration");
    handle("B::go").unwrap();
    assert_fails(call::<i64>(&mut engine, "f", ()), ErrorKind::Unhandled, "nothing elaborates the effect `Catch!`");
}

#[test]
fn a_closure_that_fails_ends_only_the_run() {
    let engine = &mut engine(ASK);
    engine.handle("ask", |x: i64| if x < 0 { Err("negative".into()) } else { Ok(100 / x) }).unwrap();
    let error = call::<i64>(engine, "twice", -1).unwrap_err();
    assert_eq!((error.kind(), error.source().unwrap().to_string()), (ErrorKind::HostError, "negative".to_owned()));
    assert_eq!(error.diagnostics()[0].labels[0].line, 4);
    assert_fails(call::<i64>(engine, "twice", 0), ErrorKind::HostPanic, "divide by zero");
    assert_eq!(call::<i64>(engine, "twice", 5).unwrap(), 5);
    engine.handle("ask", |_: i64| Ok("one")).unwrap();
    assert_fails(call::<i64>(engine, "twice", 1), ErrorKind::Mismatch, "`&str` as `Int`");
    engine.handle("ask", |_: String| Ok(1)).unwrap();
    assert_fails(call::<i64>(engine, "twice", 1), ErrorKind::Mismatch, "`Int` as Rust's `String`");
}

#[test]
fn a_closure_can_use_another_engine_but_not_its_own() {
    let mut other = engine("let square = fn(x) { x * x };");
    let shared = Rc::new(RefCell::new(engine(ASK)));
    shared.borrow_mut().handle("ask", move |x: i64| Ok(call::<i64>(&mut other, "square", x)?)).unwrap();
    assert_eq!(call::<i64>(&mut shared.borrow_mut(), "twice", 3).unwrap(), 81);

    let weak = Rc::downgrade(&shared);
    let calls_back = move |x: i64| Ok(call::<i64>(&mut weak.upgrade().unwrap().borrow_mut(), "twice", x)?);
    shared.borrow_mut().handle("ask", calls_back).unwrap();
    assert_fails(call::<i64>(&mut shared.borrow_mut(), "twice", 3), ErrorKind::HostPanic, "already borrowed");
}

#[test]
fn a_continuation_keeps_the_handlers_within_it_and_can_be_resumed_again() {
    let engine = &mut stressed(ASK);
    let first = suspended(start(engine, "counted", ()));
    assert_eq!((first.effect(), first.operation(), engine.arguments::<i64>(&first).unwrap()), ("Ask", "ask", 1));
    let [low, high] = [10, 20].map(|answer| suspended(engine.resume(&first.clone(), answer).unwrap()));
    assert_eq!([&low, &high].map(|it| engine.arguments::<i64>(it).unwrap()), [10, 20]);
    assert_fails(engine.resume::<()>(&low, "ten"), ErrorKind::Mismatch, "`&str` as `Int`");
    assert_eq!([1, 2].map(|answer| done::<(i64, i64)>(engine.resume(&low, answer))), [(1, 2), (2, 2)]);
    engine.handle("ask", |x: i64| Ok(-x)).unwrap();
    assert_eq!(done::<(i64, i64)>(engine.resume(&first, 7)), (-7, 2));
}

const GENERIC: &str = "
    use std; use list::{Cons, Nil};
    effect Cell[s] { load() s  store(s) () }
    effect Pick { pick(a, a) a  give_up() a }
    let bump = fn() { store(load() + 1) };
    let name = fn() { store(load() ++ \"!\") };
    let loads = fn() { [load(), load()] };
    let picks = fn() { (pick(1, 2), pick(\"a\", \"b\")) };
    let stuck = fn() { give_up() + 1 };
    let apply = fn(f) { f() };
";

#[test]
fn the_type_arguments_of_an_effect_are_those_of_the_call() {
    let engine = &mut engine(GENERIC);
    engine.handle("load", |()| Ok(41)).unwrap();
    let stored = suspended(start(engine, "bump", ()));
    assert_eq!(engine.arguments::<i64>(&stored).unwrap(), 42);
    assert_fails(call::<()>(engine, "name", ()), ErrorKind::Mismatch, "`i32` as `String`");
    let bump = engine.get("bump").unwrap();
    assert_eq!(suspended(start(engine, "apply", &bump)).operation(), "store");
}

#[test]
fn all_the_answers_of_one_call_agree() {
    let engine = &mut engine(GENERIC);
    let first = suspended(start(engine, "loads", ()));
    // A refused answer decides nothing.
    assert_fails(engine.resume::<()>(&first, (1, u64::MAX)), ErrorKind::Mismatch, "63 bits");
    let second = suspended(engine.resume(&first, true).unwrap());
    assert_fails(engine.resume::<()>(&second, 1), ErrorKind::Mismatch, "expected `Bool`");
    assert_fails(engine.resume::<()>(&first, 1), ErrorKind::Mismatch, "expected `Bool`");
    assert_eq!(done::<Vec<bool>>(engine.resume(&second, false)), [true, false]);
    let other = suspended(start(engine, "loads", ()));
    assert!(matches!(engine.resume::<()>(&other, 1), Ok(Outcome::Suspended(_))));
}

#[test]
fn what_each_use_of_an_operation_chooses_is_abstract() {
    let engine = &mut engine(GENERIC);
    let stuck = suspended(start(engine, "stuck", ()));
    assert_fails(engine.resume::<i64>(&stuck, 1), ErrorKind::Mismatch, "expected `?`");
    let numbers = suspended(start(engine, "picks", ()));
    let (shown, two): (i64, Value) = engine.arguments(&numbers).unwrap();
    assert_eq!(shown, 1);
    let strings = suspended(engine.resume(&numbers, &two).unwrap());
    assert_fails(engine.resume::<()>(&strings, &two), ErrorKind::Mismatch, "a handle of the type `?`");
    engine.handle("pick", |(_, second): (Value, Value)| Ok(second)).unwrap();
    assert_eq!(call::<(i64, String)>(engine, "picks", ()).unwrap(), (2, "b".to_owned()));
}

#[test]
fn a_host_calls_back_in_while_an_operation_waits() {
    let engine = &mut stressed(
        "effect Timer { after(fn(Int) Int) Int  secret(fn() <|e> ()) () }
        let run = fn(n) { after(fn(x) { x * n }) + 1 };
        let hide = fn() { secret(fn() { () }) };",
    );
    let waiting = suspended(start(engine, "run", 6));
    let callback: Value = engine.arguments(&waiting).unwrap();
    let answer: i64 = engine.call(&callback, 7).unwrap();
    assert_eq!(done::<i64>(engine.resume(&waiting, answer)), 43);
    let hiding = suspended(start(engine, "hide", ()));
    let thunk: Value = engine.arguments(&hiding).unwrap();
    assert_fails(engine.call::<()>(&thunk, ()), ErrorKind::Unhandled, "only the script knows");
}

#[test]
fn a_key_keeps_one_type_while_its_handler_waits() {
    let engine = &mut engine(
        "use std; use lambda::by_need;
        effect Park[s] { park(s) fn() <Memo> () }
        let parked = fn() { handle[hMemo] park(new_slot())() };
        let writer = fn(slot, value) { fn() { remember(slot, value) } };",
    );
    let waiting = suspended(start(engine, "parked", ()));
    let slot: Value = engine.arguments(&waiting).unwrap();
    let write: Value = call(engine, "writer", (&slot, 1)).unwrap();
    assert_fails(call::<Value>(engine, "writer", (&slot, "one")), ErrorKind::Mismatch, "expected `Int`");
    done::<()>(engine.resume(&waiting, write));
}

#[test]
fn an_elaboration_can_pass_through_the_host() {
    let engine = &mut engine(
        "effect Tick { tick() Int }
        effect Again! { again!(Int) <|e> Int }
        let eTwice = elaboration Again! -> <> { again!(body) { body + body } };
        let run = fn(e) { elab[e] again!(tick()) };",
    );
    let mut ticks = 0..;
    engine.handle("tick", move |()| Ok(10 + ticks.next().unwrap_or(0))).unwrap();
    let twice = engine.get("eTwice").unwrap();
    assert_eq!(call::<i64>(engine, "run", &twice).unwrap(), 21);
    assert_fails(engine.read::<i64>(&twice), ErrorKind::Mismatch, "`elaboration Again! -> <");
}
