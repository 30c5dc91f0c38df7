(* Counts a state down to zero with one read and one write a step. *)
open Effect
open Effect.Deep

type _ Effect.t += Read : int Effect.t | Write : int -> unit Effect.t

let rec drain () =
  let left = perform Read in
  if left = 0 then left
  else begin
    perform (Write (left - 1));
    drain ()
  end

let run (n : int) =
  let held = ref n in
  try_with drain ()
    { effc = (fun (type a) (operation : a Effect.t) ->
        match operation with
        | Read -> Some (fun (k : (a, _) continuation) -> continue k !held)
        | Write next -> Some (fun (k : (a, _) continuation) -> held := next; continue k ())
        | _ -> None) }

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
