//! Queries on a checked program. Files go in, and answers come out in terms of byte offsets.
//!
//! Nothing here knows of a protocol, a thread or a disk. A program with errors is checked as far as it was
//! understood, and every query answers from that, at any offset. Offsets count in [`File::text`].

mod completion;
mod costs;
mod diagnostics;
mod files;
mod fixes;
mod hints;
mod hover;
mod lenses;
mod modules;
mod names;
mod references;
mod rename;
mod routes;
mod signatures;
mod symbols;
mod tokens;

use std::io;
use std::ops::Range;
use std::sync::Arc;

use bumpalo::Bump;
use hefty_frontend::hefty::{Expr, walk};
use hefty_frontend::index::Occurrence;
use hefty_frontend::source::Span;
use hefty_frontend::syntax::lex::Token;
use hefty_frontend::{Compiler, syntax};

pub use self::completion::Completion;
pub use self::diagnostics::Problem;
pub use self::files::{Edit, File, Files, Origin, Overlay, Place, normalised};
pub use self::fixes::QuickFix;
pub use self::hints::Hint;
pub use self::hover::Hover;
pub use self::lenses::{Examine, Finding, Lens, Verdicts};
use self::modules::Modules;
pub use self::names::Kind;
pub use self::references::Project;
pub use self::signatures::Signature;
pub use self::symbols::{Symbol, symbols};
pub use self::tokens::Highlight;

/// What is known of one file, checked as a program with all that it imports.
pub struct Analysis<'a> {
    pub file: Arc<File>,
    /// The compiler's offset for the first byte of `file`.
    start: u32,
    declarations: &'a [syntax::Declaration<'a>],
    compiler: Compiler<'a>,
    modules: &'a Modules,
    /// Each file that the compiler read, after its first offset.
    files: Vec<(u32, Arc<File>)>,
    /// The names of all those files, in order.
    occurrences: Vec<Occurrence<'a>>,
}

self_cell::self_cell! {
    struct Cell {
        owner: (Bump, Modules),
        #[not_covariant]
        dependent: Analysis,
    }
}

/// An [`Analysis`] together with the trees that it borrows, so that it can be kept between queries.
pub struct Analysed(Cell);

impl Analysed {
    /// Fails only if the file itself cannot be read.
    pub fn new(files: Arc<dyn Files>, origin: &Origin) -> io::Result<Self> {
        Self::probing(files, origin, None)
    }

    /// The resolver also notes what the name at the offset `probe` could have been.
    fn probing(files: Arc<dyn Files>, origin: &Origin, probe: Option<usize>) -> io::Result<Self> {
        let modules = Modules::new(files, origin);
        let bytes = modules.program()?;
        Ok(Self(Cell::new((Bump::new(), modules), |(arena, modules)| Analysis::new(arena, modules, &bytes, probe))))
    }

    pub fn query<T>(&mut self, query: impl FnOnce(&mut Analysis) -> T) -> T {
        self.0.with_dependent_mut(|_, analysis| query(analysis))
    }
}

impl<'a> Analysis<'a> {
    fn new(arena: &'a Bump, modules: &'a Modules, bytes: &[u8], probe: Option<usize>) -> Self {
        let mut compiler = Compiler::new(arena, modules);
        compiler.keep_index(probe.map(|offset| offset as u32));
        let module = modules.path().file_stem().unwrap_or_default().to_string_lossy();
        let parsed = compiler.parse_leniently(&modules.path().to_string_lossy(), &module, bytes);
        if let Ok(checked) = compiler.check(parsed) {
            compiler.diagnostics.extend(checked.hazards.into_iter().map(|hazard| hazard.diagnostic));
        }
        let copies =
            compiler.sources.files().iter().map(|file| {
                (file.start, Arc::new(File { origin: modules.origin_of(file), text: file.text.to_owned() }))
            });
        let files: Vec<_> = copies.collect();
        let index = files.iter().position(|(_, file)| file.origin == modules.origin).unwrap_or(0);
        let declarations = match index {
            0 => parsed.declarations,
            _ => syntax::parse(arena, &compiler.sources.files()[index], &mut Vec::new()),
        };
        let (start, file) = files[index].clone();
        let occurrences = compiler.take_occurrences();
        Self { file, start, declarations, compiler, modules, files, occurrences }
    }

    /// The empty span at an offset into the file.
    fn span_at(&self, offset: usize) -> Span {
        let start = self.start + self.file.text.floor_char_boundary(offset) as u32;
        Span { start, end: start }
    }

    fn is_in_file(&self, span: Span) -> bool {
        (self.start..=self.start + self.file.text.len() as u32).contains(&span.start)
    }

    fn place(&self, span: Span) -> Place {
        let (start, file) = &self.files[self.files.partition_point(|file| file.0 <= span.start) - 1];
        let [start, end] = [span.start, span.end].map(|it| file.text.floor_char_boundary((it - start) as usize));
        Place { file: Arc::clone(file), range: start..end }
    }

    fn range(&self, span: Span) -> Range<usize> {
        self.place(span).range
    }

    /// The tokens of the file, with its comments and what is within the holes of its strings.
    fn tokens(&self) -> impl Iterator<Item = (Token, Span)> + use<'a> {
        syntax::tokens_within_holes(&self.file.text, self.start).into_iter()
    }

    /// The tokens that start before `offset`, without comments.
    fn tokens_before(&self, offset: u32) -> Vec<(Token, Span)> {
        self.tokens().take_while(|it| it.1.start < offset).filter(|it| it.0 != Token::Comment).collect()
    }

    /// The expressions of the declarations whose places are wanted, each before its children.
    fn nodes_where(&self, is_wanted: impl Fn(Span) -> bool) -> impl Iterator<Item = &'a Expr<'a>> {
        let bindings = self.compiler.program.declarations.iter().flat_map(|it| it.bindings.bindings());
        walk::within(bindings.filter(move |it| is_wanted(it.pattern.span)).map(|it| &it.value))
    }

    fn nodes(&self) -> impl Iterator<Item = &'a Expr<'a>> {
        self.nodes_where(|span| self.is_in_file(span))
    }

    /// The expressions around `span`, from the innermost out.
    fn nodes_around(&self, span: Span) -> Vec<&'a Expr<'a>> {
        let mut around: Vec<_> = self.nodes().filter(|node| contains(node.span, span)).collect();
        around.sort_by_key(|node| node.span.end - node.span.start);
        around
    }
}

fn contains(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}
