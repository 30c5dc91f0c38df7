(* Sums a complete tree through a stream whose tails are continuations that outlive their clause. *)
open Effect
open Effect.Deep

type tree = Leaf | Node of tree * int * tree
type stream = End | More of int * (unit -> stream)
type _ Effect.t += Yield : int -> unit Effect.t

let rec complete height =
  if height = 0 then Leaf
  else
    let below = complete (height - 1) in
    Node (below, height, below)

let rec visit = function
  | Leaf -> ()
  | Node (left, item, right) ->
      visit left;
      perform (Yield item);
      visit right

let stream tree =
  match_with visit tree
    { retc = (fun () -> End);
      exnc = raise;
      effc = (fun (type a) (operation : a Effect.t) ->
        match operation with
        | Yield item -> Some (fun (k : (a, _) continuation) -> More (item, continue k))
        | _ -> None) }

let rec total so_far = function
  | End -> so_far
  | More (item, rest) -> total (so_far + item) (rest ())

let () = Printf.printf "%d\n" (total 0 (stream (complete (int_of_string Sys.argv.(1)))))
