(* Counts the ways to complete a sudoku whose last n squares were rubbed out. The search undoes its own writes. *)
let solved row column = ((row * 3) + (row / 3) + column) mod 9

let complete given =
  let rows = Array.make 81 false and columns = Array.make 81 false and boxes = Array.make 81 false in
  let rec fill square =
    if square = 81 then 1
    else
      let row = square / 9 and column = square mod 9 in
      let box = (row / 3 * 3) + (column / 3) in
      let is_free digit =
        not (rows.((row * 9) + digit) || columns.((column * 9) + digit) || boxes.((box * 9) + digit))
      in
      let mark digit taken =
        rows.((row * 9) + digit) <- taken;
        columns.((column * 9) + digit) <- taken;
        boxes.((box * 9) + digit) <- taken
      in
      let attempt found digit =
        mark digit true;
        let more = fill (square + 1) in
        mark digit false;
        found + more
      in
      List.fold_left attempt 0
        (if square < given then [ solved row column ] else List.filter is_free (List.init 9 Fun.id))
  in
  fill 0

let () = Printf.printf "%d\n" (complete (81 - int_of_string Sys.argv.(1)))
