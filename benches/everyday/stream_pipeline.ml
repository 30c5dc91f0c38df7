(* Sends n readings through a pipeline of sequences, and a tenth as many through two sequences in step. *)
let readings seed = Seq.iterate (fun state -> state * 48271 mod 2147483647) seed
let checksum source = Seq.fold_left (fun total item -> ((total * 31) + item) mod 1000000007) 0 source

let () =
  let n = int_of_string Sys.argv.(1) in
  let scaled = readings 1 |> Seq.drop 10 |> Seq.map (fun reading -> reading mod 1000) in
  let squares = scaled |> Seq.filter (fun level -> level mod 3 <> 0) |> Seq.map (fun level -> level * level) in
  let weighted = Seq.zip (Seq.ints 0) (readings 2) |> Seq.map (fun (index, reading) -> index * (reading mod 10)) in
  Printf.printf "%d\n" (checksum (Seq.take n squares) + checksum (Seq.take (n / 10) weighted))
