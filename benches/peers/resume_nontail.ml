(* Every clause has work left after its resume, so n clauses wait on the stack at once. *)
open Effect
open Effect.Deep

type _ Effect.t += Operate : int -> unit Effect.t

let rec steps left seed =
  if left = 0 then seed
  else begin
    perform (Operate left);
    steps (left - 1) seed
  end

let mixed n seed =
  try_with (steps n) seed
    { effc = (fun (type a) (operation : a Effect.t) ->
        match operation with
        | Operate x -> Some (fun (k : (a, _) continuation) -> abs (x - (503 * continue k ()) + 37) mod 1009)
        | _ -> None) }

let run n =
  let rec rounds left seed = if left = 0 then seed else rounds (left - 1) (mixed n seed) in
  rounds 1000 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
