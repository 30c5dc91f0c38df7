//! What a command works on when it is given no path: the project around the current folder.

use std::path::{Path, PathBuf};

use bumpalo::Bump;
use hefty_engine::unstable::frontend::project::{MANIFEST, Project};
use hefty_engine::unstable::frontend::source::{Diagnostic, Sources, listed, printable};

use super::{Files, Status, programs_in};
use crate::terminal;

/// The project that `folder` is in. A bad manifest is reported.
pub fn project_around(folder: &Path) -> Result<Option<Project>, Status> {
    Project::around(&Files::default(), folder).map_err(|bad| {
        let (arena, mut sources) = (Bump::new(), Sources::default());
        let diagnostic = bad.explain(&arena, &mut sources);
        terminal::report(&sources, &[diagnostic]);
        Status::REJECTED
    })
}

fn required(folder: &Path) -> Result<Project, Status> {
    project_around(folder)?.ok_or_else(|| {
        let diagnostic = Diagnostic::error(format!("no file is given, and there is no `{MANIFEST}` here or above"));
        terminal::fail(diagnostic.help("name a file, or start a project with `hefty new NAME`"), Status::USAGE)
    })
}

/// The file to run. That is the program of a project if `given` is its folder, or if nothing is given.
pub fn program(given: Option<&Path>) -> Result<PathBuf, Status> {
    let project = match given {
        Some(file) if !file.join(MANIFEST).is_file() => return Ok(file.to_owned()),
        folder => required(folder.unwrap_or(Path::new("")))?,
    };
    let mut files = project.programs();
    files.dedup();
    files.iter().find(|file| file.exists()).cloned().ok_or_else(|| {
        let files = listed(files.iter().map(|file| printable(&file.display().to_string())), "or");
        let diagnostic = Diagnostic::error(format!("the project has no program: there is no file {files}"));
        terminal::fail(diagnostic.help(format!("`main = \"FILE\"` in `{MANIFEST}` names it")), Status::USAGE)
    })
}

/// The files at `paths` and in the folders among them. Without any, they are all those of the project.
pub fn programs(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Status> {
    let found = |paths| programs_in(paths).map_err(|diagnostic| terminal::fail(diagnostic, Status::USAGE));
    if !paths.is_empty() {
        return found(paths);
    }
    // A fault in a module would otherwise be shown again for each file that imports it.
    terminal::report_each_once();
    let root = [Path::new(".").join(required(Path::new(""))?.root)];
    Ok(found(&root)?.iter().map(|file| file.strip_prefix(".").unwrap_or(file).to_owned()).collect())
}
