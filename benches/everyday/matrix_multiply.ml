(* Takes the fourth power of an n by n matrix of floats, kept as an array of rows. *)
let multiply left right =
  let size = Array.length left in
  Array.init_matrix size size (fun row column ->
      let total = ref 0.0 in
      for k = 0 to size - 1 do
        total := !total +. (left.(row).(k) *. right.(k).(column))
      done;
      !total)

let () =
  let n = int_of_string Sys.argv.(1) in
  let first = Array.init_matrix n n (fun row column -> float (((row * 7) + (column * 3)) mod 11) /. float n) in
  let fourth = multiply (multiply (multiply first first) first) first in
  Printf.printf "%.0f\n" (Float.round (Array.fold_left (Array.fold_left ( +. )) 0.0 fourth))
