(* When is a rising sequence below the isotonic fit, or above it? So: the fit rises with the data. *)

Require Import Squares Pava.

Definition plus (t : Q) : Q := if Qlt_le_dec 0 t then t else 0.

Lemma plus_spec t : (0 < t /\ plus t == t) \/ (t <= 0 /\ plus t == 0).
Proof. unfold plus. destruct (Qlt_le_dec 0 t); lra. Qed.

(* Multiplying by a sign s turns "below" into "above", so that one proof serves both. *)
Definition sign (s : Q) : Prop := s = 1 \/ s = -1.

Lemma sum_nonnegative F start size :
  (forall i, (start <= i < start + size)%nat -> 0 <= F i) -> 0 <= sum F start size.
Proof.
  induction size; intros each; simpl; [lra|].
  specialize (IHsize (fun i range => each i ltac:(lia))). specialize (each (start + size)%nat ltac:(lia)). lra.
Qed.

Lemma term_below_sum F n i : (forall k, (k < n)%nat -> 0 <= F k) -> (i < n)%nat -> F i <= sum F 0 n.
Proof.
  intros each range. replace n with (S i + (n - S i))%nat by lia. rewrite sum_split. simpl.
  pose proof (sum_nonnegative F 0 i (fun k _ => each k ltac:(lia))).
  pose proof (sum_nonnegative F (S i) (n - S i) (fun k _ => each k ltac:(lia))). lra.
Qed.

(* Weigh the residuals of a by how far a exceeds f. If they do not fall short, a exceeds f nowhere. *)
Lemma comparison s n w z f a :
  sign s -> (forall i, (i < n)%nat -> 0 < w i) -> projects n w z f -> rising n a ->
  0 <= sum (fun i => plus (s * (a i - f i)) * w i * (s * (z i - a i))) 0 n ->
  forall i, (i < n)%nat -> s * a i <= s * f i.
Proof.
  intros S positive [up none] up' enough. set (d := fun i => plus (s * (a i - f i))).
  assert (D : forall i, _) by (intros i; exact (plus_spec (s * (a i - f i)))).
  assert (loses : gain w z f (fun i => f i + s * d i) 0 n <= 0).
  { apply none. intros i j range. specialize (up i j range). specialize (up' i j range). unfold d.
    destruct (D i), (D j), S; subst; lra. }
  assert (small : sum (fun i => w i * (d i * d i)) 0 n <= 0).
  { eapply Qle_trans.
    - apply sum_below with (G := fun i => w i * (z i - f i) * (f i + s * d i - f i)) (a := -1) (b := 0) (K := w)
        (H := fun i => plus (s * (a i - f i)) * w i * (s * (z i - a i))).
      intros i _. unfold d. destruct (D i) as [[_ ->]|[_ ->]]; lra.
    - unfold gain in loses. lra. }
  intros i range. destruct (D i) as [[above same]|]; [exfalso|lra].
  assert (w i * (d i * d i) <= 0).
  { eapply Qle_trans; [|exact small]. apply (term_below_sum (fun i => w i * (d i * d i))); [|exact range].
    intros k within. specialize (positive k within). assert (0 <= d k * d k) by nra. nra. }
  assert (0 < d i) by (unfold d; lra). assert (0 < d i * d i) by nra. specialize (positive i range). nra.
Qed.

(* With t = 0 the fit is monotone in the data. With t = max |y - z| it is non-expansive. *)
Theorem fit_rises_with_data (w y z : list Q) (t : Q) :
  let n := length y in
  length z = n -> (forall i, (i < n)%nat -> 0 < entry w i /\ entry y i <= entry z i + t) ->
  forall i, (i < n)%nat -> entry (pava w y) i <= entry (pava w z) i + t.
Proof.
  intros n same given i range. pose proof (fun i range => proj1 (given i range)) as positive.
  destruct (pava_projects w y positive) as [up none]. pose proof (pava_projects w z) as Z.
  rewrite same in Z. specialize (Z positive). fold n in up, none.
  set (a := entry (pava w y)) in *. set (f := entry (pava w z)) in *.
  enough (1 * (a i - t) <= 1 * f i) by lra.
  apply (comparison 1 n (entry w) (entry z) f (fun i => a i - t)); auto; [now left | |].
  - intros j k order. specialize (up j k order). lra.
  - set (d := fun i => plus (1 * (a i - t - f i))).
    assert (D : forall i, _) by (intros k; exact (plus_spec (1 * (a k - t - f k)))).
    assert (loses : gain (entry w) (entry y) a (fun i => a i - d i) 0 n <= 0).
    { apply none. intros j k order. specialize (up j k order). pose proof (proj1 Z j k order).
      unfold d. destruct (D j), (D k); lra. }
    pose proof (sum_below (fun _ => 0) (fun i => d i * entry w i * (1 * (entry z i - (a i - t))))
      (fun i => entry w i * (entry y i - a i) * (a i - d i - a i)) (entry w) 1 0 0 n) as step.
    pose proof (sum_nonnegative (fun _ => 0) 0 n (fun _ _ => Qle_refl 0)).
    lapply step; [unfold gain, d in *; lra|]. intros k within. destruct (given k ltac:(lia)).
    assert (0 <= d k) by (unfold d; destruct (D k); lra). assert (0 <= d k * entry w k) by nra. nra.
Qed.
