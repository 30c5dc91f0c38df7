(* Has 20 clients each send n jobs to a pool of 8 workers, and wait for each answer on a channel of their own. *)
open Effect
open Effect.Deep

type 'a channel = { values : 'a Queue.t; waiting : ('a, unit) continuation Queue.t }
type _ Effect.t += Wait : 'a channel -> 'a t

let ready : (unit -> unit) Queue.t = Queue.create ()
let start body = Queue.push (fun () -> try body () with effect Wait on, k -> Queue.push k on.waiting) ready
let channel () = { values = Queue.create (); waiting = Queue.create () }
let receive from = if Queue.is_empty from.values then perform (Wait from) else Queue.pop from.values

let send into value =
  match Queue.take_opt into.waiting with
  | Some k -> Queue.push (fun () -> continue k value) ready
  | None -> Queue.push value into.values

let fork body =
  let result = channel () in
  start (fun () -> send result (body ()));
  result

type job = Job of int * int channel | Stop

let rec worker jobs =
  match receive jobs with
  | Job (number, answers) -> send answers (((number * number) + 1) mod 10007); worker jobs
  | Stop -> ()

let client jobs count first =
  let answers = channel () in
  let rec ask left number total =
    if left = 0 then total
    else (
      send jobs (Job (number, answers));
      let answer = receive answers in
      ask (left - 1) (answer + left) (total + answer))
  in
  ask count first 0

let serve count =
  let jobs = channel () in
  for _ = 1 to 8 do start (fun () -> worker jobs) done;
  let results = List.init 20 (fun id -> fork (fun () -> client jobs count id)) in
  let total = List.fold_left (fun total result -> total + receive result) 0 results in
  for _ = 1 to 8 do send jobs Stop done;
  total

let () =
  start (fun () -> Printf.printf "%d\n" (serve (int_of_string Sys.argv.(1))));
  while not (Queue.is_empty ready) do Queue.pop ready () done
