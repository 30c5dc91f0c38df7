(* Splits n source texts of ten definitions each into tokens, a character at a time. *)
type token = Keyword of string | Name of string | Number of int | Text of string | Symbol of string

let keywords = [ "let"; "fn"; "if"; "else" ]
let is_digit = function '0' .. '9' -> true | _ -> false
let is_letter = function 'a' .. 'z' | 'A' .. 'Z' -> true | _ -> false

let tokens source =
  let size = String.length source in
  let slice from below = String.sub source from (below - from) in
  let rec skip holds index = if index < size && holds source.[index] then skip holds (index + 1) else index in
  let rec scan index found =
    if index >= size then List.rev found
    else
      match source.[index] with
      | ' ' | '\n' | '\t' | '\r' -> scan (index + 1) found
      | '#' -> scan (skip (fun char -> char <> '\n') index) found
      | '0' .. '9' ->
          let stop = skip is_digit index in
          scan stop (Number (int_of_string (slice index stop)) :: found)
      | 'a' .. 'z' | 'A' .. 'Z' ->
          let stop = skip (fun char -> is_letter char || is_digit char || char = '_') index in
          let word = slice index stop in
          scan stop ((if List.mem word keywords then Keyword word else Name word) :: found)
      | '"' ->
          let stop = skip (fun char -> char <> '"') (index + 1) in
          scan (stop + 1) (Text (slice (index + 1) stop) :: found)
      | _ ->
          let stop = if index + 1 < size && source.[index + 1] = '=' then index + 2 else index + 1 in
          scan stop (Symbol (slice index stop) :: found)
  in
  scan 0 []

let definition id =
  let number = string_of_int id in
  "# Step " ^ number ^ " of the plan.\nlet step_" ^ number ^ " = fn(count, label) {\n    if count <= " ^ number
  ^ " { \"too few\" } else { describe(count * 31 + 7, label) }\n};\n"

let weigh = function
  | Keyword _ -> 1
  | Name name -> 2 * String.length name
  | Number number -> number
  | Text text -> 3 * String.length text
  | Symbol symbol -> 5 * String.length symbol

let sum = List.fold_left ( + ) 0

let () =
  let file first = String.concat "" (List.init 10 (fun offset -> definition (first + offset))) in
  let weight first = sum (List.map weigh (tokens (file first))) in
  Printf.printf "%d\n" (sum (List.init (int_of_string Sys.argv.(1)) weight))
