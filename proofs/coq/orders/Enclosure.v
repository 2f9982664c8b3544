(* If the shipped `_require_enclosed` raises nothing for a valid problem, an optimum lies between the ends. *)

Require Export Ends Mpfr.
Require Import Lengths.
Open Scope R_scope.

(** Textbook.v, with Power and SmoothAbsolute *)

(* Both are finite everywhere. So a problem has the same feasible fits with the squared loss in their place. *)
Definition stand_in (loss : Wide.Loss) : Loss :=
  match loss with
  | Wide.Squared | Wide.Power _ | Wide.SmoothAbsolute _ => Squared
  | Wide.HalfSquared => HalfSquared | Wide.Absolute => Absolute
  | Wide.Quantile level => Quantile level | Wide.Expectile level => Expectile level
  | Wide.Huber delta => Huber delta | Wide.SILF eps beta => SILF eps beta
  | Wide.Poisson => Poisson | Wide.Bernoulli => Bernoulli
  | Wide.Chebyshev => Chebyshev | Wide.Quadratic matrix => Quadratic matrix | Wide.PerPoint => PerPoint
  end.

Definition shape_of (shape : Wide.Shape) : Shape :=
  match shape with
  | Wide.ISOTONIC => ISOTONIC | Wide.UNIMODAL => UNIMODAL | Wide.CONVEX => CONVEX | Wide.CONCAVE => CONCAVE
  | Wide.NEARLY_ISOTONIC => NEARLY_ISOTONIC | Wide.NEARLY_CONVEX => NEARLY_CONVEX |
  Wide.NEARLY_CONCAVE => NEARLY_CONCAVE
  end.

Definition with_stand_ins (q : Wide.Problem) : Problem := {|
  Problem_n := Wide.Problem_n q; Problem_owners := Wide.Problem_owners q;
  Problem_y := make_Column (Wide.Column_exact (Wide.Problem_y q));
  Problem_weights := make_Column (Wide.Column_exact (Wide.Problem_weights q));
  Problem_loss := stand_in (Wide.Problem_loss q); Problem_losses := map stand_in (Wide.Problem_losses q);
  Problem_shape := shape_of (Wide.Problem_shape q);
  Problem_order := option_map (fun order => make_Order (Wide.Order_pairs order)) (Wide.Problem_order q);
  Problem_ties := Wide.Problem_ties q; Problem_increasing := Wide.Problem_increasing q;
  Problem_ranking := make_Ranking (Wide.Ranking_ties (Wide.Problem_ranking q));
  Problem_positions := Wide.Problem_positions q; Problem_rises := Wide.Problem_rises q;
  Problem_bounded := Wide.Problem_bounded q; Problem_limits := Wide.Problem_limits q;
  Problem_lam := Wide.Problem_lam q; Problem_smooth := Wide.Problem_smooth q; Problem_mode :=
  Wide.Problem_mode q |}.

Definition wide_cost (loss : Wide.Loss) : R -> R -> R :=
  match loss with
  | Wide.Power e => power_cost e
  | Wide.SmoothAbsolute eps => root_cost eps
  | _ => cost (stand_in loss)
  end.

Definition irrational (loss : Wide.Loss) : Prop :=
  match loss with Wide.Power _ | Wide.SmoothAbsolute _ => True | _ => False end.

(* A Problem reads Power(1) as Absolute(). *)
Definition parameter_in_range (loss : Wide.Loss) : Prop :=
  match loss with Wide.Power e => 1 < e | Wide.SmoothAbsolute eps => 0 < eps | _ => True end.

Definition wide_valid (q : Wide.Problem) : Prop :=
  valid (with_stand_ins q) /\ Forall parameter_in_range (Wide.Problem_losses q).

Definition wide_optimal (q : Wide.Problem) : fit -> Prop :=
  let p := with_stand_ins q in
  minimises (feasible p) (fun f =>
    sum (observations p) (fun k =>
    weight p k * wide_cost (index (Wide.Problem_losses q) k) (datum p k) (f (owner p k)))).

(* The claim of EnclosureFile.v, in the terms of Textbook.v. *)
Definition encloses (q : Wide.Problem) (lower upper : fit) : Prop :=
  let p := with_stand_ins q in
  (exists f, wide_optimal q f /\ forall i, In i (points p) -> lower i <= f i <= upper i) /\
  (forall g, wide_optimal q g ->
     exists h, wide_optimal q h /\ forall i, In i (points p) -> h i = Rmin (Rmax (g i) (lower i)) (upper i)) /\
  forall g k, wide_optimal q g -> In k (observations p) -> weight p k <> 0 ->
  irrational (index (Wide.Problem_losses q) k) ->
    lower (owner p k) <= g (owner p k) <= upper (owner p k).

(** The two translations agree, but for the derivatives *)

Lemma same_constraints q : Wide.constraints q = constraints (with_stand_ins q).
Proof.
  unfold Wide.constraints, constraints. f_equal. cbn [with_stand_ins Problem_shape Problem_ties].
  replace (Wide.Shape_curved _) with (Shape_curved (shape_of (Wide.Problem_shape q)))
    by now destruct (Wide.Problem_shape q).
  destruct (Shape_curved _); [|destruct (_ =? _)%string; [reflexivity|]].
  - unfold Wide._convexity_constraints, _convexity_constraints. cbn [with_stand_ins Problem_shape].
    now destruct (Wide.Problem_shape q).
  - unfold Wide._order_constraints, _order_constraints, Wide._chain_constraints, _chain_constraints, Wide._step,
      _step.
    cbn [with_stand_ins Problem_order]. now destruct (Wide.Problem_order q).
Qed.

Lemma same_check constraints nodes multipliers :
  check_constraints constraints nodes multipliers =
  let '(found, combination) := Wide.check_constraints constraints nodes multipliers in
  (map (fun '(Wide.make_Violation condition place) => make_Violation condition place) found, combination).
Proof.
  set (same := fun '(Wide.make_Violation _ _) => _). unfold check_constraints, Wide.check_constraints. cbv zeta.
  generalize (enumerate (zip_strict constraints multipliers)). intros items.
  match goal with |- (let '(_, _) := fold_left ?turn _ _ in _) = (let '(_, _) := let '(_, _) :=
    fold_left ?wide _ _ in _ in _) =>
    assert (each : forall combination found, fold_left turn items (combination, map same found) =
              let '(combination, found) :=
              fold_left wide items (combination, found) in (combination, map same found)) end.
  { induction items as [|[k [[[terms bound] capacity] m]] items IH]; intros combination found; [easy|].
    cbn [fold_left]. rewrite <- IH. do 2 f_equal.
    repeat match goal with |- context [if ?test then _ ++ _ else _] => destruct test end; now rewrite ?map_app.
    }
  specialize (each (repeat 0%Q (length nodes)) []). cbn [map] in each. rewrite each. clear each.
  now destruct (fold_left _ items _).
Qed.

Section Rounding.
  Variables (rounded rounded_sqrt : Q -> nat -> bool -> Q) (rounded_pow : Q -> Q -> nat -> bool -> Q).
  Hypothesis mpfr : directed rounded rounded_sqrt rounded_pow.
  Let derivative_bounds := Wide.Loss_derivative_bounds rounded rounded_sqrt rounded_pow.

  Lemma irrational_is_convex loss y :
    irrational loss -> parameter_in_range loss ->
    exists derivative, convex_with_derivative (wide_cost loss (Q2R y)) derivative /\
      forall v bits, exists left' right' :
      Q, derivative_bounds loss y v bits = (Fin left', Fin right') /\ right' <= derivative v <= left'.
  Proof.
    destruct loss; try easy; intros _ parameter; eexists;
      (split; [now (apply power_is_convex || apply root_is_convex)|]); intros v bits;
      unfold derivative_bounds, Wide.Loss_derivative_bounds.
    - pose proof (power_derivative_is_bounded _ _ _ mpfr _ y v bits parameter).
      destruct (Wide.Power_derivative_bounds _ _ _ _ _ _ _). eauto.
    - pose proof (root_derivative_is_bounded _ _ _ mpfr _ y v bits parameter).
      destruct (Wide.SmoothAbsolute_derivative_bounds _ _ _ _ _ _ _). eauto.
  Qed.

  Lemma wide_well_bounded loss (y : Q) bits :
    piecewise (stand_in loss) \/ likelihood (stand_in loss) -> in_domain (stand_in loss) y ->
    parameter_in_range loss ->
    well_bounded (stand_in loss) y (wide_cost loss y) (fun v => derivative_bounds loss y v bits).
  Proof.
    intros kind domain parameter.
    assert (irrational loss \/ ~ irrational loss) as [smooth|rational] by (destruct loss; cbn; tauto).
    - destruct (irrational_is_convex loss y smooth parameter) as (derivative & (_ & tangents & _) & bounded).
      apply convex_well_bounded; [now destruct loss | apply convex_by_tangents; eauto|]. intros v.
      destruct (bounded v bits) as (l & r & ? & ?). exists l, r. split; [easy|]. intros u.
      specialize (tangents v u). split; nra.
    - pose proof (rational_well_bounded _ y bits kind domain) as known.
      destruct loss; try exact known; now destruct rational.
  Qed.

  Section OneProblem.
    Variables (q : Wide.Problem) (bits : nat).
    Let p := with_stand_ins q.
    Let bounds (k : nat) (v : Q) :=
      derivative_bounds (index (Wide.Problem_losses q) k) (index (Column_exact (Problem_y p)) k) v bits.
    Hypothesis separable :
      match Wide.Problem_loss q with Wide.Chebyshev | Wide.Quadratic _ => true | _ => false end = false.

    Lemma derivatives_add_up upper values i :
      In i (points p) -> let '(lefts, rights) :=
      Wide.derivatives rounded rounded_sqrt rounded_pow q values bits in
      side_of upper (index lefts i, index rights i) =
      summed_bound p bounds upper (observations p) i (index values i).
    Proof.
      intros point%in_seq. unfold Wide.derivatives. change (Wide.Problem_owners q) with (Problem_owners p).
      number_the_observations p.
      replace (match Wide.Problem_loss q with Wide.Quadratic _ => true | _ => false end) with false
        by now destruct (Wide.Problem_loss q).
      cbv zeta. set (sides := fold_left _ _ _).
      pose (invariant some (sides : list ext * list ext) :=
        side_of upper (index (fst sides) i, index (snd sides) i) =
        summed_bound p bounds upper some i (index values i)).
      enough (invariant (observations p) sides) by now destruct sides.
      apply loop_invariant; unfold invariant, summed_bound.
      - unfold index at 1 2. cbn [fst snd].
        rewrite nth_indep with (d' := Fin 0), nth_repeat by (rewrite repeat_length; apply point).
        now destruct upper.
      - intros some k [lefts rights] _ before. rewrite fold_left_app, <- before. cbn [fold_left fst snd].
        change (Column_exact (Problem_weights p)) with (Wide.Column_exact (Wide.Problem_weights q)).
        destruct (qeq _ _); [easy|]. cbn [negb andb].
        change (Wide.Loss_derivative_bounds _ _ _ _ _ ?v _) with (bounds k v).
        destruct (Nat.eqb_spec (owner p k) i) as [->|other]; destruct (bounds k _); cbn [fst snd];
          rewrite !index_update.
        + rewrite Nat.eqb_refl. now destruct upper.
        + now apply Nat.eqb_neq in other as ->.
    Qed.

    Lemma end_passes (upper : bool) values multipliers :
      Wide._require_optimal rounded rounded_sqrt rounded_pow (Wide.constraints q) q values multipliers
      (if upper then 1 else -1)%Q bits = [] ->
      passes p bounds upper values multipliers.
    Proof.
      unfold Wide._require_optimal.
      destruct (Nat.eqb_spec (length values) (Wide.Problem_n q)) as [count|]; [|easy].
      intros [domain none]%app_eq_nil. split; [easy|]. split.
      { intros i point. rewrite enumerate_by_index, count in domain. unfold fit_of.
        cbn [p with_stand_ins Problem_loss].
        destruct (Wide.Problem_loss q); try easy; cbn [Wide.Loss_domain] in domain;
          rewrite flat_map_of_map in domain;
          apply (none_yielded _ _ i) in domain; try easy; revert domain; unfold ele; cbn;
          repeat (compare_one; cbn); easy || lra. }
      destruct (Wide.violations_under _ _ _ _ _ _ _ _ _) eqn:violations; [clear none domain | easy].
      revert violations.
      unfold Wide.violations_under. rewrite same_constraints. fold p.
      change (Wide.at_nodes q values) with (at_nodes p values).
      pose proof (checked_constraints (constraints p) (at_nodes p values) multipliers) as checked.
      rewrite same_check in checked.
      destruct (Wide.check_constraints _ _ _) as [found combination], checked as [support sums].
      replace (match Wide.Problem_loss q with Wide.Chebyshev => true | _ => false end) with false
        by now destruct (Wide.Problem_loss q).
      intros [-> [stationary separators]%app_eq_nil]%app_eq_nil. split; [auto|]. exists combination. split.
      - intros d. rewrite <- sums. apply inner_is_sum. intros i beyond. unfold fit_of.
        destruct (le_lt_dec (length combination) i); [rewrite index_beyond by easy; apply real_integer|].
        apply (none_yielded _ _ i) in separators; [|now apply in_range]. revert separators. cbv beta.
        now compare_one.
      - intros i point. pose proof (derivatives_add_up upper values i point) as added.
        destruct (Wide.derivatives _ _ _ _ _ _) as [lefts rights]. rewrite <- added.
        rewrite range_from_0 in stationary.
        apply (none_yielded _ _ i) in stationary; [|easy]. revert stationary. cbv beta zeta.
        destruct upper; cbn [side_of fst snd]; now do 2 destruct (ele _ _).
    Qed.
  End OneProblem.

  Lemma accepted_ends q certificate :
    wide_valid q -> Wide._require_enclosed rounded rounded_sqrt rounded_pow q certificate = [] ->
    encloses q (fit_of (Wide.EnclosureCertificate_lower certificate))
    (fit_of (Wide.EnclosureCertificate_upper certificate)).
  Proof.
    destruct certificate as [unread lower upper below above bits data]. unfold Wide._require_enclosed.
    cbn [Wide.EnclosureCertificate_lower Wide.EnclosureCertificate_upper
         Wide.EnclosureCertificate_lower_multipliers Wide.EnclosureCertificate_upper_multipliers
         Wide.EnclosureCertificate_bits].
    intros [well_formed parameters]. destruct (_ || _) eqn:kind; [easy|].
    apply orb_false_elim in kind as [order separable].
    destruct (negb (Nat.leb _ _ && _)); [easy|].
    intros [low%(end_passes q bits separable false)
      [high%(end_passes q bits separable true) apart]%app_eq_nil]%app_eq_nil.
    set (p := with_stand_ins q) in *. set (bounds := fun k v => _) in low, high.
    pose (pays k := wide_cost (index (Wide.Problem_losses q) k) (datum p k)).
    assert (ordered : an_order p).
    { unfold an_order. cbn. destruct (String.eqb_spec (Wide.Problem_ties q) "tertiary"); [easy|].
      split; [easy|].
      destruct (Wide.Problem_shape q), (Wide.Problem_mode q); auto; try easy. now right. }
    assert (Problem_loss p <> Chebyshev /\ forall matrix, Problem_loss p <> Quadratic matrix)
      as [not_maximum not_form]
      by (cbn; now destruct (Wide.Problem_loss q)).
    assert (stands : forall k, loss_of p k = stand_in (index (Wide.Problem_losses q) k))
      by (intros k; apply (map_nth stand_in _ Wide.Squared)).
    assert (ranges : forall k, parameter_in_range (index (Wide.Problem_losses q) k)).
    { intros k. unfold index.
      destruct (nth_in_or_default k (Wide.Problem_losses q) default) as [? | ->]; [|easy].
      now apply (proj1 (Forall_forall _ _) parameters). }
    assert (bounded : forall k, In k (observations p) ->
      well_bounded (loss_of p k) (datum p k) (pays k) (bounds k)).
    { intros k listed. destruct (separable_losses p k (proj1 well_formed) not_maximum not_form listed)
        as [known domain].
      rewrite stands in *. apply wide_well_bounded; [|easy..]. destruct known as [|[? ->]]; auto. }
    assert (not_empty : forall i, In i (points p) -> fit_of lower i <= fit_of upper i).
    { intros i point%in_seq. pose proof (proj1 low) as count. pose proof (proj1 high) as count_too.
      rewrite enumerate_by_index, flat_map_of_map in apart. apply (none_yielded _ _ i) in apart.
      - revert apart. cbv beta.
        replace (index (combine lower upper) i) with (index lower i, index upper i)
          by (symmetry; apply combine_nth; congruence).
        now compare_one.
      - rewrite pairs_counted by lia. apply in_seq. lia. }
    split; [now apply (some_optimum p pays bounds) with below above|].
    split; [now apply (clamped_optimum p pays bounds) with below above|].
    intros g k best listed weighted smooth.
    apply (every_optimum p pays bounds) with below above; try easy.
    - rewrite stands. now destruct (index (Wide.Problem_losses q) k).
    - now destruct (irrational_is_convex _ (index (Column_exact (Problem_y p)) k) smooth (ranges k))
        as (? & (_ & _ & ?) & _).
  Qed.
End Rounding.
