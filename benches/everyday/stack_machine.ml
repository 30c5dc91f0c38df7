(* Counts the Collatz steps of the numbers up to n, in bytecode for a stack machine. *)
type instruction =
  | Push of int | Load of int | Store of int
  | Add | Multiply | Divide | Remainder | Less
  | Jump of int | Jump_unless of int | Halt

let collatz n =
  let prepare = [ Push n; Store 0 ] in
  let outer = [ Load 0; Jump_unless 34; Load 0; Store 1 ] in
  let inner = [ Push 1; Load 1; Less; Jump_unless 29; Load 2; Push 1; Add; Store 2 ] in
  let branch = [ Load 1; Load 1; Push 2; Remainder; Jump_unless 25 ] in
  let odd = [ Push 3; Multiply; Push 1; Add; Store 1; Jump 6 ] in
  let even = [ Push 2; Divide; Store 1; Jump 6 ] in
  let next = [ Load 0; Push (-1); Add; Store 0; Jump 2 ] in
  List.concat [ prepare; outer; inner; branch; odd; even; next; [ Load 2; Halt ] ]

let execute instructions =
  let code = Array.of_list instructions in
  let stack = Array.make 64 0 and variables = Array.make 8 0 and top = ref 0 in
  let push value = stack.(!top) <- value; incr top in
  let pop () = decr top; stack.(!top) in
  let rec step at =
    match code.(at) with
    | Push value -> push value; step (at + 1)
    | Load index -> push variables.(index); step (at + 1)
    | Store index -> variables.(index) <- pop (); step (at + 1)
    | Add -> push (pop () + pop ()); step (at + 1)
    | Multiply -> push (pop () * pop ()); step (at + 1)
    | Divide -> let by = pop () in push (pop () / by); step (at + 1)
    | Remainder -> let by = pop () in push (pop () mod by); step (at + 1)
    | Less -> let right = pop () in push (if pop () < right then 1 else 0); step (at + 1)
    | Jump target -> step target
    | Jump_unless target -> step (if pop () = 0 then target else at + 1)
    | Halt -> pop ()
  in
  step 0

let () = Printf.printf "%d\n" (execute (collatz (int_of_string Sys.argv.(1))))
