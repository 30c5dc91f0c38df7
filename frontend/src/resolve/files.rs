//! The program's own files as modules: which file a path stands for, and loading it once.

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::modules::ModuleRef;
use super::names::declared;
use super::scope::{Binding, Meaning, Namespace, Priority};
use super::{Resolver, errors};
use crate::limits::MAX_IMPORT_DEPTH;
use crate::project::{ModuleFile, Place, Search};
use crate::source::{Help, Sources, Span};
use crate::syntax::{self, DeclarationKind, Imports, Name};

/// The most names in the path of a file. The search for each start of a path takes time in proportion to its length.
const LONGEST_PATH: usize = 32;

/// A path that stood for one of the program's files.
#[derive(Clone, Copy)]
pub struct FileImport<'a> {
    /// The last name, with the span of the whole path.
    pub name: Name<'a>,
    /// The path that was sought. There is none for the name that an earlier `use` of the whole path has bound.
    pub path: Option<&'a str>,
    /// The number of the module. It differs each time that the file is read, and is higher than that of any file
    /// which this one imports.
    pub module: usize,
    /// A place in the file.
    pub file: Span,
}

/// A file whose declarations are being resolved.
pub(super) struct Loading<'a> {
    /// The path by which the program would import it.
    pub path: &'a str,
    pub place: Place,
}

#[derive(Default)]
pub(super) struct Files<'a> {
    pub imports: Vec<FileImport<'a>>,
    /// Each is imported by the one before.
    pub loading: Vec<Loading<'a>>,
    /// The module of each file, by its identity. It is `None` for a file that failed to load.
    loaded: FxHashMap<PathBuf, Option<usize>>,
    /// The modules that have been reported as missing.
    missing: FxHashSet<String>,
    has_reported_manifest: bool,
    /// What [`may_export`] has said of each file and name.
    exported: FxHashMap<(PathBuf, &'a str), bool>,
    search: Search,
}

impl Files<'_> {
    /// The module of each file that an import would not read again.
    pub fn modules(&self) -> impl Iterator<Item = usize> {
        self.loaded.values().filter_map(|loaded| *loaded)
    }

    /// The module that `path` stood for last, if an import would not read it again.
    pub fn module(&self, path: &str) -> Option<usize> {
        let import = self.imports.iter().rfind(|import| import.path == Some(path))?;
        self.modules().find(|module| *module == import.module)
    }

    pub fn forget(&mut self, first: usize) {
        self.loaded.retain(|_, loaded| loaded.is_some_and(|index| index < first));
        self.search.forget(|file| self.loaded.contains_key(&file.place.identity));
        (self.missing, self.has_reported_manifest, self.exported) = Default::default();
    }

    fn position_in_loading(&self, file: &ModuleFile) -> Option<usize> {
        self.loading.iter().position(|it| it.place.identity == file.place.identity)
    }
}

/// The names as one, such as `a::b`.
fn joined(names: &[Name]) -> String {
    Vec::from_iter(names.iter().map(|name| name.text)).join("::")
}

fn span_of(names: &[Name]) -> Span {
    names[0].span.to(names[names.len() - 1].span)
}

/// Whether the text of `file`, the module `own`, leaves it open that it exports `name`. What it passes on from the
/// folder of its own name does not count.
fn may_export(file: &ModuleFile, own: &str, name: &str) -> bool {
    let (arena, mut sources, text) = (bumpalo::Bump::new(), Sources::default(), file.text().unwrap_or_default());
    let declarations =
        sources.add("", &text, false).map_or(&[][..], |file| syntax::parse(&arena, file, &mut Vec::new()));
    declarations.iter().filter(|it| it.is_public).any(|declaration| match declaration.kind {
        DeclarationKind::Use(path, _) if path.modules.first().is_some_and(|first| first.text == own) => false,
        DeclarationKind::Use(_, Imports::Listed(listed)) => {
            listed.iter().any(|it| it.alias.unwrap_or(it.name).text == name)
        }
        DeclarationKind::Use(_, Imports::Renamed(alias)) => alias.text == name,
        DeclarationKind::Use(_, Imports::Whole) => true,
        // A pattern may bind any of the names in it.
        DeclarationKind::Let(it) => it.bindings.iter().any(|binding| {
            sources
                .text(binding.pattern.span)
                .split(|it: char| !it.is_alphanumeric() && !"_'".contains(it))
                .any(|it| it == name)
        }),
        _ => Namespace::ALL.into_iter().flat_map(|it| declared(declaration, it)).any(|it| it.text == name),
    })
}

impl<'a> Resolver<'_, 'a> {
    fn importer(&self) -> Place {
        self.names.files.loading.last().map_or_else(|| Place::of_input(self.loader), |it| it.place.clone())
    }

    fn look_for(&mut self, names: &[Name]) -> Option<Rc<ModuleFile>> {
        let importer = self.importer();
        self.names.files.search.find(self.loader, &importer, &joined(names))
    }

    /// The file that takes the place of the library's module `name`. One that exports something does, so that the
    /// library can gain modules.
    pub(super) fn overriding(&mut self, name: Name) -> Option<Rc<ModuleFile>> {
        let file = (name.text != "std" && !self.is_in_library()).then(|| self.look_for(&[name]))??;
        (file.exports_something() && self.names.files.position_in_loading(&file).is_none()).then_some(file)
    }

    /// The file within a folder that a start of `names` stands for, and the number of names in that start. For `a::b`
    /// that is `a/b.hft`, unless a module `a` of the program exports a `b`.
    pub(super) fn file_in_folder(&mut self, names: &[Name<'a>]) -> Option<(Rc<ModuleFile>, usize)> {
        if names.len() < 2 || self.is_in_library() {
            return None;
        }
        let (first, is_of_library) = match self.names.scope.find(Namespace::Module, names[0].text) {
            Some(Binding { meaning: Meaning::Module(ModuleRef::Library("std")), .. }) => return None,
            Some(Binding { meaning: Meaning::Module(ModuleRef::Library(_)), priority: Priority::Library }) => {
                (self.overriding(names[0]), true)
            }
            Some(Binding { meaning: Meaning::Module(module), .. }) => {
                self.load(module).filter(|module| !self.has_export(*module, names[1]))?;
                (None, false)
            }
            _ => (self.look_for(&names[..1]), false),
        };
        let mut longest = first.map(|file| (file, 1));
        for count in 2..=names.len().min(LONGEST_PATH) {
            let is_module = |file: &Rc<ModuleFile>| !is_of_library || file.exports_something();
            let Some(file) = self.look_for(&names[..count]).filter(is_module) else { continue };
            if longest
                .as_ref()
                .is_some_and(|(shorter, count)| self.file_exports(shorter, &names[..*count], names[*count]))
            {
                break;
            }
            longest = Some((file, count));
        }
        longest.filter(|(_, count)| *count > 1)
    }

    fn has_export(&self, module: usize, name: Name<'a>) -> bool {
        Namespace::ALL.iter().any(|it| self.names.modules.all[module].exports.contains_key(&(*it, name.text)))
    }

    /// Loads the file only if its text cannot tell, since it may itself import the files in the folder of its name.
    fn file_exports(&mut self, file: &ModuleFile, names: &[Name<'a>], name: Name<'a>) -> bool {
        let (files, own) = (&mut self.names.files, names[names.len() - 1].text);
        files.position_in_loading(file).is_none()
            && *files
                .exported
                .entry((file.place.identity.clone(), name.text))
                .or_insert_with(|| may_export(file, own, name.text))
            && self.load_file(file, names).is_none_or(|module| self.has_export(module, name))
    }

    /// The module of the file that the first of `names` stands for. The others serve a message.
    pub(super) fn file_of_first(&mut self, names: &[Name<'a>]) -> Option<usize> {
        let file = self.look_for(&names[..1]);
        if file.is_none() && !self.names.damage.may_bind(names[0].text) && self.has_sound_manifest(names) {
            self.report_missing(names);
        }
        self.import_file(&*file?, &names[..1])
    }

    pub(super) fn import_file(&mut self, file: &ModuleFile, names: &[Name<'a>]) -> Option<usize> {
        let module = self.has_sound_manifest(names).then(|| self.load_file(file, names))??;
        let name = Name { span: span_of(names), ..names[names.len() - 1] };
        self.note_import(name, Some(self.arena.alloc_str(&joined(names))), module);
        Some(module)
    }

    pub(super) fn note_import(&mut self, name: Name<'a>, path: Option<&'a str>, module: usize) {
        self.names.files.imports.push(FileImport { name, path, module, file: self.names.modules.all[module].file });
    }

    fn has_sound_manifest(&mut self, names: &[Name]) -> bool {
        let importer = self.importer();
        let Some(bad) = self.names.files.search.bad_manifest(self.loader, &importer) else { return true };
        if !std::mem::replace(&mut self.names.files.has_reported_manifest, true) {
            let diagnostic = bad.explain(self.arena, self.sources);
            self.diagnostics.push(diagnostic.at(span_of(names), "it is needed to find this"));
        }
        false
    }

    fn load_file(&mut self, file: &ModuleFile, names: &[Name<'a>]) -> Option<usize> {
        let (files, written) = (&self.names.files, joined(names));
        let name = Name { text: &written, span: span_of(names) };
        if let Some(known) = files.loaded.get(&file.place.identity) {
            return *known;
        } else if let Some(first) = files.position_in_loading(file) {
            let cycle = Vec::from_iter(files.loading[first..].iter().map(|it| it.path));
            self.diagnostics.push(errors::import_cycle(name, &cycle, self.library_source(name.text).is_some()));
            return None;
        } else if files.loading.len() > MAX_IMPORT_DEPTH {
            self.diagnostics.push(errors::imports_too_deep(name));
            return None;
        }
        let importer = files.loading.last().filter(|_| file.is_beside).map_or("", |it| it.path);
        let folders = &importer[..importer.rfind("::").map_or(0, |at| at + 2)];
        let path = self.arena.alloc_str(&format!("{folders}{written}"));
        let loaded = self.parse_file(file, name).map(|(start, declarations)| {
            self.names.files.loading.push(Loading { path, place: file.place.clone() });
            let index = self.file_module(path, declarations, false);
            self.names.files.loading.pop();
            let module = &mut self.names.modules.all[index];
            (module.file, module.definition) = (start, start);
            index
        });
        self.names.files.loaded.insert(file.place.identity.clone(), loaded);
        loaded
    }

    fn parse_file(&mut self, file: &ModuleFile, name: Name) -> Option<(Span, &'a [syntax::Declaration<'a>])> {
        let file_name = file.path.display().to_string();
        let bytes = file.content.as_ref().map_err(|error| errors::unreadable_module(name, &file_name, error));
        let added = bytes.and_then(|bytes| self.sources.add_bytes(self.arena, &file_name, bytes));
        let file = added.map_err(|diagnostic| self.diagnostics.push(diagnostic)).ok()?;
        let declarations = syntax::parse_noting(self.arena, file, self.diagnostics, &mut self.names.damage);
        Some((Span { start: file.start, end: file.start }, declarations))
    }

    /// The modules in the folder that `names` stand for, and its other entries without an ending, which may be folders.
    fn modules_in(&mut self, names: &[Name]) -> Vec<String> {
        let (importer, folder) = (self.importer(), joined(names).replace("::", "/"));
        let roots = self.names.files.search.folders(self.loader, &importer);
        let entries = roots.iter().flat_map(|root| self.loader.entries(&root.join(&folder)));
        let stems = entries.map(|entry| entry.strip_suffix(".hft").map_or(entry.clone(), str::to_owned));
        let is_name = |stem: &String| stem.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_'".contains(&byte));
        stems.filter(is_name).collect()
    }

    /// Blames the first of `names` that is not a folder.
    fn report_missing(&mut self, names: &[Name<'a>]) {
        let names = &names[..names.len().min(LONGEST_PATH)];
        let folders = (1..=names.len()).take_while(|count| !self.modules_in(&names[..*count]).is_empty()).count();
        let missing = &names[..names.len().min(folders + 1)];
        let (path, importer) = (joined(missing), self.importer());
        if !self.names.files.missing.insert(path.clone()) {
            return;
        }
        let others = self.modules_in(&names[..folders]);
        let help = match names.get(folders) {
            None => others
                .iter()
                .min()
                .map(|inside| format!("it is a folder: name a file in it, as in `{path}::{inside}`").into()),
            Some(&name) => (folders == 0)
                .then(|| self.suggestion(Namespace::Module, name))
                .flatten()
                .or_else(|| Help::for_slip(name.text, name.span, others.iter().map(String::as_str))),
        };
        let files = self.names.files.search.candidates(self.loader, &importer, &path);
        let name = Name { text: &path, span: span_of(missing) };
        self.diagnostics.push(errors::unknown_module(name, &files).maybe_help(help));
    }
}
