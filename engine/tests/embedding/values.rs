//! Data in both directions, and what is refused.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Debug;

use hefty_engine::{Engine, ErrorKind, Value};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{assert_fails, call, engine, stressed};

const TYPES: &str = "
    use std; use list::{List, Cons, Nil}; use maybe::{Maybe}; use result::{Result}; use dict::{Dict}; use set::{Set};
    type Point { Point(Float, Float) }
    type Shape { Empty(), Circle(Float), Line(Point, Point), Group(String, List[Shape]) }
    type Tree[a] { Tip(), Fork(Tree[a], a, Tree[a]) }
    type Meters { Meters(Int) }
    type Id { Anonymous() }
    let same = fn(x) { x };
    let shown = fn(x) { show(x) };
    let int = fn(x: Int) { x };
    let shape = fn(x: Shape) { x };
    let both = fn(x: a, y: a) { [x, y] };
    let rec comb = fn(n, tree) { if n == 0 { tree } else { comb(n - 1, Fork(tree, n, Tip())) } };
    let rec bush = fn(n, tree) { if n == 0 { tree } else { bush(n - 1, Fork(tree, n, tree)) } };
    let is_dict_of = fn(dict, entries) { dict == dict::from_list(entries) };
    let is_set_of = fn(set: Set[a], items) { (set == set::from_list(items), set) };
";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Point {
    x: f64,
    y: f64,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Empty,
    Circle(f32),
    Line(Point, Point),
    Group { name: String, members: Vec<Shape> },
    Square(f64),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Tree {
    Tip,
    Fork(Box<Tree>, i64, Box<Tree>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Meters(i64);

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Id(u8);

#[track_caller]
fn crosses<T: Debug + PartialEq + Serialize + DeserializeOwned>(engine: &mut Engine, value: T, shown: &str) {
    assert_eq!(call::<T>(engine, "same", &value).unwrap(), value);
    assert_eq!(call::<String>(engine, "shown", &value).unwrap(), shown);
}

#[test]
fn every_kind_of_data_crosses_both_ways() {
    let engine = &mut stressed(TYPES);
    crosses(engine, (), "()");
    crosses(engine, [0; 0], "()");
    crosses(engine, (-5i8, 7u128, 1.5, true, 'é'), r#"(-5, 7, 1.5, true, "é")"#);
    crosses(engine, "a long enough string".to_owned(), r#""a long enough string""#);
    crosses(
        engine,
        vec![vec![], vec![1]],
        "List::Cons(List::Nil(), List::Cons(List::Cons(1, List::Nil()), List::Nil()))",
    );
    crosses(engine, (None::<i64>, Some(None::<i64>)), "(Maybe::Nothing(), Maybe::Just(Maybe::Nothing()))");
    crosses(engine, [Ok(1), Err(false)], "(Result::Ok(1), Result::Err(false))");
    crosses(engine, (Meters(3), Id(4), (5,)), "(Meters::Meters(3), 4, 5)");
    crosses(engine, Tree::Fork(Tree::Tip.into(), 1, Tree::Tip.into()), "Tree::Fork(Tree::Tip(), 1, Tree::Tip())");
    let point = Point { x: 1.0, y: 2.0 };
    let group = Shape::Group {
        name: "all".into(),
        members: vec![Shape::Empty, Shape::Circle(0.5), Shape::Line(point.clone(), point)],
    };
    assert_eq!(call::<Shape>(engine, "shape", &group).unwrap(), group);
}

#[test]
fn maps_and_sets_equal_those_that_the_script_builds() {
    let engine = &mut engine(TYPES);
    for size in [0, 1, 2, 3, 500] {
        let map: HashMap<String, i64> = (0..size).map(|n| (format!("key {n}"), n)).collect();
        assert!(call::<bool>(engine, "is_dict_of", (&map, Vec::from_iter(&map))).unwrap());
        assert_eq!(call::<BTreeMap<String, i64>>(engine, "same", &map).unwrap(), BTreeMap::from_iter(map));
        let items: Vec<i64> = (0..size).map(|n| n * n % 37).collect();
        let members = Vec::from_iter(BTreeSet::from_iter(items.clone()));
        assert_eq!(call::<(bool, Vec<i64>)>(engine, "is_set_of", (&items, &items)).unwrap(), (true, members));
    }
    assert_fails(call::<Value>(engine, "is_set_of", (vec![f64::NAN], vec![1.0])), ErrorKind::Mismatch, "NaN");
}

#[test]
fn a_mismatch_names_both_types() {
    let engine = &mut engine(TYPES);
    let mismatch = |result: Result<Vec<String>, _>, words| assert_fails(result, ErrorKind::Mismatch, words);
    mismatch(call(engine, "int", "one"), "cannot pass Rust's `&str` as `Int`: expected `Int`, found a string");
    mismatch(call(engine, "int", 1.0), "`f64` as `Int`");
    mismatch(call(engine, "int", (1, 2)), "found a tuple of 2");
    mismatch(call(engine, "int", ()), "found `()`");
    mismatch(call(engine, "int", Some(1)), "`Option<i32>` as `Int`");
    mismatch(call(engine, "both", (1, true)), "expected `Int`, found a boolean");
    mismatch(call(engine, "both", (vec![1], vec!["one"])), "`(Vec<i32>, Vec<&str>)` as `(List[Int], List[Int])`");
    mismatch(call(engine, "shape", Shape::Square(1.0)), "`Shape` has no constructor `Square`");
    mismatch(
        call(engine, "both", (1, 2)),
        "cannot read `List[Int]` as Rust's `Vec<String>`: expected a string, found `Int`",
    );
    assert_fails(call::<Point>(engine, "same", Meters(1)), ErrorKind::Mismatch, "`Meters` as Rust's `Point`");
    assert_fails(call::<f64>(engine, "int", 1), ErrorKind::Mismatch, "`Int` as Rust's `f64`");
    assert_fails(call::<(i64, i64)>(engine, "same", (1, 2, 3)), ErrorKind::Mismatch, "`(Int, Int, Int)`");

    #[derive(Debug, Serialize, Deserialize)]
    #[serde(rename = "Point")]
    struct Solid(f64, f64, f64);
    mismatch(call(engine, "same", Solid(1.0, 2.0, 3.0)), "`Point` has 2 fields, not 3");
    assert_fails(call::<Solid>(engine, "same", Point { x: 1.0, y: 2.0 }), ErrorKind::Mismatch, "2 fields, not 3");
}

#[test]
fn an_alias_is_no_field() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename = "Point")]
    struct Renamed {
        #[serde(alias = "across")]
        x: f64,
        y: f64,
    }
    #[derive(Debug, Deserialize)]
    enum Partial {
        Line {
            #[serde(alias = "from")]
            _start: Point,
        },
    }
    let (engine, point) = (&mut engine(TYPES), Point { x: 1.0, y: 2.0 });
    assert_eq!(call::<Renamed>(engine, "same", &point).unwrap(), Renamed { x: 1.0, y: 2.0 });
    let line = Shape::Line(point.clone(), point);
    assert_fails(call::<Partial>(engine, "same", line), ErrorKind::Mismatch, "`Line` has 2 fields, not 1");
}

#[test]
fn integers_are_checked_for_range() {
    let (engine, largest) = (&mut engine(TYPES), (1i64 << 62) - 1);
    assert_eq!(call::<i64>(engine, "int", largest).unwrap(), largest);
    assert_eq!(call::<i64>(engine, "int", -largest - 1).unwrap(), -largest - 1);
    assert_fails(call::<i64>(engine, "int", largest + 1), ErrorKind::Mismatch, "63 bits");
    assert_fails(call::<i64>(engine, "int", u128::MAX), ErrorKind::Mismatch, "63 bits");
    assert_fails(call::<u8>(engine, "int", 256), ErrorKind::Mismatch, "`256`");
    assert_fails(call::<u64>(engine, "int", -1), ErrorKind::Mismatch, "`-1`");
}

#[test]
fn no_key_can_be_forged() {
    #[derive(Serialize)]
    struct Key(i64);
    #[derive(Serialize)]
    struct Slot(Key);
    let mut engine = engine("use std; use lambda::{Slot}; let hold = fn(slot: Slot[Int]) { () };");
    assert_fails(call::<()>(&mut engine, "hold", Slot(Key(1))), ErrorKind::Mismatch, "only its own module");
}

#[test]
fn long_and_deep_values_need_little_native_stack() {
    let work = || {
        let engine = &mut engine(TYPES);
        let long: Vec<i64> = (0..200_000).collect();
        assert!(call::<Vec<i64>>(engine, "same", &long).unwrap() == long);
        let deep: Value = call(engine, "comb", (200_000, Tree::Tip)).unwrap();
        assert_fails(engine.read::<Tree>(&deep), ErrorKind::Mismatch, "nested more than 500 deep");
        let tree: Tree = call(engine, "comb", (500, Tree::Tip)).unwrap();
        call::<Value>(engine, "same", &tree).unwrap();
        let deeper = Tree::Fork(Tree::Fork(tree.into(), 0, Tree::Tip.into()).into(), 0, Tree::Tip.into());
        assert_fails(call::<Value>(engine, "same", &deeper), ErrorKind::Mismatch, "nested");
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_value_that_shares_its_parts_cannot_fill_the_hosts_memory() {
    let mut engine = Engine::builder().max_memory(1 << 20).compile("test.hft", TYPES).unwrap();
    assert_fails(call::<Tree>(&mut engine, "bush", (60, Tree::Tip)), ErrorKind::MemoryLimit, "a copy");
}

#[test]
fn named_fields_go_by_their_names() {
    let script = |fields: &str| {
        engine(&format!("type Point {{ Point({fields}) }} let x = fn(p) {{ p.x }}; let same = fn(p: Point) {{ p }};"))
    };
    let (point, mut swapped) = (Point { x: 1.0, y: 2.0 }, script("y: Float, x: Float"));
    assert_eq!(call::<f64>(&mut swapped, "x", &point).unwrap(), 1.0);
    assert_eq!(call::<Point>(&mut swapped, "same", &point).unwrap(), point);
    for (fields, words) in [("x: Float, y: Float, z: Float", "also needs `z`"), ("x: Float", "has no field `y`")] {
        assert_fails(call::<f64>(&mut script(fields), "x", &point), ErrorKind::Mismatch, words);
    }

    let mut engine = engine(
        "type Point { Point(z: Int, y: Float, x: Float) } let wide = Point(0, 2.0, 1.0);
        mod other { pub opaque type Flat { Point(x: Float) } pub let flat = Point(1.0); }
        let flat = other::flat; let take = fn(it: other::Flat) { () };
        use std; type Shape { Group(members: list::List[Shape], name: String) } let shape = fn(it: Shape) { it };",
    );
    let [wide, flat] = ["wide", "flat"].map(|name| engine.get(name).unwrap());
    assert_eq!(engine.read::<Point>(&wide).unwrap(), point);
    assert_fails(engine.read::<Point>(&flat), ErrorKind::Mismatch, "missing field `y`");
    assert_fails(call::<()>(&mut engine, "take", &point), ErrorKind::Mismatch, "only its own module");
    let group = Shape::Group { name: "none".into(), members: Vec::new() };
    assert_eq!(call::<Shape>(&mut engine, "shape", &group).unwrap(), group);
}
