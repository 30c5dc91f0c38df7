//! Runs a program as `hefty run` does, and sends its output to the page as it comes.

use hefty_engine::unstable::arguments::Arguments;
use hefty_engine::unstable::frontend::{Checked, Compiler};
use hefty_engine::unstable::loading;
use hefty_engine::unstable::running::{main_of, run_main};
use hefty_engine::unstable::vm::{Console, Entry, Machine};
use serde_json::Value as Json;

use crate::Answer;
use crate::host::{self, Channel};
use crate::program::{Program, message, messages};
use crate::world::{self, LIMITS};

pub fn console(program: Program) -> Console {
    world::console(program, [Channel::Output, Channel::Errors].map(|it| move |bytes: &[u8]| host::send(it, bytes)))
}

/// Compiles the program into `machine`, and reads the arguments of its `main` from that machine's console.
pub fn load(compiler: &mut Compiler, checked: &Checked, machine: &mut Machine) -> Answer<(Entry, Arguments)> {
    let main = main_of(compiler, checked).map_err(|it| message(compiler, it))?;
    let arguments = Arguments::read(&compiler.program, main, &machine.console().arguments)
        .map_err(|it| message(compiler, it.help("the arguments go under Input")))?;
    Ok((loading::load(compiler, checked, machine).map_err(|it| message(compiler, it))?, arguments))
}

pub fn run(program: Program) -> Answer {
    program.checked(|compiler, checked| {
        host::send(Channel::Errors, messages(compiler).as_bytes());
        let mut machine = world::machine(LIMITS, &[], console(program));
        let (entry, arguments) = load(compiler, &checked, &mut machine)?;
        run_main(&mut machine, entry, &arguments).map_err(|failure| world::explain(compiler, &failure, LIMITS))?;
        Ok(Json::Null)
    })
}
