(* The nearly-isotonic fit, and the subgradient equations that make a fit optimal. *)

From Coq Require Export Qminmax.
Require Export Blocks.

Definition penalised (n : nat) (w y : nat -> Q) (lam : Q) (f : nat -> Q) : Q :=
  (1 # 2) * distance n w y f + lam * \sum_(0 <= k < n - 1) Qmax 0 (f k - f (S k)).

(* f is the optimum, and the only one: any rival is worse by half its distance from f. *)
Definition is_nearly_fit (n : nat) (w y : nat -> Q) (lam : Q) (f : nat -> Q) : Prop :=
  forall rival, penalised n w y lam f + (1 # 2) * distance n w f rival <= penalised n w y lam rival.

(* The multiplier m is from 0 to lam. It is lam at a fall, and 0 at a rise. *)
Definition subgradient (lam m fall : Q) : Prop :=
  0 <= m <= lam /\ (0 < fall -> m == lam) /\ (fall < 0 -> m == 0).

Lemma subgradient_supports lam m fall other :
  subgradient lam m fall -> lam * Qmax 0 fall + m * (other - fall) <= lam * Qmax 0 other.
Proof.
  intros (range & falls & rises).
  assert (m * other <= lam * Qmax 0 other) by (destruct (Q.max_spec 0 other) as [[? ->]|[? ->]]; nra).
  enough (lam * Qmax 0 fall <= m * fall) by lra.
  destruct (Q.max_spec 0 fall) as [[? ->]|[? ->]]; [rewrite falls by assumption; lra|].
  destruct (Qlt_le_dec fall 0); [rewrite rises by assumption; lra | nra].
Qed.

Lemma subgradients_suffice n w y lam f :
  residuals w y f n == 0 ->
  (forall k, (S k < n)%nat -> subgradient lam (residuals w y f (S k)) (f k - f (S k))) ->
  is_nearly_fit n w y lam f.
Proof.
  intros total each g.
  assert (expanded : distance n w y g ==
    distance n w y f + distance n w f g - 2 * \sum_(0 <= i < n) w i * (y i - f i) * (g i - f i))
    by (termwise 0%nat n as i range; ring).
  rewrite (by_parts n _ (fun i => g i - f i) total) in expanded.
  set (gained := sum_over 0 (n - 1) _) in expanded.
  enough (lam * (\sum_(0 <= k < n - 1) Qmax 0 (f k - f (S k))) + gained <=
    lam * \sum_(0 <= k < n - 1) Qmax 0 (g k - g (S k)))
    by (unfold penalised; lra).
  termwise 0%nat (n - 1)%nat as k range.
  pose proof (subgradient_supports _ _ _ (g k - g (S k)) (each k ltac:(lia))). unfold residuals in *. lra.
Qed.

Lemma rising_nearly_fit_is_fit n w y lam f :
  positive n w -> is_nearly_fit n w y lam f -> rising n f -> is_fit n w y f.
Proof.
  intros weights best up. split; [exact up|]. intros g allowed. specialize (best g).
  assert (free : forall h, rising n h -> \sum_(0 <= k < n - 1) Qmax 0 (h k - h (S k)) == 0).
  { intros h order. termwise 0%nat (n - 1)%nat as k range.
    apply Q.max_l. specialize (order k (S k) ltac:(lia)). lra. }
  unfold penalised in best. rewrite (free f up), (free g allowed) in best.
  pose proof (distance_positive n w weights f g). lra.
Qed.

Theorem nearly_fit_is_nonexpansive n w y z lam f g :
  positive n w -> is_nearly_fit n w y lam f -> is_nearly_fit n w z lam g ->
  distance n w f g <= distance n w y z.
Proof.
  intros weights F G. specialize (F g). specialize (G f). unfold penalised in *.
  enough (distance n w y g + distance n w z f <=
    distance n w y f + distance n w z g + distance n w y z + distance n w g f) by lra.
  termwise 0%nat n as i range. specialize (weights i ltac:(lia)).
  pose proof (Qmult_le_0_compat _ _ (Qlt_le_weak _ _ weights) (square_nonnegative (y i - z i - f i + g i))).
  lra.
Qed.
