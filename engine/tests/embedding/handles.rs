//! Values that the host keeps.

use hefty_engine::{Engine, ErrorKind, Outcome, Value};
use serde::Deserialize;

use crate::{assert_fails, call, engine, start, stressed, suspended};

const SCRIPT: &str = r#"
    use std; use list::{List, Cons, Nil};
    effect Log { log(Int) () }
    effect Tick { tick() () }
    type Button { Button(String, fn(Int, Int, Int) Int) }
    let same = fn(x) { x };
    let pair = fn(x) { (x, x) };
    let wrap = fn(x) { [x] };
    let map = fn(f, items) { list::map(f, items) };
    let rec upto = fn(n, items) { if n == 0 { items } else { upto(n - 1, [n, ..items]) } };
    let numbers = fn(n) { upto(n, []) };
    let sum = fn(items: List[Int]) { list::foldl(add, 0, items) };
    let button = fn(n) { Button("ok", fn(a, b, c) { n + a + b + c }) };
    let noisy = fn(x) { log(x); x };
    let ticking = fn(x: Int) { tick(); x };
    let quiet = fn(f: fn(Int) Int) { f(1) };
    let compose = fn(f, g) { fn(x) { g(f(x)) } };
    let hQuiet = handler { log(_) { resume(()) } };
    let under = fn(h, f) { handle[h] f(5) };
    let rec spin = fn() { spin() };
"#;

#[test]
fn a_handle_outlives_calls_and_collections() {
    let engine = &mut stressed(SCRIPT);
    let kept: Vec<Value> = (0..20).map(|n| call(engine, "numbers", n).unwrap()).collect();
    let odd: Vec<Value> = kept.iter().skip(1).step_by(2).cloned().collect();
    drop(kept);
    for (n, list) in (1..).step_by(2).zip(&odd) {
        call::<Value>(engine, "numbers", 30).unwrap();
        assert_eq!(call::<i64>(engine, "sum", list).unwrap(), n * (n + 1) / 2);
    }
}

#[test]
fn dropping_a_handle_frees_its_value() {
    let engine = &mut Engine::builder().max_memory(4 << 20).compile("test.hft", SCRIPT).unwrap();
    (0..100).for_each(|_| drop(call::<Value>(engine, "numbers", 10_000).unwrap()));
    let kept: Result<Vec<Value>, _> = (0..100).map(|_| call(engine, "numbers", 10_000)).collect();
    assert_fails(kept, ErrorKind::MemoryLimit, "memory limit");
    (0..100).for_each(|_| drop(call::<Value>(engine, "numbers", 10_000).unwrap()));
}

#[test]
fn a_handle_can_be_a_field() {
    #[derive(Deserialize)]
    struct Button(String, Value);
    let engine = &mut stressed(SCRIPT);
    let Button(text, press) = call(engine, "button", 1000).unwrap();
    assert_eq!((&*text, engine.call::<i64>(&press, (1, 20, 300)).unwrap()), ("ok", 1321));
    assert_fails(engine.read::<i64>(&press), ErrorKind::Mismatch, "`fn(Int, Int, Int) Int`");
}

#[test]
fn a_function_brings_its_effects_along() {
    let engine = &mut engine(SCRIPT);
    let [same, noisy, ticking, quiet] = ["same", "noisy", "ticking", "hQuiet"].map(|name| engine.get(name).unwrap());
    assert_eq!(call::<Vec<String>>(engine, "map", (&same, vec!["a"])).unwrap(), ["a"]);
    assert_eq!(call::<i64>(engine, "quiet", &same).unwrap(), 1);
    assert_eq!(suspended(start(engine, "map", (&noisy, vec![1]))).operation(), "log");
    assert_fails(call::<i64>(engine, "quiet", &noisy), ErrorKind::Mismatch, "`fn(Int) <Log> Int`");
    assert_fails(call::<Value>(engine, "map", (&noisy, vec!["a"])), ErrorKind::Mismatch, "expected `Int`");
    assert_eq!(call::<i64>(engine, "under", (&quiet, &noisy)).unwrap(), 5);
    let both: Value = call(engine, "compose", (&noisy, &ticking)).unwrap();
    let logged = suspended(engine.start(&both, 1).unwrap());
    assert_eq!(suspended(engine.resume(&logged, ()).unwrap()).operation(), "tick");
}

#[test]
fn a_result_has_one_type_for_all_its_uses() {
    let engine = &mut engine(SCRIPT);
    let same = engine.get("same").unwrap();
    let once: Value = engine.call(&same, &same).unwrap();
    assert_eq!(engine.call::<i64>(&once.clone(), 1).unwrap(), 1);
    assert_fails(engine.call::<bool>(&once, true), ErrorKind::Mismatch, "expected `Int`");
    assert!(engine.call::<bool>(&same, true).unwrap());
}

#[test]
fn types_that_grow_without_end_are_refused() {
    let engine = &mut engine(SCRIPT);
    let mut value: Value = call(engine, "same", 1).unwrap();
    let refusal = std::iter::repeat_n((), 100).try_for_each(|()| call(engine, "pair", &value).map(|next| value = next));
    assert_fails(refusal, ErrorKind::Mismatch, "too large");
    assert_fails(call::<i64>(engine, "sum", &value), ErrorKind::Mismatch, "…");
}

#[test]
fn another_engine_refuses_every_handle() {
    let (mut own, other) = (engine(SCRIPT), &mut engine(SCRIPT));
    own.set_fuel(Some(10));
    let (same, waiting) = (own.get("same").unwrap(), suspended(start(&mut own, "noisy", 1)));
    let [Outcome::Paused(paused), outlives] = [(); 2].map(|()| start::<()>(&mut own, "spin", ())) else { panic!() };
    drop(own);
    let refused = |result: Result<(), _>| assert_fails(result, ErrorKind::WrongEngine, "another engine");
    refused(other.call(&same, ()));
    refused(other.read(&same.clone()));
    refused(call(other, "wrap", vec![&same]));
    refused(other.arguments(&waiting));
    refused(other.resume::<()>(&waiting, ()).map(drop));
    refused(other.proceed::<()>(paused).map(drop));
    other.handle("log", move |_: i64| Ok(same.clone())).unwrap();
    refused(call(other, "noisy", 1));
    drop(outlives);
}
