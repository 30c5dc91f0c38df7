//! Reads the declarations of a file and the comments above them.

use std::collections::BTreeMap;

use super::{Item, Page, as_written, comment_above, opening_comment};
use hefty_frontend::Compiler;
use hefty_frontend::hefty::{ExprKind, Pattern, PatternKind, VariableId};
use hefty_frontend::limits::deep;
use hefty_frontend::source::Span;
use hefty_frontend::syntax::{self, Declaration, DeclarationKind, Name};

struct Gatherer<'c, 'a> {
    compiler: &'c mut Compiler<'a>,
    /// The top-level variables, keyed by the offset at which they are bound.
    variables: BTreeMap<u32, VariableId>,
    shows_private: bool,
    pages: Vec<Page>,
}

/// The pages of the checked file that holds `place`.
pub(super) fn file(compiler: &mut Compiler, place: Span, module: &str, shows_private: bool) -> Vec<Page> {
    let file = compiler.sources.file(place);
    let declarations = syntax::parse(compiler.arena, file, &mut Vec::new());
    let comment = opening_comment(file.text);
    let program = &compiler.program;
    let variables = program.declarations.iter().flat_map(|declaration| declaration.bindings.variables());
    let variables = variables.map(|id| (program[id].name.span.start, id)).collect();
    let mut gatherer = Gatherer { compiler, variables, shows_private, pages: Vec::new() };
    gatherer.module(module.to_owned(), comment, declarations);
    gatherer.pages
}

impl<'a> Gatherer<'_, 'a> {
    fn module(&mut self, path: String, comment: String, declarations: &[Declaration<'a>]) {
        let index = self.pages.len();
        self.pages.push(Page { path, is_file: index == 0, comment, items: Vec::new() });
        let shows_private = self.shows_private;
        for declaration in declarations.iter().filter(|declaration| declaration.is_public || shows_private) {
            if let DeclarationKind::Module(name, inside) = declaration.kind {
                let path = format!("{}::{}", self.pages[index].path, name.text);
                deep(|| self.module(path, self.comment_above(declaration.span), inside));
            } else {
                let items = self.items(declaration);
                self.pages[index].items.extend(items);
            }
        }
    }

    fn items(&mut self, declaration: &Declaration<'a>) -> Vec<Item> {
        let names: Vec<Name> = match declaration.kind {
            DeclarationKind::Let(_) | DeclarationKind::Native(_) => return self.values(declaration.span),
            DeclarationKind::Alias(header, _) => vec![header.name],
            DeclarationKind::Type(header, _) if self.is_hidden(declaration) => vec![header.name],
            DeclarationKind::Type(header, constructors) => {
                [header.name].into_iter().chain(constructors.iter().map(|it| it.name)).collect()
            }
            DeclarationKind::Effect(header, operations) => {
                [header.name].into_iter().chain(operations.iter().map(|it| it.name)).collect()
            }
            DeclarationKind::Law(law) => vec![law.name],
            DeclarationKind::Theory(name, _) => vec![name],
            DeclarationKind::Use(..) if declaration.is_public => Vec::new(),
            _ => return Vec::new(),
        };
        vec![Item {
            names: names.into_iter().map(|name| (name.text.to_owned(), name.span)).collect(),
            signature: self.signature(declaration),
            comment: self.comment_above(declaration.span),
        }]
    }

    /// Whether the constructors of a type are left out.
    fn is_hidden(&self, declaration: &Declaration) -> bool {
        declaration.is_opaque && (!self.shows_private || self.compiler.sources.file(declaration.span).is_library)
    }

    /// An item for each variable that the declaration at `span` binds.
    fn values(&mut self, span: Span) -> Vec<Item> {
        let bound: Vec<VariableId> = self.variables.range(span.start..span.end).map(|(_, id)| *id).collect();
        let item = |id: VariableId| {
            let name = self.compiler.program[id].name;
            let type_ = self.compiler.type_of(id);
            Item {
                names: vec![(name.text.to_owned(), name.span)],
                signature: format!("{} : {type_}", self.head(id)),
                comment: self.comment_above(name.span),
            }
        };
        bound.into_iter().map(item).collect()
    }

    /// The name of a variable, with the names of its parameters if it has them: comments refer to those.
    fn head(&self, id: VariableId) -> String {
        let program = &self.compiler.program;
        let bindings = program[id].declaration.map_or(&[][..], |index| program.declarations[index].bindings.bindings());
        let parameters = match bindings.iter().find(|it| it.pattern.variable() == Some(id)).map(|it| it.value.kind) {
            Some(ExprKind::Function(function)) => function.parameters,
            _ => &[],
        };
        let names: Vec<String> = parameters.iter().map(|pattern| self.parameter_name(pattern)).collect();
        match names.iter().all(|name| *name == "_") {
            true => program[id].name.text.to_owned(),
            false => format!("{}({})", program[id].name.text, names.join(", ")),
        }
    }

    /// A parameter that is taken apart on the spot has no name, so it is named after its constructor.
    fn parameter_name(&self, pattern: &Pattern) -> String {
        let program = &self.compiler.program;
        match pattern.kind {
            PatternKind::Variable(id) => program[id].name.text.to_owned(),
            PatternKind::Constructor(id, _) => program[id].name.text.to_lowercase(),
            PatternKind::Annotated(inner, _) | PatternKind::As([_, inner]) => self.parameter_name(inner),
            _ => "_".to_owned(),
        }
    }

    /// The text of a declaration, without any constructors that are hidden.
    fn signature(&self, declaration: &Declaration) -> String {
        let text = as_written(&self.compiler.sources, declaration);
        text[..text.find('{').filter(|_| self.is_hidden(declaration)).unwrap_or(text.len())].trim_end().to_owned()
    }

    fn comment_above(&self, span: Span) -> String {
        comment_above(&self.compiler.sources, span)
    }
}
