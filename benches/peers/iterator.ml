(* Pushes 0..=n to a handler that sums them. *)
open Effect
open Effect.Deep

type _ Effect.t += Emit : int -> unit Effect.t

let rec count from last =
  if from <= last then begin
    perform (Emit from);
    count (from + 1) last
  end

let run n =
  let total = ref 0 in
  try_with (count 0) n
    { effc = (fun (type a) (operation : a Effect.t) ->
        match operation with
        | Emit item -> Some (fun (k : (a, _) continuation) -> total := !total + item; continue k ())
        | _ -> None) };
  !total

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
