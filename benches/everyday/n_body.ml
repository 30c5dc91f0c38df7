(* Moves six bodies under their gravity for n steps, with vectors as immutable values. *)
type vector = { x : float; y : float; z : float }
type body = { mass : float; position : vector; velocity : vector }

let plus a b = { x = a.x +. b.x; y = a.y +. b.y; z = a.z +. b.z }
let minus a b = { x = a.x -. b.x; y = a.y -. b.y; z = a.z -. b.z }
let scale by a = { x = by *. a.x; y = by *. a.y; z = by *. a.z }
let dot a b = (a.x *. b.x) +. (a.y *. b.y) +. (a.z *. b.z)
let zero = { x = 0.0; y = 0.0; z = 0.0 }

let pull at other =
  let towards = minus other.position at in
  let square = dot towards towards +. 0.01 in
  scale (other.mass /. (square *. sqrt square)) towards

let advance time bodies =
  let move body =
    let acceleration = List.fold_left (fun total other -> plus total (pull body.position other)) zero bodies in
    let velocity = plus body.velocity (scale time acceleration) in
    { body with position = plus body.position (scale time velocity); velocity }
  in
  List.map move bodies

let planet index =
  let radius = float (index * index) in
  let position = { x = radius; y = 0.0; z = 0.01 *. radius } in
  { mass = 0.00001; position; velocity = { zero with y = 1.0 /. sqrt radius } }

let rec simulate steps bodies = if steps = 0 then bodies else simulate (steps - 1) (advance 0.01 bodies)

let () =
  let sun = { mass = 1.0; position = zero; velocity = zero } in
  let bodies = simulate (int_of_string Sys.argv.(1)) (sun :: List.init 5 (fun index -> planet (index + 1))) in
  let spread = List.fold_left (fun total body -> total +. dot body.position body.position) 0.0 bodies in
  Printf.printf "%.0f\n" (Float.round (1000.0 *. spread))
