//! Sessions that would get stuck if a type were more general than what the session keeps.

use super::{holds, piped};

#[test]
fn an_effect_that_an_answer_brings_waits_too() {
    holds(
        "> effect Get[t] { get() t } effect Ask { ask() Int } effect One! { one!() Int }
        > { let f = get(); mask[Get] f() + 1 }
        @1: get() waits for fn() Int
        > :resume fn() { one!() }
        ! nothing elaborates
        > :resume fn() { mask[Ask] ask() }
        ! more than one handler
        > :resume fn() { io::println(\"asking\"); ask() * ask() }
        asking
        @2: ask() waits for Int
        > :resume 3
        @3: ask() waits for Int
        > :resume 4
        13 : Int
        > :resume @1 fn() { ask() }
        @4: ask() waits for Int
        > :resume 1
        2 : Int",
    );
}

#[test]
fn an_effect_that_an_answer_brings_still_waits_after_another_has() {
    holds(
        "> effect Get[t] { get() t } effect Ask { ask() Int } effect Next { next() Int }
        > { let f = get(); (mask[Get] f()) + ask() }
        @1: get() waits for fn() <Ask> Int
        > :resume fn() { ask() + next() + ask() + next() }
        @2: ask() waits for Int
        > :resume 1
        @3: next() waits for Int
        > :resume 2
        @4: ask() waits for Int
        > :resume 3
        @5: next() waits for Int
        > :resume 4
        @6: ask() waits for Int
        > :resume 5
        15 : Int",
    );
}

#[test]
fn a_kept_continuation_brings_its_effects_into_later_inputs() {
    holds(
        "> effect Save { save() ()  load() () } effect Ask { ask() Int } use cell
        > let h = handler(k) { save() { resume((), fn() { resume((), fn() { 0 }) }) } load() { k() + 0 } }
        h : fn(fn() <|e> Int) handler <Save|e> Int -> <|e> Int
        > :with hCell(10)
        > :with h(fn() { 0 })
        > { save(); ask() + get() }
        @1: ask() waits for Int
        > :resume 1
        11 : Int
        > let x = { load(); 0 }
        ! Ask
        > { load(); 0 }
        @2: ask() waits for Int
        > :resume 2
        12 : Int",
    );
}

#[test]
fn a_kept_key_ties_its_labels_to_one_row() {
    holds(
        "> use control; use maybe; effect Ask { ask() Int }
        > let h: handler <Jump|e> Maybe[Label[Int]] -> <|e> Maybe[Label[Int]] = hJump
        h : handler <Jump|e> Maybe[Label[Int]] -> <|e> Maybe[Label[Int]]
        > :with h
        > control::sub(Just, fn(_) { ask(); Nothing() })
        Maybe::Just(Label::Label(<fn>)) : Maybe[Label[Int]]
        > match it { Just(label) => jump(label, 1), _ => it }
        @1: ask() waits for Int",
    );
}

#[test]
fn what_a_layer_could_keep_is_not_generalised() {
    holds(
        "> use lambda::by_need; use maybe
        > :with hMemo
        > let (write, read) = { let s = new_slot(); (fn(x) { remember(s, x) }, fn() { recall(s) }) }
        write : fn(a) <Memo> ()
        read : fn() <Memo> Maybe[a]
        > write(1)
        () : ()
        > with_default(\"\", read())
        ! expected `Maybe[String]`, found `Maybe[Int]`
        > { let s = new_slot(); fn(x) { let old = recall(s); remember(s, x); old } }
        <fn> : fn(a) <Memo> Maybe[a]
        > (it(1), it(\"a\"))
        ! expected `Int`, found `String`
        > effect Any { any() lambda::Slot[a] }
        > { any(); 1 }
        @1: any() waits for Slot[a]
        > :resume new_slot()
        ! waits for `Slot[a]`",
    );
}

#[test]
fn a_result_that_keeps_its_handler_alive_is_not_generalised() {
    holds(
        "> use lambda::by_need; use maybe; effect Lend[t] { lend(t) () }
        > let h = handler { return(_) { Nothing() } lend(s) { Just((s, fn() { resume(()); 0 })) } }
        h : handler <Lend[a]|e> b -> <|e> Maybe[(a, fn() <|e> Int)]
        > handle[h] handle[hMemo] lend(new_slot())
        Maybe::Just((Slot::Slot(Key::Key(1)), <fn>)) : Maybe[(Slot[a], fn() <|e> Int)]
        > let at = fn(x, kept) { match kept { Just((s, _)) => remember(s, x), _ => () } }
        at : fn(a, Maybe[(Slot[a], b)]) <Memo> ()
        > fn() { at(1, it); at(true, it) }
        ! Slot[Int]",
    );
}

#[test]
fn a_layer_cannot_pass_a_result_on_through_a_slot() {
    let ran = piped(
        "use lambda::by_need; use maybe; effect Last { start() ()  last() a }
        let h = handler(kept) {
            return(x) { match kept { Just(s) => remember(s, x), _ => () }; Just(x) }
            start() { resume((), Just(new_slot())) }
            last() { match kept { Just(s) => recall(s), _ => Nothing() } }
        }\n:with hMemo\n:with h(Nothing())\n{ start(); 1 }\nif true { last() } else { \"a\" }\n",
    );
    assert!(ran.out.ends_with("Maybe::Nothing() : Maybe[String]\n"), "{ran:#?}");
    assert!(ran.err.contains("starts each input from its first parameters"), "{ran:#?}");
}

#[test]
fn what_no_layer_could_keep_stays_general() {
    holds(
        "> use cell; use except; effect Tick { tick() () } effect Ask { ask() Int }
        > :with hCell(0)
        > let same = { put(1); fn(x) { x } }
        same : fn(a) a
        > (same(1), same(true))
        (1, true) : (Int, Bool)
        > :with hThrow
        > throw(get())
        Result::Err(1) : Result[a, Int]
        > (it == Ok(1), it == Ok(true))
        (false, false) : (Bool, Bool)
        > :with (handler(n) { tick() { resume((), n + 1) + n } })(1)
        > let one = { tick(); 0 }
        one : Int
        > { tick(); ask() }
        @1: ask() waits for Int",
    );
}

#[test]
fn a_look_at_a_type_decides_nothing() {
    holds(
        "> let weak = { io::print(\"\"); [] }
        weak : List[a]
        > :type [1, ..weak]
        [1, ..weak] : List[Int]
        > [true, ..weak]
        [true] : List[Bool]",
    );
}
