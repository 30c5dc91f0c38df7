(* Renders spheres that reflect one another into n by n pixels, and sums the brightness. *)
type vector = { x : float; y : float; z : float }
type sphere = { centre : vector; radius : float; shine : float }

let plus a b = { x = a.x +. b.x; y = a.y +. b.y; z = a.z +. b.z }
let minus a b = { x = a.x -. b.x; y = a.y -. b.y; z = a.z -. b.z }
let scale by a = { x = by *. a.x; y = by *. a.y; z = by *. a.z }
let dot a b = (a.x *. b.x) +. (a.y *. b.y) +. (a.z *. b.z)
let unit a = scale (1. /. sqrt (dot a a)) a

let distance origin direction sphere =
  let towards = minus sphere.centre origin in
  let along = dot towards direction in
  let square = (along *. along) -. dot towards towards +. (sphere.radius *. sphere.radius) in
  if square < 0. || along -. sqrt square < 0.0001 then None else Some (along -. sqrt square)

let nearest origin direction spheres =
  let nearer best sphere =
    match (distance origin direction sphere, best) with
    | Some own, Some (other, _) when own >= other -> best
    | Some own, _ -> Some (own, sphere)
    | _ -> best
  in
  List.fold_left nearer None spheres

let rec shade origin direction spheres depth =
  match nearest origin direction spheres with
  | None -> 0.1
  | Some (far, sphere) ->
      let point = plus origin (scale far direction) in
      let normal = unit (minus point sphere.centre) and light = unit { x = 1.; y = 2.; z = -1. } in
      let lit = if dot normal light > 0. && nearest point light spheres = None then dot normal light else 0. in
      let bounced = minus direction (scale (2. *. dot direction normal) normal) in
      if depth = 0 then lit else lit +. (sphere.shine *. shade point bounced spheres (depth - 1))

let () =
  let n = int_of_string Sys.argv.(1) in
  let sphere i =
    let centre = { x = (float (i mod 4) *. 2.) -. 3.; y = (float (i / 4) *. 2.) -. 2.; z = 6. +. float (i mod 3) } in
    { centre; radius = 0.9; shine = 0.5 }
  in
  let spheres = List.init 12 sphere and size = float n and total = ref 0. in
  for row = 0 to n - 1 do
    for column = 0 to n - 1 do
      let direction = unit { x = (float column /. size) -. 0.5; y = (float row /. size) -. 0.5; z = 1. } in
      total := !total +. shade { x = 0.; y = 0.; z = 0. } direction spheres 3
    done
  done;
  Printf.printf "%.0f\n" (Float.round !total)
