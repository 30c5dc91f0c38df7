//! A script whose effect is handled by closures of the host.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use hefty_engine::{Engine, Error};
use serde::{Deserialize, Serialize};

const SCRIPT: &str = r#"
use std;

effect Stock {
    available(String) Int
    reserve(String, Int) ()
}

type Order { Order(String, Int) }
type Reply { Shipped(), Short(Int) }

let fill = fn(Order(item, wanted)) {
    let lacking = wanted - available(item);
    if lacking > 0 { Short(lacking) } else { reserve(item, wanted); Shipped() }
};

let fill_all = fn(orders) { list::map(fill, orders) };
"#;

#[derive(Serialize)]
struct Order {
    item: &'static str,
    wanted: u32,
}

#[derive(Debug, PartialEq, Deserialize)]
enum Reply {
    Shipped,
    Short(u32),
}

fn main() -> Result<(), Error> {
    let mut engine = Engine::new("stock.hft", SCRIPT)?;

    let stock = Rc::new(RefCell::new(HashMap::from([("bolt".to_owned(), 10u32)])));
    let (for_available, for_reserve) = (stock.clone(), stock.clone());
    engine.handle("available", move |item: String| Ok(for_available.borrow().get(&item).copied().unwrap_or(0)))?;
    engine.handle("reserve", move |(item, count): (String, u32)| {
        *for_reserve.borrow_mut().get_mut(&item).ok_or("there is no such item")? -= count;
        Ok(())
    })?;

    let orders = [("bolt", 7), ("bolt", 7), ("nut", 1)].map(|(item, wanted)| Order { item, wanted });
    let fill_all = engine.get("fill_all")?;
    let replies: Vec<Reply> = engine.call(&fill_all, &orders[..])?;

    assert_eq!(replies, [Reply::Shipped, Reply::Short(4), Reply::Short(1)]);
    assert_eq!(stock.borrow()["bolt"], 3);
    println!("{replies:?}");
    Ok(())
}
