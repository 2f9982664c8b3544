(* PAVA that carries rounded sums or rounded means moves each y by at most gamma (4 L) |y|,
   where L is the length of its block. docs/proofs/floats.md tells the argument in words. *)

Require Export Roundings Backward.

Definition envelope_constant : nat := 4.

Section SumsAndMeans.
  Variables (u : Q) (n : nat) (w y : nat -> Q).
  Hypothesis small : 0 <= u < 1.
  Hypothesis weights : positive n w.

  (* computed a b W v: rounded pooling, in some order, can give points a to b - 1 the weight W and
     the value v.
     Each part of the total meets j roundings, and the test for a violation may be wrong by 3 - j more. *)
  Inductive computed : nat -> nat -> Q -> Q -> Prop :=
  | single i v : (i < n)%nat -> near u 3 (y i) v -> computed i (S i) (w i) v
  | pooled j a b c W1 v1 W2 v2 W v test part1 part2 :
      computed a b W1 v1 -> computed b c W2 v2 -> (j <= 3)%nat ->
      near u (3 - j) v1 test -> v2 <= test ->
      near u j v1 part1 -> near u j v2 part2 -> near u 1 (W1 + W2) W -> v * W == W1 * part1 + W2 * part2 ->
      computed a c W v.

  (* The weight of point i has met fewer than m roundings, and its product with y at most k. *)
  Let perturbed (m k i : nat) (g z : Q) : Prop := near u (m - 1) (w i) g /\ near u k (w i * y i) (g * z).

  (* Rounding may put two violators in order. Then their mean is a rounding of each. *)
  Lemma still_violating j W1 v1 W2 v2 test part1 part2 :
    0 < W1 -> 0 < W2 -> (j <= 3)%nat -> near u (3 - j) v1 test ->
    v2 <= test -> near u j v1 part1 -> near u j v2 part2 ->
    exists a1 a2, near u 3 v1 a1 /\ near u 3 v2 a2 /\ a2 <= a1 /\
    W1 * a1 + W2 * a2 == W1 * part1 + W2 * part2.
  Proof.
    intros heavy1 heavy2 few (s & S & tested) violate P1 P2.
    assert (N1 : near u 3 v1 part1)
      by (apply (near_scaled small j 0 3 _ _ _ 1 P1 (within_one small 0)); lia || ring).
    assert (N2 : near u 3 v2 part2)
      by (apply (near_scaled small j 0 3 _ _ _ 1 P2 (within_one small 0)); lia || ring).
    destruct (Qlt_le_dec part1 part2) as [in_order|]; [|now exists part1, part2].
    assert (exists m, m * (W1 + W2) == W1 * part1 + W2 * part2) as [m pooled].
    { exists ((W1 * part1 + W2 * part2) / (W1 + W2)). field. lra. }
    assert (between : part1 <= m <= part2) by (clear - pooled in_order heavy1 heavy2; split; nra).
    destruct P1 as (t1 & T1 & E1), P2 as (t2 & T2 & E2). rewrite tested in violate.
    pose proof (within_positive small _ _ S). exists m, m. repeat split; try lra.
    - apply (near_between small 3 v1 part1 (v1 * (s * t2))); [exact N1 | |].
      + exists (s * t2). split; [apply (within_times small _ _ _ _ _ S T2); lia | reflexivity].
      + apply (within_positive small) in T2. clear - between violate T2 E2. nra.
    - apply (near_between small 3 v2 (v2 * (/ s * t1)) part2); [|exact N2|].
      + exists (/ s * t1).
        split; [apply (within_times small _ _ _ _ _ (within_inverse small _ _ S) T1); lia | reflexivity].
      + apply (within_positive small) in T1. assert (below : v2 * / s <= v1) by now apply Qle_shift_div_r.
        clear - between below T1 E1. nra.
  Qed.

  Lemma part_is_stable m k a b W v v' d :
    stable (perturbed k (3 * k)) a b W v -> (0 < k < m)%nat -> near u 3 v v' -> within u 1 d ->
    stable (perturbed m (3 * m)) a b (W * d) (v' / d).
  Proof.
    intros block longer (t & T & rounded) D.
    pose proof (within_positive small _ _ T). pose proof (within_positive small _ _ D).
    apply (stable_rounded d (t / d) 0 _ _ _ _ _ _ _ _ block); [lra | apply Qlt_shift_div_l; lra | lra | |].
    - rewrite rounded. field. lra.
    - intros i g z [weight total]. split.
      + apply (near_scaled small _ _ _ _ _ _ _ weight D); [lia | reflexivity].
      + apply (near_scaled small _ _ _ _ _ _ _ total T); [lia | field; lra].
  Qed.

  Lemma computed_is_stable a b W v : computed a b W v -> stable (perturbed (b - a) (3 * (b - a))) a b W v.
  Proof.
    induction 1 as [i v inside (t & T & rounded)
                   |j a b c W1 v1 W2 v2 W v test part1 part2 _ L _ R few tested violate P1 P2
                       (d & D & weight) total].
    - replace (S i - i)%nat with 1%nat by lia. apply stable_single; [auto|].
      split; [now apply near_same | exists t; split; [exact T | rewrite rounded; ring]].
    - destruct (stable_weight _ _ _ _ _ L) as [? heavy1], (stable_weight _ _ _ _ _ R) as [? heavy2].
      destruct (still_violating j W1 v1 W2 v2 test part1 part2) as (a1 & a2 & A1 & A2 & order & same); auto.
      pose proof (within_positive small _ _ D).
      apply (stable_rounded 1 1 0 (perturbed (c - a) (3 * (c - a))) _ a c (W1 * d + W2 * d) v); try lra.
      + apply (stable_pooled _ a b c _ (a1 / d) _ (a2 / d)).
        * apply (part_is_stable _ _ _ _ _ _ _ _ L); auto; lia.
        * apply (part_is_stable _ _ _ _ _ _ _ _ R); auto; lia.
        * apply Qmult_le_compat_r; [exact order | apply Qinv_le_0_compat; lra].
        * transitivity (v * W); [rewrite weight; ring | rewrite total, <- same; field; lra].
      + intros i g z [G T]. pose proof (within_one small 0).
        split; eapply (near_scaled small _ 0); eauto; lia || ring.
  Qed.

  (* All the weights are rounded the way that is worst for v, so one factor q serves every point. *)
  Lemma worst_factor k v : exists q, within u k q /\ forall d, within u k d -> v * q <= v * d.
  Proof.
    destruct (within_ends small k) as [least most].
    destruct (Qlt_le_dec v 0); eexists; [split; [exact most|] | split; [exact least|]]; intros d []; nra.
  Qed.

  Lemma total_error m L i g z q :
    perturbed m (3 * m + 1) i g z -> within u (m - 1) q ->
    (i < n)%nat -> (0 < m <= L)%nat -> count (4 * L) * u < 1 ->
    Qabs (g * z - q * (w i * y i)) <= q * (w i * (gamma u (4 * L) * Qabs (y i))).
  Proof.
    intros [_ (t & T & ->)] Q inside short few. pose proof (within_positive small _ _ Q).
    assert (both : within u (4 * m) (t * / q))
      by (apply (within_times small _ _ _ _ _ T (within_inverse small _ _ Q)); lia).
    apply (within_error small) in both. pose proof (most_below_gamma small (4 * m) (4 * L) ltac:(lia) few).
    setoid_replace (w i * y i * t - q * (w i * y i)) with (q * (w i * ((t * / q - 1) * y i))) by (field; lra).
    specialize (weights i inside). rewrite !Qabs_Qmult, (Qabs_pos q), (Qabs_pos (w i)) by lra.
    do 2 (apply Qmult_le_l; [assumption|]).
    apply Qmult_le_compat_r; [apply abs_below; lra | apply Qabs_nonneg].
  Qed.

  (* The answer may round each value once more. *)
  Lemma computed_is_enclosed f L :
    tiled (fun a b out => exists W v, computed a b W v /\ near u 1 v out) f n ->
    bounds_lengths n f L -> (forall i, (i < n)%nat -> count (envelope_constant * L i) * u < 1) ->
    tiled (enclosed w y (fun i => gamma u (envelope_constant * L i) * Qabs (y i))) f n.
  Proof.
    unfold envelope_constant. intros blocks lengths few.
    apply (tiled_weakly _ _ _ _ blocks).
    intros a b out range flat (W & v & block%computed_is_stable & t & T & rounded).
    assert (final : stable (perturbed (b - a) (3 * (b - a) + 1)) a b W out).
    { apply (stable_rounded 1 t 0 _ _ _ _ _ _ _ _ block); try lra; [exact (within_positive small _ _ T)|].
      intros i g z [weight total]. split.
      - apply (near_scaled small _ 0 _ _ _ _ 1 weight (within_one small 0)); [lia | ring].
      - apply (near_scaled small _ _ _ _ _ _ _ total T); [lia | ring]. }
    destruct (worst_factor (b - a - 1) (- out)) as (p & P & lower),
      (worst_factor (b - a - 1) out) as (q & Q & upper).
    apply (stable_is_enclosed n w y _ weights p q _ _ _ _ _ final);
      [lia | eauto using within_positive ..|].
    intros i g z inside allowed.
    specialize (lengths a b i inside ltac:(lia) (level_at _ _ _ _ i flat inside)).
    pose proof (total_error _ (L i) i g z p allowed P ltac:(lia) ltac:(lia) (few i ltac:(lia))) as below.
    pose proof (total_error _ (L i) i g z q allowed Q ltac:(lia) ltac:(lia) (few i ltac:(lia))) as above.
    rewrite abs_below in below, above. destruct allowed as [(d & D & weight) _].
    specialize (lower d D). specialize (upper d D). specialize (weights i ltac:(lia)).
    apply (Qmult_le_l _ _ _ weights) in lower, upper. rewrite weight in *. lra.
  Qed.

  Theorem computed_is_in_envelope f L :
    tiled (fun a b out => exists W v, computed a b W v /\ near u 1 v out) f n -> rising n f ->
    bounds_lengths n f L -> (forall i, (i < n)%nat -> count (envelope_constant * L i) * u < 1) ->
    in_envelope n w y (fun i => gamma u (envelope_constant * L i) * Qabs (y i)) f.
  Proof. intros. apply enclosed_is_in_envelope; auto using computed_is_enclosed. Qed.
End SumsAndMeans.
