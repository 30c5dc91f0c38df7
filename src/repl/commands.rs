//! The commands, which start with a colon.

use clap::ValueEnum;
use hefty_engine::unstable::bytecode::Scope;
use hefty_engine::unstable::frontend::hefty;
use hefty_engine::unstable::frontend::source::{Diagnostic, clipped, closest};
use hefty_engine::unstable::frontend::syntax::{self, Item};
use hefty_ide::documentation;

use super::evaluate::Manner;
use super::files::path_of;
use super::{Done, Repl, Stop};
use crate::commands::Stage;
use crate::driver::Status;

/// Each with what it takes and what it does. A prefix stands for the first that has it.
pub(super) const COMMANDS: &[(&str, &str, &str)] = &[
    ("type", "EXPR", "show its type, and what it performs"),
    ("doc", "NAME", "show its signature and its comment"),
    ("browse", "[MODULE]", "list a module, or what you have defined"),
    ("load", "FILE", "run the declarations of a file"),
    ("reload", "", "load that file again"),
    ("save", "FILE", "write your definitions to a file; :save! replaces one"),
    ("resume", "[@N] [EXPR]", "answer an operation that waits"),
    ("waiting", "", "list the operations that wait"),
    ("where", "[@N]", "show the calls and the handlers around one"),
    ("drop", "[@N|all]", "let go of one, and run its cleanups"),
    ("with", "[EXPR]", "keep a handler or an elaboration around later inputs, or list them"),
    ("without", "[NAME|all]", "remove one, or the last"),
    ("trace", "EXPR", "show each operation, its clause, and each resume and return"),
    ("time", "EXPR", "show how long it takes"),
    ("test", "[TEXT]", "run the tests that you typed or loaded, or those with this text in their names"),
    ("profile", "EXPR", "show where its time and memory go"),
    ("dump", "STAGE [INPUT]", "show it, or the last input, as syntax, types, hefty, core or bytecode"),
    ("reset", "", "forget everything"),
    ("help", "", "show this"),
    ("quit", "", "leave"),
];

/// The full name of the command that `line` starts with, or else its first word; and its argument.
pub(super) fn split(line: &str) -> (Result<&'static str, &str>, &str) {
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let name = if word == "?" { "help" } else { word.trim_end_matches('!') };
    let names = || COMMANDS.iter().map(|command| command.0);
    let found =
        names().find(|own| *own == name).or_else(|| names().find(|own| !name.is_empty() && own.starts_with(name)));
    (found.ok_or(word), argument.trim())
}

/// Whether `text` needs another line.
pub(super) fn is_unfinished(text: &str) -> bool {
    if let Some((_, member)) = super::groups::addition(text) {
        return syntax::is_unfinished(&format!("let rec{member}"));
    }
    let Some(command) = text.trim_start().strip_prefix(':') else { return syntax::is_unfinished(text) };
    match split(command) {
        (Ok("type" | "with" | "trace" | "time" | "profile"), argument) => syntax::is_unfinished(argument),
        (Ok("resume"), argument) => syntax::is_unfinished(argument.trim_start_matches('@')),
        _ => false,
    }
}

impl Repl<'_> {
    pub(super) fn command(&mut self, line: &str) -> Done {
        let (name, argument) = split(line);
        let name = match name {
            Ok(name) => name,
            Err(word) => {
                let near = closest(word, COMMANDS.iter().map(|command| command.0));
                let help = near.map_or("`:help` lists them".into(), |near| format!("did you mean `:{near}`?"));
                return self
                    .fail(Diagnostic::error(format!("there is no command `:{}`", clipped(word, 40))).help(help));
            }
        };
        let takes = COMMANDS.iter().find(|command| command.0 == name).map_or("", |command| command.1);
        if argument.is_empty() != takes.is_empty() && !takes.starts_with('[') && !matches!(name, "save" | "help") {
            return self.fail(Diagnostic::error(format!(
                "this command is written `{}`",
                format!(":{name} {takes}").trim_end()
            )));
        }
        let mut evaluate =
            |manner: Manner| self.expression(name, argument).and_then(|expression| self.evaluate(expression, manner));
        match name {
            "trace" => evaluate(Manner::Traced),
            "time" => evaluate(Manner::Timed),
            "profile" => evaluate(Manner::Profiled),
            "type" => {
                let expression = self.expression(name, argument)?;
                let type_ = self.session.type_of(expression)?;
                self.say(&format!("{} : {type_}", self.session.compiler.sources.text(expression.span)))?;
                Err(Stop::Undone)
            }
            "doc" => self.doc(argument),
            "browse" => self.browse(argument),
            "load" => self.load(&path_of(argument)),
            "reload" => self.reload(),
            "save" => self.save(argument, line.split_whitespace().next().is_some_and(|word| word.ends_with('!'))),
            "resume" => self.resume(argument),
            "waiting" => self.list_waiting(),
            "where" => self.show_place(argument),
            "drop" => self.drop_waiting(argument),
            "with" => self.with(argument),
            "without" => self.without(argument),
            "dump" => self.dump(argument),
            "reset" => {
                self.reset();
                Ok(())
            }
            "help" => self.help(),
            _ => Err(Stop::Quit(Status::SUCCESS)),
        }
    }

    fn help(&mut self) -> Done {
        let lines: String = COMMANDS
            .iter()
            .map(|(name, takes, meaning)| format!("  {:<22}{meaning}\n", format!(":{name} {takes}")))
            .collect();
        self.say(&format!("Type a declaration or an expression. `it` is the last result. An operation that nothing\nhandles waits for you to answer it.\n\n{lines}"))
    }

    fn doc(&mut self, name: &str) -> Done {
        match documentation::declared(&mut self.session.compiler, name)
            .or_else(|| documentation::name(self.files, name))
        {
            Some(text) => self.say(&text),
            None => self.unknown("name", name),
        }
    }

    fn unknown(&mut self, noun: &str, name: &str) -> Done {
        let pages = documentation::library(self.files);
        let help = documentation::suggestion(&pages, name).map(|near| format!("did you mean `{near}`?"));
        self.fail(Diagnostic::error(format!("unknown {noun} `{name}`")).maybe_help(help))
    }

    fn browse(&mut self, module: &str) -> Done {
        let compiler = &self.session.compiler;
        let is_own = |id: &hefty::VariableId| {
            compiler.program[*id].declaration.is_some_and(|index| !compiler.program.declarations[index].is_library)
        };
        let path: Vec<&str> = module.split("::").filter(|name| !name.is_empty()).collect();
        let own: Vec<_> = compiler.names().variables_in(&path).into_iter().filter(|(_, id)| is_own(id)).collect();
        let lines: String = own.into_iter().map(|(name, id)| format!("{name} : {}\n", self.session.show(id))).collect();
        if !lines.is_empty() || module.is_empty() {
            return self.say(&lines);
        }
        match documentation::module(self.files, module) {
            Some(text) => self.say(&text),
            None => self.unknown("module", module),
        }
    }

    /// Compiles an input without running it.
    fn dump(&mut self, argument: &str) -> Done {
        let (word, input) = argument.split_once(char::is_whitespace).unwrap_or((argument, ""));
        let Ok(stage) = Stage::from_str(word, true) else {
            return self.fail(
                Diagnostic::error(format!("there is no stage `{word}`"))
                    .help("the stages are syntax, types, hefty, core and bytecode"),
            );
        };
        let items = self.parse(&if input.is_empty() { self.last.clone() } else { input.to_owned() })?;
        let instruments = std::mem::take(&mut self.session.compiler.instruments);
        let text = match stage {
            Stage::Syntax => Ok(syntax::dump_items(&items)),
            _ => items.iter().map(|item| self.stage_of(*item, stage)).collect::<Done<String>>(),
        };
        self.session.compiler.instruments = instruments;
        self.say(&text?).and(Err(Stop::Undone))
    }
}

impl<'a> Repl<'a> {
    fn stage_of(&mut self, item: Item<'a>, stage: Stage) -> Done<String> {
        let first = self.session.compiler.program.declarations.len();
        let (part, variables) = match item {
            Item::Expression(expression) if stage == Stage::Types => {
                return Ok(format!("it : {}\n", self.session.type_of(expression)?));
            }
            Item::Expression(expression) => (self.session.function_for(expression)?, Vec::new()),
            Item::Declarations(declarations) => self.session.declare(declarations)?,
        };
        let types = variables.into_iter().map(|id| self.session.signature(id) + "\n").collect();
        Ok(match stage {
            Stage::Syntax | Stage::Types => types,
            Stage::Hefty => hefty::dump(&self.session.compiler.program, first),
            Stage::Core => self.session.dump_core(part),
            // The machine has to learn what the unit declares, as the compiler has.
            Stage::Bytecode => {
                Scope { unit: &self.load_part(part)?.0, declarations: self.session.compiler.declared() }.to_string()
            }
        })
    }
}
