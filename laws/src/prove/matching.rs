//! Guesses what the parameters of a `given` law stand for in a tree, and holds the guess to their types.
//!
//! Terms have no types. But the tree comes from a typed program, so its operations, constructors and
//! literals tell some of them. A parameter may stand only for what is thereby sure to have its type.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::Prover;
use super::machine::Attempt;
use super::rewrite::Rule;
use super::term::{Head, Term};
use crate::types::{Form, Type, Unifier, covers};
use hefty_frontend::hefty::TypeId;
use hefty_frontend::limits::deep;

/// What a rule's unknowns stand for, where it is applied.
pub struct RuleInstance {
    pub parameters: Vec<Term>,
    pub continuation: Option<Term>,
    /// The variables of the binders that were opened.
    pub locals: Vec<Term>,
}

struct Guess {
    /// What the unknowns of the rule stand for.
    values: IndexMap<Term, Option<Term>>,
    locals: Vec<Term>,
    /// What the tree tells of those values and of the locals.
    types: FxHashMap<Term, Type>,
    unifier: Unifier,
}

/// Where a part of the tree stands.
#[derive(Clone)]
struct Position {
    /// The type of the value here, or of the result of the tree or the action.
    type_: Type,
    /// Whether an operation here goes straight to the handlers outside the subject.
    is_on_spine: bool,
}

impl Guess {
    fn pairs(&self) -> Vec<(Term, Term)> {
        self.values.iter().filter_map(|(unknown, value)| Some((*unknown, (*value)?))).collect()
    }

    /// Records a guess for `unknown`, unless there already is one.
    fn settle(&mut self, unknown: Term, value: Term, type_: Type) {
        self.values[&unknown].get_or_insert(value);
        self.types.entry(unknown).or_insert(type_);
    }

    fn several(&mut self, count: usize) -> Vec<Type> {
        (0..count).map(|_| self.unifier.fresh()).collect()
    }

    fn function(&mut self, parameters: &[Type], result: &Type) -> Type {
        Type::new(Form::Function, [parameters, &[self.unifier.fresh(), result.clone()]].concat())
    }
}

impl Prover<'_> {
    /// Guesses the instance of `rule` whose `side` might be `tree`. Returns `None` if the law does not cover the
    /// types of that instance.
    pub(super) fn instance(&mut self, rule: &Rule, side: usize, tree: Term) -> Attempt<Option<RuleInstance>> {
        let values = rule.parameters.iter().chain(&rule.continuation).map(|unknown| (*unknown, None)).collect();
        let unifier = self.premises.unifier.clone();
        let mut guess = Guess { values, locals: Vec::new(), types: FxHashMap::default(), unifier };
        let root = Position { type_: guess.unifier.fresh(), is_on_spine: true };
        if !self.guess(rule.sides[side], tree, root, &mut guess)? || !self.is_about(rule, &guess) {
            return Ok(None);
        }
        // A parameter that the side does not mention may be anything, and so may stay unknown.
        let value = |unknown: &Term| guess.values[unknown].unwrap_or(*unknown);
        let (parameters, continuation) =
            (rule.parameters.iter().map(value).collect(), rule.continuation.as_ref().map(value));
        Ok(Some(RuleInstance { parameters, continuation, locals: guess.locals }))
    }

    /// Whether the law has an instance at the types of the effects outside, and of all that was guessed.
    fn is_about(&self, rule: &Rule, guess: &Guess) -> bool {
        let context = self.machine.context;
        let signature = &context.signatures.variables[&context.program[rule.law].variable];
        let Some((parameters, row, _)) = signature.body.function() else { return false };
        let chosen = &mut vec![None; signature.variables];
        let labels_fit = row.labels().iter().all(|label| {
            let nearest = self.premises.outside.iter().find(|it| it.form == label.form);
            label.parts.is_empty() || nearest.is_some_and(|it| covers(label, &guess.unifier.resolve(it), chosen))
        });
        labels_fit
            && rule.parameters.iter().zip(parameters).all(|(unknown, declared)| {
                let Some(value) = guess.values[unknown] else { return true };
                let found = guess.unifier.resolve(&guess.types[unknown]);
                match (declared.function(), found.function()) {
                    (Some((wanted, row, result)), Some((taken, own_row, own_result))) => {
                        (row.form != Form::Closed || own_row.form == Form::Closed || self.machine.is_pure(value))
                            && wanted.iter().zip(taken).all(|(wanted, taken)| covers(wanted, taken, chosen))
                            && covers(result, own_result, chosen)
                    }
                    _ => covers(declared, &found, chosen),
                }
            })
    }

    /// Notes what the head of `tree` says of its type, and gives the types of its parts. Gives nothing
    /// for an operation whose effect may be at other types than those outside.
    fn learn(&self, tree: Term, at: &Position, guess: &mut Guess) -> Option<Vec<Type>> {
        let (context, terms) = (self.machine.context, &self.machine.terms);
        let (head, count) = (terms.head(tree), terms.parts(tree).len());
        let mut parts = guess.several(count);
        let own = match head {
            Head::Perform(id, masks) => {
                let (signature, effect) = (context.operation(id)?, context.program[id].effect);
                let mut arguments = guess.several(signature.variables);
                if !context.program[effect].parameters.is_empty() {
                    let nearest = self.premises.outside.iter().find(|label| label.effect() == Some(effect));
                    let label = nearest.filter(|_| at.is_on_spine && masks == 0)?;
                    arguments[..label.parts.len()].clone_from_slice(&label.parts);
                }
                let call = signature.body.at(&arguments);
                let (parameters, _, result) = call.function()?;
                let passed =
                    |it: &Type| if context.is_higher_order(effect) { guess.function(&[], it) } else { it.clone() };
                parts = parameters.iter().map(passed).collect();
                Some(result.clone())
            }
            Head::Construct(id) => {
                let call = guess.unifier.instance(context.signatures.constructors[id.index()].as_ref()?);
                let (fields, _, whole) = call.function()?;
                parts = fields.to_vec();
                Some(whole.clone())
            }
            Head::Tuple => Some(Type::new(Form::Tuple, parts.clone())),
            Head::Function(arity) => {
                let parameters = guess.several(arity);
                Some(guess.function(&parameters, &parts[0]))
            }
            Head::Apply => {
                parts[0] = guess.function(&parts[1..], &at.type_);
                None
            }
            Head::Return | Head::Outcome | Head::Bind | Head::Then | Head::Mask(_) | Head::StandIn(_) => {
                parts.last().cloned()
            }
            Head::Handle(true) => self.premises.answer.clone(),
            Head::Float(_) => Some(Type::named(TypeId::FLOAT)),
            Head::Sum | Head::Product(_) | Head::Concatenate => {
                terms.sort(tree).map(Type::named).inspect(|it| parts.fill(it.clone()))
            }
            _ if guess.locals.contains(&tree) => guess.types.get(&tree).cloned(),
            _ => terms.sort(tree).filter(|id| context.program[*id].parameters.is_empty()).map(Type::named),
        };
        own.inspect(|own| _ = guess.unifier.unify(&at.type_, own));
        Some(parts)
    }

    /// Says whether `tree` might be an instance of `pattern`.
    fn guess(&mut self, pattern: Term, tree: Term, at: Position, guess: &mut Guess) -> Attempt<bool> {
        self.machine.spend(1)?;
        let types = self.learn(tree, &at, guess);
        if guess.values.contains_key(&pattern) {
            guess.settle(pattern, tree, at.type_);
            return Ok(true);
        }
        if let Some((function, arguments)) = self.tail_call(pattern).filter(|it| guess.values.contains_key(&it.0)) {
            self.guess_function(function, &arguments, tree, &at.type_, guess);
            return Ok(true);
        }
        let terms = &mut self.machine.terms;
        let ((head, patterns), (other, parts)) = (terms.node(pattern), terms.node(tree));
        let goals: Vec<(Term, Term, Position)> = match (head, types) {
            (Head::Case(cases), _) => {
                let value = terms.replace_all(patterns[0], &guess.pairs());
                let shapes = self.machine.shapes(value, cases);
                let trees = shapes.into_iter().map(|shape| self.machine.terms.replace(tree, value, shape));
                patterns[1..].iter().zip(trees).map(|(pattern, tree)| (*pattern, tree, at.clone())).collect()
            }
            (Head::Apply, _)
                if guess.values.contains_key(&patterns[0]) && !self.machine.pure.contains(&patterns[0]) =>
            {
                let body = terms.only(tree);
                self.guess_function(patterns[0], &patterns[1..], body, &at.type_, guess);
                Vec::new()
            }
            (Head::Sum | Head::Product(_) | Head::Concatenate, _) if head != other => Vec::new(),
            (_, None) => return Ok(false),
            _ if head != other || patterns.len() != parts.len() => return Ok(false),
            (Head::Bind | Head::Then, Some(types)) => {
                let local = terms.unknown(None);
                guess.locals.push(local);
                if head == Head::Bind {
                    vec![(terms.open(pattern, local), terms.open(tree, local), at)]
                } else {
                    guess.types.insert(local, types[0].clone());
                    let action = (patterns[0], parts[0], Position { type_: types[0].clone(), ..at });
                    vec![action, (terms.open(patterns[1], local), terms.open(parts[1], local), at)]
                }
            }
            (_, Some(types)) => {
                let positions = types.into_iter().map(|type_| Position { type_, is_on_spine: false });
                patterns.iter().zip(&*parts).zip(positions).map(|((pattern, part), at)| (*pattern, *part, at)).collect()
            }
        };
        for (pattern, tree, at) in goals {
            if !deep(|| self.guess(pattern, tree, at, guess))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Takes `function` to be `body`, with a parameter for each argument that mentions a local. Those
    /// get their values from the law itself, so only the type of its `result` is in question.
    fn guess_function(&mut self, function: Term, arguments: &[Term], body: Term, result: &Type, guess: &mut Guess) {
        let terms = &mut self.machine.terms;
        let parameters: Vec<Term> = arguments.iter().map(|_| terms.unknown(None)).collect();
        let mut pairs: Vec<(Term, Term)> = arguments.iter().copied().zip(parameters.iter().copied()).collect();
        pairs.retain(|(argument, _)| terms.within(&[*argument]).iter().any(|part| guess.locals.contains(part)));
        let (body, type_) = (terms.replace_all(body, &pairs), guess.function(&[], result));
        guess.settle(function, terms.function(&parameters, body), type_);
    }
}
