(* Infers the simple types of n random lambda terms, by unification with references. Many have none. *)
type term = Literal | Variable of int | Lambda of term | Apply of term * term | Pair of term * term
type ty = Number | Arrow of ty * ty | Product of ty * ty | Unknown of ty option ref

exception Ill_typed of string

let rec generate depth bound seed =
  let seed = seed * 48271 mod 2147483647 in
  let kind = seed mod 8 and detail = seed / 8 in
  if depth = 0 then ((if bound = 0 || kind = 0 then Literal else Variable (detail mod bound)), seed)
  else if kind < 3 || bound < 2 then
    let body, seed = generate (depth - 1) (bound + 1) seed in
    (Lambda body, seed)
  else
    let left, seed = generate (if kind < 6 then detail mod depth else depth - 1) bound seed in
    let right, seed = generate (depth - 1) bound seed in
    ((if kind < 6 then Apply (left, right) else Pair (left, right)), seed)

let rec resolve = function Unknown { contents = Some known } -> resolve known | given -> given

let rec occurs link within =
  match resolve within with
  | Number -> false
  | Arrow (a, b) | Product (a, b) -> occurs link a || occurs link b
  | Unknown other -> link == other

let bind link known = if occurs link known then raise (Ill_typed "an infinite type") else link := Some known

let rec unify one other =
  match (resolve one, resolve other) with
  | Number, Number -> ()
  | Arrow (a, b), Arrow (c, d) | Product (a, b), Product (c, d) -> unify a c; unify b d
  | Unknown a, Unknown b -> if a != b then a := Some (Unknown b)
  | Unknown link, known | known, Unknown link -> bind link known
  | _ -> raise (Ill_typed "a mismatch")

let rec infer scope = function
  | Literal -> Number
  | Variable index -> (
      match List.nth_opt scope index with Some found -> found | None -> raise (Ill_typed "an unbound variable"))
  | Lambda body ->
      let parameter = Unknown (ref None) in
      Arrow (parameter, infer (parameter :: scope) body)
  | Apply (func, argument) ->
      let result = Unknown (ref None) and callee = infer scope func in
      unify callee (Arrow (infer scope argument, result));
      result
  | Pair (left, right) ->
      let first = infer scope left in
      Product (first, infer scope right)

let rec size given = match resolve given with Arrow (a, b) | Product (a, b) -> 1 + size a + size b | _ -> 1
let score term = try 100 * size (infer [] term) with Ill_typed why -> String.length why

let rec check left seed total =
  if left = 0 then total
  else
    let term, seed = generate 7 0 seed in
    check (left - 1) seed (total + score term)

let () = Printf.printf "%d\n" (check (int_of_string Sys.argv.(1)) 1 0)
