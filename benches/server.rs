//! The language server on a project of 5,000 lines: how soon errors follow an edit, and whether memory grows.

#[path = "../tests/server/client.rs"]
mod client;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

use clap::Parser;
use serde_json::json;

use self::client::Client;

const LINES: usize = 5_000;
const MODULES: usize = 20;
const MOST_MILLISECONDS: f64 = 50.0;
/// Memory is flat if it ends within this factor of what it was after the first tenth of the edits.
const MOST_GROWTH: f64 = 1.1;

const IMPORTS: &str = "use std;\nuse list;\nuse maybe;\nuse except;\n";
/// The first line of each file that is edited. An edit puts a string in place of the digit, or takes it back.
const EDITED: &str = "pub let edited = 1;\n";

/// Each `@` becomes a number of its own.
const PART: &str = r#"
# An item of stock.
pub type Item@ { Item@(name: String, count: Int), Gap@(name: String) }
pub effect Stock@ { take@(String) Maybe[Int], give@(String, Int) () }

pub let hStock@ = handler(held) {
    return(result) { (result, dict::size(held)) }
    take@(name) { resume(dict::lookup(name, held), dict::remove(name, held)) }
    give@(name, count) { resume((), dict::insert(name, count, held)) }
};

let rec fill@ = fn(items) {
    match items {
        [] => 0,
        [Item@(name, count), ..rest] if count > 0 => {
            give@(name, count);
            1 + fill@(rest)
        },
        [_, ..rest] => fill@(rest),
    }
};

pub let report@ = fn(size) {
    let items = range(0, size) |> map(fn(n) { if n % 7 == 0 { Gap@("gap") } else { Item@("item \{n}", n) } });
    handle[hStock@(dict::empty)] {
        let filled = fill@(items);
        let counts = map(fn(item: Item@) { match take@(item.name) { Just(n) => n, Nothing() => 0 } }, items);
        string::join_with(", ", map(show, [filled, sum(counts)]))
    }
};
"#;

#[derive(Parser)]
struct Options {
    /// The `hefty` to measure
    #[arg(long, default_value = env!("CARGO_BIN_EXE_hefty"))]
    bin: PathBuf,
    /// How many edits memory is watched over. A fiftieth as many of each kind are timed.
    #[arg(long, default_value_t = 10_000)]
    edits: usize,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn parts(lines: usize) -> String {
    (0..lines.div_ceil(PART.lines().count())).map(|index| PART.replace('@', &index.to_string())).collect()
}

/// A document that is open, and that no error is in yet.
struct Document {
    uri: String,
    version: i64,
}

impl Document {
    fn open(client: &mut Client, path: &Path) -> Self {
        let uri = format!("file://{}", path.display());
        client.open(&uri, &std::fs::read_to_string(path).expect("it was written"));
        assert_eq!(client.published(&uri)["diagnostics"], json!([]));
        Self { uri, version: 0 }
    }

    /// Makes or mends an error, and gives the milliseconds until the server has said so of the file at `uri`.
    fn edit(&mut self, client: &mut Client, uri: &str) -> f64 {
        self.version += 1;
        let column = EDITED.len() - "1;\n".len();
        let (text, end, errors) = if self.version % 2 == 1 { ("\"\"", column + 1, 1) } else { ("1", column + 2, 0) };
        let range = json!({ "start": { "line": 0, "character": column }, "end": { "line": 0, "character": end } });
        let started = Instant::now();
        client.change(&self.uri, self.version, json!([{ "range": range, "text": text }]));
        let published = client.published(uri);
        let elapsed = started.elapsed();
        assert_eq!(published["diagnostics"].as_array().map(Vec::len), Some(errors));
        client.unread.clear();
        elapsed.as_secs_f64() * 1e3
    }
}

fn is_fast(client: &mut Client, title: &str, edited: &mut Document, uri: &str, count: usize) -> bool {
    let mut times: Vec<f64> = (0..count).map(|_| edited.edit(client, uri)).collect();
    times.sort_by(f64::total_cmp);
    let [median, late, worst] = [count / 2, count * 95 / 100, count - 1].map(|index| times[index]);
    println!("| {title} | {median:.1} ms | {late:.1} ms | {worst:.1} ms |");
    late <= MOST_MILLISECONDS
}

fn resident_mebibytes(client: &Client) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", client.child.id())).expect("this is Linux");
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse().ok());
    kibibytes.unwrap_or(0.0) / 1024.0
}

fn main() -> ExitCode {
    let (options, folder) = (Options::parse(), tempfile::tempdir().expect("there is a folder for temporary files"));
    let write = |name: &str, text: String| {
        std::fs::write(folder.path().join(name), text).expect("the folder is writable");
        folder.path().join(name)
    };
    write("hefty.toml", String::new());
    let mut modules: Vec<_> = (0..MODULES)
        .map(|index| write(&format!("m{index}.hft"), [EDITED, IMPORTS, &parts(LINES / MODULES)].concat()))
        .collect();
    let leaf = modules.pop().expect("there are some");
    let uses: String =
        (0..MODULES).map(|index| format!("let r{index} = m{index}::report0(m{index}::edited);\n")).collect();
    let main = write("main.hft", format!("{EDITED}{uses}let main = edited + 1;\n"));
    let single = write("single.hft", [EDITED, IMPORTS, &parts(LINES), "let main = edited + 1;\n"].concat());

    let mut command = Command::new(&options.bin);
    command.arg("lsp");
    let client = &mut Client::start(command);
    client.initialize(json!({ "capabilities": {} }));
    let [mut main, mut leaf, mut single] = [main, leaf, single].map(|path| Document::open(client, &path));
    let [main_uri, single_uri] = [&main, &single].map(|document| document.uri.clone());
    let count = (options.edits / 50).max(1);
    println!("| From an edit to its error | Median | 95% within | Slowest |\n|---|---|---|---|");
    let is_fast = is_fast(client, &format!("In a file that imports {MODULES} modules"), &mut main, &main_uri, count)
        & is_fast(client, "In one of those, with the error in the importer", &mut leaf, &main_uri, count)
        & is_fast(client, "In one file with all the lines", &mut single, &single_uri, count);

    println!("\n| Edits | Resident memory |\n|---|---|");
    let sizes = Vec::from_iter((1..=10).map(|tenth| {
        (0..options.edits / 10).for_each(|_| _ = leaf.edit(client, &main_uri));
        let size = resident_mebibytes(client);
        println!("| {} | {size:.1} MiB |", tenth * (options.edits / 10));
        size
    }));
    if is_fast && sizes[9] <= sizes[0] * MOST_GROWTH { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
