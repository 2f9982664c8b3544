(* One executable PAVA with rounding after every operation, to which Envelope.v applies. *)

Require Import Qabs Squares Pava Envelope.

Record run := Run { first : nat; points : nat; mass : Q; mean : Q }.

Section Arithmetic.
  Variable round : Q -> Q.

  Definition rounded_pool (l r : run) : run :=
    let weight := round (mass l + mass r) in
    let total := round (round (mass l * mean l) + round (mass r * mean r)) in
    Run (first l) (points l + points r) weight (round (total / weight)).

  Fixpoint rounded_push (b : run) (stack : list run) : list run :=
    match stack with
    | top :: rest => if Qle_bool (mean top) (mean b) then b :: stack else rounded_push (rounded_pool top b) rest
    | [] => [b]
    end.

  Fixpoint runs (w y : nat -> Q) (n : nat) : list run :=
    match n with
    | O => []
    | S i => rounded_push (Run i 1 (w i) (y i)) (runs w y i)
    end.

  Fixpoint level (stack : list run) (i : nat) : Q :=
    match stack with
    | b :: rest => if (first b <=? i)%nat then mean b else level rest i
    | [] => 0
    end.

  Definition rounded_pava (w y : list Q) : nat -> Q := level (runs (entry w) (entry y) (length y)).

  (* The standard model, which IEEE arithmetic obeys barring overflow and underflow. *)
  Definition accurate (u : Q) : Prop := forall x, exists error, - u <= error <= u /\ round x == x * (1 + error).

  Variables (u : Q) (w y : nat -> Q).
  Hypothesis small : 0 <= u < 1.
  Hypothesis model : accurate u.

  Lemma one_rounding x : exists t, within u 1 t /\ round x == x * t.
  Proof.
    destruct (model x) as (error & ? & ?). exists (1 + error). split; [|assumption]. unfold within. simpl.
    split; [lra|]. setoid_replace (/ (1 - u) * 1) with (1 / (1 - u)) by (field; lra). apply Qle_shift_div_l; nra.
  Qed.

  Let valid (b : run) := computed u w y (first b) (points b) (mass b) (mean b).

  Fixpoint ordered (stack : list run) (n : nat) : Prop :=
    match stack with
    | [] => n = O
    | b :: rest => n = (first b + points b)%nat /\ valid b /\ ordered rest (first b) /\
                   match rest with top :: _ => mean top <= mean b | [] => True end
    end.

  Lemma pool_is_valid l r :
    valid l -> valid r -> first r = (first l + points l)%nat -> mean r <= mean l -> valid (rounded_pool l r).
  Proof.
    unfold valid. intros L R adjacent violated. rewrite adjacent in R. simpl.
    destruct (computed_is_positive u small _ _ _ _ _ _ L) as (_ & ? & _).
    destruct (computed_is_positive u small _ _ _ _ _ _ R) as (_ & ? & _).
    destruct (one_rounding (mass l + mass r)) as (d & D & weight).
    destruct (one_rounding (mass l * mean l)) as (a & A & left), (one_rounding (mass r * mean r)) as (b & B & right).
    set (W := round (mass l + mass r)) in *. set (total := round (mass l * mean l) + round (mass r * mean r)).
    destruct (one_rounding total) as (s & S & added), (one_rounding (round total / W)) as (q & Q & divided).
    pose proof (within_times u small 1 1 2 s q S Q ltac:(lia)) as both.
    apply pooled with (W1 := mass l) (W2 := mass r) (v1 := mean l) (v2 := mean r) (j := 3%nat) (test := 1) (d := d)
      (t1 := a * (s * q)) (t2 := b * (s * q)); auto using within_one; try (eapply within_times; eauto); [lra|].
    apply (within_positive u small) in D. assert (0 < W) by (clear - weight D H H0; nra).
    rewrite divided, added. unfold total. rewrite left, right. field. lra.
  Qed.

  Lemma push_orders stack :
    forall b, ordered stack (first b) -> valid b -> ordered (rounded_push b stack) (first b + points b).
  Proof.
    induction stack as [|top rest IH]; intros b before B; [simpl; auto|].
    cbn [rounded_push]. destruct (Qle_bool (mean top) (mean b)) eqn:order.
    - apply Qle_bool_iff in order. split; auto.
    - destruct before as (adjacent & T & below & _).
      replace (first b + points b)%nat with (first (rounded_pool top b) + points (rounded_pool top b))%nat
        by (simpl; lia).
      apply IH; [exact below|]. apply pool_is_valid; auto.
      apply Qlt_le_weak, Qnot_le_lt. rewrite <- Qle_bool_iff. congruence.
  Qed.

  Lemma runs_are_ordered n : (forall i, (i < n)%nat -> 0 < w i) -> ordered (runs w y n) n.
  Proof.
    induction n; intros positive; [reflexivity|]. simpl. replace (S n) with (n + 1)%nat by lia.
    apply (push_orders _ (Run n 1 _ _)); [apply IHn; auto|].
    apply single with (t := 1); auto using within_one. simpl. ring.
  Qed.

  Lemma ordered_rises stack : forall n, ordered stack n -> rising n (level stack).
  Proof.
    induction stack as [|b rest IH]; intros n H i j range; simpl; [lra|].
    destruct H as (_ & _ & below & order). specialize (IH _ below).
    destruct (Nat.leb_spec (first b) i), (Nat.leb_spec (first b) j); [lra | lia | | apply IH; lia].
    destruct rest as [|top earlier]; [simpl in below; lia|]. destruct below as (adjacent & T & _).
    apply (computed_is_positive u small) in T as [? _].
    apply Qle_trans with (level (top :: earlier) (first b - 1)); [apply IH; lia|].
    simpl. destruct (Nat.leb_spec (first top) (first b - 1)); [exact order | lia].
  Qed.

  Lemma ordered_answers a stack :
    forall n, ordered stack n -> (forall i, (i < n)%nat -> a i == level stack i) -> answer u w y a n.
  Proof.
    induction stack as [|b rest IH]; intros n H same; [rewrite H; constructor|].
    destruct H as (-> & B & below & _). apply (one_more _ _ _ _ _ _ (mass b) (mean b) 1); auto using within_one.
    - apply (IH _ below). intros i ?. rewrite same by lia. simpl. destruct (Nat.leb_spec (first b) i); [lia | lra].
    - intros i ?. rewrite same by lia. simpl. destruct (Nat.leb_spec (first b) i); [lra | lia].
  Qed.
End Arithmetic.

Theorem rounded_pava_is_in_envelope (round : Q -> Q) (u : Q) (w y : list Q) :
  let n := length y in
  0 <= u < 1 -> accurate round u -> count (4 * n) * u < 1 -> (forall i, (i < n)%nat -> 0 < entry w i) ->
  rising n (rounded_pava round w y) /\ in_envelope w y (width n u) (rounded_pava round w y).
Proof.
  intros n small model few positive.
  pose proof (runs_are_ordered round u (entry w) (entry y) small model n positive) as done.
  pose proof (ordered_rises u _ _ small _ _ done) as up. split; [exact up|].
  apply any_rounded_pava_is_in_envelope; auto. apply (ordered_answers u _ _ small _ _ _ done). reflexivity.
Qed.

(* The hypotheses can be met by an arithmetic that errs. *)
Example inexact_is_accurate : accurate (fun x => x * (1 + (1 # 100))) (1 # 100) /\ count (4 * 3) * (1 # 100) < 1.
Proof. split; [|reflexivity]. intros x. exists (1 # 100). lra. Qed.
