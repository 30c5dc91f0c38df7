//! The cost of a round trip between a Rust host and a script, in Hefty and in Lua 5.4 through mlua.
//!
//! Without arguments it times each trip. With the name of one and a count, such as `hefty-call 100000`, it only
//! makes so many, for a tool that counts instructions.

use std::hint::black_box;
use std::time::Instant;

use hefty_engine::{Engine, Outcome};
use mlua::{Function, Lua};

const HEFTY: &str = "
effect Host { host_add(Int, Int) Int }
effect Turn { turn(Int) Int }
let add = fn(a: Int, b: Int) { a + b };
let rec callbacks = fn(count, total) { if count == 0 { total } else { callbacks(count - 1, host_add(total, 1)) } };
let rec turns = fn(total) { turns(total + turn(total)) };
";

const LUA: &str = "
function add(a, b) return a + b end
function callbacks(count, total)
    local host_add = host_add
    for _ = 1, count do total = host_add(total, 1) end
    return total
end
function turns(total)
    local turn = coroutine.yield
    while true do total = total + turn(total) end
end
";

/// Makes so many trips, each of which adds one to the total that it gives.
type Trips = Box<dyn FnMut(i64) -> i64>;

fn hefty(trip: &str) -> Trips {
    let mut engine = Engine::new("trips.hft", HEFTY).unwrap();
    engine.handle("host_add", |(a, b): (i64, i64)| Ok(a + b)).unwrap();
    let [add, callbacks, turns] = ["add", "callbacks", "turns"].map(|name| engine.get(name).unwrap());
    match trip {
        "callback" => Box::new(move |count| engine.call(&callbacks, (count, 0i64)).unwrap()),
        "call" => Box::new(move |count| (0..count).fold(0, |total, _| engine.call(&add, (total, 1i64)).unwrap())),
        _ => Box::new(move |count| {
            let Ok(Outcome::Suspended(mut waiting)) = engine.start::<()>(&turns, 0i64) else { panic!() };
            (0..count).fold(0, |_, _| {
                let Ok(Outcome::Suspended(next)) = engine.resume::<()>(&waiting, 1i64) else { panic!() };
                waiting = next;
                engine.arguments(&waiting).unwrap()
            })
        }),
    }
}

fn lua(trip: &str) -> Trips {
    // The functions hold their state only weakly, so it has to outlive them.
    let lua: &Lua = Box::leak(Box::new(Lua::new()));
    let host_add = lua.create_function(|_, (a, b): (i64, i64)| Ok(a + b)).unwrap();
    lua.globals().set("host_add", host_add).unwrap();
    lua.load(LUA).exec().unwrap();
    let [add, callbacks, turns] =
        ["add", "callbacks", "turns"].map(|name| lua.globals().get::<Function>(name).unwrap());
    match trip {
        "callback" => Box::new(move |count| callbacks.call((count, 0i64)).unwrap()),
        "call" => Box::new(move |count| (0..count).fold(0, |total, _| add.call((total, 1i64)).unwrap())),
        _ => Box::new(move |count| {
            let thread = lua.create_thread(turns.clone()).unwrap();
            thread.resume::<i64>(0i64).unwrap();
            (0..count).fold(0, |_, _| thread.resume(1i64).unwrap())
        }),
    }
}

/// The nanoseconds of one trip, in the best of several rounds.
fn time(mut trips: Trips) -> f64 {
    const COUNT: i64 = 1_000_000;
    let round = |_| {
        let started = Instant::now();
        assert_eq!(trips(black_box(COUNT)), COUNT);
        started.elapsed().as_secs_f64() * 1e9 / COUNT as f64
    };
    (0..9).map(round).fold(f64::INFINITY, f64::min)
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    if let [name, count] = &arguments[..] {
        let ((language, trip), count) =
            (name.split_once('-').expect("a name such as `lua-call`"), count.parse().unwrap());
        let mut trips = if language == "hefty" { hefty(trip) } else { lua(trip) };
        return assert_eq!(trips(count), count);
    }
    println!("{:<10}{:>10}{:>10}", "ns a trip", "Hefty", "mlua");
    for trip in ["callback", "call", "resume"] {
        println!("{trip:<10}{:>10.1}{:>10.1}", time(hefty(trip)), time(lua(trip)));
    }
}
