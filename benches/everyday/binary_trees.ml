(* Builds and counts many short-lived trees of growing depth, while one tree of depth n stays alive. *)
type tree = Leaf | Node of tree * tree

let rec make depth = if depth = 0 then Node (Leaf, Leaf) else Node (make (depth - 1), make (depth - 1))
let rec count = function Leaf -> 0 | Node (left, right) -> 1 + count left + count right
let rec churn trees depth total = if trees = 0 then total else churn (trees - 1) depth (total + count (make depth))

let () =
  let n = int_of_string Sys.argv.(1) in
  let stretched = count (make (n + 1)) in
  let long_lived = make n in
  let rec from depth total =
    if depth > n then total else from (depth + 4) (churn (1 lsl (n - depth + 4)) depth total)
  in
  let total = from 4 stretched in
  Printf.printf "%d\n" (total + count long_lived)
