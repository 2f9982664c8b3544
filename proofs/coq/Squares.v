(* Weighted least squares over the rationals: what the theorems on chains speak of. *)

From Coq Require Export Arith Bool Lia List ZArith QArith Lqa.
Export ListNotations.

(* term start + ... + term (start + size - 1) *)
Fixpoint sum (term : nat -> Q) (start size : nat) : Q :=
  match size with
  | O => 0
  | S k => sum term start k + term (start + k)%nat
  end.

Definition entry (numbers : list Q) (i : nat) : Q := nth i numbers 0.

(* The objective is the distance from the data to the fit. *)
Definition distance (n : nat) (w a b : nat -> Q) : Q :=
  sum (fun i => w i * ((a i - b i) * (a i - b i))) 0 n.

(* The inner product of the residuals of f with the step from f to g. *)
Definition gain (w y f g : nat -> Q) (start size : nat) : Q :=
  sum (fun i => w i * (y i - f i) * (g i - f i)) start size.

Lemma sum_ext F G start size :
  (forall i, (start <= i < start + size)%nat -> F i == G i) -> sum F start size == sum G start size.
Proof.
  induction size; intros H; simpl; [reflexivity|].
  rewrite IHsize, H; [reflexivity | lia | intros; apply H; lia].
Qed.

Lemma sum_split F start a b : sum F start (a + b) == sum F start a + sum F (start + a) b.
Proof.
  induction b.
  - rewrite Nat.add_0_r. simpl. ring.
  - rewrite Nat.add_succ_r. simpl. rewrite IHb, Nat.add_assoc. ring.
Qed.

Lemma sum_below F G H K a b start size :
  (forall i, (start <= i < start + size)%nat -> F i <= G i + a * H i + b * K i) ->
  sum F start size <= sum G start size + a * sum H start size + b * sum K start size.
Proof.
  induction size; intros each; simpl; [lra|].
  specialize (IHsize (fun i range => each i ltac:(lia))).
  specialize (each (start + size)%nat ltac:(lia)). lra.
Qed.

(* If no step from f gains, then g is worse than f by at least its distance from f. *)
Lemma no_gain_is_optimal n w y f g :
  gain w y f g 0 n <= 0 -> distance n w y f + distance n w f g <= distance n w y g.
Proof.
  assert (distance n w y f + distance n w f g == distance n w y g + 2 * gain w y f g 0 n); [|lra].
  unfold distance, gain. induction n; simpl; lra.
Qed.

Lemma distance_nonnegative n w a b : (forall i, (i < n)%nat -> 0 <= w i) -> 0 <= distance n w a b.
Proof.
  unfold distance. induction n; intros H; simpl; [lra|].
  specialize (IHn (fun i range => H i ltac:(lia))). specialize (H n ltac:(lia)).
  assert (0 <= (a n - b n) * (a n - b n)) by (generalize (a n - b n); intros; nra). nra.
Qed.
