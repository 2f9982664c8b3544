(* "These values are optimal", said of the plain data in a certificate's file.

   This file needs only Coq's standard library. The data are rational. A fit gives a real number to each
   point, so that "no fit does better" speaks of irrational fits too. *)

From Coq Require Import Bool List QArith Reals.
Import ListNotations.

(** The data: one field for each key of "problem" in the file. *)

Inductive given (A : Type) := Shared (item : A) | Each (items : list A).   (* one for all, or one for each *)
Arguments Shared {A}.
Arguments Each {A}.

Inductive pointwise_loss :=
  | Squared | Absolute | Quantile (level : Q) | Expectile (level : Q) | Huber (delta : Q) | SILF (eps beta : Q)
  | Poisson | Bernoulli.
Inductive whole_loss := Summed (losses : given pointwise_loss) | Chebyshev | Quadratic (matrix : list (list Q)).
Inductive tie_rule := Primary | Secondary | Tertiary.
Inductive shape_name := Isotonic | Unimodal | Convex | Concave | NearlyIsotonic | NearlyConvex | NearlyConcave.

Record problem := {                     (* If the key is missing: *)
  key_y : list (list Q);                (* Each point has a row of observations, most often of one. *)
  key_weights : given (given Q);        (* 1. A point has one weight, or one for each observation. *)
  key_x : option (list Q);              (* the points stand at 0, 1, 2, ... *)
  key_edges : option (list (nat * nat));  (* they are ordered by x *)
  key_loss : whole_loss;                (* squared *)
  key_increasing : bool;                (* true *)
  key_ties : tie_rule;                  (* secondary *)
  key_lower : given (option Q);         (* no bound, as with "-inf" *)
  key_upper : given (option Q);         (* no bound, as with "inf" *)
  key_min_slope : given Q;              (* 0. There is one for all steps along x, or one for each. *)
  key_shape : shape_name;               (* isotonic *)
  key_mode : option nat;                (* the mode is free *)
  key_lam : option Q;                   (* the shape must hold, as with "inf" *)
  key_smooth : Q }.                     (* 0 *)

(* Item i, counting from 0. The checkers refuse lists of the wrong length, so `beyond` is a formality. *)
Definition pick {A} (beyond : A) (from : given A) (i : nat) : A :=
  match from with Shared item => item | Each items => nth i items beyond end.

Local Open Scope R_scope.
Local Coercion Q2R : Q >-> R.

Definition fit := nat -> R.
Definition fit_of (values : list Q) : fit := fun i => nth i values 0%Q.

Definition sum {A} (items : list A) (term : A -> R) : R := fold_right (fun x s => term x + s) 0 items.
Definition maximum {A} (items : list A) (term : A -> R) : R := fold_right (fun x m => Rmax (term x) m) 0 items.
Definition less (a b : R) : bool := if Rlt_dec a b then true else false.
Definition equal (a b : R) : bool := if Req_EM_T a b then true else false.

(** The loss of one observation y, fitted by v. *)

Definition cost (loss : pointwise_loss) (y v : R) : R :=
  let r := y - v in
  match loss with
  | Squared => r * r
  | Absolute => Rabs r
  | Quantile level => (if Rle_dec 0 r then level : R else 1 - level) * Rabs r
  | Expectile level => (if Rle_dec 0 r then level : R else 1 - level) * (r * r)
  | Huber delta => if Rle_dec (Rabs r) delta then r * r / 2 else delta * (Rabs r - delta / 2)
  | SILF eps beta =>
      let beyond := Rabs r - (1 - beta) * eps in
      if Rle_dec beyond 0 then 0
      else if Rle_dec (Rabs r) ((1 + beta) * eps) then beyond * beyond / (4 * beta * eps)
      else Rabs r - eps
  | Poisson => v - y * ln v
  | Bernoulli => - y * ln v - (1 - y) * ln (1 - v)
  end.

Definition in_domain (loss : pointwise_loss) (v : R) : Prop :=
  match loss with Poisson => 0 <= v | Bernoulli => 0 <= v <= 1 | _ => True end.

(* Where the cost is finite. 0 ln 0 counts as 0. *)
Definition finite_cost (loss : pointwise_loss) (y v : R) : Prop :=
  match loss with
  | Poisson => 0 < v \/ (v = 0 /\ y = 0)
  | Bernoulli => 0 < v < 1 \/ (v = 0 /\ y = 0) \/ (v = 1 /\ y = 1)
  | _ => True
  end.

Section OneProblem.
  Variable p : problem.

  (** The loss of a fit. Point i has the observations y i k, with the weights w i k. *)

  Definition points := seq 0 (length (key_y p)).
  Definition repeats i := seq 0 (length (nth i (key_y p) [])).
  Definition y i k : R := nth k (nth i (key_y p) []) 0%Q.
  Definition w i k : R := pick 0%Q (pick (Shared 0%Q) (key_weights p) i) k.

  Definition misfit (f : fit) : R :=
    match key_loss p with
    | Summed losses =>
        sum points (fun i => sum (repeats i) (fun k => w i k * cost (pick Squared losses i) (y i k) (f i)))
    | Chebyshev => maximum points (fun i => maximum (repeats i) (fun k => w i k * Rabs (y i k - f i)))
    | Quadratic matrix =>
        sum points (fun i => sum points (fun j => (y i 0 - f i) * nth j (nth i matrix []) 0%Q * (y j 0 - f j)))
    end.

  Definition finite_misfit (f : fit) : Prop :=
    forall losses i, key_loss p = Summed losses -> In i points ->
      in_domain (pick Squared losses i) (f i) /\
      forall k, In k (repeats i) -> w i k <> 0 -> finite_cost (pick Squared losses i) (y i k) (f i).

  (** Along x. A place is a value that x takes, and a step leads from one place to the next. *)

  Definition x i : R := match key_x p with Some given_x => nth i given_x 0%Q | None => INR i end.
  Definition places : list R := nodup Req_EM_T (map x points).
  Definition points_at (a : R) : list nat := filter (fun i => equal (x i) a) points.

  Definition is_step (a b : R) : bool := less a b && negb (existsb (fun c => less a c && less c b) places).
  Definition sum_over_steps (term : R -> R -> R) : R :=
    sum places (fun a => sum places (fun b => if is_step a b then term a b else 0)).

  (* The least rise from place a to place b. The step that has k places before it takes the kth min_slope. *)
  Definition least_slope (a : R) : R := pick 0%Q (key_min_slope p) (length (filter (fun c => less c a) places)).
  Definition least_rise (a b : R) : R :=
    sum_over_steps (fun c d => if less c a || less b d then 0 else least_slope c * (d - c)).

  Definition point_weight i : R := sum (repeats i) (w i).
  Definition weight_at (a : R) : R := sum (points_at a) point_weight.
  Definition mean_at (f : fit) (a : R) : R := sum (points_at a) (fun i => point_weight i * f i) / weight_at a.

  (** The shapes *)

  Definition all_pairs (claim : nat -> nat -> Prop) := forall i j, In i points -> In j points -> claim i j.
  Definition direction : R := if key_increasing p then 1 else -1.
  Definition level_in_ties (f : fit) : Prop := all_pairs (fun i j => x i = x j -> f i = f j).

  Definition monotone (f : fit) : Prop :=
    let rises i j (from to : R) := least_rise (x i) (x j) <= direction * (to - from) in
    match key_edges p, key_ties p with
    | Some edges, _ => forall i j, In (i, j) edges -> rises i j (f i) (f j)
    | None, Primary => all_pairs (fun i j => x i < x j -> rises i j (f i) (f j))
    | None, Secondary => all_pairs (fun i j => x i < x j -> rises i j (f i) (f j)) /\ level_in_ties f
    | None, Tertiary =>
        all_pairs (fun i j => x i < x j -> weight_at (x i) <> 0 -> weight_at (x j) <> 0 ->
          rises i j (mean_at f (x i)) (mean_at f (x j)))
    end.

  Definition peaks_at (peak : nat) (f : fit) : Prop :=
    In peak points /\
    all_pairs (fun i j => (x i <= x j <= x peak -> f i <= f j) /\ (x peak <= x i <= x j -> f j <= f i)).

  (* With the sign 1 this is convex, and with -1 concave. *)
  Definition curved (sign : R) (f : fit) : Prop :=
    level_in_ties f /\
    forall i j k, In i points -> In j points -> In k points -> x i < x j < x k ->
      sign * ((f j - f i) / (x j - x i)) <= sign * ((f k - f j) / (x k - x j)).

  (* `lam` is the price of breaking a nearly- shape. With None it may not be broken. *)
  Definition has_shape (lam : option R) (f : fit) : Prop :=
    match key_shape p, lam with
    | Isotonic, _ | NearlyIsotonic, None => monotone f
    | Unimodal, _ =>
        match key_mode p with Some peak => peaks_at peak f | None => exists peak, peaks_at peak f end
    | Convex, _ | NearlyConvex, None => curved 1 f
    | Concave, _ | NearlyConcave, None => curved (-1) f
    | (NearlyIsotonic | NearlyConvex | NearlyConcave), Some _ => level_in_ties f
    end.

  Definition within_bounds (f : fit) : Prop :=
    forall i (bound : Q), In i points ->
      (pick None (key_lower p) i = Some bound -> bound <= f i) /\
      (pick None (key_upper p) i = Some bound -> f i <= bound).

  Definition feasible (lam : option R) (f : fit) : Prop :=
    has_shape lam f /\ within_bounds f /\ finite_misfit f.

  (** The objective. The nearly- shapes halve the loss, and add a penalty. In them a place has one value. *)

  Definition value_at (f : fit) (a : R) : R := f (hd 0%nat (points_at a)).
  Definition slope (f : fit) (a b : R) : R := (value_at f b - value_at f a) / (b - a).

  (* What is paid for a slope, or a change of slope, that should be 0 or more. *)
  Definition penalty (lam : option R) (trend : R) : R :=
    match lam with Some price => price * Rmax 0 (- trend) | None => 0 end + key_smooth p * Rabs trend.

  Definition penalty_on_steps (lam : option R) (f : fit) : R :=
    match key_edges p with
    | Some edges => sum edges (fun '(i, j) => penalty lam (direction * (f j - f i)))
    | None => sum_over_steps (fun a b => penalty lam (direction * slope f a b))
    end.

  Definition penalty_on_bends (lam : option R) (sign : R) (f : fit) : R :=
    sum_over_steps (fun a b =>
      sum places (fun c => if is_step b c then penalty lam (sign * (slope f b c - slope f a b)) else 0)).

  Definition objective (lam : option R) (f : fit) : R :=
    match key_shape p with
    | Isotonic | Unimodal | Convex | Concave => misfit f
    | NearlyIsotonic => misfit f / 2 + penalty_on_steps lam f
    | NearlyConvex => misfit f / 2 + penalty_on_bends lam 1 f
    | NearlyConcave => misfit f / 2 + penalty_on_bends lam (-1) f
    end.

  (** The claim. A path makes it for every real lam, and any other certificate for the lam in the file. *)

  Definition optimal_for (lam : option R) (f : fit) : Prop :=
    feasible lam f /\ forall g, feasible lam g -> objective lam f <= objective lam g.

  Definition optimal (values : list Q) : Prop :=
    length values = length (key_y p) /\ optimal_for (option_map Q2R (key_lam p)) (fit_of values).
End OneProblem.
