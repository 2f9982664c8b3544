(* What it means for a fit to be optimal, in the terms that the checker's code uses.

   A Problem is what `prepared` makes of plain data: x is sorted into ties, and the observations are in one
   list. File.v proves that these definitions then agree with those of Plain.v, and that `valid` holds. So
   to believe the theorem about a file, you need not read them. *)

Require Export ShippedProblem.
From Coq Require Export Reals.
Open Scope R_scope.
Coercion Q2R : Q >-> R.

Definition fit := nat -> R.
Definition fit_of (values : list Q) : fit := fun i => index values i.

Definition sum {A} (items : list A) (term : A -> R) : R := fold_right (fun x s => term x + s) 0 items.
Definition maximum {A} (items : list A) (term : A -> R) : R := fold_right (fun x m => Rmax (term x) m) 0 items.

Definition minimises (allowed : fit -> Prop) (objective : fit -> R) (f : fit) : Prop :=
  allowed f /\ forall g, allowed g -> objective f <= objective g.

(** The loss of one observation y, fitted by v. *)

Definition cost (loss : Loss) (y v : R) : R :=
  let r := y - v in
  match loss with
  | Squared => r * r
  | HalfSquared => r * r / 2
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
  | Chebyshev | Quadratic _ | PerPoint => 0   (* not losses of one observation *)
  end.

Definition in_domain (loss : Loss) (v : R) : Prop :=
  match loss with Poisson => 0 <= v | Bernoulli => 0 <= v <= 1 | _ => True end.

(* Where the cost is finite. 0 ln 0 counts as 0. *)
Definition finite_cost (loss : Loss) (y v : R) : Prop :=
  match loss with
  | Poisson => 0 < v \/ (v = 0 /\ y = 0)
  | Bernoulli => 0 < v < 1 \/ (v = 0 /\ y = 0) \/ (v = 1 /\ y = 1)
  | _ => True
  end.

(* The piecewise quadratic losses, with the parameters that their constructors accept. *)
Definition piecewise (loss : Loss) : Prop :=
  match loss with
  | Squared | HalfSquared | Absolute => True
  | Quantile level | Expectile level => 0 < level < 1
  | Huber delta => 0 < delta
  | SILF eps beta => 0 < eps /\ 0 < beta <= 1
  | _ => False
  end.

Definition likelihood (loss : Loss) : Prop := loss = Poisson \/ loss = Bernoulli.

Section OneProblem.
  Variable p : Problem.

  (** The data. Observation k has a value, a weight and a loss, and belongs to one point. *)

  Definition points := seq 0 (Problem_n p).
  Definition observations := seq 0 (length (Problem_owners p)).
  Definition owner k : nat := index (Problem_owners p) k.
  Definition datum k : R := index (Column_exact (Problem_y p)) k.
  Definition weight k : R := index (Column_exact (Problem_weights p)) k.
  Definition loss_of k : Loss := index (Problem_losses p) k.

  Definition form (matrix : list (list Q)) (u v : fit) : R :=
    sum points (fun i => sum points (fun j => u i * index (index matrix i) j * v j)).

  Definition misfit (f : fit) : R :=
    match Problem_loss p with
    | Chebyshev => maximum observations (fun k => weight k * Rabs (datum k - f (owner k)))
    | Quadratic matrix => form matrix (fun i => datum i - f i) (fun i => datum i - f i)
    | _ => sum observations (fun k => weight k * cost (loss_of k) (datum k) (f (owner k)))
    end.

  Definition finite_misfit (f : fit) : Prop :=
    match Problem_loss p with
    | Chebyshev | Quadratic _ => True
    | _ => forall k, In k observations -> weight k <> 0 -> finite_cost (loss_of k) (datum k) (f (owner k))
    end.

  (** The order. Tie k holds the points that stand at the kth least x, which is its position. *)

  Definition tie_count := length (Ranking_ties (Problem_ranking p)).
  Definition tie k : list nat := index (Ranking_ties (Problem_ranking p)) k.
  Definition position k : R := index (Problem_positions p) k.
  Definition rise k : R := index (Problem_rises p) k.   (* 0, but for a minimum slope *)
  Definition direction : R := if Problem_increasing p then 1 else -1.

  Definition follows_edges (order : Order) (f : fit) : Prop :=
    forall k i j, In (k, (i, j)) (enumerate (Order_pairs order)) -> rise k <= direction * (f j - f i).

  Definition rises_across_ties (f : fit) : Prop :=
    forall k i j, In i (tie k) -> In j (tie (S k)) -> rise k <= direction * (f j - f i).

  Definition level_in_ties (f : fit) : Prop := forall k i j, In i (tie k) -> In j (tie k) -> f i = f j.

  Definition point_weight i := sum observations (fun k => if (owner k =? i)%nat then weight k else 0).
  Definition tie_weight k := sum (tie k) point_weight.
  Definition tie_mean (f : fit) k := sum (tie k) (fun i => point_weight i * f i) / tie_weight k.

  Definition means_rise (f : fit) : Prop :=
    forall a b, (a < b < tie_count)%nat -> tie_weight a <> 0 -> tie_weight b <> 0 ->
      sum (range a b) rise <= direction * (tie_mean f b - tie_mean f a).

  (** The other shapes. In them a tie has one value, its height. *)

  Definition height (f : fit) k := f (index (tie k) 0).
  Definition slope (f : fit) k := (height f (S k) - height f k) / (position (S k) - position k).

  Definition peaks_at (peak : nat) (f : fit) : Prop :=
    forall k, (S k < tie_count)%nat ->
      if (k <? peak)%nat then height f k <= height f (S k) else height f (S k) <= height f k.

  (* The numbers that a convex, concave or nearly- shape wants to be at least 0. *)
  Definition trends (f : fit) : list R :=
    match Problem_shape p, Problem_order p with
    | (CONVEX | NEARLY_CONVEX), _ => map (fun k => slope f (S k) - slope f k) (seq 0 (tie_count - 2))
    | (CONCAVE | NEARLY_CONCAVE), _ => map (fun k => slope f k - slope f (S k)) (seq 0 (tie_count - 2))
    | _, None => map (fun k => direction * slope f k) (seq 0 (tie_count - 1))
    | _, Some order => map (fun '(i, j) => direction * (f j - f i)) (Order_pairs order)
    end.

  Definition has_shape (f : fit) : Prop :=
    match Problem_shape p, Problem_order p with
    | ISOTONIC, Some order => follows_edges order f
    | ISOTONIC, None =>
        if (Problem_ties p =? "tertiary")%string then means_rise f
        else if (Problem_ties p =? "primary")%string then rises_across_ties f
        else level_in_ties f /\ rises_across_ties f
    | UNIMODAL, _ =>
        level_in_ties f /\ exists peak, (peak < tie_count)%nat /\ peaks_at peak f /\
          forall mode, Problem_mode p = Some mode -> In mode (tie peak)
    | _, order =>
        (order = None -> level_in_ties f) /\
        match Problem_lam p with Some (Fin _) => True | _ => Forall (Rle 0) (trends f) end
    end.

  Definition within_bounds (f : fit) : Prop :=
    Problem_bounded p = true ->
    (forall i bound, index (fst (Problem_limits p)) i = Fin bound -> bound <= f i) /\
    (forall i bound, index (snd (Problem_limits p)) i = Fin bound -> f i <= bound).

  (** The problem. *)

  Definition feasible (f : fit) : Prop :=
    has_shape f /\ within_bounds f /\ finite_misfit f /\ forall i, In i points ->
      in_domain (Problem_loss p) (f i).

  Definition penalty (lambda : R) (f : fit) : R :=
    sum (trends f) (fun trend => lambda * Rmax 0 (- trend) + Problem_smooth p * Rabs trend).

  (* With no lambda, or an infinite one, no feasible fit has a trend below 0. *)
  Definition price : R := match Problem_lam p with Some (Fin lambda) => lambda | _ => 0 end.

  Definition optimal : fit -> Prop := minimises feasible (fun f => misfit f + penalty price f).

  (** What holds of a Problem that was prepared from data without flaws. *)

  Definition valid_data : Prop :=
    (forall k, In k observations -> In (owner k) points /\ 0 <= weight k) /\
    match Problem_loss p with
    | Chebyshev => True
    | Quadratic matrix =>
        length matrix = Problem_n p /\ (forall i j, Q2R (index (index matrix i) j) = index (index matrix j) i) /\
        forall u, 0 <= form matrix u u
    | PerPoint => Forall piecewise (Problem_losses p)
    | loss => forall k, In k observations ->
        loss_of k = loss /\ (piecewise loss \/ likelihood loss) /\ in_domain loss (datum k)
    end.

  Definition valid_ties : Prop :=
    (0 < tie_count)%nat /\
    (forall k, (k < tie_count)%nat -> tie k <> []) /\
    (forall k i, In i (tie k) -> In i points) /\
    (forall a b i, In i (tie a) -> In i (tie b) -> a = b) /\
    (forall k, (S k < tie_count)%nat -> position k < position (S k)).

  Definition valid_options : Prop :=
    let secondary := Problem_ties p = "secondary"%string in
    let unsmoothed := (Problem_smooth p : R) = 0 in
    match Problem_shape p with
    | ISOTONIC =>
        Problem_lam p = None /\ unsmoothed /\ Problem_mode p = None /\ (Problem_order p <> None -> secondary)
    | UNIMODAL =>
        Problem_lam p = None /\ unsmoothed /\ Problem_order p = None /\ secondary /\ forall k, rise k = 0
    | NEARLY_ISOTONIC => Problem_lam p <> None /\ Problem_mode p = None /\ secondary
    | _ => unsmoothed /\ Problem_order p = None /\ secondary
    end.

  Definition valid_mode : Prop := forall mode, Problem_mode p = Some mode -> exists k, In mode (tie k).

  Definition valid_bounds : Prop :=
    length (fst (Problem_limits p)) = Problem_n p /\ length (snd (Problem_limits p)) = Problem_n p.

  Definition valid : Prop := valid_data /\ valid_ties /\ valid_options /\ valid_mode /\ valid_bounds.
End OneProblem.
