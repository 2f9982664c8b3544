(* From a bound on the derivative of each observation's loss, to an optimum between the two ends. *)

Require Export Clamping Multipliers Stationarity.
Require Import Lengths.
Open Scope R_scope.

(* A lower end uses the bound on the left derivative, and an upper end that on the right one. *)
Definition side_of (upper : bool) (sides : ext * ext) : ext := if upper then snd sides else fst sides.
Definition usable (upper : bool) (slope : ext) : Prop := if upper then is_right slope else is_left slope.

(* What an enclosure needs of the loss c of one observation. `loss` says only where c is finite. *)
Definition well_bounded (loss : Loss) (y : R) (c : R -> R) (bounds : Q -> ext * ext) : Prop :=
  let finite := finite_cost loss y in
  semicontinuous near_number finite c /\ (piecewise loss -> convex c) /\
  (forall upper (v : Q) u, usable upper (side_of upper (bounds v)) -> finite u -> 0 < sign upper * (u - v) ->
     exists slope, side_of upper (bounds v) = Fin slope /\ finite v /\ slope * (u - v) <= c u - c v) /\
  forall low high : Q, in_domain loss low -> in_domain loss high -> low <= high ->
    is_left (fst (bounds low)) -> is_right (snd (bounds high)) -> finite ((1 - / 2) * low + / 2 * high).

Lemma convex_well_bounded loss y c bounds :
  piecewise loss -> convex c ->
  (forall v : Q, exists left' right' : Q, bounds v = (Fin left', Fin right') /\
     forall u, (u < v -> left' * (u - v) <= c u - c v) /\ (v < u -> right' * (u - v) <= c u - c v)) ->
  well_bounded loss y c bounds.
Proof.
  intros kind chords safe. assert (finite : forall v, finite_cost loss y v) by now destruct loss.
  split; [now eapply semicontinuous_same; [apply convex_semicontinuous, chords|..]|]. split; [easy|].
  split; [|easy].
  intros upper v u _ _ beyond. destruct (safe v) as (l & r & -> & lines).
  destruct upper; cbn in *; eexists; do 2 (split; [easy|]); apply lines; lra.
Qed.

Lemma log_semicontinuous y (x : R -> R) :
  0 <= y -> (forall u v, Rabs (x u - x v) = Rabs (u - v)) ->
  semicontinuous near_number (fun v => 0 <= x v /\ (y <> 0 -> 0 < x v)) (fun v => 0 + y * - ln (x v)).
Proof.
  intros ? rigid.
  assert (nearby : forall v top, x v < top ->
    when_small (fun delta => forall u, near_number delta v u -> x u < top)).
  { intros v top ?. apply (small_implies _ (small_below 1 (top - x v) ltac:(lra))). intros delta _ ? u.
    unfold near_number. rewrite <- rigid. intros [? _]%Rabs_def2. lra. }
  apply semicontinuous_plus; [|apply semicontinuous_weighted; [easy|]]; intros v level above.
  - destruct (Rle_dec 0 (x v)); [apply small_always; auto|].
    apply (small_implies _ (nearby v 0 ltac:(lra))). intros delta _ close u ?%close. lra.
  - assert (below : x v < exp (- level)).
    { pose proof (exp_pos (- level)). destruct (Rlt_dec 0 (x v)) as [positive|]; [|lra].
      rewrite <- (exp_ln (x v)) by easy. apply exp_increasing. apply above in positive. lra. }
    apply (small_implies _ (nearby _ _ below)). intros delta _ close u less%close positive.
    apply (ln_increasing _ _ positive) in less. rewrite ln_exp in less. lra.
Qed.

Lemma likelihood_semicontinuous loss y :
  likelihood loss -> in_domain loss y -> semicontinuous near_number (finite_cost loss y) (cost loss y).
Proof.
  intros [-> | ->] domain; cbn in domain;
    pose proof (log_semicontinuous y (fun v => v) ltac:(lra) ltac:(easy)) as successes.
  - pose proof (convex_semicontinuous (fun v => v) ltac:(intros u v t _; lra)) as linear.
    apply (semicontinuous_same _ _ _ _ _ (semicontinuous_plus _ _ _ _ _ linear successes)); intros v; cbn; lra.
  - pose proof (log_semicontinuous (1 - y) (fun v => 1 - v) ltac:(lra) ltac:(intros; real_cases; lra))
      as failures.
    apply (semicontinuous_same _ _ _ _ _ (semicontinuous_plus _ _ _ _ _ successes failures)); intros v; cbn;
      lra.
Qed.

(* A derivative is infinite only at an end of the domain, or beyond it. *)
Lemma likelihood_sides loss (y v : Q) bits :
  likelihood loss -> in_domain loss y -> let '(left', right') := Loss_derivative_bounds loss y v bits in
  (left' = NegInf -> v <= 0) /\ (right' = PosInf -> loss = Bernoulli /\ 1 <= v) /\
  (is_left left' /\ is_right right' \/ left' = NegInf /\ right' = NegInf \/ left' = PosInf /\ right' = PosInf).
Proof.
  intros [-> | ->] domain; cbn in domain;
    unfold Loss_derivative_bounds, Separable_derivative_bounds, Loss_derivatives, Likelihood_derivatives;
    run; repeat split; try easy; auto; intros; lra.
Qed.

Lemma rational_well_bounded loss (y : Q) bits :
  piecewise loss \/ likelihood loss -> in_domain loss y ->
  well_bounded loss y (cost loss y) (fun v => Loss_derivative_bounds loss y v bits).
Proof.
  intros [kind|kind] domain.
  { apply convex_well_bounded; [easy | now apply piecewise_convex|]. intros v.
    destruct (piecewise_derivatives loss y v bits kind) as (l & r & ? & ? & ?). exists l, r. auto. }
  split; [now apply likelihood_semicontinuous|]. split; [now destruct kind as [-> | ->]|].
  pose proof (fun v => derivatives_are_subgradients loss y v bits (or_intror kind) domain) as promise.
  pose proof (fun v => likelihood_sides loss y v bits kind domain) as sides. split.
  - intros upper v u used inside beyond. specialize (promise v). specialize (sides v).
    destruct (Loss_derivative_bounds loss y v bits) as [l r], sides as (bottom & top & cases).
    assert (is_left l /\ is_right r) as [is_l is_r].
    { destruct cases as [|[[-> ->]|[-> ->]]], upper; try easy; exfalso; cbn in beyond.
      - specialize (bottom eq_refl). destruct kind as [-> | ->]; cbn in inside; lra.
      - destruct (top eq_refl) as [-> ?]. cbn in inside. lra. }
    destruct (promise is_l is_r) as [? kept], (kept u inside) as [down up], upper;
      cbn [sign side_of fst snd] in *.
    + specialize (up ltac:(lra)). destruct r; cbn [promises] in up; eauto; lra.
    + specialize (down ltac:(lra)). destruct l; cbn [promises] in down; eauto; lra.
  - intros low high in_low in_high ? is_l is_r.
    assert (at_low : finite_cost loss y low \/ low <= 0).
    { specialize (promise low). specialize (sides low). destruct (Loss_derivative_bounds loss y low bits).
      destruct sides as (? & _ & [[]|[[]|[-> _]]]); easy || tauto. }
    assert (at_high : finite_cost loss y high \/ loss = Bernoulli /\ 1 <= high).
    { specialize (promise high). specialize (sides high). destruct (Loss_derivative_bounds loss y high bits).
      destruct sides as (_ & ? & [[]|[[_ ->]|[]]]); easy || tauto. }
    destruct kind as [-> | ->], at_high as [at_high|[? ?]]; try easy; cbn [finite_cost in_domain] in *; lra.
Qed.

Section OneProblem.
  (* Observation k pays `pays k v` for the value v, in place of its loss in p. *)
  Variables (p : Problem) (pays : nat -> R -> R) (bounds : nat -> Q -> ext * ext).
  Hypotheses (well_formed : valid p) (ordered : an_order p).
  Hypothesis not_maximum : Problem_loss p <> Chebyshev.
  Hypothesis not_form : forall matrix, Problem_loss p <> Quadratic matrix.
  Hypothesis bounded :
    forall k, In k (observations p) -> well_bounded (loss_of p k) (datum p k) (pays k) (bounds k).

  Let n := Problem_n p.
  Let finite := finite_on p (observations p).
  Let c (i : nat) (v : R) := at_point p i (observations p) (fun k => weight p k * pays k v).
  Let total (f : fit) := sum (observations p) (fun k => weight p k * pays k (f (owner p k))).
  Let allowed := admissible n finite (constraints p).

  (* The weighted sum of the bounds at point i, as the checker adds it up. *)
  Definition summed_bound (upper : bool) (some : list nat) (i : nat) (v : Q) : ext :=
    fold_left (fun so_far k => let w := index (Column_exact (Problem_weights p)) k in
      if negb (qeq w 0) && (owner p k =? i)%nat then eadd so_far (escale w (side_of upper (bounds k v)))
      else so_far) some (Fin 0).

  (* What the checker establishes of one end. *)
  Definition passes (upper : bool) (values multipliers : list Q) : Prop :=
    let prices := prices_of (constraints p) multipliers in
    length values = n /\ (forall i, In i (points p) -> in_domain (Problem_loss p) (fit_of values i)) /\
    supported prices (fit_of (at_nodes p values)) /\
    exists s : list Q, (forall d, combined prices d = sum (points p) (fun i => fit_of s i * d i)) /\
      forall i, In i (points p) -> let bound := summed_bound upper (observations p) i (index values i) in
        (if upper then ele (Fin (index s i)) bound else ele bound (Fin (index s i))) = true.

  Lemma bounds_add_up upper i (v : Q) some :
    incl some (observations p) -> usable upper (summed_bound upper some i v) ->
    (forall k, In k some -> owner p k = i -> weight p k <> 0 -> usable upper (side_of upper (bounds k v))) /\
    forall u, finite_on p some i u -> 0 < sign upper * (u - v) ->
      exists slope, summed_bound upper some i v = Fin slope /\ finite_on p some i v /\
        slope * (u - v) <= at_point p i some (fun k => weight p k * (pays k u - pays k v)).
  Proof.
    induction some as [|k some IH] using rev_ind; intros listed.
    { intros _. split; [easy|]. intros u _ _. exists 0%Q. do 2 (split; [easy|]). cbn. to_reals. lra. }
    apply incl_app_inv in listed as [earlier this]. specialize (this k (in_eq _ _)). specialize (IH earlier).
    unfold summed_bound, at_point in *. rewrite fold_left_app. cbn [fold_left].
    set (so_far := fold_left _ some _) in *. clearbody so_far.
    assert (before : forall u, finite_on p (some ++ [k]) i u -> finite_on p some i u)
      by (intros u all j ?; apply all, in_or_app; auto).
    assert (non_negative : 0 <= weight p k) by now apply well_formed. set (w := index (Column_exact _) k).
    change (weight p k) with (Q2R w) in *.
    destruct (negb _ && _) eqn:counts.
    - apply andb_prop in counts as [weighted own%Nat.eqb_eq].
      assert (positive : 0 < w) by (revert weighted; compare_one; easy || lra).
      destruct (add_weighted w so_far (side_of upper (bounds k v)) positive) as (lefts & rights & _).
      intros both.
      assert (usable upper so_far /\ usable upper (side_of upper (bounds k v))) as [[each line]%IH one]
        by (destruct upper; auto).
      split; [intros j [?|[<-|[]]]%in_app_or; auto|]. intros u inside beyond.
      destruct (line u (before u inside) beyond) as (a & -> & finite_before & ?), (bounded k this)
        as (_ & _ & safe & _).
      destruct (safe upper v u one) as (b & -> & ? & ?);
        [apply inside; [apply in_elt | easy | change (Q2R w <> 0); lra] | easy |].
      eexists. split; [reflexivity|]. split; [intros j [?|[<-|[]]]%in_app_or; auto|].
      rewrite sum_app, sum_cons, (proj2 (Nat.eqb_eq _ _) own). cbn [sum fold_right].
      change (weight p k) with (Q2R w). to_reals. nra.
    - assert (idle : owner p k <> i \/ weight p k = 0)
        by (revert counts; compare_one; [auto | intros ?%Nat.eqb_neq; auto]).
      intros [each line]%IH. split; [intros j [?|[<-|[]]]%in_app_or; [auto | tauto]|].
      intros u inside%before beyond.
      destruct (line u inside beyond) as (a & ? & ? & ?). exists a. split; [easy|].
      split; [intros j [?|[<-|[]]]%in_app_or; [auto | tauto]|]. rewrite sum_app, sum_cons. cbn [sum fold_right].
      destruct (Nat.eqb_spec (owner p k) i), idle as [|idle]; rewrite ?idle; easy || lra.
  Qed.

  Lemma at_points values i :
    length values = n -> In i (points p) -> fit_of (at_nodes p values) i = index values i.
  Proof.
    intros count ?%in_seq. destruct (nodes_extend p values) as [? ->]. unfold fit_of, index.
    now rewrite app_nth1 by (unfold n in *; lia).
  Qed.

  Lemma passing_is_usable upper values multipliers i :
    passes upper values multipliers -> In i (points p) ->
    usable upper (summed_bound upper (observations p) i (index values i)).
  Proof.
    intros (_ & _ & _ & s & _ & tested) ?%tested. cbv zeta in *. now destruct (summed_bound _ _ _ _), upper.
  Qed.

  Lemma passing_is_an_end upper values multipliers :
    passes upper values multipliers -> is_end n finite c (constraints p) upper (fit_of (at_nodes p values)).
  Proof.
    intros passed. pose proof passed as (count & _ & support & s & combination & tested).
    exists (prices_of (constraints p) multipliers), (fit_of s). split; [apply prices_cover|].
    do 2 (split; [easy|]).
    intros i u point inside. rewrite at_points by easy. intros beyond.
    destruct (bounds_add_up upper i _ _ (incl_refl _) (passing_is_usable _ _ _ i passed point)) as [_ line].
    destruct (line u inside beyond) as (slope & finite_slope & ? & gain). split; [easy|].
    specialize (tested i point). cbv zeta in tested. rewrite finite_slope in tested.
    replace (c i u - _) with (at_point p i (observations p) (fun k =>
      weight p k * (pays k u - pays k (index values i))))
      by (unfold c, at_point; rewrite sum_minus; apply sum_eq; intros k _; destruct (_ =? i)%nat; lra).
    unfold fit_of. destruct upper; apply ele_finite in tested; cbn [sign] in beyond; nra.
  Qed.

  Lemma by_points f : summed n c f = total f.
  Proof.
    unfold total. rewrite <- (sum_by_point p) by apply well_formed. apply sum_eq. intros i _. apply sum_eq.
    intros k _.
    now destruct (Nat.eqb_spec (owner p k) i) as [->|].
  Qed.

  Lemma finite_by_points f : finite_misfit p f <-> forall i, In i (points p) -> finite i (f i).
  Proof.
    transitivity (forall k, In k (observations p) -> weight p k <> 0 ->
      finite_cost (loss_of p k) (datum p k) (f (owner p k))).
    - unfold finite_misfit. destruct (Problem_loss p); try easy. now edestruct not_form.
    - split; [intros each i _ k ? <-; auto | intros each k listed; apply (each (owner p k)); try easy;
        now apply well_formed].
  Qed.

  Lemma with_separators g :
    feasible p g -> exists nodes, agree n g nodes /\ allowed nodes /\ total nodes = total g.
  Proof.
    intros (shape & within & inside & _).
    destruct (proj1 (order_stated p g well_formed ordered)) as (nodes & same & ?); [easy|].
    exists nodes. split; [easy|]. split; [split; [easy|]|].
    - intros i point. rewrite <- same by (apply in_seq in point; unfold n in *; lia).
      now apply finite_by_points.
    - apply sum_eq. intros k [?%in_seq _]%well_formed. now rewrite same by lia.
  Qed.

  Lemma point_semicontinuous i : semicontinuous near_number (finite i) (c i).
  Proof.
    apply (semicontinuous_sum near_number (observations p)
      (fun k v => owner p k = i -> weight p k <> 0 -> finite_cost (loss_of p k) (datum p k) v)
      (fun k v => if (owner p k =? i)%nat then weight p k * pays k v else 0)).
    intros k listed. destruct (Nat.eqb_spec (owner p k) i).
    - eapply semicontinuous_same;
        [apply (semicontinuous_weighted _ (weight p k));
        [now apply well_formed | now apply (bounded k)] | | easy].
      cbv beta. tauto.
    - now eapply semicontinuous_same; [apply semicontinuous_zero|..].
  Qed.

  Variables lower upper lower_multipliers upper_multipliers : list Q.
  Hypotheses (below : passes false lower lower_multipliers) (above : passes true upper upper_multipliers).
  Hypothesis not_empty : forall i, In i (points p) -> fit_of lower i <= fit_of upper i.

  Let low := fit_of (at_nodes p lower).
  Let high := fit_of (at_nodes p upper).
  Let optimum := minimises (feasible p) total.
  Let enclosed (f : fit) (i : nat) := fit_of lower i <= f i <= fit_of upper i.

  Lemma kinds : Forall (edge_or_bound (shipped_link p lower) (fun i => (i < n)%nat)) (constraints p).
  Proof. apply constraints_of_an_order; try apply well_formed; [easy | apply below]. Qed.

  Lemma enclosed_is_feasible f : allowed f -> (forall i, In i (points p) -> enclosed f i) -> feasible p f.
  Proof.
    intros [[? ?]%(order_stated p f well_formed ordered) ?%finite_by_points] within. do 3 (split; [easy|]).
    intros i point.
    pose proof (proj1 (proj2 below) i point). pose proof (proj1 (proj2 above) i point).
    destruct (within i point).
    destruct (Problem_loss p); cbn in *; easy || lra.
  Qed.

  (* A likelihood may be infinite at both ends, but it is finite half way. *)
  Lemma half_way_allowed : allowed (mix (/ 2) low high).
  Proof.
    split.
    - apply holds_between; [lra|..];
        [rewrite <- (prices_cover _ lower_multipliers) | rewrite <- (prices_cover _ upper_multipliers)];
        apply supported_holds; [apply below | apply above].
    - intros i point k listed own weighted. unfold mix, low, high.
      rewrite !at_points by (easy || apply below || apply above).
      assert (domain : forall v, in_domain (Problem_loss p) v -> in_domain (loss_of p k) v).
      { destruct (separable_losses p k) as [[?|[_ ->]] _]; try easy;
          [apply well_formed | now destruct (loss_of p k)]. }
      apply (bounded k listed); [now apply domain, below | now apply domain, above | now apply not_empty | |].
      + now apply (bounds_add_up false i _ _ (incl_refl _) (passing_is_usable _ _ _ i below point)).
      + now apply (bounds_add_up true i _ _ (incl_refl _) (passing_is_usable _ _ _ i above point)).
  Qed.

  Lemma some_optimum : exists f, optimum f /\ forall i, In i (points p) -> enclosed f i.
  Proof.
    destruct (ends_hold_an_optimum n finite c _ _ _ kinds low high (passing_is_an_end _ _ _ below)
      (passing_is_an_end _ _ _ above)
                (length (at_nodes p lower) + length (at_nodes p upper)) (mix (/ 2) low high))
                as (f & [? least] & between).
    - intros i point. split; [apply point_semicontinuous|]. unfold low, high.
      rewrite !at_points by (easy || apply below || apply above). now apply not_empty.
    - intros i ?. unfold low, high, fit_of. now rewrite !index_beyond by lia.
    - apply half_way_allowed.
    - assert (within : forall i, In i (points p) -> enclosed f i).
      { intros i point. specialize (between i point). unfold low, high in between.
        now rewrite !at_points in between by (easy || apply below || apply above). }
      exists f. split; [|easy]. split; [now apply enclosed_is_feasible|].
      intros g (nodes & _ & ? & <-)%with_separators. rewrite <- !by_points. now apply least.
  Qed.

  Lemma clamped_optimum g : optimum g ->
    exists h, optimum h /\ forall i, In i (points p) ->
    h i = Rmin (Rmax (g i) (fit_of lower i)) (fit_of upper i).
  Proof.
    intros [(nodes & same & known & equal)%with_separators least]. exists (clamp low high nodes).
    destruct (clamp_is_no_worse n finite c _ _ _ kinds low high (passing_is_an_end _ _ _ below)
      (passing_is_an_end _ _ _ above) nodes known) as [? no_worse].
    assert (clamped : forall i, In i (points p) ->
      clamp low high nodes i = Rmin (Rmax (g i) (fit_of lower i)) (fit_of upper i)).
    { intros i point. unfold clamp, limited_by, low, high.
      rewrite !at_points by (easy || apply below || apply above).
      apply in_seq in point. now rewrite same by (unfold n; lia). }
    split; [split|easy].
    - apply enclosed_is_feasible; [easy|]. intros i point. unfold enclosed. rewrite clamped by easy.
      specialize (not_empty i point). unfold Rmin. real_cases; lra.
    - intros rival ?%least. rewrite !by_points in no_worse. lra.
  Qed.

  (* If two optima differed where the loss is strictly convex, their mean would be better. *)
  Lemma every_optimum g k :
    optimum g -> In k (observations p) -> weight p k <> 0 -> piecewise (loss_of p k) ->
    strictly_convex (pays k) ->
    enclosed g (owner p k).
  Proof.
    intros [(G & same_g & at_G & equal_g)%with_separators least] listed weighted kind strict.
    destruct some_optimum as (f & [feasible_f least_f] & within). pose proof (least f feasible_f).
    destruct (with_separators f feasible_f) as (F & same_f & at_F & equal_f).
    destruct (proj1 (proj1 well_formed) k listed) as [point ?].
    destruct (Req_dec (f (owner p k)) (g (owner p k))) as [same|apart];
      [unfold enclosed; rewrite <- same; now apply within | exfalso].
    assert (plain : ~ likelihood (Problem_loss p)).
    { intros [is|is]; destruct (proj1 well_formed) as [_ losses]; rewrite is in losses;
        now rewrite (proj1 (losses k listed)) in kind. }
    assert (all : forall j, In j (observations p) -> piecewise (loss_of p j))
      by (intros j ?; now destruct (separable_losses p j (proj1 well_formed)) as [[|[]] _]).
    assert (total f <= total (mix (/ 2) F G)).
    { apply least_f. destruct (proj2 (order_stated p (mix (/ 2) F G) well_formed ordered));
        [apply holds_between; [lra | apply at_F | apply at_G]|].
      do 2 (split; [easy|]).
      split; [apply finite_by_points; intros i _ j ?%all _ _; now destruct (loss_of p j)|].
      intros i _. unfold likelihood in plain. destruct (Problem_loss p); cbn; tauto. }
    enough (total (mix (/ 2) F G) < (1 - / 2) * total F + / 2 * total G) by lra.
    unfold total. rewrite !sum_scale, sum_plus. apply (sum_lt _ _ _ k); [|easy|].
    - intros j member. destruct (bounded j member) as (_ & chords & _), (proj1 (proj1 well_formed) j member)
        as [_ sign].
      pose proof (Rmult_le_compat_l _ _ _ sign (chords (all j member) (F (owner p j)) (G (owner p j))
        (/ 2) ltac:(lra))). unfold mix. lra.
    - apply in_seq in point. rewrite same_f, same_g in apart by (unfold n; lia).
      pose proof (Rmult_lt_compat_l (weight p k) _ _ ltac:(lra) (strict _ _ (/ 2) apart ltac:(lra))).
      unfold mix. lra.
  Qed.
End OneProblem.
