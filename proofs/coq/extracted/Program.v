(* The checker that is extracted to OCaml. It starts from the plain data of Plain.v, and uses nothing that
   was translated from Python. Nobody need trust it: ProgramSound.v proves that what it accepts is optimal.

   It sorts x into ties, lists the constraints in the order of the multipliers, and tests the KKT
   conditions. Each part returns a list of complaints, and the empty list accepts. *)

Require Export Python Arrays Plain.
From Coq Require Import Orders Mergesort.
Local Open Scope Q_scope.

Inductive outcome := Refused | Malformed | Uncovered.
Record complaint := { kind : outcome; text : string; place : option nat }.

Definition unless (fine : bool) kind text place : list complaint :=
  if fine then [] else [Build_complaint kind text place].
Definition need (fine : bool) text := unless fine Malformed text None.
Definition test (fine : bool) text (place : nat) := unless fine Refused text (Some place).

(* The later tests are run only if the earlier ones pass. *)
Notation "earlier ;; later" := (match earlier with [] => later | first :: _ => [first] end)
  (at level 65, right associativity).

(** Rationals. Coq's operations do not reduce their results, so every running sum is reduced here. *)

Definition reduce (q : Q) : Q :=
  let common := Z.gcd (Qnum q) (Zpos (Qden q)) in Qmake (Qnum q / common) (Z.to_pos (Zpos (Qden q) / common)).

Definition add_up {A} (items : list A) (term : A -> Q) : Q := fold_right (fun a s => reduce (term a + s)) 0 items.
Definition largest {A} (items : list A) (term : A -> Q) : Q := fold_right (fun a m => qmax (term a) m) 0 items.

Definition column {A} (beyond : A) (from : given A) : array A :=
  match from with Shared item => constant item | Each items => array_of beyond items end.

(** Sorting x into ties. Points of equal x stay in the order of the file. *)

Module ByX <: TotalLeBool.
  Definition t : Type := Q * nat.
  Definition leb (a b : t) : bool :=
    match fst a ?= fst b with Lt => true | Gt => false | Eq => Nat.leb (snd a) (snd b) end.
  Lemma leb_total a b : leb a b = true \/ leb b a = true.
  Proof.
    unfold leb. rewrite <- (Qcompare_antisym (fst a)). destruct (fst a ?= fst b); simpl; auto.
    rewrite !Nat.leb_le. lia.
  Qed.
End ByX.
Module SortByX := Sort ByX.

Fixpoint grouped (sorted : list (Q * nat)) : list (Q * list nat) :=
  match sorted with
  | [] => []
  | (a, i) :: rest =>
      match grouped rest with
      | (b, tie) :: later => if qeq a b then (b, i :: tie) :: later else (a, [i]) :: (b, tie) :: later
      | [] => [(a, [i])]
      end
  end.

Definition size (p : problem) : nat := length (key_y p).

Definition ties_of (p : problem) : list (Q * list nat) :=
  let given_x := match key_x p with Some items => Some (array_of 0 items) | None => None end in
  let at_point i := match given_x with Some items => get items i | None => of_nat i end in
  grouped (SortByX.sort (map (fun i => (at_point i, i)) (seq 0 (size p)))).

(* For each point, the weight and the y of each of its observations. *)
Definition observations_of (p : problem) : array (list (Q * Q)) :=
  let rows := array_of [] (key_y p) in
  let weights := column (Shared 0) (key_weights p) in
  tabulate [] (size p) (fun i =>
    let row := array_of 0 (get rows i) in
    let row_weights := column 0 (get weights i) in
    map (fun k => (get row_weights k, get row k)) (seq 0 (length (get rows i)))).

(* What is computed once from the problem. *)
Record tables := { tie_total : nat; tie_table : array (Q * list nat); data_table : array (list (Q * Q)) }.

Definition tables_of (p : problem) : tables :=
  let ties := ties_of p in Build_tables (length ties) (array_of (0, []) ties) (observations_of p).

(** The constraints. Each asks that a . fit >= bound, and has a capacity: the price of falling short. *)

Definition inequality : Type := list (nat * Q) * Q * ext.

Definition difference (sign : Q) (i j : nat) : list (nat * Q) := [(i, - sign); (j, sign)].
Definition hard (terms : list (nat * Q)) (bound : Q) : list inequality := [(terms, bound, PosInf)].
Definition ordered (sign : Q) (i j : nat) := hard (difference sign i j) 0.
Definition equated (i j : nat) := ordered 1 i j ++ ordered (-1 # 1) i j.
Definition along (members : list nat) (each : nat -> nat -> list inequality) :=
  flat_map (fun '(i, j) => each i j) (pairwise members).
Definition side (peak k : nat) : Q := if (k <? peak)%nat then 1 else -1 # 1.

Section Constraints.
  Variables (p : problem) (t : tables).

  Definition members k : list nat := snd (get (tie_table t) k).
  Definition leader k : nat := hd O (members k).
  Definition x_of_tie k : Q := fst (get (tie_table t) k).
  Definition spacing k : Q := x_of_tie (S k) - x_of_tie k.
  Definition all_ties := seq 0 (tie_total t).
  Definition steps := seq 0 (tie_total t - 1).
  Definition sense : Q := if key_increasing p then 1 else -1 # 1.

  Definition step (lam : option Q) (sign : Q) (i j : nat) (rise width : Q) : list inequality :=
    let capacity := match lam with Some price => Fin ((price + key_smooth p) / width) | None => PosInf end in
    (difference sign i j, rise, capacity) ::
    if qeq (key_smooth p) 0 then [] else [(difference sign j i, 0, Fin (key_smooth p / width))].

  Definition on_edges lam (edges : list (nat * nat)) :=
    let slopes := column 0 (key_min_slope p) in
    flat_map (fun '(i, j) => step lam sense i j (get slopes i) 1) edges.

  (* Each point with the next along x. Then each tied pair the other way, which makes them equal. *)
  Definition on_chain lam (sign : nat -> Q) :=
    let slopes := column 0 (key_min_slope p) in
    flat_map (fun k =>
      along (members k) (ordered (sign k)) ++
      if (S k <? tie_total t)%nat
      then step lam (sign k) (last (members k) O) (leader (S k)) (get slopes k * spacing k) (spacing k)
      else []) all_ties ++
    flat_map (fun k => along (members k) (ordered (- sign k))) all_ties.

  (* Between two ties of several points stands a separator, the node n + k, which has no data. *)
  Definition several (tie : list nat) : bool := nonempty (tl tie).
  Definition on_primary_ties :=
    let slopes := column 0 (key_min_slope p) in
    let n := size p in
    flat_map (fun k =>
      let rise := get slopes k * spacing k in
      if several (members k) && several (members (S k)) then
        flat_map (fun i => hard [(i, - sense); ((n + k)%nat, 1)] 0) (members k) ++
        flat_map (fun j => hard [((n + k)%nat, -1 # 1); (j, sense)] rise) (members (S k))
      else flat_map (fun i => flat_map (fun j => hard (difference sense i j) rise) (members (S k))) (members k))
      steps.

  (* The values of the points, then of the separators, each as low as the tie before it allows. *)
  Definition nodes (values : list Q) : array Q :=
    let f := array_of 0 values in
    let separator k := fold_right (fun i => qmax (sense * get f i)) (sense * get f (leader k)) (members k) in
    match key_ties p with Primary => array_of 0 (values ++ map separator steps) | _ => f end.

  Definition weight_of_point i : Q := add_up (get (data_table t) i) fst.
  Definition weight_of_tie k : Q := add_up (members k) weight_of_point.
  Definition mean (sign : Q) k : list (nat * Q) :=
    let whole := weight_of_tie k in map (fun i => (i, reduce (sign * weight_of_point i / whole))) (members k).

  Definition on_means :=
    let slopes := column 0 (key_min_slope p) in
    along (filter (fun k => negb (qeq (weight_of_tie k) 0)) all_ties) (fun a b =>
      hard (mean (- sense) a ++ mean sense b) (add_up (range a b) (fun k => get slopes k * spacing k))).

  Definition on_bends (lam : option Q) (sign : Q) : list inequality :=
    flat_map (fun k =>
      let before := sign / spacing k in
      let after := sign / spacing (S k) in
      [([(leader k, before); (leader (S k), - before - after); (leader (S (S k)), after)], 0,
        match lam with Some price => Fin price | None => PosInf end)]) (seq 0 (tie_total t - 2)) ++
    flat_map (fun k => along (members k) equated) all_ties.

  Definition on_bounds (sign : Q) (bounds : given (option Q)) :=
    let each := column None bounds in
    flat_map (fun i => match get each i with Some bound => hard [(i, sign)] (sign * bound) | None => [] end)
      (seq 0 (size p)).
  Definition on_both_bounds := on_bounds 1 (key_lower p) ++ on_bounds (-1 # 1) (key_upper p).

  (* `peak` is the tie at which a unimodal fit peaks. *)
  Definition on_shape (lam : option Q) (peak : nat) : list inequality :=
    match key_shape p with
    | Isotonic | NearlyIsotonic =>
        match key_edges p, key_ties p with
        | Some edges, _ => on_edges lam edges
        | None, Secondary => on_chain lam (fun _ => sense)
        | None, Primary => on_primary_ties
        | None, Tertiary => on_means
        end
    | Unimodal => on_chain lam (side peak)
    | Convex | NearlyConvex => on_bends lam 1
    | Concave | NearlyConcave => on_bends lam (-1 # 1)
    end.

  Definition inequalities lam peak := on_shape lam peak ++ on_both_bounds.

  (* What all fits that peak in the ties from `first` to `final` have in common. *)
  Definition relaxed (first final : nat) : list inequality :=
    flat_map (fun k => ordered 1 (leader k) (leader (S k))) (seq 0 first) ++
    flat_map (fun k => ordered (-1 # 1) (leader k) (leader (S k))) (range final (tie_total t - 1)) ++
    flat_map (fun k => flat_map (equated (leader k)) (tl (members k))) all_ties ++ on_both_bounds.
End Constraints.

(** The losses of one observation *)

(* The derivative in v, from the right or from the left. At an end of a likelihood's domain it is the one
   from inside, as 0 / 0 counts as 0. *)
Definition derivative (loss : pointwise_loss) (from_right : bool) (y v : Q) : Q :=
  let above := if from_right then qle y v else qlt y v in
  let clamp low high value := qmax low (qmin high value) in
  match loss with
  | Squared => (2 # 1) * (v - y)
  | Absolute => if above then 1 else -1 # 1
  | Quantile level => if above then 1 - level else - level
  | Expectile level => (2 # 1) * (if above then 1 - level else level) * (v - y)
  | Huber delta => clamp (- delta) delta (v - y)
  | SILF eps beta =>
      (if above then 1 else -1 # 1) * clamp 0 1 ((Qabs (y - v) - (1 - beta) * eps) / ((2 # 1) * beta * eps))
  | Poisson => 1 - y / v
  | Bernoulli => (1 - y) / (1 - v) - y / v
  end.

Definition is_likelihood (loss : pointwise_loss) : bool :=
  match loss with Poisson | Bernoulli => true | _ => false end.

Definition rational_cost (loss : pointwise_loss) (y v : Q) : Q :=
  let r := y - v in
  match loss with
  | Squared => r * r
  | Absolute => Qabs r
  | Quantile level => (if qle 0 r then level else 1 - level) * Qabs r
  | Expectile level => (if qle 0 r then level else 1 - level) * (r * r)
  | Huber delta => if qle (Qabs r) delta then r * r / (2 # 1) else delta * (Qabs r - delta / (2 # 1))
  | SILF eps beta =>
      let beyond := Qabs r - (1 - beta) * eps in
      if qle beyond 0 then 0
      else if qle (Qabs r) ((1 + beta) * eps) then beyond * beyond / ((4 # 1) * beta * eps)
      else Qabs r - eps
  | Poisson | Bernoulli => 0   (* never asked for: it is not rational *)
  end.

Definition parameters_allowed (loss : pointwise_loss) : bool :=
  match loss with
  | Quantile level | Expectile level => qlt 0 level && qlt level 1
  | Huber delta => qlt 0 delta
  | SILF eps beta => qlt 0 eps && qlt 0 beta && qle beta 1
  | _ => true
  end.

Definition inside (loss : pointwise_loss) (v : Q) : bool :=
  match loss with Poisson => qle 0 v | Bernoulli => qle 0 v && qle v 1 | _ => true end.
Definition at_floor (loss : pointwise_loss) (v : Q) : bool := is_likelihood loss && qeq v 0.
Definition at_ceiling (loss : pointwise_loss) (v : Q) : bool :=
  match loss with Bernoulli => qeq v 1 | _ => false end.

(* Whether the first n rows and columns are symmetric and positive semidefinite, by eliminating the last. *)
Definition entry (matrix : array (array Q)) (i j : nat) : Q := get (get matrix i) j.

Fixpoint semidefinite (n : nat) (matrix : array (array Q)) : bool :=
  match n with
  | O => true
  | S k =>
      let m := entry matrix in
      qle 0 (m k k) &&
      forallb (fun i => qeq (m i k) (m k i) && (qlt 0 (m k k) || qeq (m i k) 0)) (seq 0 k) &&
      semidefinite k (tabulate (constant 0) k (fun i =>
        let share := reduce (m i k / m k k) in tabulate 0 k (fun j => reduce (m i j - share * m j k))))
  end.

Definition matrix_of (rows : list (list Q)) : array (array Q) := array_of (constant 0) (map (array_of 0) rows).

(** Stationarity: that c, with a number for each point, is a subgradient of the loss at the fit f. *)

Section Stationarity.
  Variables (p : problem) (data : array (list (Q * Q))) (f : nat -> Q).

  Definition stationary_at (fine : bool) := test fine "stationarity fails at point".

  (* At an end of its domain the fit cannot move outwards, so any multiplier may push it that way. *)
  Definition point_is_stationary (loss : pointwise_loss) (row : list (Q * Q)) (v c : Q) : bool :=
    let slope from_right := add_up row (fun '(w, y) => w * derivative loss from_right y v) in
    let weighted := existsb (fun '(w, _) => qlt 0 w) row in
    forallb (fun '(w, y) => qeq w 0 || negb (at_floor loss v || at_ceiling loss v) || qeq y v) row &&
    (qle (slope false) c || at_floor loss v && weighted) && (qle c (slope true) || at_ceiling loss v && weighted).

  Definition worst_error : Q :=
    largest (seq 0 (size p)) (fun i => largest (get data i) (fun '(w, y) => w * Qabs (y - f i))).

  (* The greatest weight of an observation that attains the worst error with the fit above it, or below. *)
  Definition steepest (worst sign : Q) (i : nat) : Q :=
    largest (get data i) (fun '(w, y) => if qeq (sign * w * (f i - y)) worst then w else 0).

  (* A subgradient of a maximum is a mixture of the derivatives of the terms that attain it. A point that
     attains it on both sides can take up any share that is left over. *)
  Definition mixture (c : nat -> Q) : list complaint :=
    let all := seq 0 (size p) in
    let worst := worst_error in
    let attains sign i := qlt 0 (steepest worst sign i) in
    let pull i := if qlt 0 (c i) then 1 else -1 # 1 in
    let share := add_up all (fun i => Qabs (c i) / steepest worst (pull i) i) in
    flat_map (fun i => stationary_at (qeq (c i) 0 || attains (pull i) i) i) all ++
    stationary_at (qeq share 1 || qle share 1 && existsb (fun i => attains 1 i && attains (-1 # 1) i) all)
      (hd O (filter (fun i => attains 1 i || attains (-1 # 1) i) all)).

  Definition excess (i : nat) : Q := f i - snd (hd (0, 0) (get data i)).
  Definition times_excess (matrix : array (array Q)) (i : nat) : Q :=
    add_up (seq 0 (size p)) (fun j => entry matrix i j * excess j).

  Definition stationarity (c : nat -> Q) : list complaint :=
    match key_loss p with
    | Summed losses =>
        let each := column Squared losses in
        flat_map (fun i =>
          test (inside (get each i) (f i)) "the value is outside the domain of the loss at point" i ++
          stationary_at (point_is_stationary (get each i) (get data i) (f i) (c i)) i) (seq 0 (size p))
    | Chebyshev => mixture c
    | Quadratic rows =>
        let matrix := matrix_of rows in
        flat_map (fun i => stationary_at (qeq (c i) ((2 # 1) * times_excess matrix i)) i) (seq 0 (size p))
    end.

  Definition whole_cost : Q :=
    match key_loss p with
    | Summed losses =>
        let each := column Squared losses in
        add_up (seq 0 (size p)) (fun i =>
          add_up (get data i) (fun '(w, y) => w * rational_cost (get each i) y (f i)))
    | Chebyshev => worst_error
    | Quadratic rows =>
        let matrix := matrix_of rows in add_up (seq 0 (size p)) (fun i => excess i * times_excess matrix i)
    end.
End Stationarity.

(** The KKT conditions *)

Record evidence := { values : list Q; multipliers : list Q }.

Definition conditions (f : nat -> Q) (k : nat) (c : inequality) (multiplier : Q) : list complaint :=
  let '(terms, bound, capacity) := c in
  let slack := add_up terms (fun '(i, a) => a * f i) - bound in
  let price := match capacity with Fin price => Some price | _ => None end in
  let due := match price with Some most => if qlt slack 0 then most else 0 | None => 0 end in
  test (is_some price || qle 0 slack) "primal feasibility fails at constraint" k ++
  test (qle 0 multiplier && match price with Some most => qle multiplier most | None => true end)
    "dual feasibility fails at constraint" k ++
  test (qeq slack 0 || qeq multiplier due) "complementary slackness fails at constraint" k.

(* All of them but stationarity. *)
Definition support (system : list inequality) (f : nat -> Q) (given : list Q) : list complaint :=
  test (length given =? length system)%nat
    "give one multiplier for each constraint: they number" (length system) ;;
  flat_map (fun '(k, (c, multiplier)) => conditions f k c multiplier) (enumerate (combine system given)).

(* The combination has at each node the sum of the multipliers times their coefficients there. *)
Definition pushes (system : list inequality) (given : list Q) : list (nat * Q) :=
  flat_map (fun '(c, multiplier) =>
    if qeq multiplier 0 then [] else map (fun '(i, a) => (i, multiplier * a)) (fst (fst c)))
    (combine system given).
Definition combination (terms : list (nat * Q)) : array Q :=
  fold_right (fun '(i, a) sums => set sums i (reduce (a + get sums i))) (constant 0) terms.

Definition nearly (p : problem) : bool :=
  match key_shape p with NearlyIsotonic | NearlyConvex | NearlyConcave => true | _ => false end.

(* The nearly- shapes halve the loss, so twice the combination must be a subgradient of the whole. *)
Definition kkt (p : problem) (t : tables) (system : list inequality) (e : evidence) : list complaint :=
  let n := size p in
  test (length (values e) =? n)%nat "give one value for each point: they number" n ;;
  let f := nodes p t (values e) in
  support system (get f) (multipliers e) ;;
  let terms := pushes system (multipliers e) in
  let sums := combination terms in
  stationarity p (data_table t) (get f) (fun i => (if nearly p then 2 # 1 else 1) * get sums i) ;;
  flat_map (fun '(i, _) =>
    test ((i <? n)%nat || qeq (get sums i) 0) "stationarity fails just after tie" (i - n)) terms.

(** The form of the problem *)

Definition has_length {A} (n : nat) (from : given A) : bool :=
  match from with Shared _ => true | Each items => (length items =? n)%nat end.
Definition listed {A} (from : given A) : list A := match from with Shared item => [item] | Each items => items end.

Section Form.
  Variables (p : problem) (t : tables).

  Definition sloped : bool := match key_min_slope p with Shared slope => negb (qeq slope 0) | Each _ => true end.
  Definition is_isotonic : bool := match key_shape p with Isotonic => true | _ => false end.
  Definition is_unimodal : bool := match key_shape p with Unimodal => true | _ => false end.
  Definition is_nearly_isotonic : bool := match key_shape p with NearlyIsotonic => true | _ => false end.
  Definition is_secondary : bool := match key_ties p with Secondary => true | _ => false end.
  Definition edge_list : list (nat * nat) := match key_edges p with Some edges => edges | None => [] end.
  Definition has_likelihood : bool :=
    match key_loss p with Summed losses => existsb is_likelihood (listed losses) | _ => false end.

  Definition sizes : list complaint :=
    let n := size p in
    let rows := array_of [] (key_y p) in
    let weights := column (Shared 0) (key_weights p) in
    need (nonempty (key_y p) && forallb nonempty (key_y p)) "y, or a row of it, is empty" ++
    need (has_length n (key_weights p) &&
          forallb (fun i => has_length (length (get rows i)) (get weights i)) (seq 0 n))
      "weights and y differ in shape" ++
    need match key_x p with Some items => (length items =? n)%nat | None => true end "x and y differ in length" ++
    need (has_length n (key_lower p) && has_length n (key_upper p)) "the bounds and y differ in length" ++
    need match key_loss p with
         | Summed losses => has_length n losses
         | Chebyshev => true
         | Quadratic rows => (length rows =? n)%nat && forallb (fun row => (length row =? n)%nat) rows
         end "the loss and y differ in length" ++
    need (has_length (tie_total t - 1) (key_min_slope p)) "min_slope needs one number, or one for each step".

  (* The proof needs these, and the next. *)
  Definition order_allowed : list complaint :=
    let n := size p in
    need (forallb (fun k => qlt 0 (spacing t k)) (steps t)) "x could not be sorted" ++
    need (forallb (fun '(i, j) => (i <? n)%nat && (j <? n)%nat) edge_list) "an edge has an end that is no point" ++
    need (negb (is_some (key_edges p)) ||
          negb (is_some (key_x p)) && is_secondary && (is_isotonic || is_nearly_isotonic))
      "edges do not go with x, a tie rule or that shape" ++
    need (negb sloped || forallb (fun '(i, j) => (S i =? j)%nat) edge_list) "min_slope needs points along one x" ++
    need (is_isotonic || is_secondary && negb sloped) "only the isotonic shape takes a tie rule or min_slope" ++
    need (is_nearly_isotonic || qeq (key_smooth p) 0) "only the nearly-isotonic shape takes smooth" ++
    need (nearly p || negb (is_some (key_lam p))) "only the nearly- shapes take lam".

  Definition loss_allowed : list complaint :=
    let all := seq 0 (size p) in
    need (forallb (fun i => forallb (fun '(w, _) => qle 0 w) (get (data_table t) i)) all) "a weight is negative" ++
    match key_loss p with
    | Summed losses =>
        let each := column Squared losses in
        need (forallb (fun i => parameters_allowed (get each i)) all) "a parameter of the loss is out of range" ++
        need (forallb (fun i => forallb (fun '(_, y) => inside (get each i) y) (get (data_table t) i)) all)
          "y is outside the domain of the loss"
    | Chebyshev => []
    | Quadratic rows =>
        let matrix := matrix_of rows in
        need (forallb (fun i => forallb (fun j => qeq (entry matrix i j) (entry matrix j i)) all) all &&
              semidefinite (size p) matrix) "the matrix is not symmetric and positive semidefinite"
    end.

  Definition least_squares : bool := match key_loss p with Summed (Shared Squared) => true | _ => false end.

  (* The proof does not need these. They refuse keys that would play no part in the claim, and problems
     that isotruth does not pose. *)
  Definition conventions : list complaint :=
    let weights := flat_map listed (listed (key_weights p)) in
    let single := forallb (fun row => negb (nonempty (tl row))) (key_y p) in
    let bounded := existsb is_some (listed (key_lower p) ++ listed (key_upper p)) in
    let tertiary := match key_ties p with Tertiary => true | _ => false end in
    let chain :=
      (S (length edge_list) =? size p)%nat && forallb (fun '(k, (i, _)) => (k =? i)%nat) (enumerate edge_list) in
    need (existsb (qlt 0) weights) "the weights are all zero" ++
    need (forallb (qle 0) (key_smooth p :: listed (key_min_slope p)) &&
          match key_lam p with Some lam => qle 0 lam | None => true end) "lam, smooth or min_slope is negative" ++
    need (is_isotonic || is_nearly_isotonic || key_increasing p) "that shape has no direction" ++
    need (is_isotonic || is_unimodal || least_squares && single)
      "that shape takes squared loss, and one y for a point" ++
    need (negb bounded || is_isotonic && negb tertiary) "bounds do not go with that shape or tie rule" ++
    need match key_mode p with Some mode => is_unimodal && (mode <? size p)%nat | None => true end
      "only a unimodal fit has a mode, which must be a point" ++
    need (negb (sloped && is_some (key_edges p)) || chain) "min_slope needs points along one x" ++
    need (negb (nearly p) || forallb (qlt 0) weights) "the nearly- shapes take no weight of zero" ++
    need (negb (sloped && has_likelihood)) "min_slope does not go with a likelihood" ++
    need match key_loss p, key_weights p with
         | Quadratic _, Shared _ => single && negb tertiary
         | Quadratic _, Each _ => false
         | Summed (Each _), _ => negb (tertiary || has_likelihood)
         | Summed (Shared Bernoulli), _ => negb tertiary
         | Chebyshev, _ => single || negb tertiary
         | _, _ => true
         end "that loss does not go with the other keys".

  Definition well_formed : list complaint := sizes ;; order_allowed ;; conventions ;; loss_allowed.
End Form.

(** A fit. With a free mode it names its own, and has rivals: optima that bound every other place of the peak. *)

Record rival := { first_tie : nat; last_tie : nat; rival_evidence : evidence }.

Definition at_mode (p : problem) (t : tables) (mode : nat) (later : nat -> list complaint) : list complaint :=
  match find (fun k => existsb (Nat.eqb mode) (members t k)) (all_ties t) with
  | Some peak => later peak
  | None => test false "the mode is no point: it is" mode
  end.

Definition beats_rivals (p : problem) (t : tables) (e : evidence) (peak : nat) (rivals : list rival) :=
  let cost_of e := whole_cost p (data_table t) (get (nodes p t (values e))) in
  let ours := cost_of e in
  flat_map (fun k =>
    test ((k =? peak)%nat || existsb (fun r => (first_tie r <=? k)%nat && (k <=? last_tie r)%nat) rivals)
      "the rivals do not cover a mode in tie" k) (all_ties t) ;;
  flat_map (fun r =>
    test ((first_tie r <=? last_tie r)%nat && (last_tie r <? tie_total t)%nat)
      "a rival has no span of ties, starting from" (first_tie r) ;;
    kkt p t (relaxed p t (first_tie r) (last_tie r)) (rival_evidence r) ;;
    test (qle ours (cost_of (rival_evidence r))) "a mode may fit better in the ties from" (first_tie r)) rivals.

Definition check_fit (p : problem) (e : evidence) (free : option (nat * list rival)) : list complaint :=
  let t := tables_of p in
  let optimal_at peak := kkt p t (inequalities p t (key_lam p) peak) e in
  well_formed p t ;;
  match key_shape p, key_mode p, free with
  | Unimodal, Some mode, None => at_mode p t mode optimal_at
  | Unimodal, None, Some (mode, rivals) =>
      unless (negb (has_likelihood p)) Uncovered "a free mode with a likelihood, which compares logarithms" None ;;
      at_mode p t mode (fun peak => optimal_at peak ;; beats_rivals p t e peak rivals)
  | Unimodal, None, None => need false "the mode of the unimodal fit is missing"
  | _, _, Some _ => need false "mode and rivals belong to a unimodal fit with a free mode"
  | _, _, None => optimal_at O
  end.

(** A path: a fit for each lam of a list. Each fit must also be supported by the multipliers of its neighbours. *)

Definition check_path (p : problem) (knots : list (Q * evidence)) : list complaint :=
  let t := tables_of p in
  let system lam := inequalities p t lam O in
  let supports lam e other := support (system (Some lam)) (get (nodes p t (values other))) (multipliers e) in
  well_formed p t ;;
  need (nearly p && least_squares p && negb (is_some (key_lam p)))
    "a path needs a nearly- shape, and lam of inf" ;;
  unless (match knots with (lam, _) :: _ => qeq lam 0 | [] => false end &&
          forallb (fun '((a, _), (b, _)) => qlt a b) (pairwise knots))
    Refused "the lambdas of a path must rise from 0" None ;;
  flat_map (fun '(lam, e) => kkt p t (system (Some lam)) e) knots ;;
  flat_map (fun '((a, at_a), (b, at_b)) => supports a at_a at_b ++ supports b at_b at_a) (pairwise knots) ;;
  kkt p t (system None) (snd (last knots (0, Build_evidence [] []))).
