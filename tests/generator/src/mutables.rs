//! References, arrays and tables: how they are made, read and written.

use crate::scope::{Kind, Scope};
use crate::types::{Label, Type};
use crate::{Form, Generator, Mutation};

#[derive(Clone, PartialEq)]
pub enum Class {
    Reference,
    Array,
    /// With the type of its keys.
    Table(Type),
}

#[derive(Clone)]
pub struct Mutable {
    pub name: String,
    pub class: Class,
    pub content: Type,
    /// The `Heap` of its region.
    pub label: Label,
}

/// In these texts `@` is the mutable, `#` an `Int`, `$` a value to put into it, and `^` a key. Each gives `()`.
type Writes = &'static [&'static str];

const TO_REFERENCES: Writes =
    &["ref::set(@, $)", "ref::set(@, $)", "ref::update(@, fn(old) { if # % 3 == 0 { old } else { $ } })"];
const TO_ARRAYS: Writes = &[
    "if array::length(@) > 0 { array::set(@, # % array::length(@), $) }",
    "if array::length(@) > 0 { array::set(@, # % array::length(@), $) }",
    "if array::length(@) > 0 { array::swap(@, # % array::length(@), (# * 5 + 3) % array::length(@)) }",
    "array::push(@, $)",
    "array::push(@, $)",
    "{ array::pop(@); () }",
    "match array::pop(@) { maybe::Just(last) => if array::length(@) > 0 { array::set(@, # % array::length(@), last) }, _ => () }",
];
const TO_TABLES: Writes = &[
    "table::set(@, ^, $)",
    "table::set(@, ^, $)",
    "table::remove(@, ^)",
    "if # % 3 == 0 { table::remove(@, ^) } else { table::update(@, ^, fn(old) { maybe::with_default($, old) }) }",
];

impl Generator {
    /// Mostly a type whose values are objects, which the collector must be told of when an old one comes to hold them.
    fn content_type(&mut self) -> Type {
        let pair = Type::Tuple([Type::Int, Type::Text].into());
        let boxed = [pair, Type::Text, Type::Shape, Type::List(Type::Int.into()), Type::Float];
        if self.random.one_in(3) { self.data_type(1) } else { self.random.pick(&boxed) }
    }

    /// A value that is made anew, and depends on the `Int` in `number`.
    fn varied(&mut self, scope: &Scope, number: &str, type_: &Type) -> String {
        match type_ {
            Type::Text => format!(r#"(show_int({number}) ++ " is too long to be small")"#),
            Type::Float => format!("(real(if {number} % 2 == 0 {{ 0.25 }} else {{ 1.5 }}) * 1.25)"),
            Type::Shape => format!("Fork(Line({number}), Dot())"),
            Type::List(item) => format!("[{}]", self.varied(scope, number, item)),
            Type::Tuple(fields) => {
                format!("({})", Vec::from_iter(fields.iter().map(|it| self.varied(scope, number, it))).join(", "))
            }
            Type::Unit => "()".into(),
            _ => self.child(0, |this| this.converted(scope, number.into(), &Type::Int, type_)),
        }
    }

    /// A `let` that makes one in the nearest region.
    pub(super) fn making(&mut self, scope: &mut Scope) -> Option<(Mutable, String)> {
        let label = scope.row.of(self.heap?).next()?.clone();
        let (name, content) = (self.name("state"), self.content_type());
        let first = self.expression(scope, &content, 1);
        let (form, class, made) = match self.random.below(8) {
            0..3 => (Form::Reference, Class::Reference, format!("ref::new({first})")),
            3 | 4 => {
                let (length, item) = (self.random.pick(&[2, 5, 12]), self.varied(scope, "index", &content));
                (Form::Array, Class::Array, format!("array::init({length}, fn(index) {{ {item} }})"))
            }
            5 => {
                let lengths = [(2, 0), (3, 1), (5, 3), (4, 8), (4, 40), (usize::from(self.may_fail), -1)];
                // Under stress the longest starts old, while a filler that is no constant is young.
                let (length, filler) = (self.random.pick_weighted(&lengths), self.varied(scope, "hide(7)", &content));
                (Form::Array, Class::Array, format!("array::new({length}, {filler})"))
            }
            _ => {
                let key = self.content_type();
                let entry = format!("{}, {first}", self.expression(scope, &key, 1));
                let made = format!("{{ let made = table::new(); table::set(made, {entry}); made }}");
                (Form::Table, Class::Table(key), made)
            }
        };
        self.note(form);
        let (text, mutable) = (format!("let {name} = {made}"), Mutable { name, class, content, label });
        self.declare(scope, &mutable.name, Kind::Mutable(mutable.clone()));
        Some((mutable, text))
    }

    /// Some mutable whose region is in the row.
    pub(super) fn any_mutable(&mut self, scope: &Scope) -> Option<Mutable> {
        let found = self.find(scope, |variable| match &variable.kind {
            Kind::Mutable(it) if scope.is_careless || scope.row.labels.contains(&it.label) => Some(it),
            _ => None,
        });
        found.map(|(_, it)| it.clone())
    }

    /// Puts `text`, which uses `mutable`, under a mask for each region that is nearer than its own.
    fn past_regions(&mut self, scope: &Scope, mutable: &Mutable, text: &str) -> String {
        let masks = scope.row.of(mutable.label.effect).position(|label| *label == mutable.label).unwrap_or(0);
        // Within a function the checker has to guess which regions it will run in.
        let is_certain = masks <= scope.regions_here;
        if masks > 0 && (is_certain && self.random.one_in(2) || self.mutates(Mutation::DropMask)) {
            self.note(Form::MaskLeftToChecker);
            return format!("({text})");
        }
        if masks > 0 {
            self.note(Form::MaskOfHeap);
        }
        format!("({}{{ {text} }})", "mask[ref::Heap] ".repeat(masks))
    }

    /// Fills in one of the texts about `mutable`.
    fn about(&mut self, scope: &Scope, mutable: &Mutable, number: &str, text: &str) -> String {
        let mut text = text.replace('@', &mutable.name).replace('#', number);
        if let Class::Table(key) = &mutable.class {
            let among = format!("({number} % {})", self.random.pick(&[4, 40, 40]));
            text = text.replace('^', &self.varied(scope, &among, key));
        }
        let is_mistyped = text.contains('$') && self.mutates(Mutation::UseMutableAtTwoTypes);
        let content = if is_mistyped { self.other_type(Some(&mutable.content)) } else { mutable.content.clone() };
        text.replace('$', &self.varied(scope, number, &content))
    }

    /// One write or a run of them, which gives `()`.
    pub(super) fn write(&mut self, scope: &Scope, mutable: &Mutable) -> String {
        let (number, first) = (self.name("n"), self.expression(scope, &Type::Int, self.share(2).min(6)));
        let text = match (&mutable.class, self.random.below(12)) {
            (Class::Array, 0) => "array::sort(@)",
            (Class::Array, 1) if self.may_fail => "array::set(@, #, $)",
            (Class::Array, _) => self.random.pick(TO_ARRAYS),
            (Class::Reference, _) => self.random.pick(TO_REFERENCES),
            (Class::Table(_), _) => self.random.pick(TO_TABLES),
        };
        let written = if mutable.class != Class::Reference && !text.contains("sort") && self.random.one_in(3) {
            self.note(Form::RunOfWrites);
            let (turn, turns) = (self.name("n"), self.random.pick(&[3, 3, 9, 9, 24]));
            let body = self.about(scope, mutable, &format!("({number} + {turn})"), text);
            format!("loop::repeat({turns}, fn({turn}) {{ {body} }})")
        } else {
            self.about(scope, mutable, &number, text)
        };
        format!("{{ let {number} = {first}; {} }}", self.past_regions(scope, mutable, &written))
    }

    /// An `Int` that depends on all that `mutable` holds.
    pub(super) fn contents(&mut self, scope: &Scope, mutable: &Mutable) -> String {
        let (name, item) = (&mutable.name, self.number("item".into(), &mutable.content));
        let text = match &mutable.class {
            Class::Reference => format!("{{ let item = ref::get({name}); {item} }}"),
            Class::Array => {
                let copy = self.random.pick(&["", "", "", "array::copy"]);
                format!("array::fold(fn(item, so_far) {{ mix(so_far, {item}) }}, 1, {copy}({name}))")
            }
            Class::Table(key) => {
                let key = self.number("key".into(), key);
                format!("table::fold(fn(key, item, so_far) {{ mix(mix(so_far, {key}), {item}) }}, 1, {name})")
            }
        };
        self.past_regions(scope, mutable, &text)
    }

    /// An `Int` that depends on a part of it.
    pub(super) fn read(&mut self, scope: &Scope, mutable: &Mutable) -> String {
        let text = match (&mutable.class, self.random.below(6)) {
            // What is taken out is then held only by the stack, which a cycle of marking looks at just once.
            (Class::Reference, 1 | 2) => "{ let item = ref::get(@); ref::set(@, $); hide(0) + ? }",
            (Class::Reference, _) | (_, 0) => return self.contents(scope, mutable),
            (Class::Array, 1) => "array::length(@)",
            (Class::Array, 2) if self.may_fail => "{ let item = array::get(@, #); ? }",
            (Class::Array, 2 | 3) => "match array::pop(@) { maybe::Just(item) => hide(0) + ?, _ => 0 }",
            (Class::Array, _) => {
                "if array::length(@) > 0 { let item = array::get(@, # % array::length(@)); ? } else { 0 }"
            }
            (Class::Table(_), 1) => "table::size(@)",
            (Class::Table(_), _) => "match table::get(@, ^) { maybe::Just(item) => ?, _ => 0 }",
        };
        let (number, first) = (self.name("n"), self.expression(scope, &Type::Int, self.share(2).min(6)));
        let text =
            self.about(scope, mutable, &number, text).replace('?', &self.number("item".into(), &mutable.content));
        format!("{{ let {number} = {first}; {} }}", self.past_regions(scope, mutable, &text))
    }
}
