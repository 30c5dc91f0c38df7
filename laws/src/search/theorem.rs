//! Random instances of a theorem: values for its parameters, a context around it, and models of its premises around that.

use super::build::{Builder, Typed};
use super::generate::when;
use super::instance::Site;
use super::observe::NO_VALUE;
use super::{Experiment, Run, search};
use crate::context::LawContext;
use crate::types::{Form, Type, Unifier};
use crate::typing::{include, instance};
use crate::{Confirm, Effort, Verdict};
use hefty_frontend::hefty::{LawId, VariableId};

/// The experiment that runs both sides of a theorem under handlers that respect its premises.
struct Instances {
    law: LawId,
    variable: VariableId,
    /// The premises, and the laws that those follow from, of which models may be easier to find.
    theories: [Vec<LawId>; 2],
    unifier: Unifier,
    parameters: Vec<Type>,
    /// The labels of the theorem and of its premises.
    labels: Vec<Type>,
    result: Type,
    /// The type of the code around it.
    whole: Type,
}

pub fn test_in_theory(context: &LawContext, law: LawId, effort: Effort, confirm: Confirm) -> Verdict {
    let (mut unifier, premises) = (Unifier::default(), context.premises_of(law));
    let Some((parameters, mut labels, result)) = instance(context, &mut unifier, law) else {
        return Verdict::Untried("the law's type is too large".into());
    };
    for premise in &premises {
        let own = instance(context, &mut unifier, *premise).map(|(_, own, _)| own).unwrap_or_default();
        if !include(&mut unifier, &mut labels, &own) {
            let name = context.program[*premise].name.text;
            return Verdict::Untried(format!("`{name}` is about the effect at other types than this law is"));
        }
    }
    let (variable, whole, axioms) = (context.program[law].variable, unifier.fresh(), context.axioms_for(&premises));
    let instances =
        Instances { law, variable, theories: [premises, axioms], unifier, parameters, labels, result, whole };
    search(context, &instances, effort, confirm).into()
}

impl Experiment for Instances {
    fn roots(&self) -> Vec<VariableId> {
        vec![self.variable]
    }

    fn build<'t>(&'t self, builder: &mut Builder<'t>, side: usize) -> Result<Typed<'t>, &'static str> {
        builder.start(&self.unifier);
        let theory = builder.random.weighted(&[1, when(self.theories[0] != self.theories[1], 1)]);
        let (mut outside, mut given) = (self.labels.clone(), self.theories[theory].clone());
        // A model sees only results, so those should depend on all that came before.
        builder.random.favours_locals |= builder.random.chance(60);
        // Its computations may have effects of which the premises say nothing.
        if builder.random.chance(30) {
            outside.push(Type::new(Form::Label(builder.context.foreign), []));
        }
        let (elaborations, around) = builder.part(|builder| builder.elaborations(&mut outside, &mut given))?;
        builder.ambient = around;
        builder.favour(&self.parameters);
        let Self { law, parameters, result, whole, .. } = self;
        let site = Site { law: *law, parameters, result, whole, may_nest: false };
        let code = builder.part(|builder| builder.scoped(|builder| site.in_context(builder, side))).ok_or(NO_VALUE)?;
        let body = builder.observed(Typed { code, type_: whole.clone() });
        let body = builder.part(|builder| builder.closed(body, &elaborations, outside, &given))?;
        let body = builder.with_contents(body);
        Ok(builder.finish(body))
    }

    fn outcome(&self, _: &Run, shown: &str) -> String {
        shown.to_owned()
    }
}
