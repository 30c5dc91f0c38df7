//! Programs with a handler `h`, a law `claim`, and a `main` that says whether one instance of it holds.

use super::Generator;

/// A type that holds a function with the row `#`, how to put `$` in it, and how to get that out of `it`.
const HOLDERS: [[&str; 3]; 7] = [
    ["fn() # Int", "$", "it"],
    ["fn() fn() # Int", "fn() { $ }", "it()"],
    ["Thunk[#]", "Thunk($)", "(match it { Thunk(f) => f })"],
    ["(Int, fn() # Int)", "(0, $)", "(match it { (_, f) => f })"],
    ["Box[Thunk[#]]", "Box(Thunk($))", "(match it { Box(Thunk(f)) => f })"],
    ["(Thunk[<>], Thunk[#])", "(Thunk(fn() { 0 }), Thunk($))", "(match it { (_, Thunk(f)) => f })"],
    ["Chain[#]", "Link(Last($))", "(match it { Link(Last(f)) => f, _ => fn() { 0 } })"],
];

/// How a function gets to the handler.
#[derive(Clone, Copy, PartialEq)]
enum Route {
    Argument,
    Parameter,
    Operation,
    Result,
    Answer,
}

/// The law, and a `main` that runs each side in place of the `$` in `instance`.
pub fn witnessed(parameters: &str, [left, right]: [&str; 2], instance: &str) -> String {
    let [one, other] = [left, right].map(|side| instance.replace('$', side));
    format!("law claim({parameters}) {{ {left} }} ~ {{ {right} }}\nlet main = ({one}) == ({other});\n")
}

impl Generator {
    pub fn handed_functions(&mut self) -> String {
        let [holder, put, got] = HOLDERS[self.below(HOLDERS.len())];
        let row = self.pick(&["<|e>", "<|e>", "<|e>", "<>", "<Note>", "<Note|e>"]);
        let route = [Route::Argument, Route::Parameter, Route::Operation, Route::Result, Route::Answer][self.below(5)];
        let at = |own: Route, text: &str, otherwise: &str| if route == own { text } else { otherwise }.to_owned();
        let (type_, call) = (holder.replace('#', row), format!("{got}()"));
        let held = |n: usize| {
            put.replace('$', &if row == "<>" { format!("fn() {{ {n} }}") } else { format!("fn() {{ note({n}) }}") })
        };

        // `T` and `F` are the two resumptions, and `C` calls the function.
        let join = self.pick(&["T + F", "T + F", "T", "{ C; T }", "{ C; T }", "{ F; T }", "{ T; T }", "C + T + F"]);
        let is_at_hand = !matches!(route, Route::Operation | Route::Result);
        let (typed, next) = (format!("it: {type_}"), at(Route::Parameter, ", it", ""));
        let joined = |yes: &str, no: &str| {
            join.replace('T', "$1")
                .replace('F', no)
                .replace('C', if is_at_hand { &call } else { "0" })
                .replace("$1", yes)
        };
        let [yes, no] = [true, false].map(|answer| format!("resume({answer}{next})"));
        let (result, value) = (at(Route::Result, &typed, "x: Int"), at(Route::Result, &call, "x"));
        // An answer that is a function runs the calls after the handler has gone, and in a row of its own.
        let is_delayed = route == Route::Answer || self.below(3) == 0;
        let (value, flip, last) = if is_delayed {
            // A row variable that was written here would be the function's own, and could not leave it.
            let taken = if row.ends_with("e>") { "it" } else { &typed };
            let [taken, passed] = [taken, "it"].map(|text| at(Route::Answer, text, ""));
            let body = joined(&format!("yes({passed})"), &format!("no({passed})"));
            (
                format!("fn({passed}) {{ {value} }}"),
                format!("let (yes, no) = ({yes}, {no}); fn({taken}) {{ {body} }}"),
                format!("({})", at(Route::Answer, &held(3), "")),
            )
        } else {
            (value, joined(&yes, &no), String::new())
        };
        let handler = format!(
            "handler{} {{ return({result}) {{ {value} }} flip() {{ {flip} }} {} }}",
            at(Route::Parameter, &format!("({typed})"), ""),
            at(Route::Operation, &format!("run(it) {{ resume({call}) }}"), ""),
        );
        let handler = at(Route::Argument, &format!("fn({typed}) {{ {handler} }}"), &handler);

        let [x, y] = [1, 2].map(|n| match route {
            Route::Operation => format!("run({})", held(n)),
            Route::Result => held(n),
            _ => n.to_string(),
        });
        let sides = [
            ["if flip() { x() } else { y() }", "if flip() { y() } else { x() }"],
            ["if flip() { x() } else { y() }", "x()"],
            ["flip(); x()", "x()"],
        ][self.below(3)];
        let made =
            if matches!(route, Route::Argument | Route::Parameter) { format!("h({})", held(3)) } else { "h".into() };
        let instance =
            format!("handle[hNotes] (handle[{made}] {{ let x = fn() {{ {x} }}; let y = fn() {{ {y} }}; $ }}){last}");
        format!(
            "type Thunk[e] {{ Thunk(fn() <|e> Int) }}
type Box[a] {{ Box(a) }}
type Chain[e] {{ Last(fn() <|e> Int), Link(Chain[e]) }}
effect Note {{ note(Int) Int }}
effect Act{} {{ flip() Bool  {} }}
let hNotes = handler {{ note(n) {{ n + 10 * resume(n) }} }};
let h = {handler};
{}",
            at(Route::Operation, if row.ends_with("e>") { "[e]" } else { "" }, ""),
            at(Route::Operation, &format!("run({type_}) Int"), ""),
            witnessed("x, y", sides, &instance),
        )
    }

    pub fn local_elaborations(&mut self) -> String {
        let number = self.int(&["i", "i", "n"]);
        let pick = self.pick(&["(elab number!())", "(elab number!())", "(elab[e] number!())"]);
        let holder = self.pick(&[
            "let rec go = fn(k) { if k <= 0 { $ } else { go(k - 1) } }; go(n)",
            "let rec go = fn(k) { if k <= 0 { last() } else { go(k - 1) } } and last = fn() { $ }; go(n)",
            "let last = fn() { $ }; let rec go = fn(k) { if k <= 0 { last() } else { go(k - 1) } }; go(n)",
            "handle[handler { ask() { resume($) } }] m()",
            "handle[handler { return(r) { r + $ } ask() { resume(1) } }] m()",
        ]);
        let sides = [0, 1].map(|_| format!("try({}, n)", self.pick(&["1", "2", "a"])));
        format!(
            "effect Number! {{ number!() Int }}
effect Ask {{ ask() Int }}
effect Try {{ try(Int, Int) Int }}
let h = fn(m: fn() <Ask> Int) {{
    handler {{ try(i, n) {{ let e = elaboration Number! -> <> {{ number!() {{ {number} }} }}; resume({{ {} }}) }} }}
}};
{}",
            holder.replace('$', pick),
            witnessed("a, n", [&sides[0], &sides[1]], "handle[h(ask)] { let (a, n) = (5, 3); $ }"),
        )
    }

    /// Elaborations that put a handler around their argument, which may or may not do more than answer.
    pub fn scopes(&mut self) -> String {
        let inner = [
            "handler { ask() { resume(r) } }",
            "handler { ask() { note(r); resume(r) } }",
            "handler { ask() { resume(ask() + r) } }",
            "handler { ask() { let x = resume(r); note(r); x } }",
            "handler { ask() { resume(r); resume(r + 1) } }",
            "handler { return(x) { note(0); x } ask() { resume(r) } }",
            "(handler(s) { ask() { resume(s, s) } })(r)",
            "(handler(s) { ask() { resume(s, s + 1) } })(r)",
        ];
        // Each law comes with a start for the clause under which some handler makes it true.
        let nested = "within!(1, within!(2, m()))";
        let laws = [
            ("n", ["within!(1, k(m()))", "let x = within!(1, m()); within!(1, k(x))"]),
            ("n", [nested, "within!(2, m())"]),
            ("ask() + n", [nested, "within!(3, m())"]),
            ("{ note(n); n }", [nested, "within!(1, 0); within!(2, m())"]),
            ("ask()", [nested, "within!(2, m())"]),
        ];
        // A fault shows in few of the pairs, so the first seeds go through them all.
        let (seed, pairs) = (self.0 as usize, inner.len() * laws.len());
        let (inner, (own, sides)) = (inner[seed % inner.len()], laws[seed / inner.len() % laws.len()]);
        let before = if seed < pairs { own } else { laws[self.below(laws.len())].0 };
        let computations = "let m = fn() { note(ask()) + 10 * ask() }; let k = fn(x) { note(x + 100 * ask()) };";
        format!(
            "effect Ask {{ ask() Int }}
effect Note {{ note(Int) Int }}
effect Within! {{ within!(Int, a) <Ask, Note|e> a }}
let hNotes = handler {{ return(x) {{ \"\\{{x}}\" }} note(n) {{ \"\\{{n}},\" ++ resume(n) }} ask() {{ resume(5) }} }};
let h = elaboration Within! -> <> {{ within!(n, body) {{ let r = {before}; handle[{inner}] body }} }};
{}",
            witnessed("m, k", sides, &format!("handle[hNotes] elab[h] {{ {computations} $ }}")),
        )
    }

    /// Handlers that thread a number through their branches, and may or may not only add to it.
    pub fn accumulators(&mut self) -> String {
        let on_return = self.pick(&["s + x", "s + x", "s + 1", "x - s", "2 * s + x", "x"]);
        let flip = self.pick(&[
            "resume(false, resume(true, s))",
            "resume(true, resume(false, s + 1))",
            "resume(true, s) + resume(false, 0)",
            "resume(true, s) + resume(false, s)",
            "resume(false, 2 * resume(true, s))",
        ]);
        let on_stop = self.pick(&["s", "s", "s + 1", "0"]);
        let right = self.pick(&["if flip() { y() } else { x() }", "if flip() { y() } else { x() }", "x()"]);
        let computations = "let x = fn() { if flip() { 2 } else { stop() } }; let y = fn() { 7 };";
        format!(
            "effect Act {{ flip() Bool  stop() a }}
let h = handler(s: Int) {{ return(x: Int) {{ {on_return} }} flip() {{ {flip} }} stop() {{ {on_stop} }} }};
{}",
            witnessed(
                "x, y",
                ["if flip() { x() } else { y() }", right],
                &format!("handle[h(3)] {{ {computations} $ }}")
            ),
        )
    }

    /// `hFirst` respects each of the given laws, some of them only because their type has one value.
    pub fn narrow_given(&mut self) -> String {
        let effect = self.pick(&["Pick { pick(a, a) a }", "Pick[a] { pick(a, a) a }"]);
        let given = self.pick(&[
            "(x: U, y: U) { pick(x, y) } ~ { y }",
            "(x: (U, U), y) { pick(x, y) } ~ { y }",
            "(x, y) { pick(x, y) } ~ { unit(y) }",
            "(x: U, y, z) { z(pick(x, y)) } ~ { z(y) }",
            "(x: Int, y) { pick(x, y) } ~ { x }",
            "(x, y) { pick(x, y) } ~ { x }",
            "(x, y, z) { z(pick(x, y)) } ~ { z(x) }",
        ]);
        let [type_, values] =
            [["U", "U(), U()"], ["Int", "1, 2"], ["Bool", "true, false"], ["a", "1, 2"]][self.below(4)];
        let picked = self.pick(&["pick(x, y)", "pick(y, x)", "pick(x, pick(y, x))"]);
        let sides = ["best(x, y)", self.pick(&["x", "y"])];
        format!(
            "type U {{ U() }}
effect {effect}
effect Best[a] {{ best(a, a) a }}
let unit = fn(it: U) {{ it }};
law narrow{given}
let hFirst = handler respects narrow {{ pick(x, _) {{ resume(x) }} }};
let h = handler given narrow {{ best(x, y) {{ resume({picked}) }} }};
{}",
            witnessed(
                &format!("x: {type_}, y"),
                sides,
                &format!("handle[hFirst] handle[h] {{ let (x, y) = ({values}); $ }}")
            ),
        )
    }
}
