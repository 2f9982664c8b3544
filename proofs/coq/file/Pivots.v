(* If the shipped elimination finds no negative pivot, a symmetric matrix is positive semidefinite. *)

Require Export ShippedPrepared Toolbox.
Require Import Lengths.
Open Scope R_scope.

Definition square_form (n : nat) (entry : nat -> nat -> R) (u : fit) : R :=
  sum (seq 0 n) (fun i => sum (seq 0 n) (fun j => u i * entry i j * u j)).

(* The symmetric matrix of which these are the rows, each from the diagonal on. *)
Definition from_upper (rows : list (list Q)) (i j : nat) : R :=
  if (i <=? j)%nat then index (index rows i) (j - i) else index (index rows j) (i - j).

Lemma square_form_eq n one other u :
  (forall i j, (i < n)%nat -> (j < n)%nat -> one i j = other i j) ->
    square_form n one u = square_form n other u.
Proof.
  intros same. apply sum_eq. intros i ?%in_seq. apply sum_eq. intros j ?%in_seq. now rewrite same by lia.
Qed.

Lemma first_row_apart (first : list Q) rest u :
  square_form (S (length rest)) (from_upper (first :: rest)) u =
  index first 0 * u O * u O + 2 * u O * sum (seq 0 (length rest)) (fun j => index first (S j) * u (S j))
  + square_form (length rest) (from_upper rest) (fun i => u (S i)).
Proof.
  unfold square_form. cbn [seq]. rewrite <- seq_shift, !sum_cons, !sum_map.
  change (from_upper (first :: rest) 0 0) with (Q2R (index first 0)).
  rewrite Rplus_assoc, (Rplus_assoc _ (2 * _ * _)), sum_scale, !sum_plus. f_equal; [lra|].
  apply sum_eq. intros i _. rewrite sum_cons, sum_map.
  change (from_upper (first :: rest) 0 (S i)) with (Q2R (index first (S i))).
  change (from_upper (first :: rest) (S i) 0) with (Q2R (index first (S i))).
  change (sum _ (fun j => u (S i) * from_upper (first :: rest) (S i) (S j) * u (S j)))
    with (sum (seq 0 (length rest)) (fun j => u (S i) * from_upper rest i j * u (S j))).
  lra.
Qed.

(* One step leaves a positive multiple of the Schur complement. *)
Lemma eliminated n (pivot previous : R) entry (row u : fit) :
  square_form n (fun i j => (pivot * entry i j - row i * row j) / previous) u =
  / previous * (pivot * square_form n entry u
                - sum (seq 0 n) (fun i => row i * u i) * sum (seq 0 n) (fun i => row i * u i)).
Proof.
  unfold square_form. set (inner := sum _ (fun i => row i * u i)) at 1.
  rewrite (sum_scale pivot), (sum_scale inner), sum_minus, sum_scale. apply sum_eq. intros i _. unfold inner.
  rewrite (Rmult_comm (sum _ _)), (sum_scale pivot), (sum_scale (_ * _)), sum_minus, sum_scale.
  apply sum_eq. intros j _. unfold Rdiv. ring.
Qed.

Lemma index_skipn {A} `{Default A} k : forall (items : list A) i, index (skipn k items) i = index items (k + i).
Proof. induction k; intros [|item items] i; try easy; [now destruct i | apply IHk]. Qed.

Lemma pivots_show_semidefinite matrix :
  (forall i j, (i < length matrix)%nat -> (j < length matrix)%nat ->
     Q2R (index (index matrix i) j) = index (index matrix j) i) ->
  (forall pivot : Q, In pivot (Quadratic_pivots (Quadratic matrix)) -> 0 <= pivot) ->
  forall u, 0 <= square_form (length matrix) (fun i j => index (index matrix i) j) u.
Proof.
  intros symmetric. unfold Quadratic_pivots. cbv zeta. cbn [Loss_matrix].
  match goal with |- context [fold_left ?body _ _] => set (turn := body) end.
  assert (loop : forall turns pivots (previous : Q) rows, length rows = length turns -> 0 < previous ->
    (forall pivot : Q, In pivot (fst (fst (fold_left turn turns (pivots, previous, rows)))) -> 0 <= pivot) ->
    (forall pivot : Q, In pivot pivots -> 0 <= pivot) /\
      forall u, 0 <= square_form (length rows) (from_upper rows) u).
  { clear. induction turns as [|? turns IH]; intros pivots previous [|first rest] [=] positive.
    { split; [easy | intros; apply Rle_refl]. }
    cbn [fold_left]. unfold turn at 2. cbn [skipn]. change (index (first :: rest) 0) with first.
    destruct (qlt_spec 0 (index first 0)) as [sign|sign]; rewrite real_integer in sign;
      intros [signs later]%IH; rewrite ?length_map, ?range_from_0, ?length_seq in *; try easy.
    all: split; [intros; apply signs, in_or_app; now left|]; intros u; cbn [length]; rewrite first_row_apart.
    all: specialize (later (fun i => u (S i))).
    - rewrite (square_form_eq _ _ (fun i j =>
        (index first 0 * from_upper rest i j - index first (S i) * index first (S j)) / previous)) in later.
      + rewrite (eliminated _ _ _ _ (fun i => index first (S i))) in later. cbv beta in later.
        set (cross := sum _ _) in *. set (others := square_form _ _ _) in *. clearbody cross others.
        apply Rinv_0_lt_compat in positive. assert (0 <= index first 0 * others - cross * cross) by nra.
        pose proof (Rle_0_sqr (index first 0 * u O + cross)). unfold Rsqr in *.
        apply Rmult_le_reg_l with (1 := sign). nra.
      + intros i j ? ?. unfold from_upper.
        destruct (Nat.leb_spec i j); rewrite index_map_seq, range_from_0, index_map_seq by (apply in_seq; lia);
          to_reals; rewrite !Nat.add_1_r; [replace (S i + (j - i))%nat with (S j) by lia |
            replace (S j + (i - j))%nat with (S i) by lia]; lra.
    - specialize (signs _ (in_elt _ _ _)). revert signs.
      destruct (qeq_spec (index first 0) 0) as [zero|]; [|cbn [andb]; to_reals; lra].
      destruct (existsb _ _) eqn:none; cbn [andb]; [to_reals; lra | intros _].
      rewrite zero, real_integer, sum_zero; [lra|]. intros j _. unfold index.
      destruct (nth_in_or_default (S j) first default) as [member | ->]; [|unfold default, no_rational;
        to_reals; lra].
      destruct (qeq_spec (nth (S j) first default) 0) as [->|other] in |- *; [to_reals; lra|].
      apply not_true_iff_false in none. destruct none. apply existsb_exists. exists true. split; [|easy].
      apply in_map_iff. eexists. split; [|exact member]. now destruct (qeq_spec (nth (S j) first default) 0). }
  rewrite enumerate_by_index, map_map. set (rows := map _ (seq _ _)).
  assert (count : length rows = length matrix) by (unfold rows; now rewrite length_map, length_seq).
  specialize (loop matrix [] 1%Q rows count). destruct (fold_left _ _ _) as [[pivots ?] ?].
  intros signs u. destruct loop as [_ semidefinite]; [to_reals; lra | easy |].
  rewrite (square_form_eq _ _ (from_upper rows)), <- count; [easy|]. intros i j ? ?. unfold from_upper, rows.
  destruct (Nat.leb_spec i j); rewrite index_map_seq, index_skipn by (apply in_seq; lia);
    [|rewrite symmetric by easy]; do 2 f_equal; lia.
Qed.
