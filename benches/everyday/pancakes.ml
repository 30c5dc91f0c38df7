(* The most flips that any permutation of n pancakes needs. *)
let swap (items : int array) one other =
  let held = items.(one) in
  items.(one) <- items.(other);
  items.(other) <- held

let rec flips cakes count =
  let top = cakes.(0) in
  if top = 0 then count
  else (
    for i = 0 to ((top + 1) / 2) - 1 do swap cakes i (top - i) done;
    flips cakes (count + 1))

let () =
  let n = int_of_string Sys.argv.(1) in
  let cakes = Array.init n Fun.id and scratch = Array.make n 0 and most = ref 0 in
  let rec permute from =
    if from = n then (
      for i = 0 to n - 1 do scratch.(i) <- cakes.(i) done;
      most := Int.max !most (flips scratch 0))
    else
      for i = from to n - 1 do
        swap cakes from i;
        permute (from + 1);
        swap cakes from i
      done
  in
  permute 0;
  Printf.printf "%d\n" !most
