(* Searches a random graph of n nodes from five of them, breadth first and by Dijkstra's algorithm.
   OCaml 5.3 has no priority queue, so a set of pairs serves as one. *)
module Waiting = Set.Make (struct
  type t = int * int

  let compare (a, b) (c, d) = if a <> c then Int.compare a c else Int.compare b d
end)

let seed = ref 1
let random below = seed := !seed * 48271 mod 2147483647; !seed mod below

let hops edges source =
  let distance = Array.make (Array.length edges) (-1) and waiting = Queue.create () in
  distance.(source) <- 0;
  Queue.push source waiting;
  while not (Queue.is_empty waiting) do
    let node = Queue.pop waiting in
    let reach (next, _) =
      if distance.(next) < 0 then (distance.(next) <- distance.(node) + 1; Queue.push next waiting)
    in
    List.iter reach edges.(node)
  done;
  distance

let costs edges source =
  let best = Array.make (Array.length edges) (-1) in
  let relax node cost waiting =
    if best.(node) < 0 || cost < best.(node) then (best.(node) <- cost; Waiting.add (cost, node) waiting) else waiting
  in
  let rec visit waiting =
    match Waiting.min_elt_opt waiting with
    | None -> best
    | Some ((cost, node) as least) ->
        let others = Waiting.remove least waiting and onward = if cost > best.(node) then [] else edges.(node) in
        visit (List.fold_left (fun waiting (next, weight) -> relax next (cost + weight) waiting) others onward)
  in
  visit (relax source 0 Waiting.empty)

let () =
  let n = int_of_string Sys.argv.(1) in
  let edges = Array.init n (fun _ -> List.init 4 (fun _ -> let next = random n in (next, 1 + random 100))) in
  let from source = Array.fold_left ( + ) 0 (hops edges source) + Array.fold_left ( + ) 0 (costs edges source) in
  Printf.printf "%d\n" (List.fold_left ( + ) 0 (List.init 5 from))
