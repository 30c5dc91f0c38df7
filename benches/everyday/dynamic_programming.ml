(* Finds the edit distance of two texts of n letters, and the best knapsack of n items. *)
let text size step = String.init size (fun i -> "acgt".[i * i / step mod 4])

let edit_distance from target =
  let size = String.length target in
  let next_row above letter =
    let row = Array.make (size + 1) (above.(0) + 1) in
    for j = 0 to size - 1 do
      let change = above.(j) + if letter = target.[j] then 0 else 1 in
      row.(j + 1) <- Int.min change (1 + Int.min above.(j + 1) row.(j))
    done;
    row
  in
  (String.fold_left next_row (Array.init (size + 1) Fun.id) from).(size)

let knapsack capacity items =
  let best = Array.make (capacity + 1) 0 in
  let consider (weight, worth) =
    for room = capacity downto weight do
      best.(room) <- Int.max best.(room) (best.(room - weight) + worth)
    done
  in
  List.iter consider items;
  best.(capacity)

let () =
  let n = int_of_string Sys.argv.(1) in
  let items = List.init n (fun i -> (1 + (i * 37 mod 101), 1 + (i * 53 mod 997))) in
  Printf.printf "%d\n" (edit_distance (text n 7) (text n 11) + (10000 * knapsack (2 * n) items))
