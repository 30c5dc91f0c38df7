//! `hefty new`

use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::Args;
use hefty_engine::unstable::frontend::project::MANIFEST;
use hefty_engine::unstable::frontend::source::{Diagnostic, printable};

use crate::driver::{Status, reason};
use crate::terminal;

/// Start a project, with a program, a module and a test
#[derive(Args)]
pub struct New {
    /// The folder to make. It may be there already, if none of the new files is
    #[arg(value_name = "NAME")]
    folder: PathBuf,
}

const FILES: [(&str, &str); 4] = [
    (
        MANIFEST,
        "# The folders in which `use` looks for a module, after that of the importing file.\npaths = [\"src\"]\n",
    ),
    (
        "src/main.hft",
        r#"use std;
use io;
use greeting;

let main = fn() { println(greet("world")) };
"#,
    ),
    (
        "src/greeting.hft",
        r#"# What to say to someone.
pub let greet = fn(name: String) String { "Hello, \{name}!" };
"#,
    ),
    (
        "tests/greeting.hft",
        r#"use std;
use greeting;

test "greets by name" {
    assert_eq(greet("Ada"), "Hello, Ada!")
}
"#,
    ),
];

const IGNORED: &str = "# Reports of `hefty profile`.\n/flame.svg\n/*.folded\n/profile.json\n";

fn create(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    io::Write::write_all(&mut fs::File::create_new(path)?, text.as_bytes())
}

impl New {
    pub fn execute(self) -> Result<(), Status> {
        let shown = |path: &Path| printable(&path.display().to_string());
        let is_there = |path: &Path| path.symlink_metadata().is_ok();
        let mut files = Vec::from(FILES.map(|(name, text)| (self.folder.join(name), text)));
        if let Some((path, _)) = files.iter().find(|(path, _)| is_there(path)) {
            let diagnostic = Diagnostic::error(format!("`{}` is there already", shown(path)));
            return Err(terminal::fail(diagnostic.help("choose another name for the project"), Status::USAGE));
        }
        // A repository that was made first keeps its own list.
        files.extend(Some((self.folder.join(".gitignore"), IGNORED)).filter(|(path, _)| !is_there(path)));
        for (path, text) in files {
            create(&path, text).map_err(|error| {
                let diagnostic = Diagnostic::error(format!("cannot write `{}`: {}", shown(&path), reason(&error)));
                terminal::fail(diagnostic, Status::USAGE)
            })?;
        }
        terminal::print(&format!(
            "made the project `{}`; in it, try `hefty run` and `hefty test`\n",
            shown(&self.folder)
        ))
    }
}
