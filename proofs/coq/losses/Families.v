(* The least-squares fit maximises the likelihood of ordered means in every exponential family.
   The data are rational. The natural parameters, which are logarithms and the like, are real. *)

From Coq Require Import Reals Qreals RMicromega Lra.
Require Import Fit.

Fixpoint real_sum (term : nat -> R) (n : nat) : R :=
  match n with O => 0%R | S k => (real_sum term k + term k)%R end.

Definition real_rising (n : nat) (t : nat -> R) : Prop := forall i, (S i < n)%nat -> (t i <= t (S i))%R.

(* Of the natural parameters t, less what does not depend on them. *)
Definition minus_log_likelihood (b : R -> R) (n : nat) (w y : nat -> Q) (t : nat -> R) : R :=
  real_sum (fun i => Q2R (w i) * (b (t i) - Q2R (y i) * t i))%R n.

(* b is convex on the natural parameters, and has the derivative m at `link m`, for each possible mean m. *)
Definition family (natural possible : R -> Prop) (b link : R -> R) : Prop :=
  forall m, possible m -> natural (link m) /\ forall t, natural t -> (b (link m) + m * (t - link m) <= b t)%R.

Lemma link_rises natural possible b link m m' :
  family natural possible b link -> possible m -> possible m' -> (m <= m' -> link m <= link m')%R.
Proof.
  intros tangents [N T]%tangents [N' T']%tangents [order| ->]; [|apply Rle_refl].
  specialize (T _ N'). specialize (T' _ N). Lra.nra.
Qed.

Theorem fit_maximises_likelihood natural possible b link n w y f :
  let best := fun i => link (Q2R (f i)) in
  family natural possible b link -> Fit.positive n w -> is_fit n w y f ->
  (forall i, (i < n)%nat -> possible (Q2R (f i))) ->
  real_rising n best /\
  forall t, real_rising n t -> (forall i, (i < n)%nat -> natural (t i)) ->
  (minus_log_likelihood b n w y best <= minus_log_likelihood b n w y t)%R.
Proof.
  intros best tangents weights F interior.
  destruct (fit_is_kkt n w y weights f F) as [up total nonnegative vanish]. split.
  { intros i inside.
    apply (link_rises _ _ _ _ _ _ tangents); try apply interior; try apply Qle_Rle, up; lia. }
  intros t ordered allowed. set (flow := fun k => Q2R (residuals w y f k)).
  (* Summation by parts, one point at a time. *)
  assert (partial : forall k, (k <= n)%nat ->
    (minus_log_likelihood b k w y best <=
      minus_log_likelihood b k w y t + flow k * (t (k - 1)%nat - best (k - 1)%nat))%R).
  { induction k as [|k IH]; intros inside.
    - unfold flow, residuals. rewrite (Qeq_eqR _ _ (sum_empty 0 _)), Q2R_0.
      unfold minus_log_likelihood. simpl. Lra.lra.
    - specialize (IH ltac:(lia)). replace (S k - 1)%nat with k by lia.
      assert (carried : (flow k * (t (k - 1)%nat - best (k - 1)%nat) <= flow k * (t k - best k))%R).
      { destruct k as [|k]; [apply Rle_refl|]. replace (S k - 1)%nat with k by lia. unfold flow.
        destruct (Qlt_le_dec (f k) (f (S k))) as [rises|flat].
        - rewrite (Qeq_eqR _ _ (vanish k inside rises)), Q2R_0. Lra.lra.
        - unfold best. rewrite (Qeq_eqR (f k) (f (S k))) by (apply Qle_antisym; [apply up; lia | exact flat]).
          apply Rmult_le_compat_l; [rewrite <- Q2R_0; apply Qle_Rle, nonnegative; lia|].
          specialize (ordered k inside). Lra.lra. }
      assert (next : (flow (S k) = flow k + Q2R (w k) * (Q2R (y k) - Q2R (f k)))%R).
      { unfold flow. rewrite <- Q2R_minus, <- Q2R_mult, <- Q2R_plus. apply Qeq_eqR, sum_next. }
      pose proof (proj2 (tangents _ (interior k inside)) _ (allowed k inside)) as tangent.
      fold (best k) in tangent.
      pose proof (Qlt_Rlt _ _ (weights k inside)) as heavy. rewrite Q2R_0 in heavy.
      apply (Rmult_le_compat_l _ _ _ (Rlt_le _ _ heavy)) in tangent.
      rewrite next. unfold minus_log_likelihood in *. cbn [real_sum]. Lra.lra. }
  specialize (partial n (le_n n)). unfold flow in partial.
  rewrite (Qeq_eqR _ _ total), Q2R_0 in partial. Lra.lra.
Qed.

Example poisson_is_a_family : family (fun _ => True) (fun m => 0 < m)%R exp ln.
Proof.
  intros m above. split; [exact I|]. intros t _. replace t with (ln m + (t - ln m))%R at 2 by ring.
  rewrite exp_plus, exp_ln by exact above. pose proof (exp_ineq1_le (t - ln m)). Lra.nra.
Qed.
