(* If the shipped `_require_path` raises nothing, the path is optimal for every real lambda. *)

Require Export Soundness.
Open Scope R_scope.

(* The problem at a finite lambda. Which fits are feasible does not depend on which it is. *)
Definition at_lambda (p : Problem) (lambda : Q) : Problem := Problem_with_lam p (Some (Fin lambda)).

Definition optimal_for (p : Problem) (lambda : R) : fit -> Prop :=
  minimises (feasible (at_lambda p 0)) (fun f => misfit p f + penalty p lambda f).

Definition penalised (p : Problem) : Prop :=
  Problem_loss p = HalfSquared /\ In (Problem_shape p) [NEARLY_ISOTONIC; NEARLY_CONVEX; NEARLY_CONCAVE].

(* A slope below that of a parabola on one side is not above it at the vertex. *)
Lemma no_steeper a b c : (forall e, 0 < e -> e * a <= e * b + e * e * c) -> a <= b.
Proof.
  intros small. apply Rnot_lt_le. intros steeper. pose proof (Rle_abs c). pose proof (Rabs_pos c).
  assert (exists e, e * (Rabs c + 1) = a - b) as [e size] by (exists ((a - b) / (Rabs c + 1)); field; lra).
  assert (0 < e) by nra. specialize (small e ltac:(easy)). assert (a <= b + e * c) by nra. nra.
Qed.

Section OnePath.
  Variable p : Problem.
  Hypotheses (well_formed : valid p) (nearly : penalised p).
  Variable is_likelier : Problem -> list Q -> list Q -> bool.

  Definition gradient_along (f d : fit) : R :=
    sum (observations p) (fun k => weight p k * (f (owner p k) - datum p k) * d (owner p k)).
  Definition curvature (d : fit) : R :=
    sum (observations p) (fun k => weight p k * (d (owner p k) * d (owner p k)) / 2).

  Lemma expansion f g : let d := fun i => g i - f i in misfit p g =
    misfit p f + gradient_along f d + curvature d.
  Proof.
    destruct well_formed as [[_ losses] _]. unfold misfit, gradient_along, curvature.
    rewrite (proj1 nearly) in *.
    rewrite !sum_plus. apply sum_eq. intros k [-> _]%losses. cbn. lra.
  Qed.

  Lemma always_finite f : finite_misfit p f.
  Proof.
    destruct well_formed as [[_ losses] _]. unfold finite_misfit. rewrite (proj1 nearly) in *.
    now intros k [-> _]%losses.
  Qed.

  Lemma subgradient_is_gradient f s d :
    subgradient p f s -> sum (points p) (fun i => s i * d i) <= gradient_along f d.
  Proof.
    intros [_ tangent]. apply no_steeper with (c := curvature d). intros e _.
    specialize (tangent (fun i => f i + e * d i) (always_finite _)).
    rewrite (expansion f (fun i => f i + e * d i)) in tangent.
    eapply Rle_trans; [|eapply Rle_trans; [exact tangent|]]; right.
    - rewrite sum_scale. apply sum_eq. intros. lra.
    - assert (forall a b c, a + b + c - a = b + c) as -> by (intros; lra).
      unfold gradient_along, curvature. rewrite !sum_scale. f_equal; apply sum_eq; intros; lra.
  Qed.

  Lemma at_any_lambda lam :
    let q := Problem_with_lam p (Some lam) in valid q /\ ~ separated q /\ ~ free_mode q.
  Proof.
    destruct well_formed as (data & ranked & options & placed & bounds), nearly as [_ shape].
    unfold valid, separated, free_mode, valid_options in *. cbn [Problem_with_lam Problem_shape Problem_ties].
    destruct shape as [shape|[shape|[shape|[]]]]; rewrite <- shape in *; destruct options as (? & ? & ->);
      repeat (split; [easy|]); try easy.
    all: repeat split; easy || idtac.
  Qed.

  Lemma feasible_when lambda f : feasible (at_lambda p 0) f <-> has_shape (at_lambda p lambda) f /\
    within_bounds p f.
  Proof.
    split; [now intros (? & ? & _)|]. intros [? ?]. do 2 (split; [easy|]). split; [apply always_finite|].
    cbn. now rewrite (proj1 nearly).
  Qed.

  Let knot lambda values multipliers := make_Claim (at_lambda p lambda) values multipliers None [].

  (* The multipliers of one knot, which pass with the fit of another,
    bound the penalty at any mixture of the two. *)
  Lemma one_end lambda values multipliers other t :
    _check_at is_likelier (knot lambda values multipliers) = [] ->
    _check_between (knot lambda values multipliers) other = [] -> 0 <= t <= 1 ->
    forall f, (forall i, f i = mix t (fit_of values) (fit_of (Claim_values other)) i) ->
    feasible (at_lambda p 0) f /\
    forall g, feasible (at_lambda p 0) g ->
      penalty p lambda f - gradient_along (fit_of values) (fun i => g i - f i) <= penalty p lambda g.
  Proof.
    destruct (at_any_lambda (Fin lambda)) as (valid_here & plain & convex). fold (at_lambda p lambda) in *.
    unfold _check_at, require_proved, _check_between, knot.
    cbn [Claim_problem Claim_values Claim_multipliers].
    replace (_ && _) with false by (cbn; now destruct nearly as [_ [<-|[<-|[<-|[]]]]]).
    intros (_ & _ & none)%nothing_raised crossed between f mixture.
    apply kkt_conditions in none as (support & s & stationary & combination); [|apply valid_here].
    rewrite no_separators in support by easy.
    pose proof (checked_constraints (constraints (at_lambda p lambda)) (Claim_values other) multipliers)
      as checked.
    destruct (check_constraints _ _ _) as [[|] ?]; [|easy]. destruct checked as [support_too _].
    pose proof (supported_between _ _ _ t f between support (support_too eq_refl) mixture) as supports.
    pose proof (fun g => constraints_state_the_problem _ g valid_here plain convex) as stated.
    pose proof (supported_holds _ _ supports) as allowed. rewrite prices_cover in allowed.
    destruct (stated f) as [[shaped _] charged]. split; [now apply (feasible_when lambda), shaped|].
    intros g feasible_too%(feasible_when lambda). destruct (stated g) as [[_ allowed_too] charged_too].
    pose proof (charge_above_tangent _ f g supports) as tangent.
    rewrite prices_cover, combination, charged, charged_too in tangent by auto.
    specialize (tangent (allowed_too feasible_too)).
    pose proof (subgradient_is_gradient _ _ (fun i => g i - f i) stationary) as steepness.
    change (penalty p lambda f - sum (points p) (fun i => s i * (g i - f i)) <= penalty p lambda g) in tangent.
    lra.
  Qed.

  Lemma between_two_knots (a b : Q) fit_a fit_b multipliers_a multipliers_b t :
    let A := knot a fit_a multipliers_a in let B := knot b fit_b multipliers_b in
    _check_at is_likelier A = [] -> _check_at is_likelier B = [] -> _check_between A B = [] ->
      _check_between B A = [] ->
    0 <= t <= 1 -> optimal_for p ((1 - t) * a + t * b) (mix t (fit_of fit_a) (fit_of fit_b)).
  Proof.
    intros A B at_a at_b forwards backwards between. set (f := mix _ _ _).
    destruct (one_end a fit_a multipliers_a B t at_a forwards between f) as [allowed from_a]; [easy|].
    destruct (one_end b fit_b multipliers_b A (1 - t) at_b backwards ltac:(lra) f) as [_ from_b]; [intros;
      unfold f, mix; cbn; lra|].
    split; [easy|]. intros g allowed_too. specialize (from_a g allowed_too). specialize (from_b g allowed_too).
    assert (linear : forall h, penalty p ((1 - t) * a + t * b) h = (1 - t) * penalty p a h + t * penalty p b h)
      by (intros; unfold penalty; rewrite !sum_scale, sum_plus; apply sum_eq; intros; lra).
    rewrite !linear, (expansion f g). set (d := fun i => g i - f i) in *.
    assert (gradient_along f d =
      (1 - t) * gradient_along (fit_of fit_a) d + t * gradient_along (fit_of fit_b) d) as ->
      by (unfold gradient_along, f, mix; rewrite !sum_scale, sum_plus; apply sum_eq; intros; lra).
    enough (0 <= curvature d) by nra. rewrite <- (sum_zero (observations p) (fun _ => 0)) by easy.
    apply sum_le. intros k [_ sign]%well_formed. pose proof (Rle_0_sqr (d (owner p k))). unfold Rsqr in *. nra.
  Qed.

  (* A fit with no falls pays nothing for a greater lambda, and no rival pays less. *)
  Lemma after_the_last_knot (last' : Q) values multipliers lambda :
    _check_at is_likelier (knot last' values multipliers) = [] ->
    _check_at is_likelier (make_Claim (Problem_with_lam p (Some PosInf)) values multipliers None []) =
      [] ->
    last' <= lambda -> optimal_for p lambda (fit_of values).
  Proof.
    destruct (at_any_lambda (Fin last')) as (valid_here & _ & convex),
      (at_any_lambda PosInf) as (valid_there & _ & convex_too).
    intros here there later. apply accepted_is_optimal in here as [allowed best], there as [[shaped _] _];
      try easy.
    assert (no_falls : Forall (Rle 0) (trends p (fit_of values))).
    { unfold has_shape in shaped. cbn [Claim_problem Problem_with_lam Problem_shape] in shaped.
      destruct nearly as [_ [shape|[shape|[shape|[]]]]]; destruct (Problem_shape p); easy || apply shaped. }
    split; [easy|]. intros g better%best.
    change (misfit p (fit_of values) + penalty p last' (fit_of values) <=
      misfit p g + penalty p last' g) in better.
    enough (penalty p lambda (fit_of values) <= penalty p last' (fit_of values) /\ penalty p last' g <=
      penalty p lambda g) by lra.
    rewrite Forall_forall in no_falls.
    split; apply sum_le; intros trend member; [apply no_falls in member|]; real_cases; nra.
  Qed.
End OnePath.

Lemma path_is_optimal is_likelier p lams (evidence : Q -> list Q * list Q) :
  let fit_at (lam : Q) := fit_of (fst (evidence lam)) in
  valid p -> penalised p -> _require_path is_likelier p lams evidence = [] ->
  (exists first later, lams = first :: later /\ Q2R first = 0) /\
  (forall a b : Q, In (a, b) (pairwise lams) ->
     a < b /\ forall t, 0 <= t <= 1 -> optimal_for p ((1 - t) * a + t * b) (mix t (fit_at a) (fit_at b))) /\
  (forall lambda, last lams 0%Q <= lambda -> optimal_for p lambda (fit_at (last lams 0%Q))).
Proof.
  intros fit_at well_formed nearly. unfold _require_path. cbv zeta.
  destruct lams as [|first later]; [easy|]. cbn [nonempty negb orb skipn].
  change (index (first :: later) 0) with first.
  compare_one; [|easy]. destruct (existsb _ _) eqn:falls; [easy|]. cbn [negb orb].
  set (knot := _claim_at p evidence). set (turn := fun _ : _ * _ => _).
  assert (knot_is : forall lam, knot lam =
    make_Claim (at_lambda p lam) (fst (evidence lam)) (snd (evidence lam)) None [])
    by (intros; unfold knot, _claim_at; now destruct (evidence lam)).
  pose (passes lam := _check_at is_likelier (knot lam) = []).
  assert (loop : forall later first raised, exists more,
    fold_left turn later (knot first, raised) = (knot (last (first :: later) 0%Q), raised ++ more) /\
    (more = [] -> passes first -> passes (last (first :: later) 0%Q) /\
     forall a b, In (a, b) (pairwise (first :: later)) ->
       passes a /\ passes b /\ _check_between (knot a) (knot b) = [] /\ _check_between (knot b) (knot a) = [])).
  { clear. induction later as [|next later IH]; intros first raised; [exists []; now rewrite app_nil_r|].
    cbn [fold_left]. unfold turn at 2. edestruct (IH next) as (more & -> & rest). eexists.
    split; [now rewrite <- !app_assoc|].
    intros [here [? [? none]%app_eq_nil]%app_eq_nil]%app_eq_nil ?. destruct (rest none here) as [? pairs].
    split; [easy|].
    intros a b [[= <- <-]|?]; auto. }
  destruct (loop later first []) as (more & -> & passed). intros [start [none forever]%app_eq_nil]%app_eq_nil.
  destruct (passed none start) as [at_last pairs]. unfold passes in *. split; [eauto|]. split.
  - intros a b member. split.
    + assert (qle b a <> true); [|now destruct (qle_spec b a)]. intros fall. apply not_true_iff_false in falls.
      apply falls, existsb_exists. exists true. split; [|easy]. apply in_map_iff. now exists (a, b).
    + apply pairs in member as (at_a & at_b & forwards & backwards). rewrite !knot_is in *.
      intros t. now apply (between_two_knots p well_formed nearly is_likelier) with (1 := at_a) (2 := at_b).
  - rewrite knot_is in *. intros lambda.
    exact (after_the_last_knot p well_formed nearly _ _ _ _ lambda at_last forever).
Qed.
