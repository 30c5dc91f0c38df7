(* Walks every root-to-leaf path of a complete tree, with one state shared by all the paths. OCaml resumes a
   continuation only once, so the search passes its continuation as a function. *)
type tree = Leaf | Node of tree * int * tree

let held = ref 0

let choose k =
  let first = k true in
  first @ k false

let mix x y = abs (x - (503 * y) + 37) mod 1009

let rec complete height =
  if height = 0 then Leaf
  else
    let below = complete (height - 1) in
    Node (below, height, below)

let rec descend tree k =
  match tree with
  | Leaf -> k !held
  | Node (left, item, right) ->
      choose (fun is_left ->
          held := mix !held item;
          descend (if is_left then left else right) (fun result -> k (mix item result)))

let () =
  let tree = complete (int_of_string Sys.argv.(1)) in
  for _ = 1 to 10 do
    held := List.fold_left Int.max 0 (descend tree (fun result -> [ result ]))
  done;
  Printf.printf "%d\n" !held
