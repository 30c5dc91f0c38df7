//! Small random programs in which one effect is at many types at once, in any order.
//!
//! The shared generator writes for the default algebra, where only the nearest label of an effect is in reach. This one
//! keeps a multiset of labels. Each expression is a number that depends on which handlers it meets, and each handler is
//! stuck on a value of another type than its own.

use hefty_generator::Random;

const PRELUDE: &str = "use std;
type Box[a] { Box(a) }
effect Tell[a] { tell(a) Int }
effect Ask[a] { ask() a }
effect Run[a] { run(a, fn() <Run[a]|e> Int) <Run[a]|e> Int }
effect Show![a] { show!(a) Int }
effect Quote { quote(b, fn(b) Int) Int }
effect Muffle! { muffle!(a, Int) <Tell[a]|e> Int }
let mix = fn(a, b) { (a * 31 + b) % 1000003 };
let same = fn(it) { it };
let (say, hear) = same((tell, fn(use_it, n) { handler { tell(it) { resume(mix(n, use_it(it))) } } }));
let hQuote = handler { quote(it, use_it) { resume(handle[hear(use_it, 1)] handle[hear(fn(n) { n + 0 }, 2)] say(it)) } };
let eMuffle = elaboration Muffle! -> <> { muffle!(_, body) { handle[handler { tell(_) { resume(3) } }] body } };
let rec nest = fn(n: Int, it: a, use_it: fn(a) Int) <Tell[a]|e> Int {
    let use_box = fn(Box(it)) { use_it(it) };
    if n == 0 { tell(it) } else { handle[hear(use_box, n)] mix(nest(n - 1, Box(it), use_box), tell(it)) }
};
";

/// The effects that have a parameter.
const EFFECTS: [&str; 4] = ["Tell", "Ask", "Run", "Show!"];
/// The first two are one type under every algebra, and the third is that too where a repeat says nothing.
const ROWS: [&str; 4] = ["Tell[Int], Tell[Bool]", "Tell[Bool], Tell[Int]", "Tell[Int], Tell[Bool], Tell[Int]", "Quote"];

#[derive(Clone, PartialEq)]
enum Type {
    Int,
    Bool,
    /// The function at hand has a value of it, and a way to use one.
    Variable(&'static str),
    Box(Box<Type>),
    Function(&'static str),
}

impl Type {
    fn written(&self) -> String {
        match self {
            Self::Int => "Int".into(),
            Self::Bool => "Bool".into(),
            Self::Variable(name) => (*name).into(),
            Self::Box(inside) => format!("Box[{}]", inside.written()),
            Self::Function(row) => format!("fn() <{row}> Int"),
        }
    }

    fn value(&self, number: usize) -> String {
        match self {
            Self::Int => number.to_string(),
            Self::Bool => number.is_multiple_of(2).to_string(),
            Self::Variable(name) => format!("an_{name}"),
            Self::Box(inside) => format!("Box({})", inside.value(number)),
            Self::Function(_) => format!("{{ let it: {} = fn() {{ {number} }}; it }}", self.written()),
        }
    }

    /// A function that makes a number of one of its values.
    fn user(&self) -> String {
        let body = match self {
            Self::Int => "it + 0".into(),
            Self::Bool => "if it { 1 } else { 0 }".into(),
            Self::Variable(name) => format!("use_{name}(it)"),
            Self::Box(inside) => format!("let Box(it) = it; {}(it)", inside.user()),
            Self::Function(_) => r#"if "\{it}" == "<fn>" { 2 } else { panic("no function") }"#.into(),
        };
        format!("(fn(it: {}) {{ {body} }})", self.written())
    }

    fn at(&self, arguments: &[Type; 2]) -> Type {
        match self {
            Self::Variable(name) => arguments[usize::from(*name == "b")].clone(),
            Self::Box(inside) => Self::Box(Box::new(inside.at(arguments))),
            other => other.clone(),
        }
    }
}

type Label = (&'static str, Type);

fn written(labels: &[Label]) -> String {
    Vec::from_iter(labels.iter().map(|(effect, type_)| format!("{effect}[{}]", type_.written()))).join(", ")
}

#[derive(Clone, Default)]
struct Scope {
    labels: Vec<Label>,
    /// The references that can be used here.
    references: Vec<String>,
    has_callback: bool,
}

impl Scope {
    fn without(&self, labels: &[Label]) -> Self {
        let mut rest = self.clone();
        for label in labels {
            rest.labels.iter().position(|it| it == label).map(|at| rest.labels.remove(at));
        }
        rest
    }
}

struct Writer {
    /// The effect that most labels have, so that its handlers are in each other's way.
    favourite: &'static str,
    random: Random,
    count: usize,
    /// The written labels of each generic function so far.
    functions: Vec<Vec<Label>>,
    is_generic: bool,
    has_masks: bool,
    takes_callbacks: bool,
}

impl Writer {
    fn number(&mut self) -> usize {
        self.count += 1;
        self.count
    }

    fn type_(&mut self) -> Type {
        match self.random.below(9) {
            0..3 if self.is_generic => Type::Variable(self.random.pick(&["a", "b"])),
            0 | 3 | 4 => Type::Int,
            1 | 5 | 6 => Type::Bool,
            2 | 7 => Type::Function(self.random.pick(&ROWS)),
            _ => Type::Box(Box::new(self.type_())),
        }
    }

    fn label(&mut self) -> Label {
        (if self.random.one_in(4) { self.random.pick(&EFFECTS) } else { self.favourite }, self.type_())
    }

    fn handled(&mut self, label: &Label, scope: &Scope, body: impl FnOnce(&mut Self, &Scope) -> String) -> String {
        let (number, (effect, type_)) = (self.number(), label);
        let (written, user) = (type_.written(), type_.user());
        let answer = format!("mix({number}, {user}(it))");
        let installed = match (*effect, self.random.below(3)) {
            ("Tell", 0) => format!("handle[hear({user}, {number})]"),
            ("Tell", 1) => format!(
                "handle[shallow handler {{ tell(it: {written}) {{ handle[hear({user}, 5)] resume({answer}) }} }}]"
            ),
            ("Tell", _) if scope.labels.contains(label) => {
                format!("handle[handler {{ tell(it: {written}) {{ resume(mix({number}, tell(it))) }} }}]")
            }
            ("Tell", _) => {
                format!("handle[handler(n) {{ tell(it: {written}) {{ mix(n, resume({answer}, n + 1)) }} }}(0)]")
            }
            ("Ask", _) => format!("handle[handler {{ ask() {{ resume({}) }} }}]", type_.value(number)),
            ("Run", _) => format!("handle[handler {{ run(it: {written}, f) {{ mix({answer}, resume_with(f)) }} }}]"),
            _ => format!("elab[elaboration Show![{written}] -> <> {{ show!(it) {{ {answer} }} }}]"),
        };
        let labels = [std::slice::from_ref(label), &scope.labels].concat();
        format!("({installed} {})", body(self, &Scope { labels, ..scope.clone() }))
    }

    /// What `body` makes, under a handler for each of `wanted` that `scope` has too few of.
    fn providing(&mut self, wanted: &[Label], scope: &Scope, body: &dyn Fn(&mut Self, &Scope) -> String) -> String {
        let count = |labels: &[Label], label: &Label| labels.iter().filter(|it| *it == label).count();
        match wanted.iter().find(|label| count(&scope.labels, label) < count(wanted, label)) {
            Some(label) => self.handled(label, scope, |this, scope| this.providing(wanted, scope, body)),
            None => body(self, scope),
        }
    }

    fn operation(&mut self, label @ (effect, type_): &Label, scope: &Scope, depth: usize) -> String {
        let (written, value) = (type_.written(), type_.value(self.number()));
        let argument = |this: &mut Self| depth.checked_sub(1).map_or("0".into(), |inner| this.expression(scope, inner));
        match (*effect, self.random.below(6)) {
            ("Tell", 0) => format!("say({value})"),
            ("Tell", 1) => format!("nest(2, {value}, {})", type_.user()),
            ("Tell", 2) => {
                format!("{{ let it = {value}; (elab[eMuffle] muffle!(it, {})) }}", argument(self))
            }
            ("Tell", 4) if self.has_masks => self.providing(&[label.clone(), label.clone()], scope, &|this, scope| {
                let masked = this.masked(label, scope, |_, _| format!("tell({value})"));
                format!("{{ let it = {value}; (elab[eMuffle] muffle!(it, mix(tell(it), {masked}))) }}")
            }),
            ("Tell", 3) => format!("{{ let local = same(fn(it) {{ tell(it) }}); local({value}) }}"),
            ("Tell", _) => format!("tell({value})"),
            ("Ask", _) => format!("{}((fn() <Ask[{written}]> {written} {{ ask() }})())", type_.user()),
            ("Run", _) => format!("run({value}, fn() {{ {} }})", argument(self)),
            _ => format!("{{ let it = {value}; (fn(it: {written}) <Show![{written}]> Int {{ show!(it) }})(it) }}"),
        }
    }

    /// What `body` makes under a mask of `label`, which `scope` has.
    fn masked(&mut self, label: &Label, scope: &Scope, body: impl FnOnce(&mut Self, &Scope) -> String) -> String {
        let (row, labels) = (self.number(), std::slice::from_ref(label));
        let hide = format!("fn(f: fn() <|e{row}> Int) <{}|e{row}> Int {{ mask[{}] f() }}", written(labels), label.0);
        format!("({hide})(fn() {{ {} }})", body(self, &scope.without(labels)))
    }

    fn call(&mut self, scope: &Scope, depth: usize) -> String {
        let (index, types) = (self.random.below(self.functions.len()), [self.type_(), self.type_()]);
        let wanted: Vec<Label> = self.functions[index].iter().map(|(effect, it)| (*effect, it.at(&types))).collect();
        self.providing(&wanted, scope, &|this, scope| {
            let [a, b] = types.each_ref().map(|it| format!("{}, {}", it.value(this.number()), it.user()));
            format!("generic{index}({a}, {b}, fn() {{ {} }})", this.expression(&scope.without(&wanted), depth))
        })
    }

    fn expression(&mut self, scope: &Scope, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.below(if depth == 0 { 5 } else { 16 }) {
            0 if scope.has_callback => "callback()".into(),
            1 if !scope.references.is_empty() => {
                let name = &scope.references[self.random.below(scope.references.len())];
                format!("{{ ref::update({name}, fn(n) {{ mix(n, 1) }}); ref::get({name}) }}")
            }
            0..6 if !scope.labels.is_empty() => {
                let label = &scope.labels[self.random.below(scope.labels.len())];
                self.operation(label, scope, depth)
            }
            0..5 => self.number().to_string(),
            6 | 7 if self.has_masks && !scope.labels.is_empty() => {
                let label = self.random.pick(&scope.labels);
                self.masked(&label, scope, |this, scope| this.expression(scope, inner))
            }
            8 | 9 if !self.functions.is_empty() => self.call(scope, inner),
            10 if self.random.one_in(2) => {
                let type_ = self.type_();
                format!("(handle[hQuote] quote({}, {}))", type_.value(self.number()), type_.user())
            }
            10 => {
                let (number, mut inside) = (self.number(), scope.clone());
                inside.references.push(format!("r{number}"));
                format!("(region {{ let r{number} = ref::new({number}); {} }})", self.expression(&inside, inner))
            }
            11 | 12 => {
                let label = self.label();
                self.handled(&label, scope, |this, scope| this.expression(scope, inner))
            }
            _ => format!("mix({}, {})", self.expression(scope, inner), self.expression(scope, inner)),
        }
    }

    fn function(&mut self) -> String {
        let labels: Vec<Label> = (0..self.random.below(3)).map(|_| self.label()).collect();
        let body = self.expression(
            &Scope { labels: labels.clone(), references: Vec::new(), has_callback: self.takes_callbacks },
            2,
        );
        let parameters = "an_a: a, use_a: fn(a) Int, an_b: b, use_b: fn(b) Int, callback: fn() <|e> Int";
        let text = format!(
            "let generic{} = fn({parameters}) <{}|e> Int {{ {body} }};\n",
            self.functions.len(),
            written(&labels)
        );
        self.functions.push(labels);
        text
    }
}

/// A program for an algebra in which order does not matter. Half have masks, and half call a function under a handler
/// that its row does not have. No algebra accepts them all.
pub fn program(seed: u64) -> String {
    let (has_masks, takes_callbacks) = (seed.is_multiple_of(2), seed % 4 < 2);
    let mut random = Random(seed);
    let favourite = random.pick(&["Tell", "Tell", "Tell", "Run", "Run", "Ask", "Show!"]);
    let mut writer =
        Writer { favourite, random, count: 0, functions: Vec::new(), is_generic: true, has_masks, takes_callbacks };
    let functions: String = (0..writer.random.below(3)).map(|_| writer.function()).collect();
    writer.is_generic = false;
    let labels: Vec<Label> = (0..2 + writer.random.below(3)).map(|_| writer.label()).collect();
    let main = writer.providing(&labels, &Scope::default(), &|this, scope| this.expression(scope, 3));
    format!("{PRELUDE}{functions}let main = {main};\n")
}
