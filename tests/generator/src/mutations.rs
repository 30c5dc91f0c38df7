//! Makes one node of a program break the rules. The result may or may not still be well typed.

use crate::random::Random;
use crate::scope::Scope;
use crate::types::Type;
use crate::{Generator, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mutation {
    SwapHandlers,
    DropHandler,
    AddMask,
    DropMask,
    /// An expression takes a generic effect to have another type argument.
    ChangeTypeArgument,
    ChangeType,
    /// A clause takes its operation's own variable to be some one type.
    FixRigidType,
    /// An expression performs an effect that may have no handler.
    AddEffect,
    /// An expression calls, mentions and installs what is in scope, whatever its row.
    IgnoreRows,
    /// A generic effect is used in a way that is sound only for one without parameters.
    UseGenericEffect,
    /// A slot, a channel or a label is given a value of one type, and asked for one of another.
    UseKeyAtTwoTypes,
    /// What one region has made is used in another.
    LetMutableEscape,
    /// A reference, an array or a table is given a value of another type.
    UseMutableAtTwoTypes,
}

impl Mutation {
    pub const OF_FILES: &[Self] = &[
        Self::SwapHandlers,
        Self::DropHandler,
        Self::AddMask,
        Self::DropMask,
        Self::ChangeTypeArgument,
        Self::ChangeType,
        Self::FixRigidType,
        Self::AddEffect,
        Self::IgnoreRows,
        Self::UseGenericEffect,
        Self::UseKeyAtTwoTypes,
    ];
    pub const OF_STATE: &[Self] =
        &[Self::DropHandler, Self::AddMask, Self::DropMask, Self::LetMutableEscape, Self::UseMutableAtTwoTypes];
}

impl Program {
    /// Each kind of mutation that this program has a place for is as likely as any other. But few programs have a
    /// key, so half of those that do misuse it. Most mutants of a program with state misuse that.
    pub fn mutant(&self, seed: u64) -> Option<Program> {
        // Callers pass the seed of the program itself, whose stream has chosen its effects already.
        let mut random = Random(seed.rotate_left(16));
        let kinds = self.openings.iter().map(|opening| opening.1);
        let of_key = kinds.clone().find(|kind| *kind == Mutation::UseKeyAtTwoTypes && random.one_in(2));
        let is_wanted =
            |kind: &Mutation| !self.recipe.has_state || Mutation::OF_STATE.contains(kind) || seed.is_multiple_of(3);
        let kind = of_key.or_else(|| random.among(kinds.filter(is_wanted), |kind| *kind as u64))?;
        let opening = random.among(self.openings.iter().filter(|opening| opening.1 == kind), |opening| opening.0)?;
        Some(super::Recipe { mutated: Some(*opening), ..self.recipe.clone() }.program())
    }

    pub fn mutation(&self) -> Option<Mutation> {
        self.recipe.mutated.map(|(_, mutation)| mutation)
    }
}

impl Generator {
    /// Offers this node for `mutation`, and says whether it is the one.
    pub(super) fn mutates(&mut self, mutation: Mutation) -> bool {
        let opening = (self.node.seed, mutation);
        self.program.openings.push(opening);
        self.program.recipe.mutated == Some(opening)
    }

    pub(super) fn mutated(&mut self, scope: &Scope, goal: &Type) -> Option<String> {
        if self.mutates(if matches!(goal, Type::Rigid(_)) { Mutation::FixRigidType } else { Mutation::ChangeType }) {
            let other = self.other_type(Some(goal));
            return Some(self.by_any_rule(scope, &other));
        }
        if self.node.fuel == 0 {
            return None;
        }
        if !scope.row.labels.is_empty() && self.mutates(Mutation::AddMask) {
            let effect = Random(self.node.seed).pick(&scope.row.labels).effect;
            return Some(format!("(mask[{}] {})", self.effects[effect].name.clone(), self.by_any_rule(scope, goal)));
        }
        if self.mutates(Mutation::IgnoreRows) {
            return Some(self.by_any_rule(&Scope { is_careless: true, ..scope.clone() }, goal));
        }
        let (row, label) = match self.reachable(scope).into_iter().find(|label| label.argument.is_some()) {
            Some(label) if self.mutates(Mutation::ChangeTypeArgument) => {
                let argument = Some(match &label.argument {
                    Some(Type::Row(row)) => Type::Row(row.with(&[self.algebraic_label()]).into()),
                    other => self.other_type(other.as_ref()),
                });
                (scope.row.masking(label.effect), super::types::Label { argument, effect: label.effect })
            }
            _ if self.mutates(Mutation::AddEffect) => {
                let effect = self.any_effect();
                (scope.row.clone(), self.label(effect))
            }
            _ => return None,
        };
        let effect = label.effect;
        Some(self.performing(&scope.under(row.with(&[label])), effect, goal, self.node.fuel))
    }

    pub(super) fn other_type(&mut self, than: Option<&Type>) -> Type {
        loop {
            let type_ = self.data_type(1);
            if Some(&type_) != than {
                return type_;
            }
        }
    }
}
