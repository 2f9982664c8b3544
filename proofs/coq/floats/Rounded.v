(* Three floating-point PAVAs, operation by operation, and the bound that each obeys.
   They may pool in any order, and may pool equal values or leave them. *)

Require Export Answers Envelope Running.

Section Programs.
  (* rounds x r: an operation whose exact result is x gives r. *)
  Variables (rounds : Q -> Q -> Prop) (n : nat) (w y : nat -> Q).

  (* A block from a to b - 1 carries its weight W and its mean v. *)
  Inductive by_means : nat -> nat -> Q -> Q -> Prop :=
  | mean_of_one i : (i < n)%nat -> by_means i (S i) (w i) (y i)
  | mean_of_two a b c W1 v1 W2 v2 W T1 T2 T v :
      by_means a b W1 v1 -> by_means b c W2 v2 -> v2 <= v1 -> rounds (W1 + W2) W ->
      rounds (W1 * v1) T1 -> rounds (W2 * v2) T2 -> rounds (T1 + T2) T -> rounds (T / W) v ->
      by_means a c W v.

  (* A block carries its weight W and its total T. It compares quotients, or cross products. *)
  Inductive by_sums : nat -> nat -> Q -> Q -> Prop :=
  | sum_of_one i T : (i < n)%nat -> rounds (w i * y i) T -> by_sums i (S i) (w i) T
  | sum_of_two a b c W1 T1 W2 T2 left right W T :
      by_sums a b W1 T1 -> by_sums b c W2 T2 ->
      rounds (T1 / W1) left /\ rounds (T2 / W2) right \/ rounds (T1 * W2) left /\ rounds (T2 * W1) right ->
      right <= left -> rounds (W1 + W2) W -> rounds (T1 + T2) T ->
      by_sums a c W T.

  (* A block carries its weight and its mean, and steps the mean towards the other block's. *)
  Inductive by_steps : nat -> nat -> Q -> Q -> Prop :=
  | start_of_steps i : (i < n)%nat -> by_steps i (S i) (w i) (y i)
  | one_step a b c W1 v1 W2 v2 W gap product step v :
      by_steps a b W1 v1 -> by_steps b c W2 v2 -> v2 <= v1 -> rounds (W1 + W2) W ->
      rounds (v2 - v1) gap -> rounds (gap * W2) product ->
      rounds (product / W) step -> rounds (v1 + step) v ->
      by_steps a c W v.

  (* What each program may answer: the values of its blocks, in order. *)
  Definition means_answer (f : nat -> Q) : Prop :=
    tiled (fun a b v => exists W, by_means a b W v) f n /\ rising n f.

  Definition sums_answer (f : nat -> Q) : Prop :=
    tiled (fun a b v => exists W T, by_sums a b W T /\ rounds (T / W) v) f n /\ rising n f.

  Definition steps_answer (f : nat -> Q) : Prop :=
    tiled (fun a b v => exists W, by_steps a b W v) f n /\ rising n f.

  Variable u : Q.
  Hypothesis small : 0 <= u < 1.
  Hypothesis accurate : forall x r, rounds x r -> near u 1 x r.
  Hypothesis weights : positive n w.

  (* Name the factor of each rounding, and note that it is positive. *)
  Ltac name_factor H t T :=
    apply accurate in H as (t & T & H); pose proof (within_positive small _ _ T).

  Lemma computed_weight a b W v : computed u n w y a b W v -> 0 < W.
  Proof. intros block%computed_is_stable; auto. apply (stable_weight _ _ _ _ _ block). Qed.

  Lemma means_are_computed a b W v : by_means a b W v -> computed u n w y a b W v.
  Proof.
    induction 1 as [i|a b c W1 v1 W2 v2 W T1 T2 T v _ L _ R violate weight first second total value].
    - apply single; [assumption | now apply near_same].
    - pose proof (computed_weight _ _ _ _ L). pose proof (computed_weight _ _ _ _ R).
      apply accurate in weight. assert (0 < W) by (apply (near_positive small _ _ _ weight); lra).
      name_factor first t1 F1. name_factor second t2 F2. name_factor total s F3. name_factor value q F4.
      pose proof (within_times small 1 1 2 s q F3 F4 (le_n _)) as both.
      apply (pooled _ _ _ _ 3 a b c W1 v1 W2 v2 W v v1 (v1 * (t1 * (s * q))) (v2 * (t2 * (s * q)))); auto.
      + now apply near_same.
      + eexists. split; [exact (within_times small 1 2 3 _ _ F1 both (le_n _)) | reflexivity].
      + eexists. split; [exact (within_times small 1 2 3 _ _ F2 both (le_n _)) | reflexivity].
      + rewrite value, total, first, second. field. lra.
  Qed.

  (* Either test shows that the exact quotients violate, but for two roundings. *)
  Lemma test_is_near W1 T1 W2 T2 left right :
    0 < W1 -> 0 < W2 -> right <= left ->
    rounds (T1 / W1) left /\ rounds (T2 / W2) right \/ rounds (T1 * W2) left /\ rounds (T2 * W1) right ->
    exists test, near u 2 (T1 / W1) test /\ T2 / W2 <= test.
  Proof.
    intros heavy1 heavy2 violate tested.
    assert (exists s t, within u 1 s /\ within u 1 t /\ T2 / W2 * t <= T1 / W1 * s)
      as (s & t & S & T & order).
    { destruct tested as [[L R]|[L R]]; name_factor L s F1; name_factor R t F2;
        exists s, t; repeat (split; [assumption|]); [lra|].
      apply (Qmult_le_r _ _ (W1 * W2)); [nra|].
      setoid_replace (T2 / W2 * t * (W1 * W2)) with right by (rewrite R; field; lra).
      now setoid_replace (T1 / W1 * s * (W1 * W2)) with left by (rewrite L; field; lra). }
    exists (T1 / W1 * s / t).
    split; [|apply Qle_shift_div_l; [exact (within_positive small _ _ T) | exact order]].
    exists (s * / t).
    split; [exact (within_times small 1 1 2 _ _ S (within_inverse small _ _ T) (le_n _)) | unfold Qdiv; ring].
  Qed.

  Lemma sums_are_computed a b W T : by_sums a b W T -> computed u n w y a b W (T / W).
  Proof.
    induction 1 as [i T inside total|a b c W1 T1 W2 T2 left right W T _ L _ R tested violate weight total].
    - name_factor total t F. specialize (weights i inside). apply single; [exact inside|].
      apply (near_scaled small 0 1 3 _ (y i) _ t);
        [now apply near_same | exact F | lia | rewrite total; field; lra].
    - pose proof (computed_weight _ _ _ _ L). pose proof (computed_weight _ _ _ _ R).
      destruct (test_is_near W1 T1 W2 T2 left right) as (test & ? & ?); auto.
      apply accurate in weight. assert (0 < W) by (apply (near_positive small _ _ _ weight); lra).
      name_factor total t F.
      apply (pooled _ _ _ _ 1 a b c W1 (T1 / W1) W2 (T2 / W2) W _ test (T1 / W1 * t) (T2 / W2 * t));
        auto; try now exists t.
      rewrite total. field. lra.
  Qed.

  Lemma steps_are_updates a b W v : by_steps a b W v -> updated u n w y a b W v /\ 0 < W.
  Proof.
    induction 1 as [i|a b c W1 v1 W2 v2 W gap product step v _ [L ?] _ [R ?]
                      violate weight subtract multiply divide add].
    - split; [now apply first_point | auto].
    - apply accurate in weight, add. split; [|apply (near_positive small _ _ _ weight); lra].
      apply (update _ _ _ _ a b c W1 v1 W2 v2); auto. apply (step_roughly_pools u small _ _ _ _ step); auto.
      destruct weight as (d & D & weight). pose proof (within_positive small _ _ D).
      name_factor subtract s F1. name_factor multiply t F2. name_factor divide q F3.
      exists (s * t * (q * / d)). split; [|rewrite divide, multiply, subtract, weight; field; lra].
      apply (within_times small 2 2); [apply (within_times small 1 1) ..|]; auto using within_inverse.
  Qed.

  Lemma sums_and_means_are_computed f :
    means_answer f \/ sums_answer f ->
    tiled (fun a b out => exists W v, computed u n w y a b W v /\ near u 1 v out) f n /\ rising n f.
  Proof.
    intros [[blocks up]|[blocks up]]; (split; [|exact up]); apply (tiled_weakly _ _ _ _ blocks).
    - intros a b v _ _ [W block]. exists W, v. split; [now apply means_are_computed | now apply near_same].
    - intros a b v _ _ (W & T & block & value). exists W, (T / W). auto using sums_are_computed.
  Qed.

  Lemma sums_and_means_are_in_envelope f L :
    means_answer f \/ sums_answer f ->
    bounds_lengths n f L -> (forall i, (i < n)%nat -> count (envelope_constant * L i) * u < 1) ->
    in_envelope n w y (fun i => gamma u (envelope_constant * L i) * Qabs (y i)) f.
  Proof. intros [blocks up]%sums_and_means_are_computed. now apply computed_is_in_envelope. Qed.

  Lemma steps_are_in_envelope f L M :
    steps_answer f ->
    bounds_lengths n f L -> (forall i, (i < n)%nat -> count (running_constant * L i) * u < 1) ->
    (forall i k, (i < n)%nat -> (k < n)%nat -> f k == f i -> Qabs (y k) <= M i) ->
    in_envelope n w y (fun i => gamma u (running_constant * L i) * M i) f.
  Proof.
    intros [blocks up]. apply updated_is_in_envelope; auto. apply (tiled_weakly _ _ _ _ blocks).
    intros a b v _ _ [W block]. exists W. now apply steps_are_updates.
  Qed.
End Programs.

(* The shipped loops give such answers, on blocks (size, weight, mean or total) and with any
   rounding function. *)
Section Loops.
  Variables (round : Q -> Q) (n : nat) (w y : nat -> Q).
  Let rounds (x r : Q) : Prop := r = round x.

  Definition pooled_with (first : nat -> Q) (update :
    Q -> Q -> Q -> Q -> Q) (value : Q -> Q -> Q) (f : nat -> Q) : Prop :=
    let pool := fun '(k1, W1, s1) '(k2, W2, s2) => ((k1 + k2)%nat, round (W1 + W2), update W1 s1 W2 s2) in
    let shown := fun '(_, W, s) => value W s in
    exists blocks,
      returned pool (fun l r => qlt (shown r) (shown l)) (table n (fun i => (1%nat, w i, first i))) blocks /\
      f = values (fun '(k, _, _) => k) shown blocks.

  Lemma loops_answer (made : nat -> nat -> Q -> Q -> Prop) first update value f :
    pooled_with first update value f -> (forall i, (i < n)%nat -> made i (S i) (w i) (first i)) ->
    (forall a b c W1 s1 W2 s2, made a b W1 s1 -> made b c W2 s2 -> value W2 s2 <= value W1 s1 ->
                               made a c (round (W1 + W2)) (update W1 s1 W2 s2)) ->
    tiled (fun a b v => exists W s, made a b W s /\ v = value W s) f n /\ rising n f.
  Proof.
    intros (blocks & result & ->) singles pools.
    apply (returned_is_tiled _ _ (fun a b '(k, W, s) => (a < b)%nat /\ k = (b - a)%nat /\ made a b W s))
      with (size := fun '(k, _, _) => k) (value := fun '(_, W, s) => value W s) in result as [tiles up].
    - split; [|exact up]. apply (tiled_weakly _ _ _ _ tiles).
      intros a b v _ _ ([[k W] s] & (_ & _ & ?) & ->). eauto.
    - intros a b c [[]] [[]] (? & ? & ?) (? & ? & ?) ?%qlt_true.
      repeat split; try lia. eauto using Qlt_le_weak.
    - intros a b [[]]. tauto.
    - intros a b c l r _ _. apply qlt_false.
    - intros i inside. repeat split; auto; lia.
  Qed.

  Theorem loops_give_these_answers f :
    (pooled_with y (fun W1 v1 W2 v2 => round (round (round (W1 * v1) + round (W2 * v2)) / round (W1 + W2)))
       (fun _ v => v) f -> means_answer rounds n w y f) /\
    (pooled_with (fun i => round (w i * y i))
       (fun _ T1 _ T2 => round (T1 + T2)) (fun W T => round (T / W)) f -> sums_answer rounds n w y f) /\
    (pooled_with y (fun W1 v1 W2 v2 => round (v1 + round (round (round (v2 - v1) * W2) / round (W1 + W2))))
       (fun _ v => v) f -> steps_answer rounds n w y f).
  Proof.
    split; [|split]; intros run.
    - destruct (loops_answer (by_means rounds n w y) _ _ _ _ run) as [tiles up];
        [now constructor | | split; [|exact up]].
      + intros. eapply mean_of_two; eauto; reflexivity.
      + apply (tiled_weakly _ _ _ _ tiles). intros a b v _ _ (W & s & ? & ->). eauto.
    - destruct (loops_answer (by_sums rounds n w y) _ _ _ _ run) as [tiles up];
        [now constructor | | split; [|exact up]].
      + intros a b c W1 T1 W2 T2 L R violate.
        now apply (sum_of_two _ _ _ _ a b c W1 T1 W2 T2 _ _ _ _ L R (or_introl (conj eq_refl eq_refl))).
      + exact tiles.
    - destruct (loops_answer (by_steps rounds n w y) _ _ _ _ run) as [tiles up];
        [now constructor | | split; [|exact up]].
      + intros. eapply one_step; eauto; reflexivity.
      + apply (tiled_weakly _ _ _ _ tiles). intros a b v _ _ (W & s & ? & ->). eauto.
  Qed.
End Loops.
