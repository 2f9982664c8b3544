(* Read a certificate's JSON into the plain data of Plain.v. This is not proved, so it computes nothing but
   the value of each number, a stand-in for an infinite x, and the edges of a grid.
   Whatever it does not understand stops it with status 2. *)

module P = Program

let stop format = Printf.ksprintf (fun message -> prerr_endline message; exit 2) format
let uncovered what = stop "the extracted checker does not cover %s: check the file without --extracted" what

(* JSON. A bare word is a number, true, false or null, and stays as it was written. *)

type json = Bare of string | Text of string | Items of json list | Keys of (string * json) list

let parse source =
  let at = ref 0 in
  let broken () = stop "the file is truncated, or is not JSON of this format, at byte %d" !at in
  let span wanted =
    let start = !at in
    while !at < String.length source && wanted source.[!at] do incr at done;
    String.sub source start (!at - start) in
  let blanks () = ignore (span (String.contains " \t\r\n")) in
  let skip c = blanks (); !at < String.length source && source.[!at] = c && (incr at; true) in
  let expect c = if not (skip c) then broken () in
  let text () = let inside = span (fun c -> c <> '"') in expect '"'; inside in
  let until closing item =
    let rec more found = if skip ',' then more (item () :: found) else (expect closing; List.rev found) in
    if skip closing then [] else more [ item () ] in
  let rec value depth () =
    if depth > 6 then broken ()
    else if skip '"' then Text (text ())
    else if skip '[' then Items (until ']' (value (depth + 1)))
    else if skip '{' then
      Keys (until '}' (fun () -> expect '"'; let key = text () in expect ':'; (key, value (depth + 1) ())))
    else match span (fun c -> not (String.contains " \t\r\n,]}" c)) with "" -> broken () | word -> Bare word in
  let document = value 0 () in
  blanks ();
  if !at < String.length source then broken () else document

(* The value of each key of an object, which may hold only the known keys, and each once. *)
let fields known = function
  | Keys pairs ->
      pairs |> List.iter (fun (key, _) ->
        if not (List.mem key known) then stop "the key %S has no place among %s" key (String.concat ", " known);
        if List.length (List.filter (fun (other, _) -> other = key) pairs) > 1 then stop "%S is repeated" key);
      fun key -> Option.value (List.assoc_opt key pairs) ~default:(Bare "null")
  | _ -> stop "an object with the keys %s is missing" (String.concat ", " known)

let has key = function Keys pairs -> List.mem_assoc key pairs | _ -> false

(* Each of these reads one kind of value. The name of its key is for messages. *)

let optional read key = function Bare "null" -> None | value -> Some (read key value)
let list read key = function Items items -> List.map (read key) items | _ -> stop "%s needs a list" key
let given read key = function Items _ as all -> P.Each (list read key all) | one -> P.Shared (read key one)
let shared_or_each read key = function Items [ one ] -> P.Shared (read key one) | other -> given read key other

let choice options key value =
  match List.assoc_opt value options with Some chosen -> chosen | None -> stop "%s has an unknown value" key

let matches pattern word = Str.string_match pattern word 0 && Str.match_end () = String.length word
let whole = Str.regexp {|[0-9]+|}
let fraction = Str.regexp {|\([-+]?\)\([0-9]+\)/\(0*[1-9][0-9]*\)|}
let decimal = Str.regexp {|\([-+]?\)\([0-9]*\)\.?\([0-9]*\)\([eE]\+?\([0-9]+\|-[0-9]+\)\)?|}

let index key = function
  | Bare word when matches whole word -> Z.of_string word
  | _ -> stop "%s needs an integer of 0 or more" key

let number key value =
  let word = match value with Bare word | Text word -> word | _ -> "" in
  let part k = try Str.matched_group k word with Not_found -> "0" in
  let modest exponent = Z.leq (Z.abs (Z.of_string exponent)) (Z.of_int 1000) in
  let q =
    if matches fraction word then Q.make (Z.of_string (part 2)) (Z.of_string (part 3))
    else if matches decimal word && part 2 ^ part 3 <> "" && modest (part 5) then
      let power = int_of_string (part 5) - String.length (part 3) and ten = Z.pow (Z.of_int 10) in
      Q.make (Z.mul (Z.of_string (part 2 ^ part 3)) (ten (max power 0))) (ten (max (-power) 0))
    else stop "%s needs finite numbers, such as 0.1, 2e-3 or \"1/3\", with no exponent beyond 1,000" key in
  { P.qnum = (if part 1 = "-" then Z.neg q.num else q.num); qden = q.den }

let unless_infinite infinity key value = if value = Text infinity then None else optional number key value

(* Where only the order of x counts, an infinity is read as a number beyond all the others. *)
let places only_order key value =
  let sign = function Text "inf" when only_order -> 1 | Text "-inf" when only_order -> -1 | _ -> 0 in
  let read key item = (sign item, number key (if sign item = 0 then item else Text "0")) in
  let items = list read key value in
  let far = Z.succ (List.fold_left (fun most (_, q) -> Z.max most (Z.abs q.P.qnum)) Z.zero items) in
  List.map (fun (sign, q) -> if sign = 0 then q else { P.qnum = Z.mul (Z.of_int sign) far; qden = Z.one }) items

let row key = function Items _ as all -> list number key all | one -> [ number key one ]
let edge key value = match list index key value with [ i; j ] -> (i, j) | _ -> stop "an edge needs two ends"

let loss_name value = match value with Keys pairs -> List.assoc_opt "name" pairs | _ -> None

let pointwise _ value =
  let without loss = let _ = fields [ "name" ] value "name" in loss in
  let parameter known key = number key (fields ("name" :: known) value key) in
  match loss_name value with
  | None when value = Bare "null" -> P.Squared
  | Some (Text "squared") -> without P.Squared
  | Some (Text "absolute") -> without P.Absolute
  | Some (Text "poisson") -> without P.Poisson
  | Some (Text "bernoulli") -> without P.Bernoulli
  | Some (Text "quantile") -> P.Quantile (parameter [ "level" ] "level")
  | Some (Text "expectile") -> P.Expectile (parameter [ "level" ] "level")
  | Some (Text "huber") -> P.Huber (parameter [ "delta" ] "delta")
  | Some (Text "silf") -> P.SILF (parameter [ "eps"; "beta" ] "eps", parameter [ "eps"; "beta" ] "beta")
  | Some (Text ("power" | "smooth-absolute" as name)) -> uncovered ("the irrational loss " ^ name)
  | _ -> stop "loss has an unknown name"

let loss key value =
  match loss_name value with
  | Some (Text "chebyshev") -> let _ = fields [ "name" ] value "name" in P.Chebyshev
  | Some (Text "quadratic") ->
      P.Quadratic (list (list number) "matrix" (fields [ "name"; "matrix" ] value "matrix"))
  | _ -> P.Summed (given pointwise key value)

(* The n points of a grid are numbered row by row. Its edges join neighbours, along one axis after another. *)
let grid_edges n sides =
  if sides = [] || not (Z.equal (List.fold_left Z.mul Z.one sides) (Z.of_int n)) then
    stop "grid and y differ in size";
  let rec along block = function
    | [] -> []
    | side :: later ->
        let stride = block / Z.to_int side in
        let next i = if i mod block + stride < block then Some (Z.of_int i, Z.of_int (i + stride)) else None in
        List.filter_map next (List.init n Fun.id) @ along stride later in
  along n sides

let named options = List.map (fun (name, meaning) -> (Text name, meaning)) options
let tie_rules = P.[ ("primary", Primary); ("secondary", Secondary); ("tertiary", Tertiary) ]
let shapes = P.[ ("isotonic", Isotonic); ("unimodal", Unimodal); ("convex", Convex); ("concave", Concave);
  ("nearly-isotonic", NearlyIsotonic); ("nearly-convex", NearlyConvex); ("nearly-concave", NearlyConcave) ]
let zero, one = (number "" (Text "0"), number "" (Text "1"))

let problem value =
  let field = fields [ "y"; "weights"; "x"; "edges"; "grid"; "loss"; "increasing"; "ties"; "lower"; "upper";
                       "min_slope"; "shape"; "mode"; "lam"; "smooth" ] value in
  let read how key = how key (field key) in
  let read_or default how key = Option.value (read (optional how) key) ~default in
  let key_y = read (list row) "y" in
  let grid = Option.map (grid_edges (List.length key_y)) (read (optional (list index)) "grid") in
  let key_edges = match (read (optional (list edge)) "edges", grid) with
    | Some edges, Some other when List.sort compare edges <> List.sort compare other ->
        stop "grid and edges describe different orders"
    | None, edges | edges, _ -> edges in
  let key_shape = read_or P.Isotonic (choice (named shapes)) "shape" in
  let key_min_slope = read_or (P.Shared zero) (shared_or_each number) "min_slope" in
  let only_order = List.mem key_shape P.[ Isotonic; Unimodal ] && key_min_slope = P.Shared zero in
  let p = { P.key_y; key_edges; key_shape; key_min_slope;
    key_weights =
      read_or (P.Shared (P.Shared one)) (fun key all -> P.Each (list (given number) key all)) "weights";
    key_x = read (optional (places only_order)) "x";
    key_loss = read loss "loss";
    key_increasing = read_or true (choice [ (Bare "true", true); (Bare "false", false) ]) "increasing";
    key_ties = read_or P.Secondary (choice (named tie_rules)) "ties";
    key_lower = read (shared_or_each (unless_infinite "-inf")) "lower";
    key_upper = read (shared_or_each (unless_infinite "inf")) "upper";
    key_mode = read (optional index) "mode";
    key_lam = read (unless_infinite "inf") "lam";
    key_smooth = read_or zero number "smooth" } in
  if P.nearly p <> (field "lam" <> Bare "null") then stop "the nearly- shapes need lam, and no other takes it";
  p

let fit_keys = [ "values"; "multipliers" ]
let evidence field =
  { P.values = list number "values" (field "values");
    multipliers = list number "multipliers" (field "multipliers") }

let rival _ value =
  let field = fields ("first" :: "last" :: fit_keys) value in
  { P.first_tie = index "first" (field "first"); last_tie = index "last" (field "last");
    rival_evidence = evidence field }

let knot _ value = let field = fields ("lam" :: fit_keys) value in (number "lam" (field "lam"), evidence field)

type certificate = Fit of P.evidence * (Z.t * P.rival list) option | Path of (P.q * P.evidence) list

let certificate source =
  let document = parse source in
  if has "bits" document then uncovered "enclosures";
  let path = has "path" document and free_mode = has "mode" document in
  let keys = if path then [ "path" ] else if free_mode then "mode" :: "rivals" :: fit_keys else fit_keys in
  let field = fields ("format" :: "problem" :: keys) document in
  if field "format" <> Text "isotruth-certificate/1" then stop "the format is not isotruth-certificate/1";
  let p = problem (field "problem") in
  let rivals = Option.value (optional (list rival) "rivals" (field "rivals")) ~default:[] in
  if path then (p, Path (list knot "path" (field "path")))
  else (p, Fit (evidence field, if free_mode then Some (index "mode" (field "mode"), rivals) else None))
