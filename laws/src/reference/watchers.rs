//! The rule for watchers: an operation that would pass one on its way out is announced first.

use hefty_bytecode::Access;
use hefty_frontend::hefty::{EffectId, Watch};

use super::Computation::Apply;
use super::effects::Delimiter;
use super::expressions::Frame;
use super::{Computation, Evaluator, Value};

impl<'a> Evaluator<'a> {
    /// What has to run before `function` is applied, if that is an operation which a watcher is to see.
    pub(super) fn announcement(&mut self, function: Value<'a>, arguments: &'a [Value<'a>]) -> Option<Computation<'a>> {
        let (program, watch) = (self.program, self.program.watch?);
        let (named, label) = if let Value::Seeking(it) = function { (it.function, it.label) } else { (function, None) };
        let (effect, name) = match named {
            Value::Operation(id) if program[id].effect != watch.effect => (program[id].effect, program[id].name.text),
            Value::Native(it) if Access::named(it.name).is_some_and(Watch::sees) => (program.heap?.effect, it.name),
            _ => return None,
        };
        let masks = self.passed_over(label);
        let announce = self.next_watcher(effect, masks).and(self.global(watch.announce))?;
        self.push(Frame::Announced(function, arguments));
        let (number, effect_name) = (Value::Int(effect.0.into()), Value::Text(program[effect].name.text));
        let described = [number, Value::Int(masks as i64), effect_name, Value::Text(name), Value::Bool(false)];
        Some(Apply(announce, self.arena.alloc(described)))
    }

    /// The library's native function of this name.
    pub(super) fn native_next_watcher(&self, effect: i64, masks: i64) -> Value<'a> {
        let found = self.next_watcher(EffectId::new(effect as usize), masks as usize);
        let (masks, is_put_back) = found.map_or((-1, false), |(masks, is_put_back)| (masks as i64, is_put_back));
        Value::Tuple(self.arena.alloc([Value::Int(masks), Value::Bool(is_put_back)]))
    }

    /// If an operation of `effect` meets a watcher before its handler: how many masks it has there, and whether that
    /// watcher was put back for cleanups.
    fn next_watcher(&self, effect: EffectId, mut masks: usize) -> Option<(usize, bool)> {
        let (watch, mut delimiters) = (self.program.watch?.effect, self.stack.delimiters());
        loop {
            match delimiters.next()? {
                Delimiter::Handler(handler, _) if handler.effects.contains(&watch) => {
                    return Some((masks, matches!(delimiters.next(), Some(Delimiter::Unwinding(..)))));
                }
                delimiter => masks = delimiter.lets_pass(effect, masks)?,
            }
        }
    }
}
