(* Sums over a range of positions, and a tactic that compares them term by term. *)

From Coq Require Export Qabs.
Require Export Squares.

Definition sum_over (a b : nat) (term : nat -> Q) : Q := sum term 0 b - sum term 0 a.

Notation "\sum_ ( a <= i < b ) term" := (sum_over a b (fun i : nat => term))
  (at level 36, term at level 41, a, i, b at level 50).

Definition count (k : nat) : Q := inject_Z (Z.of_nat k).

Fixpoint power (base : Q) (k : nat) : Q := match k with O => 1 | S j => base * power base j end.

Lemma count_next k : count (S k) == count k + 1.
Proof. unfold count. now rewrite Nat2Z.inj_succ, <- Z.add_1_r, inject_Z_plus. Qed.

Lemma count_rises j k : (j <= k)%nat -> count j <= count k.
Proof. intros. unfold count. rewrite <- Zle_Qle. lia. Qed.

Lemma square_nonnegative x : 0 <= x * x.
Proof. nra. Qed.

Lemma sum_empty a F : sum_over a a F == 0.
Proof. unfold sum_over. ring. Qed.

Lemma sum_next a b F : sum_over a (S b) F == sum_over a b F + F b.
Proof. unfold sum_over. simpl. ring. Qed.

Lemma sum_single a F : sum_over a (S a) F == F a.
Proof. rewrite sum_next, sum_empty. ring. Qed.

Lemma sum_from_zero b F : sum F 0 b == sum_over 0 b F.
Proof. unfold sum_over. simpl. ring. Qed.

Lemma sum_cut k a b F : sum_over a b F == sum_over a k F + sum_over k b F.
Proof. unfold sum_over. ring. Qed.

(* The expression e is the sum of F from a to b. The tactic below finds F by these rules. *)
Definition adds (a b : nat) (e : Q) (F : nat -> Q) : Prop := e == sum_over a b F.

Lemma adds_range a b F : adds a b (sum_over a b F) F.
Proof. now unfold adds. Qed.

Lemma adds_combination a b p q e f E F :
  adds a b e E -> adds a b f F -> adds a b (p * e + q * f) (fun i => p * E i + q * F i).
Proof.
  assert (linear : forall k, sum (fun i => p * E i + q * F i) 0 k == p * sum E 0 k + q * sum F 0 k).
  { induction k; simpl; lra. }
  unfold adds, sum_over. intros -> ->. rewrite !linear. ring.
Qed.

Lemma adds_same a b e f E F : adds a b e E -> f == e -> (forall i, F i == E i) -> adds a b f F.
Proof. unfold adds, sum_over. intros -> -> same. now rewrite !(sum_ext F E). Qed.

Local Ltac combination p q first second :=
  eapply adds_same; [exact (adds_combination _ _ p q _ _ _ _ first second) | ring | intros; cbv beta; ring].

Lemma adds_zero a b : adds a b 0 (fun _ => 0).
Proof. pose proof (adds_range a b (fun _ => 0)) as H. combination 0 0 H H. Qed.

Lemma adds_plus a b e f E F : adds a b e E -> adds a b f F -> adds a b (e + f) (fun i => E i + F i).
Proof. intros H K. combination 1 1 H K. Qed.

Lemma adds_minus a b e f E F : adds a b e E -> adds a b f F -> adds a b (e - f) (fun i => E i - F i).
Proof. intros H K. combination 1 (-1) H K. Qed.

Lemma adds_opposite a b e E : adds a b e E -> adds a b (- e) (fun i => - E i).
Proof. intros H. combination (-1) 0 H H. Qed.

Lemma adds_times a b c e E : adds a b e E -> adds a b (c * e) (fun i => c * E i).
Proof. intros H. combination c 0 H H. Qed.

Lemma terms_below a b e f E F :
  (a <= b)%nat -> adds a b e E -> adds a b f F -> (forall i, (a <= i < b)%nat -> E i <= F i) -> e <= f.
Proof.
  unfold adds. intros order -> ->. induction order as [|b order IH]; intros each.
  - rewrite !sum_empty. lra.
  - rewrite !sum_next. apply Qplus_le_compat; [apply IH; intros|]; apply each; lia.
Qed.

Lemma terms_equal a b e f E F :
  (a <= b)%nat -> adds a b e E -> adds a b f F -> (forall i, (a <= i < b)%nat -> E i == F i) -> e == f.
Proof.
  intros order H K each.
  apply Qle_antisym; eapply terms_below; eauto; intros i range; rewrite (each i range); lra.
Qed.

Ltac find_terms :=
  lazymatch goal with
  | |- adds _ _ 0 _ => apply adds_zero
  | |- adds _ _ (_ + _) _ => apply adds_plus; find_terms
  | |- adds _ _ (_ - _) _ => apply adds_minus; find_terms
  | |- adds _ _ (- _) _ => apply adds_opposite; find_terms
  | |- adds _ _ (_ * _) _ => apply adds_times; find_terms
  | |- _ => apply adds_range || exact (sum_from_zero _ _)
  end.

(* To prove <= or == between linear combinations of sums from a to b, prove it of each term.
   Coefficients stand to the left of their sums. *)
Tactic Notation "termwise" uconstr(a) uconstr(b) "as" ident(i) ident(range) :=
  lazymatch goal with
  | |- _ <= _ => eapply (terms_below a b)
  | |- _ == _ => eapply (terms_equal a b)
  end; [lia | find_terms | find_terms | intros i range; cbv beta].

Lemma term_below a b k F :
  (a <= k < b)%nat -> (forall i, (a <= i < b)%nat -> 0 <= F i) -> F k <= sum_over a b F.
Proof.
  intros inside each. rewrite (sum_cut (S k)), sum_next.
  assert (0 <= sum_over a k F) by (termwise a k as i range; apply each; lia).
  assert (0 <= sum_over (S k) b F) by (termwise (S k) b as i range; apply each; lia).
  lra.
Qed.

Lemma sum_positive a b F : (a < b)%nat -> (forall i, (a <= i < b)%nat -> 0 < F i) -> 0 < sum_over a b F.
Proof.
  intros order each. apply Qlt_le_trans with (F a); [apply each; lia|].
  apply term_below; [lia | intros; now apply Qlt_le_weak, each].
Qed.

Lemma greatest_exists (F : nat -> Q) a b :
  (a < b)%nat -> exists k, (a <= k < b)%nat /\ forall i, (a <= i < b)%nat -> F i <= F k.
Proof.
  induction 1 as [|b order (k & inside & greatest)].
  - exists a. split; [lia|]. intros i range. replace i with a by lia. lra.
  - destruct (Qlt_le_dec (F k) (F b)); [exists b | exists k]; (split; [lia|]); intros i range;
      (destruct (Nat.eq_dec i b) as [->|]; [|specialize (greatest i ltac:(lia))]); lra.
Qed.

(* Abel's summation by parts, of terms r whose total is 0. *)
Lemma by_parts n r h :
  sum_over 0 n r == 0 ->
  \sum_(0 <= i < n) r i * h i == \sum_(0 <= k < n - 1) sum_over 0 (S k) r * (h k - h (S k)).
Proof.
  assert (general : forall m, \sum_(0 <= i < S m) r i * h i ==
    \sum_(0 <= k < m) sum_over 0 (S k) r * (h k - h (S k)) + sum_over 0 (S m) r * h m).
  { induction m as [|m IH]; [rewrite !sum_single, sum_empty; ring|].
    rewrite (sum_next 0 (S m)), IH, (sum_next 0 (S m) r), (sum_next 0 m (fun k => _ * _)). ring. }
  intros total. destruct n as [|m]; [now rewrite !sum_empty|].
  rewrite general, total. replace (S m - 1)%nat with m by lia. ring.
Qed.
