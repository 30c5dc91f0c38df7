(* Runs Conway's game for n generations on a sparse board, kept as a set of pairs. *)
module Place = struct
  type t = int * int
  let compare = compare
end

module Places = Set.Make (Place)
module Counts = Map.Make (Place)

let around (x, y) =
  [ (x - 1, y - 1); (x, y - 1); (x + 1, y - 1); (x - 1, y); (x + 1, y); (x - 1, y + 1); (x, y + 1); (x + 1, y + 1) ]

let step alive =
  let count counts place = Counts.update place (fun old -> Some (Option.value old ~default:0 + 1)) counts in
  let counts = Places.fold (fun place counts -> List.fold_left count counts (around place)) alive Counts.empty in
  let keep place count next = if count = 3 || (count = 2 && Places.mem place alive) then Places.add place next else next in
  Counts.fold keep counts Places.empty

let rec after left alive = if left = 0 then alive else after (left - 1) (step alive)

let () =
  let first = Places.of_list [ (1, 0); (2, 0); (0, 1); (1, 1); (1, 2) ] in
  Printf.printf "%d\n" (Places.cardinal (after (int_of_string Sys.argv.(1)) first))
