(* Facts about the built-ins of Python.v, read in the real numbers, and about finite sums. *)

Require Export Textbook.
From Coq Require Export Lra Qreals.
Require Import Lengths.
Open Scope R_scope.

(** From rational arithmetic to real arithmetic *)

#[global] Arguments Qplus : simpl never.
#[global] Arguments Qminus : simpl never.
#[global] Arguments Qmult : simpl never.
#[global] Arguments Qopp : simpl never.
#[global] Arguments Qdiv : simpl never.
#[global] Arguments Qabs : simpl never.
#[global] Arguments qlt : simpl never.
#[global] Arguments qle : simpl never.
#[global] Arguments qeq : simpl never.

Lemma qle_spec (a b : Q) : BoolSpec (a <= b) (b < a) (qle a b).
Proof.
  unfold qle. destruct (Qle_bool a b) eqn:test; constructor.
  - now apply Qle_Rle, Qle_bool_iff.
  - apply Qlt_Rlt, Qnot_le_lt. rewrite <- Qle_bool_iff. congruence.
Qed.

Lemma qlt_spec (a b : Q) : BoolSpec (a < b) (b <= a) (qlt a b).
Proof. change (qlt a b) with (negb (qle b a)). now destruct (qle_spec b a); constructor. Qed.

Lemma qeq_spec (a b : Q) : BoolSpec (Q2R a = b) (Q2R a <> b) (qeq a b).
Proof.
  unfold qeq. destruct (Qeq_bool a b) eqn:test; constructor.
  - now apply Qeq_eqR, Qeq_bool_iff.
  - intros same. now apply eqR_Qeq, Qeq_bool_neq in same.
Qed.

Lemma real_integer z : Q2R (z # 1) = IZR z.
Proof. unfold Q2R. simpl. lra. Qed.

(* Both sides read a quotient by 0 as 0. *)
Lemma real_quotient a b : Q2R (a / b)%Q = a / b.
Proof.
  destruct (Qeq_dec b 0) as [zero|]; [|now apply Q2R_div].
  rewrite (Qeq_eqR (a / b) 0), (Qeq_eqR _ _ zero), real_integer by (rewrite zero; apply Qmult_0_r).
  unfold Rdiv. rewrite Rinv_0. lra.
Qed.

Lemma real_abs a : Q2R (Qabs a) = Rabs a.
Proof.
  apply Qabs_case;
    intros sign%Qle_Rle; rewrite real_integer in sign; rewrite ?Q2R_opp; split_Rabs; lra.
Qed.

Lemma real_max a b : Q2R (qmax a b) = Rmax a b.
Proof. unfold qmax, Rmax. destruct (qlt_spec a b), (Rle_dec a b); lra. Qed.

#[global] Hint Rewrite Q2R_plus Q2R_minus Q2R_mult Q2R_opp real_quotient real_abs real_max real_integer : real.
Ltac to_reals := autorewrite with real in *.

(* Split on one comparison of rationals in the goal, and keep what it says of the reals. *)
Ltac compare_one :=
  let fact := fresh "fact" in
  match goal with
  | |- context [qlt ?a ?b] => destruct (qlt_spec a b) as [fact|fact]
  | |- context [qle ?a ?b] => destruct (qle_spec a b) as [fact|fact]
  | |- context [qeq ?a ?b] => destruct (qeq_spec a b) as [fact|fact]
  end; autorewrite with real in fact; try (exfalso; lra).

(* Split on every maximum, absolute value and test of reals. *)
Ltac real_cases :=
  unfold Rmax, Rabs in *;
  repeat match goal with
  | |- context [Rcase_abs ?a] => destruct (Rcase_abs a)
  | _ : context [Rcase_abs ?a] |- _ => destruct (Rcase_abs a)
  | |- context [Rle_dec ?a ?b] => destruct (Rle_dec a b)
  | _ : context [Rle_dec ?a ?b] |- _ => destruct (Rle_dec a b)
  end; try (exfalso; lra).

(** Sums *)

Section Sums.
  Context {A : Type}.
  Implicit Types (items : list A) (s t : A -> R).

  Lemma sum_cons x items t : sum (x :: items) t = t x + sum items t.
  Proof. reflexivity. Qed.

  Lemma sum_app one other t : sum (one ++ other) t = sum one t + sum other t.
  Proof. induction one; simpl; lra. Qed.

  Lemma sum_le items s t : (forall x, In x items -> s x <= t x) -> sum items s <= sum items t.
  Proof. induction items; simpl; intros each; [lra | apply Rplus_le_compat; auto]. Qed.

  Lemma sum_eq items s t : (forall x, In x items -> s x = t x) -> sum items s = sum items t.
  Proof. induction items; simpl; intros each; f_equal; auto. Qed.

  Lemma sum_zero items t : (forall x, In x items -> t x = 0) -> sum items t = 0.
  Proof. induction items; simpl; intros each; [|rewrite each, IHitems]; auto; lra. Qed.

  Lemma sum_plus items s t : sum items s + sum items t = sum items (fun x => s x + t x).
  Proof. induction items; simpl; lra. Qed.

  Lemma sum_minus items s t : sum items s - sum items t = sum items (fun x => s x - t x).
  Proof. induction items; simpl; lra. Qed.

  Lemma sum_scale c items t : c * sum items t = sum items (fun x => c * t x).
  Proof. induction items; simpl; lra. Qed.

  Lemma sum_filter keep items t : sum (filter keep items) t = sum items (fun x => if keep x then t x else 0).
  Proof. induction items as [|x]; simpl; [|destruct (keep x); simpl]; lra. Qed.

  Lemma sum_map {B} (F : B -> A) (source : list B) t : sum (map F source) t = sum source (fun x => t (F x)).
  Proof. induction source; simpl; congruence. Qed.

  Lemma real_total (term : A -> Q) items : Q2R (total (map term items)) = sum items (fun x => term x).
  Proof.
    enough (forall start, Q2R (fold_left Qplus (map term items) start) = start + sum items (fun x => term x))
      as general by (unfold total; rewrite general; to_reals; lra).
    induction items; simpl; intros start; rewrite ?IHitems; to_reals; lra.
  Qed.

  Lemma maximum_bounds items t x : In x items -> t x <= maximum items t.
  Proof. induction items; simpl; [easy|]. intros [->|later%IHitems]; real_cases; lra. Qed.
End Sums.

Lemma sum_swap {A B} (one : list A) (other : list B) t :
  sum one (fun a => sum other (t a)) = sum other (fun b => sum one (fun a => t a b)).
Proof. induction one; simpl; [now rewrite sum_zero | now rewrite IHone, sum_plus]. Qed.

Lemma sum_at k n c : (k < n)%nat -> sum (seq 0 n) (fun i => if (k =? i)%nat then c else 0) = c.
Proof.
  induction n; [lia|]. intros within. rewrite seq_S, sum_app. simpl. destruct (Nat.eqb_spec k n).
  - rewrite sum_zero; [lra|]. intros i ?%in_seq. destruct (Nat.eqb_spec k i); [lia | easy].
  - rewrite IHn by lia. lra.
Qed.

(** Lists *)

Lemma range_from_0 n : range 0 n = seq 0 n.
Proof. unfold range. now rewrite Nat.sub_0_r. Qed.

Lemma in_range i start stop : In i (range start stop) <-> (start <= i < stop)%nat.
Proof. unfold range. rewrite in_seq. lia. Qed.

Section Indexing.
  Context {A : Type} `{Default A}.
  Implicit Types items : list A.

  Lemma index_beyond items i : (length items <= i)%nat -> index items i = default.
  Proof. apply nth_overflow. Qed.

  Lemma index_tl items i : index (tl items) i = index items (S i).
  Proof. now destruct items, i. Qed.

  Lemma index_update k : forall items item i,
    index (update items k item) i = if (k =? i)%nat then item else index items i.
  Proof.
    induction k; intros items item [|i]; try easy; [apply index_tl | now destruct items |].
    rewrite <- !index_tl. apply IHk.
  Qed.

  Lemma index_map_seq (F : nat -> A) n i : In i (seq 0 n) -> index (map F (seq 0 n)) i = F i.
  Proof.
    intros ?%in_seq. unfold index. rewrite nth_indep with (d' := F O) by (rewrite length_map, length_seq; lia).
    rewrite map_nth, seq_nth by lia. reflexivity.
  Qed.

  Lemma by_index items : items = map (index items) (seq 0 (length items)).
  Proof. induction items; simpl; [easy|]. rewrite <- seq_shift, map_map. now f_equal. Qed.

  Lemma enumerate_by_index items : enumerate items = map (fun k => (k, index items k)) (seq 0 (length items)).
  Proof.
    unfold enumerate. rewrite (by_index items) at 2. generalize (seq 0 (length items)).
    intros places. induction places; simpl; congruence.
  Qed.

  Lemma pairwise_by_index items :
    pairwise items = map (fun k => (index items k, index items (S k))) (seq 0 (length items - 1)).
  Proof.
    induction items as [|x [|y rest] IH]; try easy.
    change (pairwise (x :: y :: rest)) with ((x, y) :: pairwise (y :: rest)).
    rewrite IH. simpl. now rewrite Nat.sub_0_r, <- seq_shift, map_map.
  Qed.

  Lemma zip_by_index {B} n : forall (F : nat -> B) items,
    zip_strict (map F (seq 0 n)) items = map (fun k => (F k, index items k)) (seq 0 n).
  Proof.
    induction n; intros F items; [easy|]. simpl. rewrite <- seq_shift, !map_map, IHn. f_equal.
    - now destruct items.
    - apply map_ext. intros k. now rewrite index_tl.
  Qed.
End Indexing.

Lemma index_map {A B} `{Default A, Default B} (F : A -> B) items i :
  (i < length items)%nat -> index (map F items) i = F (index items i).
Proof.
  intros. unfold index. rewrite nth_indep with (d' := F default) by now rewrite length_map. apply map_nth.
Qed.

Lemma index_zeros n i : index (repeat 0%Q n) i = 0%Q.
Proof. apply nth_repeat. Qed.

Lemma owners_by_index p : Problem_owners p = map (owner p) (seq 0 (length (Problem_owners p))).
Proof. apply by_index. Qed.

(* Turn a loop over zip(problem.owners, ...) into one over the numbers of the observations. *)
Ltac number_the_observations p := rewrite (owners_by_index p), !zip_by_index; fold (observations p).

Lemma flat_map_of_map {A B C} (F : A -> B) (G : B -> list C) items :
  flat_map G (map F items) = flat_map (fun x => G (F x)) items.
Proof. induction items; simpl; congruence. Qed.

(* A loop that yields nothing has yielded nothing at any turn. *)
Lemma none_yielded {A B} (turn : A -> list B) items x : flat_map turn items = [] -> In x items -> turn x = [].
Proof. induction items; simpl; [easy|]. intros [? ?]%app_eq_nil [->|]; auto. Qed.

(* Reasoning about a loop: the invariant speaks of the items done so far, and of the variables. *)
Lemma loop_invariant {K A State} (invariant : list K -> State -> Prop) body (item : K -> A) keys start :
  invariant [] start ->
  (forall done k state, In k keys -> invariant done state -> invariant (done ++ [k]) (body state (item k))) ->
  invariant keys (fold_left body (map item keys) start).
Proof.
  intros first step. induction keys as [|k keys IH] using rev_ind; [easy|].
  rewrite map_app, fold_left_app. apply step; [apply in_elt|]. apply IH. auto using in_or_app.
Qed.
