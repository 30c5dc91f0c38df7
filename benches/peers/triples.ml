(* Sums a hash of every strictly decreasing triple that adds up to n, by binary choice. OCaml resumes a continuation
   only once, so the search passes its continuation as a function. *)
let flip k =
  let first = k true in
  (first + k false) mod 1000000007

let rec at_most n k = if n < 1 then 0 else flip (fun is_taken -> if is_taken then k n else at_most (n - 1) k)
let hash a b c = ((53 * a) + (2809 * b) + (148877 * c)) mod 1000000007

let () =
  let n = int_of_string Sys.argv.(1) in
  let third a b = at_most (b - 1) (fun c -> if a + b + c = n then hash a b c else 0) in
  Printf.printf "%d\n" (at_most n (fun a -> at_most (a - 1) (third a)))
