//! Pushes and pops delimiters, and finds prompts among them. The piece has made room for all that it may push.
//!
//! A mask or a step outside a prompt is put off until something else could look at the stack. So where clauses perform
//! in their turn, as the stages of a pipeline do, all the look-ups move out of the loop.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I32};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::path::{CLAUSE, Chain, Prompt, Unpushed, Unsettled};
use super::{At, Translator};
use crate::interpreter::operands::EffectKey;
use crate::jit::builder::STACK;
use crate::jit::helpers;
use crate::stack::Kind;
use crate::stack::layout::{self, delimiter};

impl Translator<'_> {
    pub fn innermost(&mut self) -> Value {
        self.out.read_state(STACK + layout::INNERMOST)
    }

    pub fn offset_of(&mut self, delimiter: Value) -> Value {
        let first = self.out.read_state(STACK + layout::FIRST_DELIMITER);
        self.out.ins().isub(delimiter, first)
    }

    pub fn delimiter_at(&mut self, offset: Value) -> Value {
        let first = self.out.read_state(STACK + layout::FIRST_DELIMITER);
        self.out.ins().iadd(first, offset)
    }

    /// A word with these two halves.
    pub fn pair(&mut self, lower: u32, upper: Value) -> Value {
        let upper = self.out.ins().ishl_imm_u(upper, 32);
        self.out.plus(upper, lower.into())
    }

    pub fn count_delimiter(&mut self) {
        self.path.delimiters += 1;
        self.totals.delimiters = self.totals.delimiters.max(self.path.delimiters.max(0) as usize);
    }

    /// Pushes a delimiter that starts out seeing what `outer` sees, and gives its address.
    pub fn push_delimiter(&mut self, outer: Value, kind: Kind, detail: Value) -> Value {
        let innermost = self.innermost();
        let new = self.out.plus(innermost, delimiter::SIZE.into());
        for offset in (0..delimiter::CACHE_SIZE).step_by(16) {
            let entries = self.out.read_as(I8X16, outer, offset);
            self.out.write(new, offset, entries);
        }
        let word = self.pair(kind as u32, detail);
        self.out.write(new, delimiter::KIND, word);
        self.out.write_state(STACK + layout::INNERMOST, new);
        new
    }

    pub fn pop_delimiter(&mut self) {
        self.settle();
        self.path.delimiters -= 1;
        let popped = self.innermost();
        let innermost = self.out.plus(popped, (-delimiter::SIZE).into());
        self.out.write_state(STACK + layout::INNERMOST, innermost);
    }

    /// Makes the changes to the stack that were put off, and forgets the prompts that were found.
    pub fn settle(&mut self) {
        let Unsettled { clause, unpushed } = std::mem::take(&mut self.path.unsettled);
        let prompts = std::mem::take(&mut self.path.prompts);
        for delimiter in unpushed {
            match delimiter {
                Unpushed::Outside(chain) => self.push_outside(prompts[&chain].address),
                Unpushed::Mask(kind, effect) => self.push_mask(kind, effect),
            }
        }
        if let Some(chain) = clause {
            let offset = self.offset_of(prompts[&chain].address);
            self.out.write_state(STACK + layout::CLAUSE_PROMPT, offset);
        }
    }

    fn push_outside(&mut self, prompt: Value) {
        let (innermost, outer) = (self.innermost(), self.out.plus(prompt, (-delimiter::SIZE).into()));
        let distance = self.out.ins().isub(innermost, outer);
        let (outside, stamp) =
            (self.push_delimiter(outer, Kind::Outside, distance), self.out.read_state(STACK + layout::STAMP));
        self.out.write(outside, delimiter::DEPTH, stamp);
    }

    fn push_mask(&mut self, kind: Kind, effect: EffectKey) {
        let (outer, key) = (self.innermost(), self.out.number(effect.into()));
        let mask = self.push_delimiter(outer, kind, key);
        if kind == Kind::Mask {
            let no_entry = self.out.number(0);
            self.out.write(mask, delimiter::cached(effect), no_entry);
        }
    }

    pub fn mask(&mut self, effect: EffectKey, behind: bool) {
        self.count_delimiter();
        self.path.unsettled.unpushed.push(Unpushed::Mask(if behind { Kind::MaskBehind } else { Kind::Mask }, effect));
    }

    pub fn unmask(&mut self) {
        if self.path.unsettled.unpushed.pop().is_some() { self.path.delimiters -= 1 } else { self.pop_delimiter() }
    }

    /// The prompt outside which a look-up of `effect` starts, if it does not start at the innermost delimiter. A mask
    /// of that effect is pushed, since only the stack can see past it.
    pub fn origin(&mut self, effect: EffectKey) -> Option<Chain> {
        let matters = |it: &&Unpushed| !matches!(it, Unpushed::Mask(_, other) if *other != effect);
        match self.path.unsettled.unpushed.iter().rfind(matters)? {
            Unpushed::Outside(chain) => return Some(chain.clone()),
            Unpushed::Mask(..) => self.settle(),
        }
        None
    }

    /// The prompt of the clause that runs in place.
    pub fn clause_prompt(&mut self) -> Chain {
        let chain = self.path.unsettled.clause.clone().unwrap_or(vec![CLAUSE]);
        if !self.path.prompts.contains_key(&chain) {
            let offset = self.out.read_state(STACK + layout::CLAUSE_PROMPT);
            let address = self.delimiter_at(offset);
            self.path.prompts.insert(chain.clone(), Prompt { address, table: None, slots: Default::default() });
        }
        chain
    }

    pub fn step_outside(&mut self) {
        let chain = self.clause_prompt();
        self.count_delimiter();
        self.path.unsettled.clause = None;
        self.path.unsettled.unpushed.push(Unpushed::Outside(chain));
        if self.around.observer.is_some() {
            // The delimiter has to keep the stamp before the next operation changes it.
            self.settle();
        }
    }

    pub fn step_inside(&mut self) {
        if let Some(Unpushed::Outside(chain)) = self.path.unsettled.unpushed.pop() {
            (self.path.unsettled.clause, self.path.delimiters) = (Some(chain), self.path.delimiters - 1);
            return;
        }
        self.path.unsettled.clause = None;
        let outside = self.innermost();
        let distance = self.out.ins().uload32(MemFlagsData::trusted(), outside, delimiter::DETAIL);
        let (offset, stamp) = (self.offset_of(outside), self.out.read(outside, delimiter::DEPTH));
        let prompt = self.out.ins().isub(offset, distance);
        self.out.write_state(STACK + layout::CLAUSE_PROMPT, prompt);
        self.out.write_state(STACK + layout::STAMP, stamp);
        self.pop_delimiter();
    }

    /// Finds the nearest prompt for an effect. If there is none, the interpreter says so.
    pub fn look_up(&mut self, at: At, effect: EffectKey) -> Chain {
        let outside = self.origin(effect);
        let chain = [outside.as_deref().unwrap_or_default(), &[effect]].concat();
        if self.path.prompts.contains_key(&chain) {
            return chain;
        }
        let from = match outside {
            Some(chain) => self.out.plus(self.path.prompts[&chain].address, (-delimiter::SIZE).into()),
            None => self.innermost(),
        };
        let is_unknown = |this: &mut Self| {
            let key = this.out.read_as(I32, from, delimiter::cached(effect));
            this.out.test(key, IntCC::NotEqual, effect.into())
        };
        let condition = is_unknown(self);
        self.unless(condition, [], |this| {
            let key = this.out.number(effect.into());
            this.call_rarely(helpers::search as *const (), from, key);
            let (condition, unhandled) = (is_unknown(this), this.aside(|this| this.exit(at.place())));
            this.out.leave_if(condition, unhandled);
            []
        });
        let offset = self.out.ins().uload32(MemFlagsData::trusted(), from, delimiter::cached(effect) + 4);
        let address = self.delimiter_at(offset);
        self.path.prompts.insert(chain.clone(), Prompt { address, table: None, slots: Default::default() });
        chain
    }
}
