//! The steps of a proof, and terms as one would write them.

use indexmap::IndexSet;

use super::machine::Machine;
use super::term::{Head, Term};
use hefty_frontend::hefty::Literal;
use hefty_frontend::source::clipped;

/// Only this many parts of a term are printed, since shared parts make its text far longer than it is.
const MOST_PARTS: usize = 120;
const LONGEST_TERM: usize = 400;

#[derive(Default)]
pub struct Log {
    /// Each step has its depth, its text, and the terms that go in place of the `{}`s in that text.
    steps: Vec<(usize, String, Vec<Term>)>,
    /// How far the next step is indented.
    pub depth: usize,
}

impl Log {
    pub fn add(&mut self, text: &str, terms: &[Term]) {
        self.steps.push((self.depth, text.to_owned(), terms.to_vec()));
    }

    pub fn mark(&self) -> usize {
        self.steps.len()
    }

    pub fn rewind(&mut self, mark: usize) {
        self.steps.truncate(mark);
    }

    pub fn lines(&self, machine: &mut Machine) -> Vec<String> {
        let mut printer = Printer { machine, nameless: IndexSet::new(), parts_left: 0 };
        let lines = self.steps.iter().map(|(depth, text, terms)| {
            let mut shown = terms.iter().map(|term| {
                printer.parts_left = MOST_PARTS;
                format!("`{}`", clipped(&printer.show(*term), LONGEST_TERM))
            });
            let pieces = text.split("{}").map(|piece| piece.to_owned() + &shown.next().unwrap_or_default());
            "  ".repeat(*depth) + &pieces.collect::<String>()
        });
        lines.collect()
    }
}

struct Printer<'m, 'a> {
    machine: &'m mut Machine<'a>,
    /// The unknowns without a name, in the order in which they were first shown.
    nameless: IndexSet<Term>,
    parts_left: usize,
}

impl Printer<'_, '_> {
    fn all(&mut self, terms: &[Term], between: &str) -> String {
        terms.iter().map(|term| self.show(*term)).collect::<Vec<_>>().join(between)
    }

    fn operands(&mut self, terms: &[Term], between: &str) -> String {
        let shown = terms.iter().map(|term| match (self.machine.terms.head(*term), self.show(*term)) {
            (Head::Outcome, text) if text.starts_with("handle[") => format!("({text})"),
            (Head::Primitive(name), text) if !name.starts_with(char::is_alphabetic) => format!("({text})"),
            (Head::Sum, text) => format!("({text})"),
            (_, text) => text,
        });
        shown.collect::<Vec<_>>().join(between)
    }

    fn show(&mut self, term: Term) -> String {
        let Some(left) = self.parts_left.checked_sub(1) else { return "…".to_owned() };
        self.parts_left = left;
        let program = &self.machine.context.program;
        let (head, parts) = self.machine.terms.node(term);
        let call = |this: &mut Self, name: &str, arguments: &[Term]| format!("{name}({})", this.all(arguments, ", "));
        match head {
            Head::Unknown(number) => match self.machine.terms.names[number as usize] {
                Some(name) => name.to_owned(),
                None => format!("v{}", self.nameless.insert_full(term).0 + 1),
            },
            Head::Bool(value) => value.to_string(),
            Head::Int(value) => value.to_string(),
            Head::Float(bits) => Literal::Float(f64::from_bits(bits)).to_string(),
            Head::Text(text) => Literal::Text(text).to_string(),
            Head::Tuple => call(self, "", &parts),
            Head::Construct(id) => call(self, program[id].name.text, &parts),
            Head::Field(_, index) => format!("{}.{index}", self.operands(&parts, "")),
            Head::Sum => self.operands(&parts, " + ").replace("+ -", "- "),
            Head::Product(1) => self.operands(&parts, " * "),
            Head::Product(-1) => format!("-{}", self.operands(&parts, " * ")),
            Head::Product(coefficient) => format!("{coefficient} * {}", self.operands(&parts, " * ")),
            Head::IsZero | Head::NotNegative => {
                let (high, low, is_strict) = self.machine.terms.balance(parts[0], head == Head::NotNegative);
                self.operands(
                    &[high, low],
                    if head == Head::IsZero {
                        " == "
                    } else if is_strict {
                        " > "
                    } else {
                        " >= "
                    },
                )
            }
            Head::Concatenate => self.operands(&parts, " ++ "),
            Head::Same => self.operands(&parts, " == "),
            Head::Primitive(name) if name.starts_with(char::is_alphabetic) || parts.len() == 1 => {
                call(self, name, &parts)
            }
            Head::Primitive(operator) => self.operands(&parts, &format!(" {operator} ")),
            Head::Function(arity) => {
                let parameters: Vec<Term> = (0..arity).map(|_| self.machine.terms.unknown(None)).collect();
                let body = self.machine.terms.body(term, &parameters);
                format!("{} {{ {} }}", call(self, "fn", &parameters), self.show(body))
            }
            Head::Recursive(id) => program[id].name.text.to_owned(),
            Head::Clauses(number) if parts.is_empty() => self.machine.clauses[number].0.to_owned(),
            Head::Clauses(number) => call(self, self.machine.clauses[number].0, &parts),
            Head::Outcome | Head::Return | Head::StandIn(_) => self.show(parts[0]),
            Head::Then => self.sequence(term, parts[0], parts[1]),
            Head::Case(cases) => {
                let (value, shapes) = (self.show(parts[0]), self.machine.shapes(parts[0], cases));
                let arms =
                    shapes.iter().zip(&parts[1..]).map(|(shape, branch)| match self.machine.terms.head(*shape) {
                        Head::Construct(id) => format!("{} => {}", program[id].name.text, self.show(*branch)),
                        _ => format!("{} => {}", self.show(*shape), self.show(*branch)),
                    });
                format!("match {value} {{ {} }}", arms.collect::<Vec<_>>().join(", "))
            }
            Head::Perform(id, masks) => {
                let mask = format!("mask[{}] ", program[program[id].effect].name.text);
                mask.repeat(masks) + &call(self, program[id].name.text, &parts)
            }
            Head::Apply => {
                let function = self.operands(&parts[..1], "");
                call(self, &function, &parts[1..])
            }
            Head::Handle(_) => {
                let (handler, action) = (self.show(parts[1]), self.show(parts[0]));
                let then = parts.get(2).map(|rest| format!(" then {}", self.show(*rest)));
                format!("handle[{handler}] {action}{}", then.unwrap_or_default())
            }
            Head::Mask(effect) => format!("mask[{}] {}", program[effect].name.text, self.show(parts[0])),
            Head::Never | Head::Bound(_) | Head::Bind | Head::Closure(_) => "…".to_owned(),
        }
    }

    fn sequence(&mut self, whole: Term, action: Term, rest: Term) -> String {
        let terms = &mut self.machine.terms;
        let result = terms.unknown(None);
        let rest = terms.open(rest, result);
        if terms.only(action) == whole || terms.head(rest) == Head::Never {
            self.show(action)
        } else if terms.contains(rest, result) {
            format!("let {} = {}; {}", self.show(result), self.show(action), self.show(rest))
        } else {
            format!("{}; {}", self.show(action), self.show(rest))
        }
    }
}
