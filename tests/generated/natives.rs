//! The library's native functions for the reference evaluator, written apart from the VM's.
//!
//! Text is taken apart into its characters for each call, so nothing here has an offset in bytes to get wrong.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{self, AtomicI64};

use bumpalo::Bump;
use hefty_laws::reference::Value::{self, Bool, Constructed, Float, Int, Mutable, Text, Tuple, Unit};
use hefty_vm::Fault;

static KEYS: AtomicI64 = AtomicI64::new(1);

pub fn call<'v>(arena: &'v Bump, name: &str, arguments: &[Value<'v>]) -> Result<Value<'v>, Fault> {
    Ok(match (name, arguments) {
        ("hash", &[value]) => {
            let mut hasher = DefaultHasher::new();
            hash(value, &mut hasher)?;
            Int(hasher.finish() as i64 >> 1)
        }
        ("panic", &[Text(message)]) => return Err(Fault::Native(message.into())),
        ("new_key", []) => Int(KEYS.fetch_add(1, atomic::Ordering::Relaxed)),
        ("seal", [Int(_), _]) => Tuple(arena.alloc_slice_copy(arguments)),
        ("unseal", [Int(key), Tuple([Int(own), value])]) if key == own => *value,
        ("unseal", [Int(_), Tuple(_)]) => return Err(Fault::Native("this label belongs to another handler".into())),
        ("character_of", &[Int(code)]) => {
            Text(arena.alloc_str(&String::from_iter(code.try_into().ok().and_then(char::from_u32))))
        }
        ("to_upper", [Text(text)]) => Text(arena.alloc_str(&text.to_uppercase())),
        ("to_lower", [Text(text)]) => Text(arena.alloc_str(&text.to_lowercase())),
        ("split_each", &[Text(separator), texts]) => pieces(arena, texts, |text| split(separator, text)),
        ("words_of_each", &[texts]) => pieces(arena, texts, |text| {
            text.split(|it| it.is_whitespace()).filter(|word| !word.is_empty()).map(<[char]>::to_vec).collect()
        }),
        ("character_at", &[Int(index), Text(text)]) => {
            Text(arena.alloc_str(&String::from_iter(text.chars().nth(index as usize))))
        }
        ("digits_end", &[Int(start), Text(text)]) => {
            Int(start + text.chars().skip(start as usize).take_while(char::is_ascii_digit).count() as i64)
        }
        ("drop_token", [Text(token), Text(text)]) => {
            of_one_text(arena, "trim_start", &Vec::from_iter(text.chars().skip(token.chars().count())))
        }
        ("join_fields", &[Text(separator), fields]) => {
            let fields = Vec::from_iter(strings(fields));
            let is_special = |it: char| separator.contains(it) || "\"\r\n".contains(it);
            let written = fields.iter().map(|field| match fields == [""] || field.chars().any(is_special) {
                true => format!("\"{}\"", field.replace('"', "\"\"")),
                false => field.to_string(),
            });
            Text(arena.alloc_str(&(Vec::from_iter(written).join(separator) + "\n")))
        }
        ("split_records", &[Text(separator), Bool(true), Int(line), texts]) => records(arena, separator, line, texts),
        ("quote", [Text(text)]) => Text(arena.alloc_str(&hefty_bytecode::quoted(text))),
        // This looks at them all, and so leaves no repeat to take out.
        ("is_among_first", &[Int(_), Text(text), texts]) => Bool(strings(texts).any(|other| other == text)),
        ("without_repeats", &[texts]) => texts,
        ("count_ones", &[Int(number)]) => Int((0..WIDTH).filter(|at| bit(number, *at)).count() as i64),
        (_, &[Int(left), Int(right)]) => on_bits(name, left, right)?,
        (_, [Text(text)]) => of_one_text(arena, name, &Vec::from_iter(text.chars())),
        (_, [Text(part), Text(text)]) => {
            of_two_texts(name, &Vec::from_iter(part.chars()), &Vec::from_iter(text.chars()))
        }
        _ => return Err(Fault::WrongType),
    })
}

const WIDTH: i64 = 63;

/// Below the lowest bit there are zeros, and above the highest there are copies of it.
fn bit(number: impl Into<i128>, at: i64) -> bool {
    at >= 0 && number.into().div_euclid(1 << at.min(WIDTH)).rem_euclid(2) == 1
}

/// Works out one bit at a time.
fn on_bits<'v>(name: &str, left: i64, right: i64) -> Result<Value<'v>, Fault> {
    if name.starts_with("shift") && right < 0 {
        return Err(Fault::Native(format!("a shift was given the negative count {right}")));
    }
    let is_set = |at: &i64| match (name, *at) {
        ("bit_and", at) => bit(left, at) && bit(right, at),
        ("bit_or", at) => bit(left, at) || bit(right, at),
        ("bit_xor", at) => bit(left, at) != bit(right, at),
        ("wrapping_add", at) => bit(i128::from(left) + i128::from(right), at),
        ("wrapping_mul", at) => bit(i128::from(left) * i128::from(right), at),
        ("shift_left", at) => bit(left, at - right),
        ("shift_right", at) => bit(left, at + right),
        ("shift_right_unsigned", at) => at + right < WIDTH && bit(left, at + right),
        _ => panic!("the evaluator has no native function `{name}`"),
    };
    Ok(Int((0..WIDTH).filter(is_set).map(|at| if at == WIDTH - 1 { -1 << at } else { 1 << at }).sum()))
}

fn strings<'v>(mut list: Value<'v>) -> impl Iterator<Item = &'v str> {
    std::iter::from_fn(move || {
        let Constructed(_, &[Text(first), rest]) = list else { return None };
        list = rest;
        Some(first)
    })
}

/// The library passes a list of one text.
fn pieces<'v>(arena: &'v Bump, texts: Value<'v>, cut: impl Fn(&[char]) -> Vec<Vec<char>>) -> Value<'v> {
    let Constructed(link, &[Text(text), end]) = texts else { panic!("there is no text to cut") };
    cut(&Vec::from_iter(text.chars())).into_iter().rfold(end, |rest, piece| {
        Constructed(link, arena.alloc([Text(arena.alloc_str(&String::from_iter(piece))), rest]))
    })
}

/// Takes a whole text through a state machine.
fn records<'v>(arena: &'v Bump, separator: &str, mut line: i64, texts: Value<'v>) -> Value<'v> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        Start,
        Plain,
        Quoted,
        Closed,
    }
    let Constructed(link, &[Text(text), end]) = texts else { panic!("there is no text to cut") };
    let list =
        |items: Vec<Value<'v>>| items.into_iter().rfold(end, |rest, it| Constructed(link, arena.alloc([it, rest])));
    let (mut records, mut fields, mut field) = (Vec::new(), Vec::new(), String::new());
    let (mut state, mut opened, mut previous, mut fault) = (State::Start, 0, ' ', "");
    for character in text.chars().chain(['\n']) {
        let ends_line = "\r\n".contains(character);
        match (state, character) {
            (State::Start, _) if ends_line && fields.is_empty() => {}
            (State::Start, '"') => (state, opened) = (State::Quoted, line),
            (State::Quoted, '"') => state = State::Closed,
            (State::Quoted, _) | (State::Closed, '"') => (state, ()) = (State::Quoted, field.push(character)),
            _ if ends_line || separator.contains(character) => {
                fields.push(Text(arena.alloc_str(&std::mem::take(&mut field))));
                records.extend(ends_line.then(|| list(std::mem::take(&mut fields))));
                state = State::Start;
            }
            (State::Closed, _) => {
                fault = "text follows a closing quote; within quotes, a quote is written twice";
                break;
            }
            _ => (state, ()) = (State::Plain, field.push(character)),
        }
        line += i64::from(ends_line && (previous, character) != ('\r', '\n'));
        previous = character;
    }
    if state == State::Quoted {
        (line, fault) = (opened, "a quote is never closed");
    }
    Tuple(arena.alloc([list(records), Text(""), Int(line), Text(fault)]))
}

fn split(separator: &str, mut text: &[char]) -> Vec<Vec<char>> {
    let separator = Vec::from_iter(separator.chars());
    if separator.is_empty() {
        return text.iter().map(|character| vec![*character]).collect();
    }
    let mut pieces = Vec::new();
    while let Some(at) = text.windows(separator.len()).position(|window| window == separator) {
        pieces.push(text[..at].to_vec());
        text = &text[at + separator.len()..];
    }
    pieces.push(text.to_vec());
    pieces
}

fn of_one_text<'v>(arena: &'v Bump, name: &str, text: &[char]) -> Value<'v> {
    let string = |characters: &[char]| Text(arena.alloc_str(&String::from_iter(characters)));
    let consists_of = |class: fn(&char) -> bool| Bool(!text.is_empty() && text.iter().all(class));
    let is_visible = |it: &char| !it.is_whitespace();
    match name {
        "trim_start" => string(&text[text.iter().position(is_visible).unwrap_or(text.len())..]),
        "trim_end" => string(&text[..text.iter().rposition(is_visible).map_or(0, |last| last + 1)]),
        "first_code" => Int(text.first().map_or(-1, |first| *first as i64)),
        "is_digit" => consists_of(char::is_ascii_digit),
        "is_letter" => consists_of(|it| it.is_alphabetic()),
        "is_space" => consists_of(|it| it.is_whitespace()),
        _ => panic!("the evaluator has no native function `{name}`"),
    }
}

fn of_two_texts<'v>(name: &str, part: &[char], text: &[char]) -> Value<'v> {
    match name {
        "is_suffix" => Bool(text.ends_with(part)),
        "find_text" => Int((0..=text.len()).find(|at| text[*at..].starts_with(part)).map_or(-1, |at| at as i64)),
        _ => panic!("the evaluator has no native function `{name}`"),
    }
}

/// It differs from the VM's, so a result that depends on the shape of a dictionary's tree is noticed.
fn hash(value: Value, hasher: &mut DefaultHasher) -> Result<(), Fault> {
    match value {
        Unit | Mutable(_) => {}
        Bool(value) => value.hash(hasher),
        Int(value) => value.hash(hasher),
        Float(value) if value.is_nan() => return Err(Fault::Native("a NaN has no place in an order".into())),
        // The two zeros are equal.
        Float(value) => value.abs().to_bits().hash(hasher),
        Text(text) => text.hash(hasher),
        Tuple(fields) | Constructed(_, fields) => fields.iter().try_for_each(|field| hash(*field, hasher))?,
        _ => return Err(Fault::ComparedFunctions),
    }
    Ok(())
}
