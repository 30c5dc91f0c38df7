//! The machine's stack in the terms of the source: each call and each handler is a layer of the drawing.

use std::collections::HashMap;

use hefty_engine::unstable::frontend::Compiler;
use hefty_engine::unstable::frontend::core::Owner;
use hefty_engine::unstable::frontend::hefty::{ExprKind, walk};
use hefty_engine::unstable::frontend::source::{Span, clipped};
use serde_json::{Value as Json, json};

use super::recorder::Stacked;
use crate::offsets::Offsets;

/// Of a long stretch of layers, only so many at its outer end and at its inner end are drawn.
const OUTER_LAYERS: usize = 4;
const INNER_LAYERS: usize = 12;
const LONGEST_EXCERPT: usize = 60;

#[derive(Clone)]
pub struct Layer {
    owner: String,
    pub span: Span,
    times: usize,
    /// The effects that it handles, if it is a handler or an elaboration.
    pub effects: Option<String>,
    pub parameters: Vec<String>,
}

/// What the tree says of a handler or an elaboration.
#[derive(Default)]
struct Written {
    name: String,
    parameters: Vec<String>,
    is_shallow: bool,
}

pub struct Layers<'c, 'a> {
    compiler: &'c Compiler<'a>,
    offsets: Offsets,
    /// By the place of their heads.
    handlers: HashMap<Span, Written>,
    /// The code of the library that runs cleanups and watchers is part of the machine to a user.
    unseen_files: Vec<u32>,
}

impl<'c, 'a> Layers<'c, 'a> {
    pub fn new(compiler: &'c Compiler<'a>) -> Self {
        let (program, sources, mut handlers) = (&compiler.program, &compiler.sources, HashMap::new());
        for binding in program.declarations.iter().flat_map(|it| it.bindings.bindings()) {
            let owner = binding.pattern.variable().map_or("_", |id| program[id].name.text);
            for node in walk::within([&binding.value]) {
                let named =
                    |noun| if node.span == binding.value.span { owner.into() } else { format!("{noun} in {owner}") };
                if let ExprKind::Handler(it) = node.kind {
                    let parameters = it.parameters.unwrap_or_default().iter().map(|it| sources.text(it.span).into());
                    let (name, is_shallow) = (named("handler"), it.is_shallow);
                    handlers.insert(it.head, Written { name, parameters: parameters.collect(), is_shallow });
                } else if let ExprKind::Elaboration(it) = node.kind {
                    handlers.insert(it.head, Written { name: named("elaboration"), ..Written::default() });
                }
            }
        }
        let unseen = program.declarations.iter().filter(|it| it.is_of_resource() || it.is_of_watch());
        let unseen_files = unseen.map(|it| sources.file(it.bindings.bindings()[0].value.span).start).collect();
        Self { compiler, offsets: Offsets::of(sources.file(Span::default()).text), handlers, unseen_files }
    }

    pub fn of(&self, stack: Vec<Stacked>) -> Vec<Layer> {
        let layer = |Stacked { level, times, parameters }| {
            let site = self.compiler.sites.of_level_at(level, true).next().filter(|it| it.owner != Owner::Session)?;
            let effects = if let Owner::Handler(effects) = site.owner { Some(effects.to_owned()) } else { None };
            let is_seen =
                effects.is_some() || !self.unseen_files.contains(&self.compiler.sources.file(site.span).start);
            is_seen.then_some(Layer { owner: site.owner.title(), span: site.span, times, effects, parameters })
        };
        stack.into_iter().filter_map(layer).collect()
    }

    pub fn is_shallow(&self, layer: &Layer) -> bool {
        self.handlers.get(&layer.span).is_some_and(|it| it.is_shallow)
    }

    /// Where `span` is in the editor, if it is in the user's program.
    pub fn range(&self, span: Span) -> Option<Json> {
        let is_own = self.compiler.sources.file(span).start == 0;
        is_own.then(|| self.offsets.range(span.start as usize..span.end as usize))
    }

    pub fn drawn(&self, layers: &[Layer]) -> Json {
        let (outer, rest) = layers.split_at(layers.len().min(OUTER_LAYERS));
        let (gap, inner) = rest.split_at(rest.len().saturating_sub(INNER_LAYERS));
        let times: usize = gap.iter().map(|layer| layer.times).sum();
        let gap = (times > 0).then(|| json!({ "kind": "gap", "times": times }));
        outer.iter().map(|it| self.json(it)).chain(gap).chain(inner.iter().map(|it| self.json(it))).collect()
    }

    fn json(&self, layer: &Layer) -> Json {
        let range = self.range(layer.span);
        let Some(effects) = &layer.effects else {
            let words = self.compiler.sources.text(layer.span).split_whitespace().take(LONGEST_EXCERPT);
            let code = clipped(&words.collect::<Vec<_>>().join(" "), LONGEST_EXCERPT);
            return json!({ "kind": "call", "name": layer.owner, "code": code, "times": layer.times, "range": range });
        };
        let written = self.handlers.get(&layer.span);
        let parameters = match (written.map_or(&[][..], |it| &it.parameters), &layer.parameters[..]) {
            // Many parameters travel as one tuple.
            (names @ [_, _, ..], [tuple]) => vec![format!("({}) = {tuple}", names.join(", "))],
            (names, values) => names.iter().zip(values).map(|(name, value)| format!("{name} = {value}")).collect(),
        };
        let kind = if effects.ends_with('!') { "elaboration" } else { "handler" };
        let name = written.map_or(self.compiler.sources.text(layer.span), |it| &it.name);
        json!({ "kind": kind, "name": name, "effects": effects, "parameters": parameters, "range": range })
    }
}
