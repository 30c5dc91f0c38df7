(* Counts the ways to place n queens by brute force. OCaml resumes a continuation only once, so the search passes its
   continuation as a function. *)
let pick size k =
  let rec each row found = if row = size then found + k row else each (row + 1) (found + k row) in
  each 1 0

let rec unattacked (row : int) distance = function
  | [] -> true
  | other :: rest ->
      row <> other && row <> other + distance && row <> other - distance && unattacked row (distance + 1) rest

let rec board size columns k =
  if columns = 0 then k []
  else
    board size (columns - 1) (fun placed ->
        pick size (fun row -> if unattacked row 1 placed then k (row :: placed) else 0))

let () =
  let n = int_of_string Sys.argv.(1) in
  Printf.printf "%d\n" (board n n (fun _ -> 1))
