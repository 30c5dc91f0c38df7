//! The benchmark programs, and the sizes and outputs that their first comments state.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

/// The arguments of a run, and what it has to print.
#[derive(Clone)]
pub struct Size {
    pub arguments: Vec<String>,
    pub output: String,
}

impl Size {
    pub fn new(arguments: &str, output: &str) -> Self {
        Self { arguments: arguments.split_whitespace().map(str::to_owned).collect(), output: output.to_owned() }
    }
}

pub struct Program {
    pub name: String,
    /// The name of its folder in `benches/`.
    pub folder: &'static str,
    pub path: PathBuf,
    /// The same program in OCaml, which is beside it or in `peers`.
    pub port: Option<PathBuf>,
    /// From `# args:` and `# out:`: a run that is over at once.
    pub small: Size,
    /// From `# timed:`.
    pub timed: Size,
}

/// A folder of `benches/`.
fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(name)
}

/// The programs in a folder of `benches/`, by name.
pub fn read_all(name: &'static str) -> Result<Vec<Program>> {
    let folder = folder(name);
    let mut paths = fs::read_dir(&folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>())
        .map_err(|error| format!("cannot read {}: {error}", folder.display()))?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "hft"));
    paths.sort();
    paths.into_iter().map(|path| read(name, path)).collect()
}

fn read(folder_name: &'static str, path: PathBuf) -> Result<Program> {
    let source = fs::read_to_string(&path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let stated = |prefix: &str| {
        let line = source.lines().find_map(|line| line.strip_prefix(prefix));
        line.map(str::trim).ok_or_else(|| format!("{} has no `{prefix}` comment", path.display()))
    };
    let small = Size::new(stated("# args:")?, stated("# out:")?);
    let (arguments, output) = stated("# timed:")?
        .split_once(" -> ")
        .ok_or_else(|| format!("{}: expected `# timed: ARGUMENTS -> OUTPUT`", path.display()))?;
    let timed = Size::new(arguments, output);
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let port =
        [path.with_extension("ml"), folder("peers").join(format!("{name}.ml"))].into_iter().find(|it| it.exists());
    Ok(Program { name, folder: folder_name, path, port, small, timed })
}
