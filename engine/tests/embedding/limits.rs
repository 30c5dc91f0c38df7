//! Fuel, limits, interrupts and threads.

use std::sync::mpsc;
use std::thread;

use hefty_engine::{Engine, ErrorKind, Outcome};

use crate::{assert_fails, call, done, engine, start, stressed};

const SCRIPT: &str = r#"
    use std; use state; use list::{Cons, Nil};
    effect Ping { ping() Int }
    let rec spin = fn() { spin() };
    let rec count = fn(n) { if n == 0 { 0 } else { count(n - 1) } };
    let rec depth = fn(n) { if n == 0 { 0 } else { 1 + depth(n - 1) } };
    let rec words = fn(n) {
        if n == 0 { [] } else { put(get() + 1); [show_int(n) ++ " is a long word", ..words(n - 1)] }
    };
    let hCount = handler(s) { get() { resume(s, s) } put(t) { resume((), t) } };
    let busy = fn(n) { handle[hCount(0)] { let all = words(n); (all, get() + ping()) } };
    let ping_and_spin = fn() { ping(); spin() };
"#;

#[test]
fn many_calls_are_paused_at_once() {
    for (mut engine, sizes) in [(stressed(SCRIPT), 0..12), (engine(SCRIPT), 3000..3012)] {
        engine.set_fuel(Some(7));
        let mut calls: Vec<_> = sizes.map(|n| (n, start::<(Vec<String>, i64)>(&mut engine, "busy", n))).collect();
        let mut finished = 0;
        while let Some((n, outcome)) = calls.pop() {
            match outcome {
                Outcome::Paused(paused) => calls.insert(0, (n, engine.proceed(paused).unwrap())),
                Outcome::Suspended(ping) => calls.insert(0, (n, engine.resume(&ping, 100).unwrap())),
                other => {
                    let words = (1..=n).rev().map(|n| format!("{n} is a long word")).collect();
                    assert!(done(Ok(other)) == (words, n + 100));
                    finished += 1;
                }
            }
        }
        assert_eq!(finished, 12);
    }
}

#[test]
fn a_hot_loop_still_pauses() {
    let engine = &mut engine(SCRIPT);
    engine.set_fuel(Some(5000));
    let (mut outcome, mut pauses) = (start::<i64>(engine, "count", 50_000_000), 0);
    while let Outcome::Paused(paused) = outcome {
        (outcome, pauses) = (engine.proceed(paused).unwrap(), pauses + 1);
    }
    assert!(matches!(outcome, Outcome::Done(0)) && (9_900..=10_000).contains(&pauses), "{pauses}");
}

#[test]
fn a_slice_is_as_long_as_its_fuel() {
    let engine = &mut Engine::builder().without_jit().compile("script.hft", SCRIPT).unwrap();
    for fuel in [1, 100, 5000] {
        engine.set_fuel(Some(fuel));
        let (mut outcome, mut pauses) = (start::<i64>(engine, "count", 20_000), 0);
        while let Outcome::Paused(paused) = outcome {
            (outcome, pauses) = (engine.proceed(paused).unwrap(), pauses + 1);
        }
        assert_eq!(pauses, 20_000 / fuel);
    }
    assert_eq!(call::<i64>(engine, "count", 20_000).unwrap(), 0);
    engine.set_fuel(Some(0));
    let Outcome::Paused(paused) = start::<i64>(engine, "depth", 5) else { panic!() };
    engine.set_fuel(None);
    assert_eq!(done::<i64>(engine.proceed(paused)), 5);
}

#[test]
fn each_limit_ends_only_the_call() {
    let engine = &mut Engine::builder().max_steps(100_000).max_stack(64 << 10).compile("test.hft", SCRIPT).unwrap();
    assert_fails(call::<()>(engine, "spin", ()), ErrorKind::StepLimit, "ran out of steps");
    assert_fails(call::<i64>(engine, "depth", 50_000), ErrorKind::StackLimit, "stack");
    (0..3).for_each(|_| assert_eq!(call::<i64>(engine, "count", 90_000).unwrap(), 0));

    engine.set_fuel(Some(1000));
    let mut outcome = Ok(start::<()>(engine, "spin", ()));
    while let Ok(Outcome::Paused(paused)) = outcome {
        outcome = engine.proceed(paused);
    }
    assert_fails(outcome, ErrorKind::StepLimit, "ran out of steps");
}

#[test]
fn the_top_level_can_be_limited_and_interrupted() {
    let source = "let rec spin = fn() { spin() }; let x: Int = spin();";
    assert_fails(Engine::builder().max_steps(1000).compile("test.hft", source), ErrorKind::StepLimit, "steps");
    let builder = Engine::builder();
    builder.interrupter().interrupt();
    assert_fails(builder.compile("test.hft", source), ErrorKind::Interrupted, "interrupted");
}

#[test]
fn another_thread_interrupts_one_run() {
    let (engine, (sender, receiver)) = (&mut engine(SCRIPT), mpsc::channel());
    engine.handle("ping", move |()| Ok(sender.send(()).map(|()| 0)?)).unwrap();
    let interrupter = engine.interrupter();
    thread::spawn(move || receiver.recv().map(|()| interrupter.interrupt()));
    assert_fails(call::<()>(engine, "ping_and_spin", ()), ErrorKind::Interrupted, "interrupted");
    assert_eq!(call::<i64>(engine, "depth", 10_000).unwrap(), 10_000);
}

#[test]
fn engines_on_several_threads_share_nothing() {
    let work = || {
        let source = "use std; use lambda::by_need;
            let rec slots = fn(n) { let slot = new_slot(); if n == 1 { show(slot) } else { slots(n - 1) } };
            let last = fn(n) { handle[hMemo] slots(n) };";
        call::<String>(&mut engine(source), "last", 5000).unwrap()
    };
    for thread in [(); 4].map(|()| thread::spawn(work)) {
        assert_eq!(thread.join().unwrap(), "Slot::Slot(Key::Key(5000))");
    }
}

#[test]
fn errors_and_interrupters_can_cross_threads() {
    let error = thread::spawn(|| Engine::new("test.hft", "let").map(|engine| engine.interrupter())).join().unwrap();
    assert_fails(error, ErrorKind::Compile, "test.hft:1");
}
