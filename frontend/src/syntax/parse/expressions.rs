//! Expressions, by precedence climbing.

use super::{ParseResult, Parser, Reported, Token};
use crate::source::Span;
use crate::syntax::{Arm, Binary, Clause, Elaboration, Expr, ExprKind, Function, Handler, Literal, Name, Path, Unary};

fn binary(token: Token) -> Option<Binary> {
    Some(match token {
        Token::Or => Binary::Or,
        Token::And => Binary::And,
        Token::Equal => Binary::Equal,
        Token::NotEqual => Binary::NotEqual,
        Token::Less => Binary::Less,
        Token::LessOrEqual => Binary::LessOrEqual,
        Token::Greater => Binary::Greater,
        Token::GreaterOrEqual => Binary::GreaterOrEqual,
        Token::Pluses => Binary::Concatenate,
        Token::Plus => Binary::Add,
        Token::Minus => Binary::Subtract,
        Token::Star => Binary::Multiply,
        Token::Slash => Binary::Divide,
        Token::Percent => Binary::Modulo,
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    pub(super) fn at_expression(&self) -> bool {
        use Token as T;
        let keywords = [T::Fn, T::If, T::Match, T::Handler, T::Handle, T::Elaboration, T::Elab];
        self.at_pattern() || matches!(self.peek(), T::OpenBrace | T::Bang) || keywords.contains(&self.peek())
    }

    pub(super) fn expression(&mut self) -> ParseResult<Expr<'a>> {
        self.nested(|parser| {
            let mut left = parser.operators(0)?;
            while parser.eat(Token::Pipe) {
                parser.descend(1)?;
                let right = parser.nested_by(0, |parser| parser.operators(0))?;
                left = parser.finish(left.span, ExprKind::Pipe(parser.arena.alloc([left, right])));
            }
            Ok(left)
        })
    }

    fn boxed(&mut self) -> ParseResult<&'a Expr<'a>> {
        Ok(self.arena.alloc(self.expression()?))
    }

    pub(super) fn finish(&self, start: Span, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { kind, span: self.since(start) }
    }

    /// An expression whose operators all bind more tightly than `looser`.
    fn operators(&mut self, looser: u8) -> ParseResult<Expr<'a>> {
        let mut left = self.operand()?;
        while let Some(operator) = binary(self.peek()).filter(|operator| operator.precedence() > looser) {
            self.advance();
            self.descend(1)?;
            let right = self.nested_by(0, |parser| parser.operators(operator.precedence()))?;
            left = self.finish(left.span, ExprKind::Binary(operator, self.arena.alloc([left, right])));
        }
        Ok(left)
    }

    fn operand(&mut self) -> ParseResult<Expr<'a>> {
        let start = self.span();
        if matches!(self.peek(), Token::Minus | Token::Bang) && !self.at_literal() {
            let operator = if self.advance().token == Token::Minus { Unary::Negate } else { Unary::Not };
            let operand = self.arena.alloc(self.nested(Self::operand)?);
            return Ok(self.finish(start, ExprKind::Unary(operator, operand)));
        }
        let first = self.position;
        match self.watching(Self::postfixes) {
            (Ok(operand), false) => Ok(operand),
            (Ok(operand), true) => Ok(self.doubted(operand)),
            (Err(Reported), _) if self.position == first && self.recovery.is_some() => Ok(self.missing()),
            (Err(Reported), _) => Err(Reported),
        }
    }

    /// A primary expression, with its calls and fields.
    fn postfixes(&mut self) -> ParseResult<Expr<'a>> {
        let (start, kind) = (self.span(), self.primary()?);
        let mut operand = self.finish(start, kind);
        while matches!(self.peek(), Token::OpenParen | Token::Dot | Token::Position) {
            self.descend(1)?;
            let kind = match (self.peek(), operand.kind) {
                (Token::OpenParen, ExprKind::Name(path)) if self.has_named_fields() => self.record(path)?,
                (Token::OpenParen, _) => ExprKind::Call(self.arena.alloc(operand), self.by_position(Self::expression)?),
                (Token::Dot, ExprKind::Literal(Literal::Int(_))) => break,
                _ => match self.selector() {
                    Ok(name) => ExprKind::Field(self.arena.alloc(operand), self.arena.alloc(name)),
                    Err(Reported) => return self.note_damage().map(|()| operand),
                },
            };
            operand = self.finish(start, kind);
        }
        Ok(operand)
    }

    fn primary(&mut self) -> ParseResult<ExprKind<'a>> {
        let arena = self.arena;
        Ok(match (self.peek(), self.peek_second()) {
            (Token::Name, Token::OpenBracket) if self.eat_word("mask") => {
                let effect = self.bracketed(|parser| parser.path("an effect"))?;
                ExprKind::Mask(arena.alloc(effect), self.boxed()?)
            }
            (Token::Name, Token::OpenBrace) if self.at_region() => {
                self.advance();
                ExprKind::Region(arena.alloc(self.block()?))
            }
            (Token::Name, Token::Handler) if self.at_word("shallow") => self.handler()?,
            (Token::Handler, _) => self.handler()?,
            (Token::Name, _) => ExprKind::Name(arena.alloc(self.path("a name")?)),
            (Token::OpenParen, _) => match self.list(Token::OpenParen, Self::expression)? {
                [] => ExprKind::Literal(Literal::Unit),
                [only] => ExprKind::Parenthesised(only),
                fields => ExprKind::Tuple(fields),
            },
            (Token::OpenBracket, _) => {
                self.list_with_rest(Self::expression).map(|(items, rest)| ExprKind::List(items, rest))?
            }
            (Token::OpenBrace, _) => self.block()?.kind,
            (Token::Fn, _) => {
                self.advance();
                let parameters = self.parameters()?;
                let has_result =
                    !matches!(self.peek(), Token::OpenBrace | Token::Arrow | Token::FatArrow | Token::Colon);
                let result = has_result.then(|| self.outcome()).transpose()?;
                ExprKind::Function(arena.alloc(Function { parameters, result, body: self.block()? }))
            }
            (Token::If, _) => self.conditional()?.kind,
            (Token::Match, _) => {
                let start = self.advance().span;
                ExprKind::Match(arena.alloc(self.head()?), self.members(start, Self::arm)?)
            }
            (Token::Handle, _) => {
                self.advance();
                ExprKind::Handle(arena.alloc([self.bracketed(Self::expression)?, self.expression()?]))
            }
            (Token::Elaboration, _) => {
                let start = self.advance().span;
                let (effects, targets, claims) = (self.elaborated()?, self.targets()?, self.claims()?);
                let head = self.since(start);
                let clauses = self.members(start, Self::clause)?;
                ExprKind::Elaboration(arena.alloc(Elaboration { effects, targets, claims, clauses, head }))
            }
            (Token::Elab, _) => self.elab()?,
            (Token::Text, _) => self.string()?,
            (Token::UnclosedHole, _) => self.unclosed_string()?,
            _ if self.at_literal() => ExprKind::Literal(self.literal()),
            _ => return self.expected("an expression"),
        })
    }

    /// An expression that braces are to follow.
    fn head(&mut self) -> ParseResult<Expr<'a>> {
        self.with_heads(self.heads + 1, Self::expression)
    }

    /// Whether the name that comes next, before a `{`, starts a region. It does not where it could be a variable.
    fn at_region(&self) -> bool {
        // In a session, a brace on a new line may start the next input.
        let goes_on = |position: usize| {
            let (before, brace) = (self.seen(position - 1), self.seen(position));
            let gap = Span { start: before.span.end.min(brace.span.start), end: brace.span.start };
            brace.token == Token::OpenBrace && !(self.is_input && self.slice(gap).contains('\n'))
        };
        if !self.at_word("region") || !goes_on(self.position + 1) {
            return false;
        }
        // In `if region { … }` the braces are the branch, unless another pair follows that nothing else could own.
        let mut open = 0;
        let mut closes = |(token, _): &(Token, Span)| {
            match token {
                Token::OpenBrace => open += 1,
                Token::CloseBrace => open -= 1,
                _ => {}
            }
            open == 0
        };
        match self.heads {
            0 => true,
            1 => self.tokens[self.position + 1..]
                .iter()
                .position(&mut closes)
                .is_some_and(|it| goes_on(self.position + it + 2)),
            _ => false,
        }
    }

    fn bracketed<T>(&mut self, inside: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        let opener = self.expect(Token::OpenBracket, "`[`")?;
        let inside = self.with_heads(0, inside)?;
        self.expect_closer(Token::CloseBracket, "`]`", opener)?;
        Ok(inside)
    }

    /// What follows a bare `elab` may be a list. One item in brackets is the elaboration if a body
    /// comes after it.
    fn elab(&mut self) -> ParseResult<ExprKind<'a>> {
        self.advance();
        if self.peek() != Token::OpenBracket {
            return Ok(ExprKind::Elab(None, self.boxed()?));
        }
        let start = self.span();
        Ok(match self.list_with_rest(Self::expression)? {
            ([elaboration], None) if self.at_expression() => ExprKind::Elab(Some(elaboration), self.boxed()?),
            (items, rest) => ExprKind::Elab(None, self.arena.alloc(self.finish(start, ExprKind::List(items, rest)))),
        })
    }

    fn conditional(&mut self) -> ParseResult<Expr<'a>> {
        let start = self.advance().span;
        let first = self.arena.alloc([self.head()?, self.block()?]);
        let otherwise = match self.eat(Token::Else) {
            true if self.peek() == Token::If => Some(self.nested_by(1, Self::conditional)?),
            true => Some(self.block()?),
            false => None,
        };
        Ok(self.finish(start, ExprKind::If(first, otherwise.map(|it| &*self.arena.alloc(it)))))
    }

    fn arm(&mut self) -> ParseResult<Arm<'a>> {
        let (pattern, is_damaged) = self.watching(Self::pattern);
        let (pattern, mut guard) = (pattern?, self.eat(Token::If).then(|| self.boxed()).transpose()?);
        let has_arrow = self.expect(Token::FatArrow, "`=>`").is_ok();
        if is_damaged || !has_arrow {
            self.note_damage()?;
            // With a guard, a pattern that was guessed keeps no later arm from being reached.
            guard = guard.or(Some(self.arena.alloc(self.missing())));
        }
        Ok(Arm { pattern, guard, body: if has_arrow { self.expression()? } else { self.missing() } })
    }

    fn handler(&mut self) -> ParseResult<ExprKind<'a>> {
        let start = self.span();
        let is_shallow = self.eat_word("shallow");
        self.advance();
        let effect = (self.peek() == Token::Name && !self.at_claims()).then(|| self.path("an effect")).transpose()?;
        let parameters = (self.peek() == Token::OpenParen).then(|| self.parameters()).transpose()?;
        let (claims, head) = (self.claims()?, self.since(start));
        let clauses = self.members(start, Self::clause)?;
        Ok(ExprKind::Handler(self.arena.alloc(Handler { is_shallow, effect, parameters, claims, clauses, head })))
    }

    fn clause(&mut self) -> ParseResult<Clause<'a>> {
        let start = self.span();
        let operation = match self.eat(Token::Return) {
            true => Path { modules: &[], last: Name { text: "return", span: start } },
            false => self.path("an operation or `return`")?,
        };
        let (parameters, head) = (self.parameters()?, self.since(start));
        Ok(Clause { operation, parameters, body: self.block()?, head })
    }
}
