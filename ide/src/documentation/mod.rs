//! Documentation. Checked modules go in, and pages of their signatures and comments come out.
//!
//! A comment documents the declaration on the line after it. One that opens a file and is followed by
//! a blank line documents the file. Values get the types that the checker inferred, and every other
//! declaration is shown as it was written.

mod excerpts;
mod gather;
mod render;

use bumpalo::Bump;

pub(crate) use excerpts::{as_written, comment_above, opening_comment};
pub use render::markdown;

use hefty_frontend::source::{Span, closest};
use hefty_frontend::{Compiler, Loader, Parsed};

/// What one module exports. Each module inside it has a page of its own.
pub struct Page {
    /// The path of the module, such as `output::each`.
    pub path: String,
    /// Whether the module is a whole file, and not a `mod` within one.
    is_file: bool,
    comment: String,
    items: Vec<Item>,
}

/// One declaration on a page.
struct Item {
    /// Its own name, and those of its constructors or operations. An import has none.
    names: Vec<(String, Span)>,
    signature: String,
    comment: String,
}

/// The pages of a checked program. If it exports nothing, they show all that it declares.
pub fn pages<'a>(compiler: &mut Compiler<'a>, parsed: Parsed<'a>, module: &str) -> Vec<Page> {
    let shows_private = !parsed.declarations.iter().any(|declaration| declaration.is_public);
    parsed.declarations.first().map_or_else(Vec::new, |first| gather::file(compiler, first.span, module, shows_private))
}

/// The pages of the whole library.
pub fn library(loader: &dyn Loader) -> Vec<Page> {
    library_pages(loader, loader.library().iter().map(|module| module.0))
}

fn library_pages<'m>(loader: &dyn Loader, modules: impl Iterator<Item = &'m str> + Clone) -> Vec<Page> {
    let import = |module| if module == "std" { "use std;".to_owned() } else { format!("use std::{module};") };
    let arena = Bump::new();
    let mut compiler = Compiler::new(&arena, loader);
    let imports: String = modules.clone().map(import).collect();
    if compiler.parse("<imports>", "", imports.as_bytes()).and_then(|parsed| compiler.check(parsed)).is_err() {
        return Vec::new();
    }
    let pages_of = |module: &str| {
        let path = format!("{module}::");
        let first = compiler.program.declarations.iter().find(|declaration| declaration.module == path)?;
        let place = first.bindings.bindings().first()?.pattern.span;
        Some(gather::file(&mut compiler, place, module, false))
    };
    modules.filter_map(pages_of).flatten().collect()
}

/// The text for the library's module at `path`, such as `output` or `output::each`.
pub fn module(loader: &dyn Loader, path: &str) -> Option<String> {
    let path = path.strip_prefix("std::").unwrap_or(path);
    let file = loader.library().iter().map(|module| module.0).find(|name| path.split("::").next() == Some(name))?;
    find_module(&library_pages(loader, [file].into_iter()), path)
}

/// The text for each of the library's modules and declarations that is called `name`, which may have
/// modules before it.
pub fn name(loader: &dyn Loader, name: &str) -> Option<String> {
    find(&library(loader), name)
}

/// The text for what `name` means in a program that is being extended, be it the program's own or imported.
pub fn declared<'a>(compiler: &mut Compiler<'a>, name: &str) -> Option<String> {
    let program = &compiler.program;
    let mut path = Vec::from_iter(name.split("::"));
    let last = path.pop()?;
    let mut variables = compiler.names().variables_in(&path).into_iter();
    // A path into the library is left to its pages, which say what module the name is in.
    let is_wanted = |place: Span| path.is_empty() || !compiler.sources.file(place).is_library;
    let variable =
        variables.find(|(known, _)| *known == last).map(|(_, id)| program[id].name).filter(|it| is_wanted(it.span));
    let others = (program.types.iter().filter(|it| !it.constructors.is_empty()).map(|it| it.name))
        .chain(program.aliases.iter().map(|it| it.name))
        .chain(program.constructors.iter().map(|it| it.name))
        .chain(program.effects.iter().map(|it| it.name))
        .chain(program.operations.iter().map(|it| it.name));
    let place = variable.or_else(|| others.filter(|it| it.text == name).max_by_key(|it| it.span.start))?.span;
    let pages = gather::file(compiler, place, "", true);
    let mut items = pages.iter().flat_map(|page| &page.items);
    items.find(|item| item.names.iter().any(|(_, span)| *span == place)).map(render::item)
}

/// The text of all of `pages`.
pub fn text<'p>(pages: impl IntoIterator<Item = &'p Page>) -> String {
    pages.into_iter().map(render::page).collect::<Vec<_>>().join("\n")
}

/// A line for each module that is a file.
pub fn index(pages: &[Page]) -> String {
    let files = || pages.iter().filter(|page| page.is_file);
    let width = files().map(|page| page.path.len()).max().unwrap_or(0);
    files().map(|page| format!("{:width$}  {}\n", page.path, page.summary())).collect()
}

/// Whether `wanted` is `path`, or its last names.
fn ends_with(path: &str, wanted: &str) -> bool {
    format!("::std::{path}").ends_with(&format!("::{wanted}"))
}

fn find_module(pages: &[Page], wanted: &str) -> Option<String> {
    let found = pages.iter().find(|page| ends_with(&page.path, wanted))?;
    let inside = format!("{}::", found.path);
    Some(text(pages.iter().filter(|page| page.path == found.path || page.path.starts_with(&inside))))
}

/// The text for the declarations among `pages` that are called `wanted`, and for a module of that name.
/// The `!` of a higher-order name may be left out, since a shell has its own use for it.
pub fn find(pages: &[Page], wanted: &str) -> Option<String> {
    let mut found: Vec<String> = find_module(pages, wanted).into_iter().collect();
    // The text of a module already has what it declares.
    for page in pages.iter().filter(|page| !ends_with(&page.path, wanted)) {
        let is_wanted = |name: &str| ends_with(&format!("{}::{name}", page.path), wanted);
        let has_name =
            |item: &&Item| item.names.iter().any(|(name, _)| is_wanted(name) || is_wanted(name.trim_end_matches('!')));
        let items = page.items.iter().filter(has_name);
        found.extend(items.map(|item| format!("in {}\n{}", page.path, render::item(item))));
    }
    (!found.is_empty()).then(|| found.join("\n"))
}

/// The name among `pages` that `wanted` may be a slip for.
pub fn suggestion<'p>(pages: &'p [Page], wanted: &str) -> Option<&'p str> {
    let declared = pages.iter().flat_map(|page| &page.items).flat_map(|item| &item.names).map(|name| &name.0);
    let last = wanted.rsplit("::").next().unwrap_or(wanted);
    let known = pages.iter().map(|page| &page.path).chain(declared).map(String::as_str);
    // The name may be right, and only its module wrong.
    known.clone().find(|name| *name == last && last != wanted).or_else(|| closest(last, known))
}

impl Page {
    /// The first paragraph of its comment, on one line.
    fn summary(&self) -> String {
        self.comment.split("\n\n").next().unwrap_or_default().replace('\n', " ")
    }
}
