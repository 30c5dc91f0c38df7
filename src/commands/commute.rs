//! `hefty commute`

use std::path::PathBuf;

use clap::Args;
use hefty_engine::unstable::frontend::source::{Diagnostic, clipped, plural};
use hefty_engine::unstable::laws::{LawContext, Order, Pair, Resumes, Subject};
use hefty_engine::unstable::verdicts::{Text, indented, listing};

use super::laws::EffortFlags;
use crate::driver::{self, Status};
use crate::terminal;

/// Test whether the order of two handlers matters, for each pair in a program
#[derive(Args)]
pub struct Commute {
    #[command(flatten)]
    effort: EffortFlags,
    /// The program, or `-` for standard input
    #[arg(value_name = "FILE")]
    file: PathBuf,
}

impl Commute {
    pub fn execute(self) -> Result<(), Status> {
        driver::with_file(&self.file, |compiler, parsed| {
            driver::check(compiler, parsed)?;
            let text = Text::of(compiler, &self.file);
            text.with_law_context(compiler, |context| self.pairs(&text, context))
        })
    }

    fn pairs(&self, text: &Text, context: &LawContext) -> Result<(), Status> {
        let own: Vec<&Subject> = context.subjects.iter().filter(|subject| !subject.is_library).collect();
        let pairs = own.iter().enumerate().flat_map(|(index, first)| own[index + 1..].iter().map(|it| [*first, *it]));
        let pairs: Vec<[&Subject; 2]> = pairs.filter(|[first, second]| context.can_swap(first, second)).collect();
        if pairs.is_empty() {
            let warning = Diagnostic::warning("the program has no two named handlers of different effects");
            terminal::fail(warning.help("name one of the library's with `let hOwn = hAbort;`"), Status::SUCCESS);
        }
        pairs.into_iter().try_for_each(|subjects| {
            let (pair, needs_pub) =
                text.confirming(context, |confirm| context.commute(subjects, self.effort.effort(), confirm));
            terminal::print(&lines(subjects.map(|subject| &subject.name[..]), &pair, needs_pub))
        })
    }
}

fn lines(names @ [first, second]: [&str; 2], pair: &Pair, needs_pub: bool) -> String {
    match &pair.order {
        Order::Separate(count) => {
            format!(
                "{first} {second} separate: tested on {}; {}\n",
                plural(*count, "random program"),
                remarks(names, pair)
            )
        }
        Order::Interact(counterexample, bags) => {
            let [one, other] = bags.each_ref().map(|bag| clipped(bag, 60));
            let headings = names.map(|name| format!("with `{name}` outside"));
            let programs = listing(counterexample, headings.each_ref().map(String::as_str), needs_pub);
            format!(
                "{first} {second} interact: the results are {one} in one order and {other} in the other\n{}",
                indented(&programs)
            )
        }
        Order::Untried(reason) => format!("{first} {second} untried: {reason}\n"),
    }
}

/// How much weight a test without a difference can bear.
fn remarks(names: [&str; 2], pair: &Pair) -> String {
    let resumes = names.iter().zip(pair.resumes).filter_map(|(name, resumes)| match resumes {
        Resumes::AtMostOnce => None,
        Resumes::Unknown => Some(format!("`{name}` may resume more than once")),
        Resumes::MoreThanOnce => Some(format!("`{name}` resumes more than once")),
    });
    let mut remarks: Vec<String> = resumes.collect();
    if remarks.is_empty() {
        remarks.push("both resume at most once".to_owned());
    }
    let dropping = names.iter().zip(pair.drops_results).filter(|(_, drops)| *drops);
    remarks.extend(dropping.map(|(name, _)| format!("the answer of `{name}` holds no results to compare")));
    remarks.join("; ")
}
