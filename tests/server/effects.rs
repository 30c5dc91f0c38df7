//! Where an operation goes, what that costs, and whether its laws hold.

use std::collections::BTreeMap;

use hefty_frontend::core::{Cause, Owner};
use hefty_frontend::{Compiler, Optimisation, Optimisations};
use serde_json::{Value, json};

use crate::editor::{Editor, edited, items, offset, text};
use crate::support::{Folder, files};

const HANDLERS: &str = "pub effect Ask { ask() Int }
pub let hOne = handler { ask() { resume(1) } };
pub let hGiven = fn(n) { handler { ask() { resume(n) } } };";

#[test]
fn an_operation_leads_to_its_clauses_and_the_one_that_takes_it_comes_first() {
    let folder =
        Folder::new().with("asking.hft", HANDLERS).with("other.hft", "let h = handler { asking::ask() { 0 } };");
    let mut editor = Editor::new(folder);
    let [one, given, other] = ["asking.hft:2 ask()", "asking.hft:3 ask()", "other.hft:1 asking::ask()"];
    for (source, expected, line) in [
        ("let f = fn() { $ask() };", [one, given, other], None),
        ("let a = handle[hOne] handle[hGiven(2)] $ask();", [given, one, other], Some(3)),
        ("let a = handle[hOne] handle[hGiven(2)] mask[Ask] $ask();", [one, given, other], Some(2)),
        ("let a = handle[hOne] handle[hGiven($ask())] 1;", [one, given, other], Some(2)),
        ("let a = handle[hGiven(2)] fn() { $ask() };", [one, given, other], None),
        ("let f = fn(h) { handle[hGiven(2)] handle[h] $ask() };", [one, given, other], None),
    ] {
        assert_eq!(
            editor.type_in(&format!("use asking; {source}")).places("implementation", Value::Null),
            expected,
            "{source}"
        );
        let route = editor.hover().split_once("goes to the clause ").map(|it| it.1.to_owned());
        assert_eq!(route, line.map(|line| format!("on line {line} of `asking.hft`.")), "{source}");
    }
    let handlers = editor.type_in("let f = fn() <asking::$Ask> Int { 1 };").places("implementation", Value::Null);
    assert_eq!(handlers, ["asking.hft:2 handler", "asking.hft:3 handler", "other.hft:1 handler"]);
    let clauses =
        editor.type_in("use std; use except; let a = fn() { $catch!(1, 2) };").places("implementation", Value::Null);
    assert!(
        !clauses.is_empty() && clauses.iter().all(|it| it.starts_with("except.hft") && it.contains(" catch!(")),
        "{clauses:?}"
    );
}

/// The document with each of its hints in place.
fn hinted(editor: &mut Editor) -> String {
    let hints = editor.ask("inlayHint", editor.whole_range());
    let edit = |it: &Value| json!({ "range": { "start": it["position"], "end": it["position"] }, "newText": format!("«{}»", text(&it["label"])) });
    edited(&editor.texts[&editor.uri], &items(&hints).iter().map(edit).collect())
}

#[test]
fn hints_give_rows_picks_and_costs() {
    let expected = "effect Ask { ask() Int } effect Twice! { twice!(a) a } type K { K(fn(Int) K), End() }
let pure = fn(n) { n + 1 };
let written = fn() <Ask> Int { ask() };
let curried = fn(f) { let local = fn() «<Ask>»{ ask() }; fn() «<Ask|e1>»{ f(fn() { ask() }) + local() } };
let rec again = fn(n) «<Ask>»{ if n > 0 { again(ask()) } else { 0 } };
let eTwice = elaboration Twice! -> <> { twice!(body) { body; body } };
let picked = fn() { elab«[eTwice]» twice!(1) };
let a = handler { ask()«in place» { resume(1) } };
let b = handler { ask()«aborts» { 0 } };
let c = handler(n) { ask()«in place, or aborts» { if n > 0 { resume(n, n - 1) } else { 0 } } };
let d = handler { ask()«waits: work after resume» { resume(1) + 1 } };
let e = handler { ask()«copies: resume is called again» { resume(1); resume(2) } };
let f = handler { ask()«copies: resume escapes into data» { K(resume) } };
let g = handler { ask()«copies: resume escapes into a closure» { fn(n) { resume(n)(n) } } };
let h = shallow handler { ask()«copies: the handler is shallow» { resume(1) } };
let i = handler { ask()«copies: resume is under a handler» { handle[a] resume(1) } };
test \"no hint\" { 1 }
let broken = fn() «<Ask>»{ ask() + ; };";
    let source = regex::Regex::new("«[^»]*»").unwrap().replace_all(expected, "");
    assert_eq!(hinted(&mut Editor::on(&source)), expected);
}

/// For the end of the head of each clause that is compiled, why it leaves its place, if it does.
fn compiled_costs(path: &std::path::Path, source: &str) -> BTreeMap<usize, Option<Cause>> {
    let (arena, files) = (bumpalo::Bump::new(), hefty::driver::Files::beside(path));
    let mut compiler = Compiler::new(&arena, &files);
    let others = Optimisation::ALL.iter().map(|it| it.0).filter(|it| *it != Optimisation::Clauses);
    compiler.optimisations = others.fold(Optimisations::ALL, Optimisations::without);
    let checked = compiler.parse("", "", source.as_bytes()).and_then(|parsed| compiler.check(parsed)).ok().unwrap();
    let core = compiler.core(&checked);
    let sites = compiler
        .emit(core)
        .functions
        .into_iter()
        .map(|function| (function.site, compiler.sites.innermost(function.site)));
    let clauses = sites.filter(|(_, site)| matches!(site.owner, Owner::Clause(_)) && site.span == site.home);
    let mut costs = BTreeMap::new();
    for (id, site) in clauses {
        let known = costs.entry(site.span.end as usize).or_insert(None);
        *known = compiler.sites.advice.get(&id).map(|advice| advice.cause).or(*known);
    }
    costs
}

#[test]
fn the_cost_in_a_hint_is_the_one_that_is_compiled() {
    let (mut editor, mut seen) = (Editor::on(""), BTreeMap::<String, usize>::new());
    for path in [files("benches/programs", "hft"), files("benches/larger", "hft"), files("examples", "hft")].concat() {
        let source = std::fs::read_to_string(&path).unwrap();
        if source.contains('$') || path.ancestors().any(|folder| folder.join("hefty.toml").exists()) {
            continue;
        }
        let costs = compiled_costs(&path, &source);
        editor.type_in(&source);
        for hint in items(&editor.ask("inlayHint", editor.whole_range())).iter().filter(|it| it["paddingLeft"] == true)
        {
            let Some(cause) = costs.get(&offset(&source, &hint["position"])) else { continue };
            let word = text(&hint["label"]).split_once(':').map_or(String::new(), |it| it.0.to_owned());
            let expected = cause.map_or("", |cause| if cause == Cause::WorkAfterResume { "waits" } else { "copies" });
            assert_eq!(word, expected, "{}: {hint}", path.display());
            *seen.entry(word).or_default() += 1;
        }
    }
    assert_eq!(seen.len(), 3, "{seen:?}");
}

const LAWS: &str = "pub effect Ask { ask() Int }
pub law once() { ask(); ask() } ~ { ask() }
let hOne = handler { ask() { resume(1) } };
let hCount = handler(n) { ask() { resume(n, n + 1) } };\n";

fn titles(lenses: &Value) -> Vec<String> {
    let title = |it: &Value| {
        format!("{} {}", it["range"]["start"]["line"], text(&it["command"]["title"]).split(':').next().unwrap())
    };
    items(lenses).iter().map(title).collect()
}

#[test]
fn a_lens_gives_each_verdict_and_a_refuted_claim_is_an_error() {
    let mut editor = Editor::on(LAWS);
    let lenses = editor.ask("codeLens", Value::Null);
    assert_eq!(titles(&lenses), ["1 hOne proved", "1 hCount refuted"]);
    editor.client.request("workspace/executeCommand", lenses[1]["command"].clone());
    let shown = editor.client.receive(|message| message["method"] == "window/showMessage");
    assert!(text(&shown["params"]["message"]).contains("# with the left side"));
    assert_eq!(
        titles(&editor.type_in(&format!("{LAWS}let a = ;")).ask("codeLens", Value::Null)),
        ["1 not tried while there are errors"]
    );

    editor
        .put("asking.hft", LAWS)
        .type_in("use asking;\nlet h = handler(n) respects once { ask() { resume(n, n + 1) } };");
    assert_eq!(editor.errors(), [""; 0]);
    assert_eq!(editor.errors(), ["2: `h` does not respect the law `once`"]);
    assert_eq!(editor.ask("codeLens", Value::Null)[0]["command"]["title"], "refuted: once");
}

#[test]
fn a_theorem_gets_a_verdict_without_a_handler() {
    let source = "effect Ask { ask() Int }
law once() { ask(); ask() } ~ { ask() }
law thrice() given once { ask(); ask(); ask() } ~ { ask() }";
    let mut editor = Editor::on(source);
    assert_eq!(titles(&editor.ask("codeLens", Value::Null)), ["1 no handler to try it on", "2 theory proved"]);
    editor.type_in(&source.replace("ask(); ask(); ask()", "ask() + 1"));
    assert_eq!(titles(&editor.ask("codeLens", Value::Null))[1], "2 theory refuted");
}

#[test]
fn a_sum_is_an_elaboration_of_each_of_its_effects() {
    let effects = "effect A! { a!() Int } effect B! { b!() Int }";
    let sum = "let e = elaboration A!, B! -> <> {\na!() { 1 }\nb!() { 2 } };";
    let mut editor = Editor::on(&format!("{effects}\n{sum}\nlet main = elab a!() + $b!();"));
    let places = editor.places("implementation", Value::Null);
    assert!(matches!(&places[..], [only] if only.ends_with(":4 b!()")), "{places:?}");
    let places =
        editor.type_in(&format!("{}\n{sum}", effects.replace("B!", "$B!"))).places("implementation", Value::Null);
    assert!(matches!(&places[..], [only] if only.ends_with(":2 elaboration A!, B! -> <>")), "{places:?}");
    assert_eq!(editor.type_in(&format!("{effects}\n{sum}\nlet f = $e;")).hover(), "e : elaboration A!, B! -> <>");
}

#[test]
fn nothing_waits_for_a_verdict() {
    let mut editor = Editor::on(LAWS);
    // Each edit starts the trial again, so it cannot end while they keep coming.
    let id = editor.client.send("textDocument/codeLens", editor.params(Value::Null));
    assert_eq!(editor.type_in(&format!("let $a = 1;\n{LAWS}")).hover(), "a : Int");
    let lenses = editor.client.response(id)["result"].take();
    assert_eq!(items(&lenses).len(), 2);

    let slow = format!("{LAWS}let rec spin = fn() {{ spin() }}; let hSlow = handler {{ ask() {{ spin() }} }};");
    let params = editor.type_in(&slow).params(Value::Null);
    let id = editor.client.send("textDocument/codeLens", params);
    editor.client.notify("$/cancelRequest", json!({ "id": id }));
    assert_eq!(editor.client.response(id)["error"]["code"], -32800);
}

#[test]
fn no_input_or_output_of_a_program_is_run() {
    let source = format!(
        "use std; use io; {LAWS}let secret = {{ write_file(\"ran\", \"\"); println(\"ran\"); 1 }};
        let h = handler(n) respects once {{ ask() {{ resume(if n == 987654321 {{ secret }} else {{ n }}, n + 1) }} }};
        let main = write_file(\"ran\", \"\");"
    );
    let mut editor = Editor::on(&source);
    assert_eq!(items(&editor.ask("codeLens", Value::Null)).len(), 3);
    assert!(!editor.folder.path().join("ran").exists());
}
