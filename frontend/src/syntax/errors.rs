//! What the parser says, with a word for each habit from another language that it recognises.

use super::lex::{self, KEYWORDS, Token};
use crate::limits::{MAX_CHAIN, MAX_NESTED_HOLES, MAX_NESTING};
use crate::source::{Diagnostic, Remedy, Span, clipped};

/// A token, as a message needs it.
#[derive(Clone, Copy)]
pub(super) struct Seen<'a> {
    pub token: Token,
    pub text: &'a str,
    pub span: Span,
}

impl Seen<'_> {
    fn described(self) -> String {
        match self.token {
            Token::End if self.text.is_empty() => "the end of the input".into(),
            Token::Text => "a string".into(),
            _ => format!("`{}`", clipped(self.text, 40)),
        }
    }
}

pub(super) fn expected(what: &str, found: Seen, previous: Seen) -> Diagnostic {
    match found.token {
        Token::Stray => return stray(found),
        Token::UnclosedHole => return unclosed_hole(found),
        Token::UnclosedText => {
            let quote = Span { start: found.span.start, end: found.span.start + 1 };
            return Diagnostic::error("this string never ends").at(quote, "expected a `\"` to close this one");
        }
        _ => {}
    }
    let span = if found.token == Token::End { previous.span.after() } else { found.span };
    let diagnostic = Diagnostic::error(format!("expected {what}, found {}", found.described()));
    diagnostic.at(span, format!("expected {what}")).maybe_help(habit(what, found, previous))
}

fn habit(what: &str, found: Seen, previous: Seen) -> Option<String> {
    // The end may be only that of a declaration, whose text is then the next one's.
    let found = if found.token == Token::End { Seen { text: "", ..found } } else { found };
    let is_keyword = KEYWORDS.iter().any(|keyword| keyword.1 == found.token);
    let lacks_digits = match found.token {
        Token::Dot => previous.token == Token::Int,
        token => token == Token::Position && what == "an expression",
    };
    let advice = match (previous.text, found.text) {
        (_, word) if is_keyword && (what.contains("name") || what.contains("pattern")) => {
            return Some(format!("`{word}` is a reserved word; `{word}'` and `{word}_` are free"));
        }
        _ if lacks_digits => "a `Float` has digits on both sides of its point: `1.0`",
        (_, ".") if what == "`;`" => "reach into a module with `::`",
        (_, "opaque") if what == "a declaration" => "only what is exported can be opaque: `pub opaque type`",
        (_, ":") if what == "`(`" => "fields belong to a constructor: `type Point { Point(x: Int, y: Int) }`",
        (_, ":") if previous.token == Token::Name && ["`,` or `)`", "`=`"].contains(&what) => {
            "a field is given its value by `=`: `Point(x = 1, y = 2)`"
        }
        (":", _)
            if what == "a type" && matches!(found.token, Token::Int | Token::Text | Token::True | Token::False) =>
        {
            "`:` comes before a type; a pattern for a field is written `Point(x = 0, ..)`"
        }
        (name, "{") if name.starts_with(char::is_uppercase) && what == "`;`" => {
            "fields go in parentheses: `Point(x = 1, y = 2)`"
        }
        (name, _)
            if what == "`{`"
                && name.starts_with(char::is_uppercase)
                && matches!(found.token, Token::Name | Token::OpenParen) =>
        {
            return Some(format!("if `{name}` is an effect or a row, it goes in angle brackets: `<{name}>`"));
        }
        ("=", "{") if what == "a type" => "a type with constructors has no `=`: `type Point { Point(x: Int, y: Int) }`",
        (_, "when" | "where") if what == "`=>`" => "a guard is written `pattern if test => value`",
        (_, "||" | "or" | ",") if what == "`=>`" => "alternatives are written `this | that => value`",
        ("{" | ",", "|") if what == "a pattern" => "a `|` stands only between two alternatives",
        (_, "return") => "a block's value is its last step; `return` only names a handler's clause",
        ("fn", _) if found.token == Token::Name => "a function is named by `let`: `let name = fn(x) { … };`",
        (_, "fn" | "def" | "fun" | "func" | "function") if what == "a declaration" => {
            "a function is named by `let`: `let name = fn(x) { … };`"
        }
        (_, "var" | "const" | "val") => "a name is bound by `let`",
        (_, "struct" | "enum" | "data" | "class") => "data is declared as `type Name { Case(Int), Other() }`",
        (_, "use" | "type" | "effect" | "mod" | "pub") => {
            "this declaration belongs in a file or a `mod`, not in an expression"
        }
        _ if what == "a declaration" && found.token != Token::CloseBrace => {
            "the program's result is bound by `let main = …;`"
        }
        (_, "->") if what == "`=>`" => "an arm is written `pattern => value`",
        (")", "->" | ":") => "the result's type follows the `)` directly: `fn(x: Int) Int`",
        (_, "=>") if what == "`{`" => "a body goes in braces: `{ … }`",
        (_, "=") if what != "a type" => "nothing is assigned to: compare with `==`, or bind a new name with `let`",
        (_, "and") => "write `&&`; `and` only joins the bindings of a `let rec`",
        (_, "or" | "|") if what != "a type" => "write `||` for either of two tests, or `|>` for a pipeline",
        (_, "in") => "end the `let` with `;`: its scope is the rest of the block",
        (_, "then") => "the branches go in braces: `if c { … } else { … }`",
        (_, "elif" | "elsif") => "write `else if`",
        ("mut", _) => "nothing is mutable: state is an effect, as in the modules `state` and `cell`",
        ("for" | "while", _) => "loops are recursive functions, or `while` and `repeat` of the module `loop`",
        (_, "<") if previous.token == Token::Name && what.contains("`)`") => {
            "a type's arguments go in square brackets: `List[Int]`"
        }
        (_, "[") if what.contains("`;`") || what.contains("`)`") => {
            "there is no indexing: take a list apart with `match`"
        }
        _ => return None,
    };
    Some(advice.into())
}

fn stray(found: Seen) -> Diagnostic {
    let character = found.text.chars().next().unwrap_or(' ');
    let advice = match character {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
            return Diagnostic::error(format!("`{character}` is a curly quote"))
                .at(found.span, "a word processor or a web page may have put it here")
                .help("a string goes between straight quotes: `\"…\"`");
        }
        '\'' | '`' => Some("a string goes between double quotes, also one of a single character: `\"a\"`"),
        '−' | '–' | '—' => Some("write the plain hyphen `-`"),
        '…' => Some("write `..`"),
        '@' => Some("the whole of a pattern is named by `as`: `[first, .._] as all`"),
        '&' => Some("write `&&`"),
        '^' => Some("the power is `pow(base, exponent)` of `std`"),
        '$' => Some("a value goes into a string as `\"\\{value}\"`"),
        '\\' | 'λ' => Some("a function is written `fn(x) { … }`"),
        _ if character.is_alphanumeric() => Some("a name is made of ASCII letters, digits and `_`"),
        _ => None,
    };
    let name = match character {
        '!'..='~' => format!("`{character}`"),
        _ => format!("`{character}` (U+{:04X})", character as u32),
    };
    Diagnostic::error(format!("unexpected character {name}")).at(found.span, "not part of Hefty").maybe_help(advice)
}

fn unclosed_hole(string: Seen) -> Diagnostic {
    let hole = lex::holes(string.text).pop().unwrap_or(2..2);
    let end = string.span.start + hole.start as u32;
    let help = match string.text[hole].contains("\\\"") {
        true => r#"within `\{…}` a string is written as anywhere else, with no `\` before its quotes"#,
        false => r"for a brace as text, leave out the `\`",
    };
    Diagnostic::error(r"this `\{` never ends")
        .at(Span { start: end - 2, end }, "expected a `}` to close it, on the same line")
        .help(help)
}

pub(super) fn misplaced_hole(span: Span) -> Diagnostic {
    Diagnostic::error("this string cannot have a value put into it")
        .at(span, "a pattern and the name of a test are fixed text")
}

pub(super) fn holes_too_deep(span: Span) -> Diagnostic {
    Diagnostic::error("these strings are nested too deeply")
        .at(span, format!("the limit of {MAX_NESTED_HOLES} is reached here"))
        .help("name some of the parts with `let`")
}

/// `form` shows how the field at `span` would be written with a name.
pub(super) fn partly_named(span: Span, named: Span, form: &str) -> Diagnostic {
    Diagnostic::error("the fields go all by name, or all by position")
        .at(span, "this one has no name")
        .at(named, "but this goes by name")
        .help(format!("write it as `{form}`"))
}

pub(super) fn assigned_field(field: Seen, sign: Span) -> Diagnostic {
    Diagnostic::error("a field cannot be assigned to")
        .at(sign, "no value is changed in place")
        .help(format!("make a changed copy, as in `Name(..old, {} = …)`, or compare with `==`", field.text))
}

pub(super) fn opaque_alias(span: Span) -> Diagnostic {
    Diagnostic::error("an alias cannot be opaque")
        .at(span, "it is the same type as what it stands for")
        .help("wrap that in a constructor: `pub opaque type Id { Id(Int) }`")
}

pub(super) fn constructors_in_alias(span: Span) -> Diagnostic {
    Diagnostic::error("`=` gives another name to a type that exists")
        .at(span, "an alias has no constructors")
        .help("a new type lists them in braces: `type Shape { Square(Int), Dot() }`")
}

pub(super) fn foreign_comment(span: Span, text: &str) -> Diagnostic {
    let opening = Span { start: span.start, end: span.start + 2 };
    Diagnostic::error(format!("`{}` does not start a comment", &text[..2]))
        .at(opening, "")
        .help("a comment runs from `#` to the end of its line")
}

pub(super) fn missing_semicolon(after: Span, next: Seen) -> Diagnostic {
    Diagnostic::error(format!("expected `;`, found {}", next.described()))
        .at(after.after(), "add the missing `;` here")
        .remedy(Remedy::Replace(after.after(), ";".into()))
        .note("a semicolon ends each `let` and `use`, and separates the steps of a block")
}

pub(super) fn unclosed(diagnostic: Diagnostic, opener: Seen) -> Diagnostic {
    diagnostic.at(opener.span, format!("this `{}` is still open", opener.text))
}

pub(super) fn missing_parentheses(name: Seen, noun: &str) -> Diagnostic {
    Diagnostic::error(format!("expected `(` after the {noun} `{}`", name.text))
        .at(name.span, "it needs its parentheses, even with nothing in them")
        .help(format!("write `{}()`", name.text))
}

pub(super) fn bad_escape(span: Span, escape: &str) -> Diagnostic {
    Diagnostic::error(format!("`{escape}` is not an escape"))
        .at(span, "in this string")
        .help(r#"the escapes are \n \t \r \\ \", \{…} for a value, and \u{…} for a character's number in hexadecimal"#)
}

pub(super) fn number_out_of_range(span: Span, is_float: bool) -> Diagnostic {
    let range = match is_float {
        true => format!("a `Float` is at most {:e}", f64::MAX),
        false => format!(
            "an `Int` has 63 bits, and lies between {} and {}",
            hefty_bytecode::MIN_INT,
            hefty_bytecode::MAX_INT
        ),
    };
    Diagnostic::error("this number is too large").at(span, "it would overflow").note(range)
}

pub(super) fn row_on_a_value(span: Span) -> Diagnostic {
    Diagnostic::error("a value has no effects")
        .at(span, "only the result of a function or an operation has a row")
        .help("for a computation that is run later, write `fn() <…> Type`")
}

pub(super) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error("this is nested too deeply")
        .at(span, "the limit is reached here")
        .note(format!(
            "the limit on nesting is {MAX_NESTING} levels, or {MAX_CHAIN} operators, calls or `else if`s in a row, and the two share one budget"
        ))
        .help("name some of the parts with `let`")
}
