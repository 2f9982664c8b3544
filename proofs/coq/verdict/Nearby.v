(* Fits of nearby data: how far apart they are at a point, and that a computed answer is one. *)

From Coq Require Import QArith Lia Lqa.
Require Export Backward.

Set Default Proof Using "All".

Lemma some_term a b F : (a < b)%nat -> 0 <= sum_over a b F -> exists k, (a <= k < b)%nat /\ 0 <= F k.
Proof.
  intros order total. destruct (greatest_exists F a b order) as (k & inside & greatest).
  exists k. split; [exact inside|]. apply Qnot_lt_le. intros negative.
  assert (0 < \sum_(a <= i < b) - F i) by (apply sum_positive; [lia | intros i range%greatest; lra]).
  assert (\sum_(a <= i < b) - F i == - sum_over a b F) by (termwise a b as i range; ring). lra.
Qed.

Section Fits.
  Variables (n : nat) (w : nat -> Q).
  Hypothesis weights : positive n w.

  Lemma value_is_among_its_data y f i :
    is_fit n w y f -> (i < n)%nat -> exists k, (k < n)%nat /\ f k == f i /\ Qabs (f i) <= Qabs (y k).
  Proof.
    intros F inside. destruct (level_set n w y weights f i F inside) as (a & b & ? & ? & first & stop & flat).
    unfold residuals in *. rewrite (sum_cut a), first in stop.
    assert (either : forall s, exists k, (k < n)%nat /\ f k == f i /\ s * f i <= s * y k).
    { intros s. destruct (some_term a b (fun k => s * (w k * (y k - f k)))) as (k & range & term); [lia | |].
      - assert (\sum_(a <= k < b) s * (w k * (y k - f k)) == s * \sum_(a <= k < b) w k * (y k - f k))
          by (termwise a b as k range; ring). nra.
      - exists k. specialize (flat k range). specialize (weights k ltac:(lia)). rewrite flat in term.
        repeat split; [lia | exact flat | nra]. }
    destruct (Qlt_le_dec (f i) 0); [destruct (either (-1)) as (k & ? & ? & ?)
      | destruct (either 1) as (k & ? & ? & ?)];
      exists k; repeat split; auto; repeat apply Qabs_case; intros; lra.
  Qed.

  (* Take the run from the start of the block of i in g to the end of its block in f. The residuals of g add
     up to at least 0 there, and those of f to at most 0. *)
  Lemma moves_with_a_neighbour y f z g i :
    is_fit n w y f -> is_fit n w z g -> (i < n)%nat ->
    exists j, (j < n)%nat /\ (g j == g i /\ f j <= f i \/ f j == f i /\ g i <= g j) /\ g j - f j <= z j - y j.
  Proof.
    intros F G inside.
    destruct (level_set n w z weights g i G inside) as (a & p & ? & ? & first & _ & flat_g).
    destruct (level_set n w y weights f i F inside) as (q & b & ? & ? & _ & stop & flat_f).
    pose proof (residuals_nonnegative _ _ _ _ (fit_is_kkt n w z weights g G) b ltac:(lia)) as above.
    pose proof (residuals_nonnegative _ _ _ _ (fit_is_kkt n w y weights f F) a ltac:(lia)) as below.
    unfold residuals in *. rewrite (sum_cut a) in above, stop.
    destruct (some_term a b (fun k => w k * (z k - g k) - w k * (y k - f k))) as (j & range & term);
      [lia | |].
    - apply Qle_trans with (\sum_(a <= k < b) w k * (z k - g k) - \sum_(a <= k < b) w k * (y k - f k));
        [lra|].
      termwise a b as k range. lra.
    - exists j. specialize (weights j ltac:(lia)). split; [lia|]. split; [|nra].
      destruct (le_lt_dec j i); [left | right]; split;
        [apply flat_g | apply (proj1 F) | apply flat_f | apply (proj1 G)]; lia.
  Qed.

  Variables (y r f : nat -> Q).
  Hypothesis radius : forall i, (i < n)%nat -> 0 <= r i.

  (* In a block, take the residuals of y + r summed from the left, or those of y - r summed from the right and
     negated, whichever is less. These are the sums of the residuals of some data between the two. *)
  Lemma sums_of_residuals m :
    tiled (enclosed w y r) f m -> (m <= n)%nat ->
    exists R : nat -> Q, R O == 0 /\ R m == 0 /\ (forall k, (k <= m)%nat -> 0 <= R k) /\
      (forall k, (S k < m)%nat -> f k < f (S k) -> R (S k) == 0) /\
      forall k, (k < m)%nat -> w k * (y k - r k - f k) <= R (S k) - R k <= w k * (y k + r k - f k).
  Proof.
    induction 1 as [|a b v _ IH order [below above] flat]; intros inside.
    { exists (fun _ => 0). repeat split; intros; lra || lia. }
    destruct IH as (R & start & stop & nonnegative & vanish & steps); [lia|].
    set (U := fun k => \sum_(a <= i < k) w i * (y i + r i - v)).
    set (D := fun k => - \sum_(k <= i < b) w i * (y i - r i - v)).
    assert (U a == 0 /\ D b == 0) as [Ua Db] by (unfold U, D; now rewrite !sum_empty).
    assert (both : forall k, (a <= k <= b)%nat -> 0 <= U k /\ 0 <= D k).
    { intros k range. split.
      - destruct (Nat.eq_dec k a) as [->|]; [lra|]. apply (mean_above n w weights), above; lia.
      - destruct (Nat.eq_dec k b) as [->|]; [lra|].
        pose proof (proj1 (mean_below n w weights _ v k b ltac:(lia)) (below k ltac:(lia))) as total.
        unfold D. cbv beta in total. lra. }
    set (least := fun k => if Qlt_le_dec (U k) (D k) then U k else D k).
    assert (ends : least a == 0 /\ least b == 0).
    { pose proof (both a ltac:(lia)). pose proof (both b ltac:(lia)).
      unfold least. split; destruct (Qlt_le_dec _ _); lra. }
    exists (fun k => if (k <? a)%nat then R k else least k). split; [|split; [|split; [|split]]].
    - destruct (Nat.ltb_spec 0 a); [exact start | replace O with a by lia; apply ends].
    - destruct (Nat.ltb_spec b a); [lia | apply ends].
    - intros k range. destruct (Nat.ltb_spec k a); [apply nonnegative; lia|].
      unfold least. destruct (Qlt_le_dec _ _); apply both; lia.
    - intros k range rises. destruct (Nat.ltb_spec (S k) a); [auto|].
      destruct (Nat.eq_dec (S k) a) as [->|]; [apply ends|]. rewrite (flat k), (flat (S k)) in rises by lia.
      lra.
    - intros k range. destruct (Nat.ltb_spec k a), (Nat.ltb_spec (S k) a); [auto | | lia |].
      + specialize (steps k ltac:(lia)). replace (S k) with a in * by lia. lra.
      + assert (U (S k) == U k + w k * (y k + r k - v)) by (unfold U; now rewrite sum_next).
        assert (D (S k) == D k + w k * (y k - r k - v))
          by (unfold D; rewrite (sum_cut (S k) k b), sum_single; ring).
        assert (0 <= w k * r k) by (apply Qmult_le_0_compat; [apply Qlt_le_weak, weights
          | apply radius]; lia).
        rewrite (flat k) by lia. unfold least. do 2 destruct (Qlt_le_dec _ _); lra.
  Qed.

  Lemma enclosed_is_exact_nearby :
    tiled (enclosed w y r) f n -> rising n f ->
    exists z, is_fit n w z f /\ forall i, (i < n)%nat -> Qabs (z i - y i) <= r i.
  Proof.
    intros blocks up. destruct (sums_of_residuals n blocks (le_n _)) as (R & start & stop & ? & ? & steps).
    set (z := fun i => f i + (R (S i) - R i) / w i). exists z.
    assert (step : forall i, (i < n)%nat -> w i * (z i - f i) == R (S i) - R i).
    { intros i inside. specialize (weights i inside). unfold z. field. lra. }
    assert (same : forall k, (k <= n)%nat -> residuals w z f k == R k).
    { unfold residuals. induction k as [|k IH]; intros; [now rewrite sum_empty|].
      rewrite sum_next, IH, step by lia. ring. }
    split.
    - apply (kkt_is_fit n w z weights). split; intros; rewrite ?same by lia; auto.
    - intros i inside. specialize (steps i inside). rewrite <- step in steps by exact inside.
      specialize (weights i inside). apply Qabs_Qle_condition. split; nra.
  Qed.
End Fits.
