(* The relative errors that the oracle allows are gamma (4 k) and gamma (11 k), from both sides. *)

From Coq Require Import ZArith QArith Qround Qpower Lia Lqa.
Require Export ShippedGrading Tables Roundings.

Set Default Proof Using "All".

Definition unit_roundoff (bits : nat) : Q := 2 ^ (- Z.of_nat bits).

Lemma qmax_cases a b : qmax a b = b /\ a < b \/ qmax a b = a /\ b <= a.
Proof. unfold qmax. destruct (qlt a b) eqn:test; auto using qlt_true, qlt_false. Qed.

Lemma qmin_cases a b : qmin a b = b /\ b < a \/ qmin a b = a /\ a <= b.
Proof. unfold qmin. destruct (qlt b a) eqn:test; auto using qlt_true, qlt_false. Qed.

Lemma count_add j k : count (j + k) == count j + count k.
Proof. unfold count. now rewrite Nat2Z.inj_add, inject_Z_plus. Qed.

Lemma count_times j k : count (j * k) == count j * count k.
Proof. unfold count. now rewrite Nat2Z.inj_mul, inject_Z_mult. Qed.

Lemma count_nonnegative k : 0 <= count k.
Proof. apply (count_rises 0). lia. Qed.

(* x / (1 - x) is 0 at 0, and convex with a slope of at least 1. *)
Lemma compounding x x' k : 0 <= x -> 1 <= k -> k * x <= x' -> x' < 1 ->
  k * (x / (1 - x)) + (x' - k * x) <= x' / (1 - x').
Proof.
  intros. assert (x <= k * x) by nra.
  assert (one : x / (1 - x) * (1 - x) == x) by (field; lra).
  assert (0 <= x / (1 - x)) by (apply Qle_shift_div_l; lra).
  apply Qle_shift_div_l; [lra|]. generalize dependent (x / (1 - x)). intros g one ?.
  assert (g * (1 - x') <= x) by nra. assert (k * (g * (1 - x')) <= k * x) by nra.
  assert (0 <= (x' - k * x) * x') by nra. lra.
Qed.

Section Widths.
  Variable bits : nat.
  Hypothesis precise : (5 <= bits)%nat.
  Let u := unit_roundoff bits.

  Lemma roundoff_is_inverse : two_to bits * u == 1 /\ 0 < u /\ 32 * u <= 1.
  Proof.
    assert (large : 32 <= two_to bits).
    { unfold two_to. change 32 with (inject_Z (2 ^ 5)). rewrite <- Zle_Qle. apply Z.pow_le_mono_r; lia. }
    assert (inverse : two_to bits * u == 1).
    { unfold u, unit_roundoff. rewrite Qpower_opp. change 2 with (inject_Z 2).
      rewrite <- Zpower_Qpower by lia. fold (two_to bits). field. lra. }
    assert (0 < u) by nra. repeat split; nra.
  Qed.

  Lemma gamma_nonnegative k : count k * u < 1 -> 0 <= gamma u k.
  Proof.
    intros few. pose proof roundoff_is_inverse. pose proof (count_nonnegative k). apply Qle_shift_div_l; nra.
  Qed.

  (* One more rounding adds at least u. *)
  Lemma gamma_grows j k m : 1 <= m -> m * count j <= count k -> count k * u < 1 ->
    m * gamma u j + (count k - m * count j) * u <= gamma u k.
  Proof.
    intros. pose proof roundoff_is_inverse. pose proof (count_nonnegative j).
    pose proof (compounding (count j * u) (count k * u) m) as grows. unfold gamma.
    eapply Qle_trans; [|apply grows; nra]. lra.
  Qed.

  Section Constant.
    Variable c : nat.
    Hypothesis constant : 1 <= count c <= 16.

    Let first_order (k : nat) : Q := count c * _capped k c bits * u.
    Definition width (k : nat) : Q := _rounded_up (_compounded c (_capped k c bits) bits) bits.

    Lemma first_order_is k :
      0 <= first_order k < 1 # 2 /\ first_order k <= count c * count k * u /\
      forall L, (L <= k)%nat -> 2 * count c * (count L + 1) * u <= 1 ->
        count c * count L * u <= first_order k.
    Proof.
      destruct roundoff_is_inverse as (inverse & ? & ?). unfold first_order, _capped, qfloor.
      change of_nat with count. set (most := _ / count (2 * c)).
      assert (half : most * (count c * u) == 1 # 2).
      { unfold most. rewrite count_times. change (count 2) with 2.
        transitivity (two_to bits * u / 2); [field; lra | now rewrite inverse]. }
      assert (0 < count c * u) by nra.
      assert (reached : forall L, 2 * count c * (count L + 1) * u <= 1 -> count L + 1 <= inject_Z (Qfloor
        most)).
      { intros L few. rewrite <- count_next in *. unfold count at 1.
        rewrite <- Zle_Qle, <- (Qfloor_Z (Z.of_nat (S L))). apply Qfloor_resp_le. fold (count (S L)). nra. }
      assert (0 + 1 <= inject_Z (Qfloor most)) by (apply (reached 0%nat); change (count 0) with 0; nra).
      pose proof (Qfloor_le most). pose proof (count_nonnegative k).
      destruct (qmin_cases (1 * count k) (inject_Z (Qfloor most) - 1)) as [[-> ?]|[-> ?]];
        (repeat split; try nra; intros L shorter%count_rises few%reached; nra).
    Qed.

    Lemma width_is k :
      first_order k / (1 - first_order k) <= width k <= first_order k / (1 - first_order k) + u * (1 # 65536).
    Proof.
      destruct roundoff_is_inverse as (inverse & ? & ?), (first_order_is k) as [[? ?] _].
      assert (0 < two_to bits) by nra.
      assert (divided : forall x, x / two_to bits == x * u).
      { intros x. rewrite <- (Qmult_1_r (x / _)), <- inverse. field. lra. }
      assert (same : _compounded c (_capped k c bits) bits == first_order k / (1 - first_order k)).
      { unfold _compounded. change of_nat with count. set (x := _ / two_to bits).
        assert (same : x == first_order k) by (unfold x, first_order; rewrite divided; ring). cbv zeta.
        destruct (qle (1 / 2) x) eqn:test; [|now rewrite same].
        apply Qle_bool_iff in test. change (1 / 2) with (1 # 2) in test. lra. }
      rewrite <- same. unfold width, _rounded_up, qceil. generalize (_compounded c (_capped k c bits) bits).
      intros x. set (step := _ / two_to 16). cbv zeta.
      assert (size : step == u * (1 # 65536)).
      { unfold step. rewrite divided. change (two_to 16) with 65536. field. }
      assert (steps : x / step * step == x) by (field; lra).
      pose proof (Qle_ceiling (x / step)). pose proof (Qceiling_lt (x / step)) as below.
      unfold Z.sub in below. rewrite inject_Z_plus in below. change (inject_Z (- (1))) with (-1) in below.
      split; nra.
    Qed.

    Lemma width_nonnegative k : 0 <= width k.
    Proof.
      refine (Qle_trans _ _ _ _ (proj1 (width_is k))). destruct (first_order_is k) as [[] _]. apply Qle_shift_div_l; lra.
    Qed.

    Lemma width_above L k :
      (L <= k)%nat -> 2 * count c * (count L + 1) * u <= 1 -> gamma u (c * L) <= width k.
    Proof.
      intros shorter few. destruct (first_order_is k) as ([? ?] & _ & above), roundoff_is_inverse
        as (_ & ? & _).
      specialize (above L shorter few). rewrite <- count_times in above.
      pose proof (count_nonnegative (c * L)).
      pose proof (compounding (count (c * L) * u) (first_order k) 1) as grows. pose proof (width_is k).
      unfold gamma. specialize (grows ltac:(nra) ltac:(lra) ltac:(lra) ltac:(lra)). lra.
    Qed.

    Lemma width_below k L :
      (k <= L)%nat -> count (c * L) * u < 1 -> width k <= gamma u (c * L) + u * (1 # 65536).
    Proof.
      intros longer few. destruct (first_order_is k) as ([? ?] & below & _), roundoff_is_inverse
        as (_ & ? & _).
      rewrite <- count_times in below. pose proof (count_rises (c * k) (c * L) ltac:(nia)).
      assert (first_order k <= count (c * L) * u) by nra.
      pose proof (compounding (first_order k) (count (c * L) * u) 1) as grows. pose proof (width_is k).
      unfold gamma. specialize (grows ltac:(lra) ltac:(lra) ltac:(lra) few). lra.
    Qed.

    Lemma width_is_linear k : (0 < k)%nat -> width k <= (2 * count c + 1) * count k * u.
    Proof.
      intros some. apply (count_rises 1) in some. change (count 1) with 1 in some.
      destruct (first_order_is k) as ([? ?] & below & _), roundoff_is_inverse as (_ & ? & _).
      assert (first_order k / (1 - first_order k) <= 2 * first_order k) by (apply Qle_shift_div_r; nra).
      pose proof (width_is k). assert (u <= count k * u) by nra. lra.
    Qed.
  End Constant.

  Let four : 1 <= count 4 <= 16. Proof. now split. Qed.
  Let eleven : 1 <= count 11 <= 16. Proof. now split. Qed.

  Lemma errors_nonnegative k : 0 <= summing_error k bits /\ 0 <= running_error k bits.
  Proof. exact (conj (width_nonnegative 4 four k) (width_nonnegative 11 eleven k)). Qed.

  Lemma summing_error_is_linear k : (0 < k)%nat -> summing_error k bits <= 9 * count k * u.
  Proof. exact (width_is_linear 4 four k). Qed.

  Ltac counting :=
    rewrite ?count_add, ?count_times in *;
    change (count 1) with 1 in *; change (count 4) with 4 in *; change (count 11) with 11 in *.

  Lemma errors_above L k :
    (L <= k)%nat -> 22 * (count L + 1) * u <= 1 ->
    0 <= gamma u (4 * L) <= summing_error k bits /\
      gamma u (4 * L) <= gamma u (11 * L) <= running_error k bits.
  Proof.
    intros shorter few. destruct roundoff_is_inverse as (_ & ? & _). pose proof (count_nonnegative L).
    assert (0 <= count L * u) by nra. repeat split.
    - apply gamma_nonnegative. counting. lra.
    - apply (width_above 4 four L k shorter). counting. lra.
    - eapply Qle_trans; [|apply (gamma_grows (4 * L) _ 1)]; counting; lra.
    - apply (width_above 11 eleven L k shorter). counting. lra.
  Qed.

  Lemma errors_below k L :
    (k <= L)%nat -> count (11 * L + 1) * u < 1 ->
    summing_error k bits <= gamma u (4 * L + 1) /\
    (11 # 4) * summing_error k bits <= gamma u (11 * L + 1) /\ running_error k bits <= gamma u (11 * L + 1).
  Proof.
    intros longer few. destruct roundoff_is_inverse as (_ & ? & _). pose proof (count_nonnegative L).
    assert (0 <= count L * u) by nra.
    assert (summing_error k bits <= gamma u (4 * L) + u * (1 # 65536))
      by (apply (width_below 4 four k L longer); counting; lra).
    assert (running_error k bits <= gamma u (11 * L) + u * (1 # 65536))
      by (apply (width_below 11 eleven k L longer); counting; lra).
    repeat split.
    - eapply Qle_trans; [|apply (gamma_grows (4 * L) _ 1)]; counting; lra.
    - eapply Qle_trans; [|apply (gamma_grows (4 * L) _ (11 # 4))]; counting; lra.
    - eapply Qle_trans; [|apply (gamma_grows (11 * L) _ 1)]; counting; lra.
  Qed.
End Widths.

(* The lemmas above say all that is needed, and tactics that look inside can take minutes. *)
Global Opaque summing_error running_error.
