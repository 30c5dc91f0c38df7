//! Sessions, through pipes and through a pseudo-terminal.

mod cleanups;
mod data;
mod history;
mod long_inputs;
mod memory;
mod regions;
mod saving;
mod soundness;
#[path = "../support/mod.rs"]
mod support;

use std::io::{BufRead, BufReader, Write};

use rexpect::session::PtySession;
use support::{Folder, Ran};

fn with_folders(names: &[&str]) -> Folder {
    let folder = Folder::new();
    names.iter().for_each(|name| std::fs::create_dir_all(folder.path().join(name)).unwrap());
    folder
}

fn piped(input: &str) -> Ran {
    let ran = Folder::new().feed(&[], input);
    assert_eq!(ran.status, 0, "{ran:#?}");
    ran
}

/// Each input is a line that starts with `> ` or `| `, and the other lines are all that is printed.
/// `! words` stands for an error with those words.
#[track_caller]
fn holds_in(folder: &Folder, arguments: &[&str], transcript: &str) {
    let lines = || {
        transcript
            .lines()
            .map(|line| line.strip_prefix("        ").unwrap_or(line.trim()))
            .filter(|line| !line.is_empty())
    };
    let input: String = lines()
        .filter_map(|line| line.strip_prefix("> ").or(line.strip_prefix("| ")))
        .map(|line| format!("{line}\n"))
        .collect();
    let out: Vec<&str> = lines().filter(|line| !["> ", "| ", "! "].iter().any(|mark| line.starts_with(mark))).collect();
    let errors: Vec<&str> = lines().filter_map(|line| line.strip_prefix("! ")).collect();
    let ran = folder.feed(arguments, input);
    assert_eq!((ran.status, ran.out.lines().collect::<Vec<_>>()), (0, out), "{}", ran.err);
    let said: Vec<&str> = ran.err.split("error: ").skip(1).collect();
    assert!(
        said.len() == errors.len() && said.iter().zip(errors).all(|(said, words)| said.contains(words)),
        "{}",
        ran.err
    );
}

#[track_caller]
fn holds(transcript: &str) {
    holds_in(&Folder::new(), &[], transcript);
}

#[test]
fn declarations_and_expressions() {
    holds(
        "> 6 * 7
        42 : Int
        > let double = fn(x) { mul(2, x) }
        double : fn(Int) Int
        > [it, double(it)];
        [42, 84] : List[Int]
        > let (a, b) = (\"x\", 1.5); a ++ a
        a : String
        b : Float
        \"xx\" : String
        > # only a comment
        > fn(x) { x }
        <fn> : fn(a) a
        > (it(1), it(true))
        (1, true) : (Int, Bool)
        > io::println(\"hi\")
        hi
        () : ()",
    );
}

#[test]
fn a_pasted_program_runs() {
    holds(
        "> let rec even = fn(n) { if n == 0 { true } else { odd(n - 1) } }
        | and odd = fn(n) {
        |     if n == 0 { false }
        |     else { even(n - 1) }
        | };
        even : fn(Int) Bool
        odd : fn(Int) Bool
        > let n = 1 +
        |     2
        |     + 3;
        n : Int
        > (even(n),
        |  \"two
        | lines\")
        (true, \"two\\nlines\") : (Bool, String)
        > let broken = (1,
        ! the end of the input
        > :type n
        n : Int",
    );
}

#[test]
fn large_values_are_wrapped_and_cut_short() {
    let out = piped("list::range(0, 1000000)\nlist::join(list::map(show_int, it))\n").out;
    assert!(out.contains("98, 99, …] : List[Int]") && out.ends_with("\"… : String\n") && out.len() < 3000, "{out}");
    assert!(out.lines().take(3).all(|line| line.len() <= 100));
}

#[test]
fn what_is_defined_again_keeps_its_old_meaning() {
    holds(
        "> let n = 1; let f = fn() { n }; let n = 2;
        n : Int
        f : fn() Int
        n : Int
        > (f(), n)
        (1, 2) : (Int, Int)
        > type T { A() }
        > let old = A()
        old : T
        > type T { B() }
        > old == B()
        ! expected `T(old)`, found `T`
        > effect One! { one!() Int }
        > let e = elaboration One! -> <> { one!() { 1 } }
        e : elaboration One! -> <>
        > let g = fn() { elab one!() }
        g : fn() Int
        > let e = elaboration One! -> <> { one!() { 2 } }
        e : elaboration One! -> <>
        > (g(), elab one!())
        (1, 2) : (Int, Int)",
    );
}

#[test]
fn a_failed_input_leaves_nothing_behind() {
    holds_in(
        &Folder::new(),
        &["repl", "--max-stack=1M", "--max-steps=1000000", "--max-memory=64M"],
        "> let x = 1
        x : Int
        > let x = \"two\"; use maybe; type T { A() } let y = 1 / 0
        ! division by zero
        > A()
        ! unknown name
        > Just(x)
        ! unknown name
        > let rec down = fn() { 1 + down() }; let z = down()
        ! stack
        > let rec spin = fn() { spin() }; let z = spin()
        ! steps
        > let rec grow = fn(s) { grow(s ++ s) }; let z = grow(\"a\")
        ! memory
        > let ) = 1
        ! expected a pattern
        > use maybe; Just(x)
        Maybe::Just(1) : Maybe[Int]
        > let weak = { io::print(\"\"); [] }
        weak : List[a]
        > let z = ([1, ..weak], 1 / 0)
        ! division by zero
        > [\"a\", ..weak]
        [\"a\"] : List[String]",
    );
}

#[test]
fn the_user_is_the_handler() {
    holds(
        "> effect Ask { ask() Int  tell(String, Int) ()  stop(Int) a }
        > ask() * 3
        @1: ask() waits for Int
        > :resume 5
        15 : Int
        > :resume 7
        21 : Int
        > :resume true
        ! expected `Int`, found `Bool`
        > let twice = fn() { tell(\"got\", ask()); 2 }
        twice : fn() <Ask> Int
        > handle[cell::hCell(0)] 1 + twice()
        @2: ask() waits for Int
        > :where
        @2: ask() waits for Int
            in `twice` at <input 6>:1:32
            in `it` at <input 7>:1:28
            under the handler for `Cell` at std/cell.hft:LINE
        > :resume it + 1
        @3: tell(\"got\", 22) waits for ()
        > :resume
        (3, 0) : (Int, Int)
        > :resume @1 1
        3 : Int
        > :drop @1
        > :drop 3
        > :waiting
        @2: ask() waits for Int, in handle[cell::hCell(0)] 1 + twice()
        > :resume @1 1
        ! nothing waits as `@1`
        > stop(4)
        stop(4) was performed, and no value can answer it
        > mask[Ask] ask()
        ! more than one handler
        > except::catch!(1, fn(x) { x })
        ! nothing elaborates"
            .replace("LINE", &place_of_the_cell_handler())
            .as_str(),
    );
}

fn place_of_the_cell_handler() -> String {
    let source = hefty_stdlib::MODULES.iter().find(|module| module.0 == "cell").unwrap().1;
    let (number, line) = (1..).zip(source.lines()).find(|(_, line)| line.starts_with("pub let hCell")).unwrap();
    format!("{number}:{}", line.find("handler").unwrap() + 1)
}

#[test]
fn a_continuation_that_waits_keeps_its_type() {
    holds(
        "> use cell
        > (get(), 1)
        @1: get() waits for a
        > :resume \"text\"
        (\"text\", 1) : (String, Int)
        > :resume 5
        ! expected `String`, found `Int`",
    );
}

#[test]
fn handlers_stay_around_later_inputs() {
    holds(
        "> use cell; use except
        > :with hCell([])
        > put([1])
        () : ()
        > put([\"a\"])
        ! Cell[List[Int]]
        > { put([9]); 1 / 0 }
        ! division by zero
        > let seen = get()
        seen : List[Int]
        > :with eCatch
        > :with hThrow
        > catch!(throw(2), fn(n) { put([n, ..seen]) })
        Result::Ok(()) : Result[(), Int]
        > get()
        [2, 1] : List[Int]
        > :with hCell
        ! expected a handler or an elaboration
        > :without hCell
        > :without
        > :with
        1: eCatch
        > get()
        @1: get() waits for a",
    );
}

#[test]
fn masks_and_targets_are_held_apart_across_inputs() {
    holds(
        "> effect Ask { ask() Int } effect One! { one!() Int }
        > let hidden = fn() { mask[Ask] one!() }
        hidden : fn() <Ask, One!> Int
        > let e = elaboration One! -> <Ask> { one!() { ask() } }
        e : elaboration One! -> <Ask>
        > elab hidden()
        ! cannot be masked
        > 1
        1 : Int",
    );
}

#[test]
fn a_trace_shows_handlers_that_were_defined_before_it() {
    holds(
        "> effect Flip { flip() Bool }
        > let hBoth = handler { flip() { resume(true) + resume(false) } }
        hBoth : handler <Flip|e> Int -> <|e> Int
        > :trace handle[hBoth] if flip() { 1 } else { 2 }
        handle[hBoth]
        │ flip() → hBoth at <input 2>:1
        │ resume(true)
        │ return(1)
        │ resume(false)
        │ return(2)
        handle[hBoth] gives 3
        3 : Int
        > handle[hBoth] if flip() { 1 } else { 2 }
        3 : Int",
    );
}

#[test]
fn run_traces_to_standard_error() {
    let source = "effect Stop { stop(Int) a }\neffect Twice! { twice!(Int) Int }\nlet eTwice = elaboration Twice! -> <> { twice!(x) { x + x } };
let hStop = handler { stop(n) { n } };\nlet main = handle[hStop] elab twice!(stop(4));";
    let ran = support::hefty(&["run", "--trace"], source);
    let trace = "handle[hStop]\n│ twice!(…) → eTwice at example.hft:3\n│ stop(4) → hStop at example.hft:4\nhandle[hStop] gives 4\n";
    assert_eq!((&*ran.out, &*ran.err), ("4\n", trace));
}

#[test]
fn a_trace_names_each_handler_of_a_group() {
    let source = "effect Ask { ask() Int }\nlet rec odd = shallow handler { ask() { handle[even] resume(1) } }
and even = shallow handler { ask() { handle[odd] resume(2) } };\nlet main = handle[odd] (ask(), ask());";
    let trace = support::hefty(&["run", "--trace"], source).err;
    assert!(trace.contains("→ odd at example.hft:2") && trace.contains("→ even at example.hft:3"), "{trace}");
}

#[test]
fn files_are_loaded_saved_and_reloaded() {
    let folder = Folder::new()
        .with("a.hft", "use b;\nlet one = base;")
        .with("b.hft", "pub let base = 1;")
        .with("bad.hft", "let two = 2; let x = y;");
    holds_in(
        &folder,
        &["repl", "a.hft"],
        "> one + 1
        2 : Int
        > let next = it + 1
        next : Int
        > type T { A() }
        > type T { B() }
        > :load bad.hft
        ! unknown name `y`
        > two
        ! unknown name `two`
        > :save a.hft
        ! is there already
        > :save out.hft
        > :reset
        > one
        ! unknown name
        > :load out.hft
        > (next, B())
        (3, T::B()) : (Int, T)",
    );
    assert_eq!(folder.read("a.hft"), "use b;\nlet one = base;");
    folder.hefty(&["repl", "absent.hft"]).fails(2, &["cannot read"]);
}

#[test]
fn a_reload_after_a_failed_load_sees_the_repairs() {
    let folder = Folder::new().with("a.hft", "use b; let x = y;").with("b.hft", "pub let y = oops;");
    let mut child = folder.command(&["repl", "a.hft"]).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let mut ask = |text: &str| writeln!(input, "{text}").map(|()| output.next().unwrap().unwrap()).unwrap();
    assert_eq!(ask("0"), "0 : Int");
    for value in 1..3 {
        folder.write("b.hft", format!("pub let y = {value};"));
        assert_eq!(ask(":reload\nx"), format!("{value} : Int"));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn commands_that_look_at_things() {
    let input = "# Adds one.\nlet inc = fn(n) { n + 1 };\n:type inc(1)\n:t cell::put(1)\n:doc inc\n:doc hThrow\n:browse\n:browse maybe\n:time 1
:dump syntax 1 + 2\n:dump types\n:dump hefty inc\n:dump core inc(1)\n:dump bytecode let z = inc(2)\n:help\n:profile handle[choice::hAll] choice::choose()\n:quit\n99";
    let Ran { out, err, .. } = piped(input);
    let words = [
        "inc(1) : Int",
        "<Cell[Int]> ()",
        "Adds one.",
        "Result",
        "inc : fn(Int) Int",
        "Just(a)",
        "time: ",
        "(+ 1 2)",
        "(call inc#",
        "SetGlobal",
        ":without",
    ];
    assert!(words.iter().all(|word| out.contains(word)) && !out.contains("99 : Int") && err.is_empty(), "{out}\n{err}");
    assert!(out.lines().any(|line| line.split_whitespace().take(6).eq(["choose", "1", "0", "0", "1", "2"])), "{out}");
    holds(
        "> :tpye 1\n! did you mean `:type`\n> :load\n! :load FILE\n> :dump ast 1\n! no stage\n> :doc nosuch\n! unknown name\n> :resume 1\n! nothing is waiting",
    );
}

#[test]
fn a_long_session_keeps_all_its_names() {
    let input: String = (0..10_000).map(|index| format!("let x{} = x{index} + 1\n", index + 1)).collect();
    assert!(piped(&format!("let x0 = 0\n{input}x10000 + x1")).out.ends_with("\n10001 : Int\n"));
}

#[test]
fn an_unsafe_input_is_refused_unless_it_is_allowed() {
    let input =
        "> effect Stop { stop() a }\n> let f = fn() { handle[handler { stop() { 0 } }] mask[Stop] stop() }; f()\n";
    holds_in(&Folder::new(), &["--effects", "sets"], &format!("{input}! (3)"));
    holds_in(
        &Folder::new(),
        &["--effects", "sets", "--allow-unsafe"],
        &format!("{input}f : fn() Int\n! nothing handles"),
    );
}

struct Terminal(PtySession);

impl Terminal {
    fn open(folder: &Folder, state: &str, no_color: &str) -> Self {
        let mut command = std::process::Command::new(support::HEFTY);
        command
            .current_dir(folder.path())
            .env("TERM", "xterm")
            .env("NO_COLOR", no_color)
            .env("XDG_STATE_HOME", folder.path().join(state));
        let mut terminal = Self(rexpect::session::spawn_command(command, Some(60_000)).unwrap());
        terminal.sees(":help");
        terminal.sees("hefty> ");
        terminal
    }

    #[track_caller]
    fn sees(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    fn types(&mut self, keys: &str) {
        self.0.send(keys).and_then(|_| self.0.flush()).unwrap();
    }

    /// Types `keys`, and waits for `answer` and the next prompt.
    #[track_caller]
    fn asks(&mut self, keys: &str, answer: &str) {
        self.types(keys);
        self.sees(answer);
        self.sees("hefty> ");
    }
}

#[test]
fn a_terminal_edits_completes_and_continues() {
    let folder = Folder::new().with("shapes.hft", "let side = 4;");
    let mut terminal = Terminal::open(&folder, "state", "1");
    terminal.asks("show_in\t(40 +\r2)\r", "\"42\" : String");
    terminal.asks("list::concat_l\t([1], [2])\r", "[1, 2] : List[Int]");
    terminal.asks(":loa\t sha\t\r", "loaded shapes.hft");
    terminal.asks("\x1b[200~let a = side\nlet b = a * a\nb + 1\x1b[201~\r", "17 : Int");
    terminal.asks("1 + 100\r2 + 200\r", "202 : Int");
    terminal.asks("effect Ask { ask() Int } ask() * 3\r", "waits for Int");
    terminal.asks(":resume 5\r", "15 : Int");
    terminal.asks("\x12concat\r", "[1, 2] : List[Int]");
    terminal.types("\x04");
    terminal.0.exp_eof().unwrap();
}

#[test]
fn a_terminal_highlights_words_and_brackets() {
    let mut terminal = Terminal::open(&Folder::new(), "state", "");
    terminal.types("let x = (1)");
    terminal.sees("\x1b[35mlet\x1b[0m x = \x1b[1;4m(\x1b[0m\x1b[33m1\x1b[0m\x1b[1;4m)");
}

#[test]
fn ctrl_c_ends_only_the_input() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder, "state", "1");
    terminal.asks("let rec spin = fn() { spin() }\r", "spin : ");
    for endless in ["spin()", "io::read_line()"] {
        terminal.types(&format!("{{ io::println(\"go\" ++ \"ing\"); {endless} }}\r"));
        terminal.sees("going");
        terminal.asks("\x03", "interrupted");
    }
    terminal.asks("(1 +\x03", "(1 +");
    terminal.asks(":type spin\r", "spin : fn() a");
}

#[test]
fn two_sessions_share_a_history_and_neither_needs_one() {
    let folder = Folder::new().with("file", "");
    let mut sessions = [(); 2].map(|()| Terminal::open(&folder, "state", "1"));
    for number in 100..106 {
        sessions[number % 2].asks(&format!("{number} + 0\r"), &format!("{number} : Int"));
    }
    let history = folder.read("state/hefty/history");
    assert!((100..106).all(|number| history.contains(&format!("{number} + 0"))), "{history}");
    Terminal::open(&folder, "state", "1").asks("\x1b[A\r", "105 : Int");
    Terminal::open(&folder, "file/beneath", "1").asks("1 + 1\r", "2 : Int");
}
