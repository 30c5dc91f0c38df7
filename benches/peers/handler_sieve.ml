(* Sums the primes below n with one nested handler a prime; each asks the next one out. *)
open Effect
open Effect.Deep

type _ Effect.t += Is_prime : int -> bool Effect.t

let rec sieve candidate limit total =
  if candidate >= limit then total
  else if perform (Is_prime candidate) then
    try_with (sieve (candidate + 1) limit) (total + candidate)
      { effc = (fun (type a) (operation : a Effect.t) ->
          match operation with
          | Is_prime n ->
              Some (fun (k : (a, _) continuation) ->
                if n mod candidate = 0 then continue k false
                else continue k (perform (Is_prime n)))
          | _ -> None) }
  else sieve (candidate + 1) limit total

let run n =
  try_with (sieve 2 n) 0
    { effc = (fun (type a) (operation : a Effect.t) ->
        match operation with
        | Is_prime _ -> Some (fun (k : (a, _) continuation) -> continue k true)
        | _ -> None) }

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)))
