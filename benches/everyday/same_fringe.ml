(* Compares the leaves of two trees of different shapes, eight times, by zipping two generators. *)
open Effect

type tree = Leaf of int | Fork of tree * tree
type _ Effect.t += Yield : int -> unit Effect.t

let rec build from below skew =
  if below - from = 1 then Leaf from
  else
    let middle = from + Int.max 1 ((below - from) * skew / 10) in
    Fork (build from middle skew, build middle below skew)

let rec leaves = function
  | Leaf item -> perform (Yield item)
  | Fork (left, right) -> leaves left; leaves right

let fringe tree () =
  match leaves tree with
  | () -> Seq.Nil
  | effect Yield item, k -> Seq.Cons (item, fun () -> Deep.continue k ())

let () =
  let size = 1 lsl (int_of_string Sys.argv.(1) - 2) in
  let even = build 0 size 5 and skewed = build 0 size 3 and total = ref 0 in
  for _ = 1 to 8 do
    Seq.iter (fun (x, y) -> if x = y then total := !total + x) (Seq.zip (fringe even) (fringe skewed))
  done;
  Printf.printf "%d\n" !total
