//! `hefty doc`

use std::path::Path;

use clap::Args;
use hefty_engine::unstable::frontend::project::{Place, Search};
use hefty_engine::unstable::frontend::source::{Diagnostic, clipped, printable};
use hefty_ide::documentation::{self, Page};

use crate::driver::{self, Files, Status};
use crate::terminal;

/// Print the inferred signatures of a module or a name, with their comments
#[derive(Args)]
pub struct Doc {
    /// Print the reference of the whole library, or of one module or file, as Markdown
    #[arg(long)]
    markdown: bool,
    /// A module of the library (`except`), a name in it (`catch`, `dict::insert`), a file (`shapes.hft`), or a module of
    /// yours (`shapes::square`). Without one, the modules are listed
    #[arg(value_name = "MODULE|NAME|FILE")]
    subject: Option<String>,
}

const PREFACE: &str = "# The standard library

`hefty doc --markdown > docs/reference/library.md` generates this page from the comments in `stdlib/modules/`.
`hefty doc MODULE` and `hefty doc NAME` print parts of it.

`use std;` brings the names of the modules into scope. After it, `use list;` imports all of a module and
`list::map` reaches one name. Handlers are named `hName` and elaborations `eName`. A module exports one
elaboration for each of its effects, so a bare `elab` finds it, and keeps other meanings in submodules. A
`use` line in a module's section lists what the module passes on from another.

";

impl Doc {
    pub fn execute(self) -> Result<(), Status> {
        let library = || documentation::library(&Files::beside(Path::new("")));
        let text = match (self.subject.as_deref(), self.markdown) {
            (None, false) => documentation::index(&library()),
            (None, true) => PREFACE.to_owned() + &documentation::markdown(&library()),
            (Some(file), _) if file == "-" || file.contains(['.', '/']) => {
                let file = Path::new(file);
                self.of_file(file, &file.file_stem().unwrap_or_default().to_string_lossy())?
            }
            (Some(name), false) => {
                let pages = library();
                let own = || self.of_own_module(name)?.ok_or_else(|| unknown("module or name", name, &pages));
                documentation::find(&pages, name).map_or_else(own, Ok)?
            }
            (Some(module), true) => {
                let is_inside = |page: &Page| format!("{}::", page.path).starts_with(&format!("{module}::"));
                let (pages, others): (Vec<_>, Vec<_>) = library().into_iter().partition(is_inside);
                match pages.is_empty() {
                    true => self.of_own_module(module)?.ok_or_else(|| unknown("module", module, &others))?,
                    false => documentation::markdown(&pages),
                }
            }
        };
        terminal::print(&text)
    }

    fn of_file(&self, file: &Path, module: &str) -> Result<String, Status> {
        let pages = driver::with_file(file, |compiler, parsed| {
            driver::check(compiler, parsed)?;
            Ok(documentation::pages(compiler, parsed, module))
        })?;
        Ok(if self.markdown { documentation::markdown(&pages) } else { documentation::text(&pages) })
    }

    /// The module that a program in the current folder would import by this path, if there is one.
    fn of_own_module(&self, module: &str) -> Result<Option<String>, Status> {
        driver::project_around(Path::new(""))?;
        let found = Search::default().find(&Files::default(), &Place::default(), module);
        found.filter(|file| file.content.is_ok()).map(|file| self.of_file(&file.path, module)).transpose()
    }
}

fn unknown(noun: &str, name: &str, pages: &[Page]) -> Status {
    let help = match documentation::suggestion(pages, name) {
        Some(near) => format!("did you mean `{near}`?"),
        None => "`hefty doc` lists the modules, and `hefty doc FILE.hft` documents a file of yours".to_owned(),
    };
    let diagnostic = Diagnostic::error(format!("the library has no {noun} `{}`", clipped(&printable(name), 60)));
    terminal::fail(diagnostic.help(help), Status::USAGE)
}
