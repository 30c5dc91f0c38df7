(* Plain calls and no effects: the cost of the call stack itself. *)
let rec fib n = if n = 0 then 0 else if n = 1 then 1 else fib (n - 1) + fib (n - 2)

let () = Printf.printf "%d\n" (fib (int_of_string Sys.argv.(1)))
