//! Merges paths. A shape is what several paths have in common, and says what each has to pass to the block where they
//! meet. It is worked out without writing any code, so that a loop can try one after another.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, Type, Value};
use hefty_bytecode::PROMPT_SLOTS;
use rustc_hash::FxHashMap;

use super::Translator;
use super::exits::Place;
use super::loads::Load;
use super::path::{Chain, Class, Facts, Held, Item, Path, Prompt, Unsettled};
use crate::stack::HandlerTable;

/// Objects stay virtual across a merge down to this depth.
const DEEPEST: usize = 2;

/// How a register gets into the block.
#[derive(Clone, Copy, PartialEq)]
enum Carried {
    /// Every path has it in this value.
    Same(Value),
    Parameter,
}

impl Carried {
    fn of(mut values: impl Iterator<Item = Option<Value>>) -> Self {
        let first = values.next().flatten();
        first.filter(|_| values.all(|it| it == first)).map_or(Self::Parameter, Self::Same)
    }

    fn if_same(self) -> Option<Self> {
        Some(self).filter(|it| *it != Self::Parameter)
    }
}

/// A variable of the merged path. In a shape, the number of a variable is the index of its node.
#[derive(PartialEq)]
struct Node {
    class: Class,
    is_plain: bool,
    word: Option<Carried>,
    float: Option<Carried>,
    parts: Option<Vec<Item>>,
}

struct PromptShape {
    address: Carried,
    table: Option<&'static HandlerTable>,
    slots: [Option<Item>; PROMPT_SLOTS],
}

impl PartialEq for PromptShape {
    fn eq(&self, other: &Self) -> bool {
        let fields = |it: &Self| (it.address, it.table.map(std::ptr::from_ref), it.slots);
        fields(self) == fields(other)
    }
}

#[derive(PartialEq)]
pub(super) struct Shape {
    frame: Carried,
    fuel: Carried,
    slots: Vec<Option<Held>>,
    /// A node comes after its parts.
    nodes: Vec<Node>,
    prompts: Vec<(Chain, PromptShape)>,
    unsettled: Unsettled,
    loads: Vec<(Load, Item)>,
    delimiters: isize,
}

struct Joiner<'p> {
    paths: &'p [&'p Path],
    nodes: Vec<Node>,
    /// What is one variable on every path stays one.
    joined: FxHashMap<(Vec<Item>, bool), Item>,
}

impl Joiner<'_> {
    /// There is one of `items` for each path. With `is_stored`, each is in a slot of the frame in memory.
    fn join(&mut self, items: Vec<Item>, is_stored: bool, depth: usize) -> Item {
        if matches!(items[0], Item::Constant(_)) && items.iter().all(|item| *item == items[0]) {
            return items[0];
        }
        let key = (items, is_stored);
        if let Some(joined) = self.joined.get(&key) {
            return *joined;
        }
        let all: Vec<Facts> = self.paths.iter().zip(&key.0).map(|(path, item)| path.facts(*item)).collect();
        let class = if all.iter().all(|it| it.class == all[0].class) { all[0].class } else { Class::Unknown };
        let (word, float) = (Carried::of(all.iter().map(|it| it.word)), Carried::of(all.iter().map(|it| it.float)));
        let mut node = Node { class, is_plain: all.iter().all(|it| it.is_plain), word: None, float: None, parts: None };
        let lengths = || all.iter().map(|it| it.parts.as_ref().map(|parts| parts.len()));
        let length = lengths().next().flatten().filter(|length| lengths().all(|it| it == Some(*length)));
        let has_virtual = all.iter().any(Facts::is_virtual);
        if has_virtual && all.iter().all(|it| it.parts.is_none() && [Class::FLOAT, Class::Unknown].contains(&it.class))
        {
            // A slot has one type, so what is a float on one path is guessed to be one on all.
            (node.class, node.float) = (Class::FLOAT, Some(float));
        } else if let Some(length) = length.filter(|_| has_virtual && class != Class::Unknown && depth < DEEPEST) {
            let column = |index: usize| all.iter().filter_map(|it| Some(it.parts.as_ref()?[index])).collect();
            node.parts = Some((0..length).map(|index| self.join(column(index), false, depth + 1)).collect());
        } else {
            node.word = if is_stored { word.if_same() } else { Some(word) };
            node.float = node.word.and(float.if_same());
        }
        self.nodes.push(node);
        *self.joined.entry(key).or_insert(Item::Variable(self.nodes.len() as u32 - 1))
    }

    fn slot(&mut self, slot: usize) -> Option<Held> {
        let all: Vec<Held> = self.paths.iter().map(|path| path.held(slot)).collect::<Option<_>>()?;
        let is_stored = all.iter().all(|held| held.is_stored);
        Some(Held { item: self.join(all.iter().map(|held| held.item).collect(), is_stored, 0), is_stored })
    }

    /// Only the value of a reference is worth a parameter.
    fn load(&mut self, load: Load) -> Option<(Load, Item)> {
        let all: Vec<Item> = self.paths.iter().map(|path| path.loaded(load)).collect::<Option<_>>()?;
        let word = Carried::of(self.paths.iter().zip(&all).map(|(path, item)| path.facts(*item).word));
        (matches!(load, Load::Content(_)) || word != Carried::Parameter).then(|| (load, self.join(all, false, DEEPEST)))
    }

    fn prompt(&mut self, chain: &Chain) -> Option<(Chain, PromptShape)> {
        let all: Vec<&Prompt> = self.paths.iter().map(|path| path.prompts.get(chain)).collect::<Option<_>>()?;
        let table =
            all[0].table.filter(|table| all.iter().all(|it| it.table.is_some_and(|it| std::ptr::eq(it, *table))));
        let slots = std::array::from_fn(|index| {
            Some(self.join(all.iter().map(|it| it.slots[index]).collect::<Option<_>>()?, false, DEEPEST))
        });
        Some((chain.clone(), PromptShape { address: Carried::of(all.iter().map(|it| Some(it.address))), table, slots }))
    }
}

impl Shape {
    pub fn of<'p>(paths: impl IntoIterator<Item = &'p Path>) -> Self {
        let paths: Vec<&Path> = paths.into_iter().collect();
        let (first, mut joiner) = (paths[0], Joiner { paths: &paths, nodes: Vec::new(), joined: FxHashMap::default() });
        let slots = (0..first.slots.len()).map(|slot| joiner.slot(slot)).collect();
        let (mut prompts, mut unsettled) = Default::default();
        if paths.iter().all(|path| path.unsettled == first.unsettled) {
            prompts = first.prompts.keys().filter_map(|chain| joiner.prompt(chain)).collect();
            unsettled = first.unsettled.clone();
        }
        let loads = first.loads.iter().filter_map(|(load, _)| joiner.load(*load)).collect();
        Self {
            frame: Carried::of(paths.iter().map(|path| Some(path.frame))),
            fuel: Carried::of(paths.iter().map(|path| Some(path.fuel))),
            slots,
            nodes: joiner.nodes,
            prompts,
            unsettled,
            loads,
            delimiters: first.delimiters,
        }
    }
}

impl Translator<'_> {
    /// Goes on where all of `paths` meet, which are at `place`.
    pub fn merge(&mut self, mut paths: Vec<Path>, place: Place) {
        if let [_] = paths[..] {
            return self.resume(paths.remove(0));
        }
        let shape = Shape::of(&paths);
        let merged = self.open(&shape, paths.iter().all(|path| self.out.function.layout.is_cold(path.block)));
        paths.into_iter().for_each(|path| self.connect(path, &shape, merged.block, place));
        self.resume(merged);
    }

    /// A path that starts in a new block, to which paths of this shape can jump.
    pub fn open(&mut self, shape: &Shape, is_cold: bool) -> Path {
        let (block, first) = (self.out.new_block(is_cold), self.variables + 1);
        self.variables += shape.nodes.len() as u32;
        let renamed = |item: Item| if let Item::Variable(node) = item { Item::Variable(first + node) } else { item };
        let mut value = |carried: Carried, of: Type| match carried {
            Carried::Same(value) => value,
            Carried::Parameter => self.out.parameter(block, of),
        };
        let mut path = Path::new(block, value(shape.frame, I64), value(shape.fuel, I64));
        for (variable, &Node { class, is_plain, word, float, ref parts }) in (first..).zip(&shape.nodes) {
            let (word, float) = (word.map(|it| value(it, I64)), float.map(|it| value(it, F64)));
            let parts = parts.as_ref().map(|parts| parts.iter().copied().map(renamed).collect());
            path.facts.insert(variable, Facts { class, is_plain, word, float, parts });
        }
        for (chain, PromptShape { address, table, slots }) in &shape.prompts {
            let (address, slots) = (value(*address, I64), slots.map(|it| it.map(renamed)));
            path.prompts.insert(chain.clone(), Prompt { address, table: *table, slots });
        }
        let slots = shape.slots.iter().map(|held| held.map(|held| Held { item: renamed(held.item), ..held })).collect();
        let loads = shape.loads.iter().map(|(load, item)| (*load, renamed(*item))).collect();
        Path { slots, loads, unsettled: shape.unsettled.clone(), delimiters: shape.delimiters, ..path }
    }

    /// Ends `path`, which is one of those that `shape` was made of, with a jump to the block that was opened for it.
    pub fn connect(&mut self, path: Path, shape: &Shape, block: Block, place: Place) {
        self.resume(path);
        if self.path.unsettled != shape.unsettled {
            self.settle();
        }
        let mut items: Vec<Option<Item>> = vec![None; shape.nodes.len()];
        let mut waiting: Vec<(Item, Item)> = Vec::new();
        for (slot, held) in shape.slots.iter().enumerate() {
            if let Some(Held { item: joined @ Item::Variable(node), .. }) = *held
                && !matches!(shape.nodes[node as usize], Node { word: None, float: None, parts: None, .. })
            {
                waiting.push((joined, self.get(slot)));
            }
        }
        for (chain, prompt) in &shape.prompts {
            waiting.extend(prompt.slots.iter().zip(self.path.prompts[chain].slots).filter_map(|(it, own)| it.zip(own)));
        }
        waiting.extend(shape.loads.iter().filter_map(|(load, joined)| Some((*joined, self.path.loaded(*load)?))));
        while let Some((joined, own)) = waiting.pop() {
            if let Item::Variable(node) = joined
                && items[node as usize].replace(own).is_none()
                && let Some((joined, own)) = shape.nodes[node as usize].parts.as_ref().zip(self.path.facts(own).parts)
            {
                waiting.extend(joined.iter().copied().zip(own.iter().copied()));
            }
        }

        let carried = || shape.nodes.iter().zip(&items).filter_map(|(node, item)| Some((node, (*item)?)));
        for (_, item) in carried().filter(|(node, _)| node.float == Some(Carried::Parameter)) {
            if self.path.class(item) != Class::FLOAT {
                let otherwise = self.aside(|this| this.exit(place));
                self.test_class(item, Class::FLOAT, otherwise);
            }
        }
        let boxed = carried().filter(|(node, _)| node.word == Some(Carried::Parameter)).map(|(_, item)| item);
        self.materialise(&boxed.collect::<Vec<_>>());
        let registers = [(shape.frame, self.path.frame), (shape.fuel, self.path.fuel)];
        let mut arguments: Vec<Value> =
            registers.iter().filter(|it| it.0 == Carried::Parameter).map(|it| it.1).collect();
        for (node, item) in carried() {
            arguments.extend((node.word == Some(Carried::Parameter)).then(|| self.word(item)));
            arguments.extend((node.float == Some(Carried::Parameter)).then(|| self.unbox(item)));
        }
        let moved = shape.prompts.iter().filter(|(_, prompt)| prompt.address == Carried::Parameter);
        arguments.extend(moved.map(|(chain, _)| self.path.prompts[chain].address));
        self.out.go_to(block, &arguments);
    }
}
