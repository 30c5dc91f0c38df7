(* Makes up n lines of text, counts their words in a hash table, and weighs the hundred commonest. *)
let seed = ref 1
let random below = seed := !seed * 48271 mod 2147483647; !seed mod below
let words text = List.filter (fun word -> word <> "") (String.split_on_char ' ' text)

let () =
  let syllables = Array.of_list (words "ka Lo mi ne Su ta ri po an el Ur is ve do gu sha") in
  let word _ = String.concat "" (List.init (1 + random 4) (fun _ -> syllables.(random 16))) in
  let counts = Hashtbl.create 16 in
  let count word = Hashtbl.replace counts word (1 + Option.value (Hashtbl.find_opt counts word) ~default:0) in
  for _ = 1 to int_of_string Sys.argv.(1) do
    let line = String.concat " " (List.init 12 word) in
    List.iter count (words (String.lowercase_ascii line))
  done;
  let order (a, m) (b, n) = if m <> n then Int.compare n m else String.compare a b in
  let ranked = List.sort order (List.of_seq (Hashtbl.to_seq counts)) in
  let weigh total (word, count) = total + (String.length word * count) in
  Printf.printf "%d\n" (List.fold_left weigh (Hashtbl.length counts) (List.take 100 ranked))
