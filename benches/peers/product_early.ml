(* Multiplies 1000, 999, ..., 0 without tail calls, and leaves a thousand frames at once at the zero.
   Leaving is an exception, since OCaml frees the stack of a continuation only when it is continued. *)
exception Leave of int

let rec product = function
  | [] -> 0
  | factor :: rest -> if factor = 0 then raise (Leave 0) else factor * product rest

let run n =
  let factors = List.init 1001 (fun i -> 1000 - i) in
  let rec rounds left total =
    if left = 0 then total
    else rounds (left - 1) (total + try product factors with Leave result -> result)
  in
  rounds n 0

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
