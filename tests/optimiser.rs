//! The rewrites of handlers, on every mix of a few clauses, bodies and contexts that they could get wrong.

mod support;

use support::Folder;

const PRELUDE: &str = "use std; use io; use list;
type Outcome { Done(Int), Failed(Int) }
effect Step { step(Int) Int }
effect Coin { flip() Bool }
let say = fn(n: Int) { print(show(n) ++ \" \"); n };
let hBoth = handler { return(x) { [x] } flip() { concat_list(resume(true), resume(false)) } };
let hOuter = handler(count) { step(n) { resume(say(count + n), count + 1) } };
";

const BODIES: &[&str] = &[
    "say(1)",
    "step(say(2)) + step(3)",
    "if flip() { step(4) } else { say(5) }",
    "{ let a = step(6); if flip() { step(a) } else { mask[Step] step(a) } }",
    "handle[handler { step(n) { resume(step(n + 1)) + 1 } }] step(7) + step(8)",
];

/// Runs each use of each handler on each body, and holds that `optimisation` applies and changes nothing.
fn agree(optimisation: &str, handlers: &[String], uses: &[&str]) {
    let mut source = PRELUDE.to_owned();
    for (index, handler) in handlers.iter().enumerate() {
        source += &format!("let h{index} = {handler};\n");
        for (used, body) in uses.iter().flat_map(|used| BODIES.iter().map(move |body| (used, body))) {
            let used = used.replace('@', &format!("handle[h{index}] {{ {body} }}"));
            source +=
                &format!("let _ = println(show(handle[hBoth] handle[hOuter(100)] {{ let own = say(9); {used} }}));\n");
        }
    }
    let folder = Folder::new().with("a.hft", &(source + "let main = ();"));
    let (optimised, plain) = (folder.hefty(&["run", "a.hft"]), folder.hefty(&["run", "--no-optimise", "a.hft"]));
    assert!(optimised.out.lines().count() >= handlers.len() * uses.len() * BODIES.len(), "{}", optimised.err);
    assert_eq!(optimised.out, plain.out);
    let core = |words: &[&str]| folder.hefty(&[&["dump", "core", "a.hft"], words].concat()).out;
    let mentions = |core: String| core.matches("(handle h0#").count();
    assert!(mentions(core(&[])) < mentions(core(&["--disable", optimisation])));
}

#[test]
fn state_that_is_threaded_through_functions() {
    let clauses = [
        "resume(s)(n)",
        "say(s) + n",
        "resume(say(n))(s) + say(s)",
        "resume(n)(say(s))",
        "resume(n)(s) + resume(s)(n)",
        "{ let next = step(s); resume(next)(next) }",
        "if flip() { resume(n)(1) } else { resume(resume(n)(s))(2) }",
        "{ let rest = resume(n); say(0); rest(s) }",
        "{ let later = fn(x) { resume(x)(s) }; later(later(n)) }",
    ];
    let handlers = clauses
        .map(|it| format!("handler {{ return(x) {{ fn(s) {{ say(x) + s }} }} step(n) {{ fn(s) {{ {it} }} }} }}"));
    agree("state", &handlers, &["(@)(own)", "(@)(say(10))", "{ let from = @; say(11); from(1) + from(2) }"]);
}

#[test]
fn matches_on_handlers_that_tag_their_outcome() {
    let clauses =
        [("Done(x)", "Failed(n)"), ("Done(0)", "Failed(1)"), ("Done(x)", "Done(n)"), ("Done(x)", "resume(n)")];
    let handlers = clauses.map(|(done, clause)| format!("handler {{ return(x) {{ {done} }} step(n) {{ {clause} }} }}"));
    let uses = [
        "match @ { Done(x) => x, Failed(n) => n + own }",
        "say(match @ { Done(x) => step(x), Failed(n) => if flip() { step(n) } else { own } })",
        "match @ { Failed(n) => n, _ => own }",
        "match @ { Done(1) => 0, Done(x) => x, Failed(_) => own }",
    ];
    agree("cases", &handlers, &uses);
}
