(* Lets heat spread over a plate of 200 by 200 points for n steps. *)
let size = 200
let plate () = Array.init (size * size) (fun i -> if i < size then 100. else 0.)

let rec go left now next =
  if left = 0 then now
  else (
    for row = 1 to size - 2 do
      for column = 1 to size - 2 do
        let i = (row * size) + column in
        next.(i) <- 0.25 *. (now.(i - 1) +. now.(i + 1) +. now.(i - size) +. now.(i + size))
      done
    done;
    go (left - 1) next now)

let () =
  let last = go (int_of_string Sys.argv.(1)) (plate ()) (plate ()) in
  Printf.printf "%.0f\n" (Float.round (Array.fold_left ( +. ) 0. last))
