(* Indexes n documents by their words in a map of sets, and answers queries with the operations on sets. *)
module Index = Map.Make (String)
module Ids = Set.Make (Int)

let word seed =
  let hash = seed * seed mod 1000003 * 48271 mod 1000003 in
  "w" ^ string_of_int (hash mod (1 + (hash / 7 mod 3000)))

let document id = List.init 12 (fun position -> word ((id * 12) + position))

let add_document index id =
  let add_word index word =
    Index.update word (fun ids -> Some (Ids.add id (Option.value ids ~default:Ids.empty))) index
  in
  List.fold_left add_word index (document id)

let () =
  let n = int_of_string Sys.argv.(1) in
  let index = List.fold_left add_document Index.empty (List.init n Fun.id) in
  let having seed = Option.value (Index.find_opt (word seed) index) ~default:Ids.empty in
  let answer query =
    let either = Ids.union (having query) (having (query + 1)) in
    Ids.cardinal (Ids.inter either (having (query + 2))) + Ids.cardinal (Ids.diff either (having (query + 3)))
  in
  Printf.printf "%d\n" (List.fold_left ( + ) (Index.cardinal index) (List.init (n / 5) answer))
