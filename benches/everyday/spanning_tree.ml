(* Weighs the least spanning forest of a random graph of n nodes, by Kruskal's algorithm with union-find. *)
type edge = { from : int; target : int; weight : int }

let seed = ref 1
let random below = seed := !seed * 48271 mod 2147483647; !seed mod below

let rec root parents node =
  let parent = parents.(node) in
  if parent = node then node
  else
    let top = root parents parent in
    parents.(node) <- top;
    top

let unite parents sizes one other =
  let a = root parents one and b = root parents other in
  if a <> b then (
    let small, large = if sizes.(a) < sizes.(b) then (a, b) else (b, a) in
    parents.(small) <- large;
    sizes.(large) <- sizes.(a) + sizes.(b));
  a <> b

let () =
  let n = int_of_string Sys.argv.(1) in
  let edge _ =
    let from = random n in
    let target = random n in
    { from; target; weight = random 10000 }
  in
  let edges = List.init (4 * n) edge in
  let parents = Array.init n Fun.id and sizes = Array.make n 1 in
  let take total edge = if unite parents sizes edge.from edge.target then total + edge.weight else total in
  Printf.printf "%d\n" (List.fold_left take 0 (List.sort (fun a b -> Int.compare a.weight b.weight) edges))
