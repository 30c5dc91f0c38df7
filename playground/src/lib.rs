//! Hefty's engine for a browser. A request comes in as JSON, and its answer goes out as JSON.
//!
//! `page/protocol.ts` has the shape of both. Offsets in them count UTF-16 units, as the editor does.

mod editing;
mod host;
mod offsets;
mod program;
mod running;
mod stepper;
mod views;
mod world;

use serde_json::{Value as Json, json};

use self::program::Program;

fn answer(request: &Json) -> Json {
    let text = |field: &str| request[field].as_str().unwrap_or_default();
    let number = |field: &str| request[field].as_u64().unwrap_or_default() as usize;
    let program = Program { source: text("source"), arguments: text("arguments"), input: text("input") };
    let outcome = match text("kind") {
        "analyse" => editing::analyse(program.source),
        "hover" => editing::hover(program.source, number("offset")),
        "complete" => editing::complete(program.source, number("offset")),
        "format" => editing::format(program.source),
        "stage" => views::stage(program, text("stage")),
        "laws" => views::laws(program),
        "profile" => views::profile(program),
        "run" => running::run(program),
        "step" => stepper::start(program),
        "answer" => stepper::answer(number("continuation"), text("value")),
        other => Err(format!("error: there is no request `{other}`")),
    };
    outcome.map_or_else(|messages| json!({ "error": messages }), |value| json!({ "value": value }))
}

/// What a request gives, or else the messages that say why not, as the command prints them.
type Answer<T = Json> = Result<T, String>;
