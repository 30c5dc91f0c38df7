(* A reader, a counter and a summer, each a handler; line i of the input holds i dollar signs. *)
open Effect
open Effect.Deep

type _ Effect.t += Next : int Effect.t | Emit : int -> unit Effect.t

exception Stop

let newline = 10
let dollar = 36

let rec count_dollars seen =
  let code = perform Next in
  if code = dollar then count_dollars (seen + 1)
  else if code = newline then begin
    perform (Emit seen);
    count_dollars 0
  end
  else raise Stop

let with_text lines =
  let line = ref 0 and left = ref 0 in
  try_with count_dollars 0
    { effc = (fun (type a) (operation : a Effect.t) ->
        match operation with
        | Next ->
            Some (fun (k : (a, _) continuation) ->
              if !line > lines then discontinue k Stop
              else if !left = 0 then begin
                incr line;
                left := !line;
                continue k newline
              end
              else begin
                decr left;
                continue k dollar
              end)
        | _ -> None) }

let until_stop lines = try with_text lines with Stop -> ()

let run lines =
  let total = ref 0 in
  try_with until_stop lines
    { effc = (fun (type a) (operation : a Effect.t) ->
        match operation with
        | Emit item -> Some (fun (k : (a, _) continuation) -> total := !total + item; continue k ())
        | _ -> None) };
  !total

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
