//! Types as one would write them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::collections::Part;
use super::store::{Class, Store};
use super::term::{Generic, Head, Label, Scheme, Type};
use crate::hefty::{AliasId, Program};
use crate::index::{Description, FunctionParts};
use crate::limits::{MAX_TYPE_SIZE, deep};

/// How many parts of one type a message shows.
const SHOWN_IN_MESSAGES: usize = 40;

pub(super) fn scheme<'a>(store: &mut Store<'a>, program: &Program<'a>, scheme: Scheme<'a>) -> String {
    let mut printer = Printer::new(store, program, scheme.generics, &[scheme.body], MAX_TYPE_SIZE);
    printer.hides_lone_tails = false;
    printer.show(scheme.body)
}

/// Prints `scheme`, whose variables are named as they are in the type of a `context` that it is part of.
pub(super) fn describe<'a>(
    store: &mut Store<'a>,
    program: &Program<'a>,
    scheme: Scheme<'a>,
    context: Option<Type<'a>>,
) -> Description {
    let mut printer = Printer::new(store, program, scheme.generics, context.as_slice(), MAX_TYPE_SIZE);
    printer.hides_lone_tails = false;
    context.into_iter().for_each(|context| _ = printer.show(context));
    // A tail that is alone in the context has been left out there, and may be here.
    printer.occurrences.retain(|_, count| *count > 1);
    printer.orders(scheme.body);
    let text = printer.show(scheme.body);
    let function = printer.store.resolve(scheme.body).function().map(|it| FunctionParts {
        parameters: it.parameters.iter().map(|it| printer.type_(*it, false)).collect(),
        row: printer.show_row(it.row),
        result: printer.show(it.result),
    });
    Description { text, function }
}

/// Whether the outermost `row` of `scheme` is printed without a tail.
pub(super) fn hides_tail<'a>(store: &mut Store<'a>, program: &Program<'a>, scheme: Scheme<'a>, row: Type<'a>) -> bool {
    let tail = store.tail(row);
    let mut printer = Printer::new(store, program, scheme.generics, &[scheme.body], MAX_TYPE_SIZE);
    printer.unknown(tail).is_none_or(|(unknown, _)| printer.occurrences.get(&unknown) == Some(&1))
}

/// A variable of inference, or with `true` a generic.
type Unknown = (bool, u32);

/// Prints some types that one message is about, giving each variable one name in all of them.
pub(super) struct Printer<'p, 'a> {
    store: &'p mut Store<'a>,
    program: &'p Program<'a>,
    generics: &'a [Generic<'a>],
    occurrences: FxHashMap<Unknown, usize>,
    names: FxHashMap<Unknown, String>,
    taken: FxHashSet<String>,
    /// How many names were made up, for types and for rows.
    invented: [usize; 2],
    /// The modules of the types and effects with each name. If there are two, they are shown.
    owners: FxHashMap<&'a str, Vec<(&'a str, u32)>>,
    /// A row that ends in a variable that is nowhere else says no more than a closed one, if it is
    /// the row of the whole type or of its result. A message leaves the others out too.
    hides_lone_tails: bool,
    /// Whether an alias is shown where one was written, or else what it stands for.
    pub keeps_aliases: bool,
    is_in_handler: bool,
    most: usize,
    left: usize,
}

impl<'p, 'a> Printer<'p, 'a> {
    pub fn for_diagnostic(store: &'p mut Store<'a>, program: &'p Program<'a>, types: &[Type<'a>]) -> Self {
        Self::new(store, program, &[], types, SHOWN_IN_MESSAGES)
    }

    fn new(
        store: &'p mut Store<'a>,
        program: &'p Program<'a>,
        generics: &'a [Generic<'a>],
        types: &[Type<'a>],
        most: usize,
    ) -> Self {
        let (occurrences, names, taken, owners) = Default::default();
        let mut printer = Self {
            store,
            program,
            generics,
            occurrences,
            names,
            taken,
            invented: [0; 2],
            owners,
            hides_lone_tails: true,
            keeps_aliases: true,
            is_in_handler: false,
            most,
            left: 0,
        };
        types.iter().for_each(|it| printer.orders(*it));
        printer
    }

    fn orders(&mut self, it: Type<'a>) {
        let (mut waiting, mut left) = (vec![it], MAX_TYPE_SIZE);
        while let Some(next) = waiting.pop().filter(|_| left > 0) {
            left -= 1;
            match self.store.resolve(next) {
                Type::Node(head, parts) => {
                    if let Head::Named(id) = head {
                        self.note_owner(self.program[id].name, self.program[id].module);
                    }
                    waiting.extend(parts.iter().rev());
                }
                Type::Row(row) => {
                    row.labels.iter().for_each(|label| {
                        self.note_owner(self.program[label.effect].name, self.program[label.effect].module)
                    });
                    waiting.extend(row.labels.iter().flat_map(|label| label.arguments).chain([&row.tail]).rev());
                }
                other => {
                    let Some((unknown, written)) = self.unknown(other) else { continue };
                    *self.occurrences.entry(unknown).or_default() += 1;
                    if let Some(name) = written.filter(|_| !self.names.contains_key(&unknown)) {
                        let mut candidates =
                            (0..).map(|number| if number == 0 { name.to_owned() } else { format!("{name}{number}") });
                        let name = candidates.find(|name| !self.taken.contains(name)).unwrap_or_default();
                        self.taken.insert(name.clone());
                        self.names.insert(unknown, name);
                    }
                }
            }
        }
    }

    fn note_owner(&mut self, name: crate::syntax::Name<'a>, module: &'a str) {
        let owners = self.owners.entry(name.text).or_default();
        if !owners.contains(&(module, name.span.start)) {
            owners.push((module, name.span.start));
        }
    }

    fn qualified(&self, name: crate::syntax::Name<'a>, module: &'a str) -> String {
        let owners = self.owners.get(name.text).map_or(&[][..], Vec::as_slice);
        // A session can define one name again, and the older then goes by its age.
        let newer = owners.iter().filter(|owner| owner.0 == module && owner.1 > name.span.start).count();
        format!("{}{}{}", if owners.len() > 1 { module } else { "" }, name.text, "(old)".repeat(newer.min(3)))
    }

    /// The variable or the generic that `it` is, if it is one, and any name that it was written with.
    fn unknown(&mut self, it: Type<'a>) -> Option<(Unknown, Option<&'a str>)> {
        match it {
            Type::Generic(index) => Some(((true, index), self.generics.get(index as usize).and_then(|it| it.name))),
            _ => self.store.free(it).map(|(variable, free)| ((false, variable.0), free.name)),
        }
    }

    fn name(&mut self, it: Type<'a>, is_row: bool) -> String {
        let Some((unknown, _)) = self.unknown(it) else { return "?".into() };
        while !self.names.contains_key(&unknown) {
            let number = self.invented[usize::from(is_row)];
            self.invented[usize::from(is_row)] += 1;
            let letters: &[u8] = if is_row { b"e" } else { b"abcd" };
            let (letter, round) = (letters[number % letters.len()] as char, number / letters.len());
            let name = if round == 0 { letter.to_string() } else { format!("{letter}{round}") };
            if self.taken.insert(name.clone()) {
                self.names.insert(unknown, name);
            }
        }
        self.names[&unknown].clone()
    }

    pub fn show(&mut self, it: Type<'a>) -> String {
        self.left = self.most;
        self.type_(it, true)
    }

    pub fn show_row(&mut self, row: Type<'a>) -> String {
        self.left = self.most;
        self.row(row, 1)
    }

    pub fn show_label(&mut self, label: Label<'a>) -> String {
        self.left = self.most;
        self.label(label)
    }

    fn list<T: Copy>(&mut self, items: &[T], mut each: impl FnMut(&mut Self, T) -> String) -> String {
        let mut shown = Vec::new();
        for item in items {
            if self.left == 0 {
                shown.push("…".to_owned());
                break;
            }
            shown.push(each(self, *item));
        }
        shown.join(", ")
    }

    fn types(&mut self, types: &[Type<'a>]) -> String {
        self.list(types, |this, it| this.type_(it, false))
    }

    fn applied(&mut self, name: String, arguments: &[Type<'a>]) -> String {
        if arguments.is_empty() { name } else { format!("{name}[{}]", self.types(arguments)) }
    }

    /// `alias`, at the arguments that make it `it`.
    fn alias(&mut self, alias: AliasId, it: Type<'a>) -> String {
        let (name, arguments) = (self.program[alias].name.text, self.store.arguments_of(alias, it));
        let shown = self.list(&arguments, |this, it| it.map_or("_".into(), |it| this.type_(it, false)));
        if arguments.is_empty() { name.to_owned() } else { format!("{name}[{shown}]") }
    }

    fn labels(&mut self, mut labels: &[Label<'a>]) -> String {
        let mut runs = Vec::new();
        while !labels.is_empty() {
            let alias = self.store.leading_alias(labels).filter(|_| self.keeps_aliases);
            let run;
            (run, labels) = labels.split_at(alias.map_or(1, |(_, length)| length));
            runs.push((alias, run));
        }
        self.list(&runs, |this, (alias, run)| match alias {
            Some((alias, _)) => this.alias(alias, this.store.row(run, Type::Empty)),
            None => this.label(run[0]),
        })
    }

    fn label(&mut self, label: Label<'a>) -> String {
        self.left = self.left.saturating_sub(1);
        let effect = self.applied(
            self.qualified(self.program[label.effect].name, self.program[label.effect].module),
            label.arguments,
        );
        let (written, bounds) = match self.store.resolve(label.laws) {
            Type::Laws(laws) => (laws, None),
            Type::Generic(index) => (&[][..], self.generics.get(index as usize).and_then(|it| it.bounds)),
            other => (&[][..], self.store.free(other).and_then(|(_, free)| free.bounds)),
        };
        // In a handler's type the laws are those that its body may assume.
        let claimed = bounds.and_then(|it| it.claimants.first()).filter(|_| self.is_in_handler).map(|it| it.laws);
        let laws = claimed.or(bounds.map(|it| it.assumed)).unwrap_or(written);
        let names: Vec<&str> = laws.iter().map(|named| self.program[named.law].name.text).collect();
        if names.is_empty() { effect } else { format!("{effect}/{{{}}}", names.join(", ")) }
    }

    fn part(&mut self, part: Part<'a>) -> String {
        match part {
            Part::Label(label) => self.label(label),
            Part::Variable(variable) => {
                self.left = self.left.saturating_sub(1);
                self.name(variable, true)
            }
        }
    }

    fn discharged(&mut self, show: impl FnOnce(&mut Self) -> String) -> String {
        let outer = std::mem::replace(&mut self.is_in_handler, true);
        let shown = show(self);
        self.is_in_handler = outer;
        shown
    }

    /// Prints a row. Its tail is left out if it has no written name and occurs only `lone` times.
    fn row(&mut self, row: Type<'a>, lone: usize) -> String {
        let row = self.store.simplified(row);
        let (labels, tail) = self.store.flatten(row);
        let labels = self.labels(&labels);
        match self.unknown(tail) {
            None if tail.is_compound_row() => {
                let parts = self.store.parts(tail);
                format!("<{labels}|{}>", self.list(&parts, Self::part))
            }
            Some((unknown, written)) if written.is_some() || self.occurrences.get(&unknown) != Some(&lone) => {
                format!("<{labels}|{}>", self.name(tail, true))
            }
            _ => format!("<{labels}>"),
        }
    }

    fn outcome(&mut self, row: Type<'a>, result: Type<'a>, lone: usize, is_outermost: bool) -> String {
        let (row, result) = (self.row(row, lone), self.type_(result, is_outermost));
        if row == "<>" { result } else { format!("{row} {result}") }
    }

    fn type_(&mut self, it: Type<'a>, is_outermost: bool) -> String {
        if self.left == 0 {
            return "…".into();
        }
        self.left -= 1;
        let hides = usize::from(is_outermost || self.hides_lone_tails);
        deep(|| match self.store.resolve(it) {
            Type::Error | Type::Laws(_) => "?".into(),
            it @ (Type::Variable(_) | Type::Generic(_))
                if self.store.free(it).is_some_and(|(_, free)| free.class != Class::Any) =>
            {
                "Int".into()
            }
            it @ (Type::Variable(_) | Type::Generic(_)) => self.name(it, false),
            row @ (Type::Empty | Type::Row(_) | Type::Node(Head::Join, _)) => self.row(row, 0),
            it @ Type::Node(_, parts)
                if let Some(alias) = self.store.aliases.of(parts).filter(|_| self.keeps_aliases) =>
            {
                self.alias(alias, it)
            }
            Type::Node(Head::Named(id), arguments) => {
                self.applied(self.qualified(self.program[id].name, self.program[id].module), arguments)
            }
            Type::Node(Head::Function, [parameters @ .., row, result]) => {
                format!("fn({}) {}", self.types(parameters), self.outcome(*row, *result, hides, is_outermost))
            }
            Type::Node(Head::Handler, &[inside, input, outside, output]) => {
                format!(
                    "handler {} -> {}",
                    self.discharged(|this| this.outcome(inside, input, 0, false)),
                    self.outcome(outside, output, 0, false)
                )
            }
            it @ Type::Node(Head::Elaboration, &[inside, outside]) => match self.store.elaborated(it) {
                Some((effects, _)) => format!(
                    "elaboration {} -> {}",
                    self.discharged(|this| this.list(&effects, Self::label)),
                    self.row(outside, 2 * hides)
                ),
                None => format!("elaboration {} -> {}", self.row(inside, 0), self.row(outside, 0)),
            },
            Type::Node(_, fields) => format!("({})", self.types(fields)),
        })
    }
}
