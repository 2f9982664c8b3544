(* The damped iterative convex minorant algorithm: it descends, its fixed points are optimal, and
   it converges. *)

Require Import ShippedIcm Tables Fit.

Definition newton (q g w : nat -> Q) (i : nat) : Q := q i - g i / w i.

(* What the gradient g predicts of the move from q to x. *)
Definition predicted (n : nat) (g q x : nat -> Q) : Q := \sum_(0 <= i < n) g i * (x i - q i).

Definition towards (q t : nat -> Q) (s : Q) (i : nat) : Q := q i + s * (t i - q i).

(* Armijo's test: the step s achieves the share sigma of the predicted decrease. *)
Definition sufficient (F : (nat -> Q) -> Q) (sigma : Q) (n : nat) (g q t : nat -> Q) (s : Q) : Prop :=
  F (towards q t s) <= F q + sigma * s * predicted n g q t.

(* The Fenchel conditions. *)
Definition optimality (n : nat) (q g : nat -> Q) : Prop :=
  sum_over 0 n g == 0 /\ (forall k, (0 < k < n)%nat -> 0 <= sum_over k n g) /\
  \sum_(0 <= i < n) q i * g i == 0.

(* The shipped functions compute `newton`, and the three things that `optimality` tests. *)
Theorem shipped_terms_agree n q g w :
  lists (newton_point (table n q) (table n g) (table n w)) n (newton q g w) /\
  let '(whole, tails, inner) := fenchel (table n q) (table n g) in
  whole == sum_over 0 n g /\ lists tails (n - 1) (fun k => sum_over (S k) n g) /\
  inner == \sum_(0 <= i < n) q i * g i.
Proof.
  unfold newton_point, fenchel. destruct (table_accumulate n g) as (heads & -> & sums).
  rewrite !table_combine, !table_map, !Nat.min_id.
  repeat split; try apply table_total; [now apply table_lists|].
  destruct n as [|m]; [constructor|]. rewrite (table_last m (fun i => _ - _)), removelast_last.
  replace (S m - 1)%nat with m by lia.
  apply table_lists. intros k _. rewrite table_total, sums, (sum_cut (S k) 0 (S m)). ring.
Qed.

Lemma halving_passes bound : 0 < bound -> exists k, 0 < power (1 # 2) k <= 1 /\ power (1 # 2) k < bound.
Proof.
  assert (small : forall k, 0 < power (1 # 2) k <= 1 /\ power (1 # 2) k * count k <= 1).
  { induction k; [now split|]. rewrite count_next. cbn [power]. lra. }
  intros above. destruct (Qarchimedean (/ bound)) as [p large]. exists (Pos.to_nat p).
  destruct (small (Pos.to_nat p)) as [range product]. split; [exact range|].
  unfold count, inject_Z in product. rewrite positive_nat_Z in product.
  assert (bound * / bound == 1) by (field; lra). assert (1 < bound * (Z.pos p # 1)) by nra. nra.
Qed.

Section OneStep.
  Variables (n : nat) (w q g : nat -> Q).
  Hypothesis weights : positive n w.
  Hypothesis in_cone : rising n q.

  Lemma gain_of_newton t x :
    gain w (newton q g w) t x 0 n == - (\sum_(0 <= i < n) (g i + w i * (t i - q i)) * (x i - t i)).
  Proof. termwise 0%nat n as i range. specialize (weights i ltac:(lia)). unfold newton. field. lra. Qed.

  Lemma target_is_downhill t : is_fit n w (newton q g w) t -> predicted n g q t <= - distance n w t q.
  Proof.
    intros target. pose proof (fit_has_no_gain n w _ weights t target q in_cone) as none.
    enough (gain w (newton q g w) t q 0 n == predicted n g q t + distance n w t q) by lra.
    rewrite gain_of_newton. termwise 0%nat n as i range. ring.
  Qed.

  (* The target minimises the quadratic model on the cone. *)
  Lemma target_beats t x :
    is_fit n w (newton q g w) t -> rising n x ->
    2 * predicted n g q t + distance n w t q <= 2 * predicted n g q x + distance n w x q.
  Proof.
    intros [_ best] allowed. specialize (best x allowed).
    enough (same : forall z, distance n w (newton q g w) z ==
      2 * predicted n g q z + distance n w z q + distance n w (newton q g w) q)
        by (rewrite (same t), (same x) in best; lra).
    intros z. termwise 0%nat n as i range. specialize (weights i ltac:(lia)). unfold newton. field. lra.
  Qed.

  (* All that is asked of F is that g gives its derivative in the direction of the target. *)
  Theorem icm_descends F sigma t :
    is_fit n w (newton q g w) t -> (exists i, (i < n)%nat /\ ~ t i == q i) -> sigma < 1 ->
    (forall error, 0 < error -> exists short, 0 < short /\
       forall s, 0 < s < short -> F (towards q t s) - F q <= s * (predicted n g q t + error)) ->
    predicted n g q t <= - distance n w t q < 0 /\
    exists k, let s := power (1 # 2) k in rising n (towards q t s) /\ sufficient F sigma n g q t s.
  Proof.
    intros target (i & inside & moves) share derivative. pose proof (target_is_downhill t target) as downhill.
    assert (0 < distance n w t q)
      by (apply Qnot_le_lt; intros none; now apply moves, (distance_zero n w weights)).
    split; [lra|]. destruct (derivative ((sigma - 1) * predicted n g q t)) as (short & above & near); [nra|].
    destruct (halving_passes short above) as (k & ? & ?). exists k. split.
    - apply rising_between; [exact in_cone | apply target | lra].
    - specialize (near (power (1 # 2) k) ltac:(lra)). unfold sufficient. lra.
  Qed.

  Lemma optimality_is_uphill x : optimality n q g -> rising n x -> 0 <= predicted n g q x.
  Proof.
    intros (total & tails & inner) allowed.
    assert (split : predicted n g q x == \sum_(0 <= i < n) g i * x i - \sum_(0 <= i < n) q i * g i)
      by (termwise 0%nat n as i range; ring).
    rewrite split, inner, (by_parts n g x total). termwise 0%nat (n - 1)%nat as k range.
    specialize (tails (S k) ltac:(lia)). specialize (allowed k (S k) ltac:(lia)).
    rewrite (sum_cut (S k)) in total. nra.
  Qed.

  Theorem fixed_points_are_fenchel :
    (is_fit n w (newton q g w) q <-> optimality n q g) /\
    (optimality n q g -> forall F x, rising n x -> F q + predicted n g q x <= F x -> F q <= F x).
  Proof.
    assert (opposite : forall x, gain w (newton q g w) q x 0 n == - predicted n g q x).
    { intros x. rewrite gain_of_newton. termwise 0%nat n as i range. ring. }
    split; [split|].
    - intros fixed. destruct (fit_is_kkt n w _ weights q fixed) as [_ total nonnegative _].
      assert (heads : forall k, (k <= n)%nat -> residuals w (newton q g w) q k == - sum_over 0 k g).
      { intros k inside. termwise 0%nat k as i range.
        specialize (weights i ltac:(lia)). unfold newton. field. lra. }
      rewrite heads in total by lia. repeat split; [lra | |].
      + intros k inside. specialize (nonnegative k ltac:(lia)). rewrite heads in nonnegative by lia.
        rewrite (sum_cut k) in total. lra.
      + (* Neither halving nor doubling q may gain. *)
        assert (scaled : forall c, 0 <= c -> 0 <= (c - 1) * \sum_(0 <= i < n) q i * g i).
        { intros c ?.
          apply Qle_trans with (predicted n g q (fun i => c * q i)); [|termwise 0%nat n as i range; lra].
          enough (- predicted n g q (fun i => c * q i) <= 0) by lra. rewrite <- opposite.
          apply fit_has_no_gain; auto. intros i j order. specialize (in_cone i j order). nra. }
        pose proof (scaled (1 # 2) ltac:(lra)). pose proof (scaled 2 ltac:(lra)). lra.
    - intros holds. apply no_gain_is_fit; auto. intros x allowed. rewrite opposite.
      pose proof (optimality_is_uphill x holds allowed). lra.
    - intros holds F x allowed. pose proof (optimality_is_uphill x holds allowed). lra.
  Qed.

  (* F curves at least `low` times as much as the quadratic model, and at most `high` times as much. *)
  Definition curved (F : (nat -> Q) -> Q) (low high : Q) : Prop :=
    forall x, rising n x ->
      low * distance n w x q <= 2 * (F x - F q - predicted n g q x) <= high * distance n w x q.

  (* The step passes the test, and either it is whole or its double failed. *)
  Definition halved (F : (nat -> Q) -> Q) (sigma : Q) (t : nat -> Q) (s : Q) : Prop :=
    sufficient F sigma n g q t s /\ (s == 1 \/ 0 < 2 * s <= 1 /\ ~ sufficient F sigma n g q t (2 * s)).

  Lemma along t s :
    predicted n g q (towards q t s) == s * predicted n g q t /\
    distance n w (towards q t s) q == s * s * distance n w t q.
  Proof. split; termwise 0%nat n as i range; unfold towards; ring. Qed.

  Lemma step_is_long F sigma low high t s :
    is_fit n w (newton q g w) t -> curved F low high -> halved F sigma t s -> 0 < sigma < 1 -> 1 <= high ->
    0 < s <= 1 /\ 1 - sigma <= s * high.
  Proof.
    intros target curve [_ [whole|[range failed]]] share steep; [rewrite whole; lra|]. split; [lra|].
    apply Qnot_lt_le. intros short. apply failed. unfold sufficient.
    destruct (curve (towards q t (2 * s))) as [_ upper];
      [apply rising_between; [exact in_cone | apply target | lra]|].
    destruct (along t (2 * s)) as [linear square]. rewrite linear, square in upper.
    pose proof (target_is_downhill t target). pose proof (distance_positive n w weights t q).
    assert (s * high * distance n w t q <= (sigma - 1) * predicted n g q t) by nra. nra.
  Qed.

  Lemma step_contracts F sigma low high t s x :
    is_fit n w (newton q g w) t -> curved F low high -> halved F sigma t s -> rising n x ->
    0 < sigma < 1 -> 0 < low <= 1 -> 1 <= high ->
    F (towards q t s) - F x <= (1 - sigma * (1 - sigma) * low / high) * (F q - F x).
  Proof.
    intros target curve step allowed share flat steep.
    destruct (step_is_long F sigma low high t s target curve step share steep) as [range long].
    destruct step as [passes _]. unfold sufficient in passes. set (slope := predicted n g q t) in *.
    pose proof (target_is_downhill t target) as downhill.
    pose proof (distance_positive n w weights t q). fold slope in downhill.
    (* Compare the target with the point that is the share `low` of the way to x. *)
    assert (promise : slope <= low * (F x - F q)).
    { pose proof (target_beats t (towards q x low) target
        (rising_between n q x low in_cone allowed ltac:(lra))) as beats.
      destruct (along x low) as [linear square]. rewrite linear, square in beats. fold slope in beats.
      destruct (curve x allowed) as [lower _]. apply (Qmult_le_l _ _ low) in lower; lra. }
    set (least := (1 - sigma) / high).
    assert (0 < least <= s) by (split; [apply Qlt_shift_div_l | apply Qle_shift_div_r]; lra).
    assert (decrease : s * slope <= least * (low * (F x - F q)))
      by (apply Qle_trans with (least * slope); nra).
    apply (Qmult_le_l _ _ sigma) in decrease; [|lra]. unfold least, Qdiv in *. lra.
  Qed.
End OneStep.

(* Iterate k is q k, with gradient g k, weights w k, target t k and step s k. x may be the optimum. *)
Theorem icm_converges n F sigma low high (q g w t : nat -> nat -> Q) (s : nat -> Q) :
  let rate := 1 - sigma * (1 - sigma) * low / high in
  0 < sigma < 1 -> 0 < low <= 1 -> 1 <= high -> rising n (q O) ->
  (forall k, positive n (w k) /\ curved n (w k) (q k) (g k) F low high /\
             is_fit n (w k) (newton (q k) (g k) (w k)) (t k) /\
             halved n (q k) (g k) F sigma (t k) (s k) /\ q (S k) = towards (q k) (t k) (s k)) ->
  0 <= rate < 1 /\
  forall k, rising n (q k) /\ forall x, rising n x -> F (q k) - F x <= power rate k * (F (q O) - F x).
Proof.
  intros rate share flat steep start steps.
  assert (contraction : 0 <= rate < 1).
  { enough (0 < sigma * (1 - sigma) * low / high <= 1) by (unfold rate; lra).
    assert (0 < sigma * (1 - sigma) <= 1) by (split; nra).
    split; [apply Qlt_shift_div_l | apply Qle_shift_div_r]; nra. }
  split; [exact contraction|]. induction k as [|k [in_cone IH]]; [split; [exact start | simpl; intros; lra]|].
  destruct (steps k) as (weights & curve & target & step & ->). split.
  - destruct (step_is_long n _ _ _ weights in_cone F sigma low high _ _ target curve step share steep).
    apply rising_between; [exact in_cone | apply target | lra].
  - intros x allowed. specialize (IH x allowed).
    pose proof (step_contracts n _ _ _ weights in_cone F sigma low high _ _ x
                  target curve step allowed share flat steep) as one.
    fold rate in one. cbn [power]. clearbody rate. nra.
Qed.
