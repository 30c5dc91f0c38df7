//! `--no-erase`, as a user runs it. `tests/generated/unerased.rs` has its random programs.

use crate::support::{Folder, hefty};

const TELL: &str = "use std;
effect Tell[a] { tell(a) String }
let hAt = fn(_: a, name: String) { handler { tell(_: a) { resume(name) } } };
";
const UNERASED: [&str; 3] = ["--effects", "multisets", "--no-erase"];

/// What `main` is, which has to be the same with and without the optimisations.
fn value(algebra: &str, source: &str) -> String {
    let run = |more: &[&str]| {
        hefty(&[&["run", "--effects", algebra, "--no-erase"], more].concat(), format!("{TELL}{source}")).ok()
    };
    let value = run(&[]);
    assert_eq!(value, run(&["--no-optimise"]));
    value.trim_end().to_owned()
}

fn session(input: &str) -> String {
    let ran = Folder::new().feed(&UNERASED, format!("{TELL}{input}"));
    ran.out + &ran.err
}

#[test]
fn only_the_warning_about_condition_4_goes() {
    let source =
        format!(r#"{TELL}let main = handle[hAt(0, "a")] handle[hAt(true, "b")] {{ mask[Tell] (); tell(1) }};"#);
    insta::assert_snapshot!(hefty(&["algebras", "--no-erase"], &source).ok());
    assert_eq!(hefty(&[&["check"], &UNERASED[..]].concat(), &source).err, "");
}

#[test]
fn an_erasable_algebra_runs_as_it_did() {
    let source = format!(r#"{TELL}let main = handle[hAt(0, "a")] handle[hAt(1, "b")] mask[Tell] tell(1);"#);
    // A limit on the steps shows that nothing is looked up.
    assert_eq!(hefty(&["run", "--no-erase", "--max-steps=5"], &source).ok(), "\"a\"\n");
    hefty(&[&["run", "--max-steps=5"], &UNERASED[..]].concat(), &source).fails(3, &["step"]);
}

#[test]
fn a_variable_that_turns_out_to_be_the_same_type_is_that_type() {
    let source = r#"let both = fn(x: a, y: b) String { handle[hAt(x, "x")] handle[hAt(y, "y")] tell(x) };
        let main = (both(1, true), both(1, 2));"#;
    assert_eq!(value("scoped-rows", source), r#"("x", "y")"#);
}

#[test]
fn a_mask_hides_a_handler_only_at_its_types() {
    let source = r#"let hide = fn(f: fn() <|e> a) <Tell[Int]|e> a { mask[Tell] f() };
        let main = handle[hAt(true, "far")] handle[hAt(0, "outer")] handle[hAt(0, "inner")] handle[hAt(true, "near")]
            hide(fn() { (tell(1), tell(true)) });"#;
    assert_eq!(value("multisets", source), r#"("outer", "near")"#);
}

#[test]
fn a_handler_of_a_clause_stands_in_at_its_types() {
    let source = r#"effect Muffle! { muffle!(Int, a) <Tell[Int]|e> a }
        let eMuffle = elaboration Muffle! -> <> { muffle!(n, body) { handle[hAt(n, "clause")] body } };
        let hide = fn(f: fn() <|e> a) <Tell[Int]|e> a { mask[Tell] f() };
        let main = handle[hAt(0, "outer")] handle[hAt(true, "bool")] handle[hAt(0, "inner")]
            elab muffle!(0, (tell(1), hide(fn() { (tell(1), tell(true)) })));"#;
    assert_eq!(value("multisets", source), r#"("clause", ("outer", "bool"))"#);
}

#[test]
fn rows_within_types_are_compared_by_the_algebra() {
    let source = r#"effect A { a() () }
        effect B { b() () }
        type Tag[e] { Tag(fn() <|e> ()) }
        let (ab: Tag[<A, B>], ba: Tag[<B, A>], aba: Tag[<A, B, A>]) = (Tag(fn() {}), Tag(fn() {}), Tag(fn() {}));
        let at = fn(x: a, y: b, it: a) String { handle[hAt(x, "first")] handle[hAt(y, "second")] tell(it) };
        let main = (at(ab, ba, ab), at(ab, aba, ab));"#;
    assert_eq!(value("multisets", source), r#"("second", "first")"#);
    assert_eq!(value("sets", source), r#"("second", "second")"#);
}

#[test]
fn resume_with_reaches_the_handlers_that_its_operation_passed() {
    let source = r#"effect Run[a] { run(a, fn() <Run[a]|e> String) <Run[a]|e> String }
        let hRun = fn(_: a, name) { handler { run(_: a, f) { resume_with(fn() { name ++ f() }) } } };
        let main = handle[hRun(0, "int ")] handle[hRun(true, "bool ")] run(1, fn() { run(true, fn() { "end" }) });"#;
    assert_eq!(value("multisets", source), r#""int bool end""#);
}

#[test]
fn a_shallow_handler_that_is_passed_over_stays() {
    let source = r#"let once = shallow handler { tell(_: Bool) { handle[hAt(true, "later")] resume("once") } };
        let main = handle[hAt(0, "int")] handle[once] (tell(1), tell(true), tell(true));"#;
    assert_eq!(value("multisets", source), r#"("int", "once", "later")"#);
}

#[test]
fn a_clause_is_given_the_row_of_its_call() {
    let source = r#"use control;
        effect Reset! { reset!(Int) Int }
        let eReset = elaboration Reset! -> <> { reset!(body) { let n = body; reset(fn() { shift0(fn(k) { k(k(n)) }) + 1 }) } };
        let main = elab reset!(1) + reset(fn() { reset!(shift0(fn(k) { k(10) })) });"#;
    assert_eq!(value("multisets", source), "15");
}

#[test]
fn each_run_of_a_region_is_a_type_of_its_own() {
    let source = "use ref::{Ref, Heap};
        let total = ref::new(0);
        let rec add = fn(n: Int, outer: Ref[s, Int]) <Heap[s]|e> () {
            region {
                let own = ref::new(n);
                if n > 0 { add(n - 1, own); add(0, outer) };
                ref::set(outer, ref::get(outer) + ref::get(own))
            }
        };
        let main = { add(3, total); ref::get(total) };";
    assert_eq!(value("multisets", source), "6");
}

#[test]
fn a_computed_value_runs_again_only_for_other_types() {
    let counted = |uses: &str| {
        let source = format!(
            r#"{TELL}effect Tick {{ tick() () }}
            let say = handle[handler {{ tick() {{ resume(()) }} }}] {{ tick(); tell }};
            let main = handle[hAt(0, "int")] handle[hAt(true, "bool")] {uses};"#
        );
        hefty(&[&["run", "--trace"], &UNERASED[..]].concat(), source).err.matches("tick() →").count()
    };
    assert_eq!([counted("(say(1), say(2))"), counted("(say(1), say(true))")], [1, 3]);
}

#[test]
fn a_let_that_holds_a_key_is_not_run_again() {
    let source = include_str!("../cases/sound/key_leaves_other_lets_general.hft");
    assert_eq!(hefty(&[&["run"], &UNERASED[..]].concat(), source).ok(), hefty(&["run"], source).ok());
}

#[test]
fn a_loop_of_operations_that_pass_a_handler_takes_no_space() {
    let source = format!(
        r#"{TELL}let rec count = fn(n, it) {{ if n == 0 {{ "done" }} else {{ tell(it); count(n - 1, it) }} }};
        let main = handle[hAt(0, "int")] handle[hAt(true, "bool")] count(20_000, 1);"#
    );
    assert_eq!(hefty(&[&["run", "--max-stack=64K"], &UNERASED[..]].concat(), source).ok(), "\"done\"\n");
}

#[test]
fn a_scheduler_is_still_chosen_by_its_name() {
    let source = "use std; use thread;
let inner = fn(f: fn() <|e> Int) <|e> Result[Int, Deadlock] { handle[hScheduler] f() };
let main = handle[hScheduler] inner(fn() { await(fork(fn() { 1 })) });";
    insta::assert_snapshot!(hefty(&[&["check"], &UNERASED[..]].concat(), source).err);
}

#[test]
fn the_user_handles_what_no_handler_is_for() {
    let replies = session("handle[hAt(true, \"bool\")] (tell(1), tell(false))\n:resume \"me\"\n");
    assert!(replies.contains("@1: tell(1) waits for String\n(\"me\", \"bool\") :"), "{replies}");
}

#[test]
fn a_later_input_decides_a_type_that_earlier_code_holds() {
    let replies = session(
        r#"let items = ref::new([]);
let report = fn() { tell(ref::get(items)) };
let hFirst = hAt(ref::get(items), "first");
ref::set(items, [1])
handle[hAt([0], "ints")] handle[hAt([true], "bools")] report()
handle[hFirst] handle[hAt([true], "bools")] tell([2])
"#,
    );
    assert!(replies.ends_with("\"ints\" : String\n\"first\" : String\n"), "{replies}");
}

#[test]
fn a_kept_handler_is_at_the_types_of_its_first_use() {
    let replies = session(":with handler { tell(_) { resume(\"kept\") } }\ntell(1)\ntell(true)\n");
    assert!(replies.ends_with("\"kept\" : String\n@1: tell(true) waits for String\n"), "{replies}");
}

#[test]
fn a_clause_that_comes_after_its_call_is_given_its_types() {
    let replies = session(
        r#"effect Quote { quote(b) String }
let both = fn() { (quote(1), quote(true)) };
handle[handler { quote(it) { resume(handle[hAt(it, "own")] handle[hAt(0, "int")] tell(it)) } }] both()
"#,
    );
    assert!(replies.ends_with("(\"int\", \"own\") : (String, String)\n"), "{replies}");
}

#[test]
fn an_answer_is_not_given_the_types_of_its_call() {
    let input = "effect Make { make() fn(a) <Tell[a]> String }\nhandle[hAt(0, \"int\")] make()(1)\n:resume tell\n";
    insta::assert_snapshot!(Folder::new().feed(&UNERASED, format!("{TELL}{input}")).err);
}
