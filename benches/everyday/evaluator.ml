(* Runs a small program n times in a tree-walking interpreter with an environment, a counter and errors. *)
type operator = Plus | Minus | Divide | Less

type term =
  | Number of int
  | Variable of string
  | Binary of operator * term * term
  | If of term * term * term
  | Let of string * term * term
  | Function of string * string * term
  | Apply of term * term
  | Try of term * term
  | Tick

type value = Integer of int | Closure of string * string * term * (string * value) list

exception Failed of string

let rec look_up name = function
  | [] -> raise (Failed ("unbound: " ^ name))
  | (bound, value) :: outer -> if String.equal bound name then value else look_up name outer

let integer = function Integer number -> number | _ -> raise (Failed "not a number")

let operate operator a b =
  match operator with
  | Plus -> a + b
  | Minus -> a - b
  | Divide -> if b = 0 then raise (Failed "division by zero") else a / b
  | Less -> if a < b then 1 else 0

let ticks = ref 0

let rec eval scope = function
  | Number number -> Integer number
  | Variable name -> look_up name scope
  | Binary (operator, left, right) ->
      let a = integer (eval scope left) in
      Integer (operate operator a (integer (eval scope right)))
  | If (condition, yes, no) -> if integer (eval scope condition) <> 0 then eval scope yes else eval scope no
  | Let (name, bound, body) -> eval ((name, eval scope bound) :: scope) body
  | Function (name, parameter, body) -> Closure (name, parameter, body, scope)
  | Apply (func, argument) -> (
      let callee = eval scope func in
      let value = eval scope argument in
      match callee with
      | Closure (name, parameter, body, scope) -> eval ((parameter, value) :: (name, callee) :: scope) body
      | _ -> raise (Failed "not a function"))
  | Try (attempt, fallback) -> ( try eval scope attempt with Failed _ -> eval scope fallback)
  | Tick -> incr ticks; Integer (!ticks mod 7)

let program start =
  let below step = Apply (Variable "walk", Binary (Minus, Variable "n", Number step)) in
  let leaf = Try (Binary (Divide, Variable "start", Tick), Number 1) in
  let branch = Let ("first", below 1, Binary (Plus, Variable "first", below 2)) in
  let body = If (Binary (Less, Variable "n", Number 2), leaf, branch) in
  Let ("start", Number start, Apply (Function ("walk", "n", body), Number 12))

let run term =
  ticks := 0;
  let result = try integer (eval [] term) with Failed _ -> -1 in
  result + !ticks

let () =
  let n = int_of_string Sys.argv.(1) in
  List.init n (fun start -> run (program start)) |> List.fold_left ( + ) 0 |> Printf.printf "%d\n"
