//! An input that starts with `and`, which adds to the `let rec` of the input before it.
//!
//! A line that could end a `let rec` is taken at once, since nothing tells that more will come. So the whole group is
//! defined anew with each `and`.

use hefty_engine::unstable::frontend::source::{Severity, Span};
use hefty_engine::unstable::frontend::syntax::lex::{self, Token};
use hefty_engine::unstable::frontend::syntax::{Declaration, DeclarationKind, Item};

use super::Repl;

/// The members of a `let rec`, each as its name and its text.
#[derive(Default)]
pub(super) struct Group<'a>(Vec<(&'a str, &'a str)>);

/// The first tokens of `text` that are no comments, each with its text and its end.
fn words(text: &str) -> impl Iterator<Item = (Token, &str, usize)> {
    let tokens = lex::tokens(text, 0).filter(|(token, _)| *token != Token::Comment);
    tokens.map(|(token, span)| (token, &text[span.start as usize..span.end as usize], span.end as usize))
}

/// If `text` adds a member, its name and all that follows the `and`. A call of the library's `and` adds none.
pub(super) fn addition(text: &str) -> Option<(&str, &str)> {
    let mut words = words(text);
    let ((_, "and", end), (Token::Name, name, _)) = (words.next()?, words.next()?) else { return None };
    Some((name, &text[end..]))
}

impl Group<'_> {
    /// The `let rec` that `text` completes, if it adds a member. That replaces one of the same name.
    pub fn completed_by(&self, text: &str) -> Option<String> {
        let (name, added) = addition(text).filter(|_| !self.0.is_empty())?;
        let others = self.0.iter().filter(|member| member.0 != name);
        Some(format!("let rec{}{added}", others.map(|member| format!(" {}\nand", member.1)).collect::<String>()))
    }
}

impl<'a> Repl<'a> {
    /// Notes the `let rec` that `items` end in, if they do.
    pub(super) fn note_group(&mut self, items: &[Item<'a>]) {
        let members = match items.last() {
            Some(Item::Declarations([.., Declaration { kind: DeclarationKind::Let(it), .. }])) if it.is_recursive => {
                it.bindings
            }
            _ => &[],
        };
        let text = |span: Span| self.session.compiler.sources.text(span);
        let texts = members.iter().map(|member| text(member.pattern.span.to(member.value.span)));
        self.group = Group(texts.map(|text| (words(text).next().map_or("", |word| word.1), text)).collect());
    }

    /// After the input `text` has failed, tells how to supply the names that its `let rec` lacks. On a terminal that is
    /// how a group is typed, so it is no error unless a `;` has ended the group.
    pub(super) fn offer_to_go_on(&mut self, text: &str) {
        let compiler = &mut self.session.compiler;
        let mut errors: Vec<_> = compiler.diagnostics.iter_mut().filter(|it| it.is_error()).collect();
        let lacks_only_names = errors.iter().all(|it| it.text.starts_with("unknown name"));
        if self.group.0.is_empty() || !lacks_only_names || text.trim_end().ends_with(';') {
            return;
        }
        for error in errors.iter_mut().filter(|_| self.is_interactive) {
            error.severity = Severity::Warning;
        }
        if let Some(last) = errors.pop()
            && let Some(name) = last.labels.first().map(|label| compiler.sources.text(label.0))
        {
            last.notes.push(format!(
                "help: nothing is defined yet; if `{name}` belongs to this group, go on with `and {name} = …`"
            ));
        }
    }
}
