//! A game loop that resumes a thousand scripts each frame. Fuel keeps one that never yields from stalling the game.

use hefty_engine::{Engine, Error, Outcome};

const SCRIPT: &str = "
effect Frame {
    # Shows the actor at a place, and gives the wind of the next frame.
    show_at(Int) Int
}

let rec walk = fn(place, speed) { walk(place + speed + show_at(place), speed) };
let rec sulk = fn() { sulk() };
";

const ACTORS: i64 = 1000;
const FRAMES: i64 = 60;

fn main() -> Result<(), Error> {
    let mut engine = Engine::new("actors.hft", SCRIPT)?;
    engine.set_fuel(Some(500));

    let (walk, sulk) = (engine.get("walk")?, engine.get("sulk")?);
    let mut actors: Vec<Outcome<()>> =
        (0..ACTORS).map(|speed| engine.start(&walk, (0, speed))).collect::<Result<_, _>>()?;
    actors.push(engine.start(&sulk, ())?);

    for frame in 0..FRAMES {
        let wind = frame % 2;
        let advance = |actor| match actor {
            Outcome::Suspended(continuation) => engine.resume(&continuation, wind),
            Outcome::Paused(paused) => engine.proceed(paused),
            finished => Ok(finished),
        };
        actors = actors.into_iter().map(advance).collect::<Result<_, _>>()?;
    }

    assert!(matches!(actors.pop(), Some(Outcome::Paused(_))));
    for (speed, actor) in (0..).zip(&actors) {
        let Outcome::Suspended(continuation) = actor else { panic!("every walker waits for the next frame") };
        assert_eq!(engine.arguments::<i64>(continuation)?, FRAMES * speed + FRAMES / 2);
    }
    println!("{} actors walked for {FRAMES} frames", actors.len());
    Ok(())
}
