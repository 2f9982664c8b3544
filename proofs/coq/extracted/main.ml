(* Check the certificate on standard input, and print the verdict. Status: 0 proved, 1 refused, 2 no verdict. *)

open Reader

let show (q : P.q) = Q.to_string (Q.make q.qnum q.qden)
let count items noun = match List.length items with 1 -> "1 " ^ noun | n -> Printf.sprintf "%d %ss" n noun

(* The terms of the problem, from the very record that the checker was given. *)
let terms (p : P.problem) =
  let name table meaning = fst (List.find (fun (_, other) -> other = meaning) table) in
  let only condition words = if condition then [ words ] else [] in
  let each words = function Some item -> [ words item ] | None -> [] in
  let bounds side = function
    | P.Shared bound -> each (fun q -> side ^ " bound " ^ show q) bound
    | P.Each _ -> [ side ^ " bounds for each point" ] in
  let loss = match p.key_loss with
    | Chebyshev -> "chebyshev loss" | Quadratic _ -> "quadratic loss" | Summed (Each _) -> "per-point loss"
    | Summed (Shared Squared) -> "squared loss" | Summed (Shared Absolute) -> "absolute loss"
    | Summed (Shared Poisson) -> "poisson loss" | Summed (Shared Bernoulli) -> "bernoulli loss"
    | Summed (Shared (Quantile level)) -> "quantile loss with level " ^ show level
    | Summed (Shared (Expectile level)) -> "expectile loss with level " ^ show level
    | Summed (Shared (Huber delta)) -> "huber loss with delta " ^ show delta
    | Summed (Shared (SILF (eps, beta))) -> "silf loss with eps " ^ show eps ^ " and beta " ^ show beta in
  let mode = match p.key_mode with
    | Some point -> " with the mode fixed at point " ^ Z.to_string point
    | None -> if p.key_shape = Unimodal then " over every mode" else "" in
  let observations = List.concat p.key_y in
  String.concat ", " (List.concat [
    [ name shapes p.key_shape ^ mode; loss; count p.key_y "point" ];
    only (List.compare_lengths observations p.key_y <> 0) (count observations "observation");
    only (p.key_weights <> Shared (Shared one)) "weighted";
    only (not p.key_increasing) "decreasing";
    each (fun _ -> "along x with " ^ name tie_rules p.key_ties ^ " ties") p.key_x;
    only (p.key_x = None && p.key_ties <> Secondary) (name tie_rules p.key_ties ^ " ties");
    each (fun edges -> "an order of " ^ count edges "edge") p.key_edges;
    (match p.key_min_slope with
     | Shared slope -> only (slope <> zero) ("minimum slope " ^ show slope)
     | Each _ -> [ "a minimum slope for each step" ]);
    bounds "lower" p.key_lower; bounds "upper" p.key_upper;
    only (p.key_smooth <> zero) ("smooth " ^ show p.key_smooth) ])

(* The complaints of the checker, and what is proved if there are none. *)
let check = function
  | p, Fit (evidence, free) ->
      let lam = if P.nearly p then ", lambda " ^ Option.fold ~none:"inf" ~some:show p.key_lam else "" in
      (P.check_fit p evidence free, "the values are an optimum (" ^ terms p ^ lam ^ ")")
  | p, Path knots ->
      (P.check_path p knots, "the path is an optimum for every lambda (" ^ terms p ^ "): it is linear between the "
        ^ count knots "saved fit" ^ ", and constant after the last")

let () =
  (* Each minor collection scans the stack, which is as deep as a list is long. So make them rare. *)
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 22; space_overhead = 200 };
  let limit = 64 lsl 20 and source = Buffer.create 65536 in
  (try Buffer.add_channel source stdin (limit + 1) with End_of_file -> ());
  if Buffer.length source > limit then stop "the file is larger than the limit of 64 MiB";
  match check (certificate (Buffer.contents source)) with
  | [], claim -> print_endline ("CERTIFIED: " ^ claim)
  | { kind; text; place } :: _, _ -> (
      let message = text ^ Option.fold ~none:"" ~some:(fun k -> " " ^ Z.to_string k) place in
      match kind with
      | Refused -> print_endline ("REFUSED: " ^ message); exit 1
      | Malformed -> stop "%s" message
      | Uncovered -> uncovered message)
