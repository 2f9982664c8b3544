(* The proofs speak of functions of a position, and the shipped code of lists. This joins the two. *)

Require Export Python Ranges.
Require Import Lengths.

(* The list F 0, ..., F (n - 1). Every list is one of these. *)
Definition table {A} (n : nat) (F : nat -> A) : list A := map F (seq 0 n).

(* A list of n numbers that equal F 0, ..., F (n - 1). *)
Definition lists (numbers : list Q) (n : nat) (F : nat -> Q) : Prop := Forall2 Qeq numbers (table n F).

Lemma qlt_false a b : qlt a b = false -> b <= a.
Proof. intros test%negb_false_iff. now apply Qle_bool_iff. Qed.

Lemma qlt_true a b : qlt a b = true -> a < b.
Proof. intros test%negb_true_iff. apply Qnot_le_lt. rewrite <- Qle_bool_iff. congruence. Qed.

Lemma table_first {A} n (F : nat -> A) : table (S n) F = F O :: table n (fun i => F (S i)).
Proof. unfold table. simpl. now rewrite <- seq_shift, map_map. Qed.

Lemma table_last {A} n (F : nat -> A) : table (S n) F = table n F ++ [F n].
Proof. unfold table. now rewrite seq_S, map_app. Qed.

Lemma table_length {A} n (F : nat -> A) : length (table n F) = n.
Proof. unfold table. now rewrite length_map, length_seq. Qed.

Lemma table_lists n F G : (forall i, (i < n)%nat -> F i == G i) -> lists (table n F) n G.
Proof.
  unfold lists. induction n; intros same; [constructor|]. rewrite !table_last. apply Forall2_app; auto.
Qed.

Lemma table_map {A B} (G : A -> B) n F : map G (table n F) = table n (fun i => G (F i)).
Proof. apply map_map. Qed.

Lemma table_combine {A B} n : forall m (F : nat -> A) (G : nat -> B),
  combine (table n F) (table m G) = table (Nat.min n m) (fun i => (F i, G i)).
Proof.
  induction n; intros [|m] F G; try reflexivity. cbn [Nat.min]. rewrite !table_first. simpl. now rewrite IHn.
Qed.

Lemma table_pairwise {A} n (F : nat -> A) : pairwise (table (S n) F) = table n (fun i => (F i, F (S i))).
Proof. unfold pairwise. rewrite table_first at 2. cbn [tl]. now rewrite table_combine, Nat.min_r by lia. Qed.

Lemma table_total n F : total (table n F) == sum_over 0 n F.
Proof.
  unfold total. induction n; [reflexivity|].
  rewrite table_last, fold_left_app, sum_next. simpl. now rewrite IHn.
Qed.

Lemma table_accumulate n F :
  exists G, accumulate (table n F) = table n G /\ forall i, G i == sum_over 0 (S i) F.
Proof.
  assert (general : forall m start terms,
    running start (table m terms) = table (S m) (fun i => fold_left Qplus (table i terms) start)).
  { induction m as [|m IH]; intros; [reflexivity|].
    rewrite table_first, (table_first (S m)). cbn [running]. rewrite IH.
    f_equal. apply map_ext. intros i. now rewrite table_first. }
  exists (fun i => fold_left Qplus (table i (fun k => F (S k))) (F O)). split.
  - destruct n; [reflexivity|]. rewrite table_first at 1. apply general.
  - induction i as [|i IH]; [now rewrite sum_single|].
    rewrite table_last, fold_left_app, sum_next. simpl. now rewrite IH.
Qed.
