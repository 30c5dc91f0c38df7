(* Simulates a queue with 100 sources and 40 servers until n customers are served, and sums their times. *)
type event = Arrive of int | Leave of int * float
type heap = Empty | Node of int * float * event * heap * heap

let edge = function Empty -> 0 | Node (length, _, _, _, _) -> length

let rec merge one other =
  match (one, other) with
  | Empty, heap | heap, Empty -> heap
  | Node (_, time, _, _, _), Node (_, earlier, _, _, _) when time > earlier -> merge other one
  | Node (_, time, event, left, right), _ ->
      let right = merge right other in
      if edge left >= edge right then Node (edge right + 1, time, event, left, right)
      else Node (edge left + 1, time, event, right, left)

let push time event heap = merge (Node (1, time, event, Empty, Empty)) heap
let seed = ref 1 and busy = ref 0 and served = ref 0 and waited = ref 0. and waiting = Queue.create ()

let draw mean =
  seed := ((!seed * 1103515245) + 12345) mod 2147483648;
  0. -. (mean *. log ((float !seed +. 1.) /. 2147483649.))

let happen time events = function
  | Arrive source ->
      let events = push (time +. draw 50.) (Arrive source) events in
      if !busy < 40 then (incr busy; push (time +. draw 18.) (Leave (source, time)) events)
      else (Queue.push time waiting; events)
  | Leave (source, since) -> (
      incr served;
      waited := !waited +. (time -. since);
      match Queue.take_opt waiting with
      | Some came -> push (time +. draw 18.) (Leave (source, came)) events
      | None -> decr busy; events)

let rec run n = function
  | Node (_, time, event, left, right) when !served < n -> run n (happen time (merge left right) event)
  | _ -> ()

let () =
  let first = List.fold_left (fun heap i -> push (float i) (Arrive i) heap) Empty (List.init 100 Fun.id) in
  run (int_of_string Sys.argv.(1)) first;
  Printf.printf "%.0f\n" (Float.round !waited)
