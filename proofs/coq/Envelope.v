(* PAVA in rounded arithmetic ends between the exact fits of y - eps |y| and y + eps |y|,
   where eps = 4 n u / (1 - 4 n u). docs/proofs/floats.md tells the same argument in words. *)

Require Import Qabs Squares Pava Comparison.

Definition count (k : nat) : Q := inject_Z (Z.of_nat k).

Fixpoint power (base : Q) (k : nat) : Q := match k with O => 1 | S j => base * power base j end.

Section Roundings.
  Variable u : Q.
  Hypothesis small : 0 <= u < 1.
  Let least := power (1 - u).
  Let most := power (/ (1 - u)).

  (* t is a factor that k roundings can make. *)
  Definition within (k : nat) (t : Q) : Prop := least k <= t <= most k.

  Lemma factors k : 0 < least k <= 1 /\ 1 <= most k /\ least k * most k == 1.
  Proof.
    assert (inverse : (1 - u) * / (1 - u) == 1) by (field; lra). unfold least, most.
    clear least most. generalize dependent (/ (1 - u)). intros q inverse.
    assert (0 < q) by nra. assert (1 <= q) by nra.
    induction k as [|k (? & ? & product)]; simpl; [lra|]. repeat split; nra.
  Qed.

  Lemma power_add base j k : power base (j + k) == power base j * power base k.
  Proof. induction j; simpl; [|rewrite IHj]; ring. Qed.

  Lemma within_one k : within k 1.
  Proof. pose proof (factors k). unfold within. lra. Qed.

  Lemma within_positive k t : within k t -> 0 < t.
  Proof. pose proof (factors k). unfold within. lra. Qed.

  Lemma within_times j k l s t : within j s -> within k t -> (j + k <= l)%nat -> within l (s * t).
  Proof.
    unfold within. intros S T room. replace l with (j + k + (l - j - k))%nat by lia.
    pose proof (factors j). pose proof (factors k). pose proof (factors (l - j - k)).
    assert (0 < least j * least k) by nra. assert (least j * least k <= s * t <= most j * most k) by (split; nra).
    unfold least, most in *. rewrite !power_add. split; nra.
  Qed.

  Lemma within_inverse k t : within k t -> within k (/ t).
  Proof.
    intros T. pose proof (within_positive k t T). pose proof (factors k). unfold within in *.
    setoid_replace (/ t) with (1 / t) by (field; lra).
    split; [apply Qle_shift_div_l | apply Qle_shift_div_r]; nra.
  Qed.

  Lemma within_ends k : within k (least k) /\ within k (most k).
  Proof. pose proof (factors k). unfold within. lra. Qed.

  (* The most that k roundings of each term can make of gains - losses. *)
  Definition raised (k : nat) (gains losses : Q) : Q := most k * gains - least k * losses.

  Lemma raised_more j k l t P N :
    within j t -> (j + k <= l)%nat -> 0 <= P -> 0 <= N -> t * raised k P N <= raised l P N.
  Proof.
    intros T room ? ?. destruct (within_ends k) as [A B].
    destruct (within_times j k l _ _ T A room), (within_times j k l _ _ T B room). unfold raised. nra.
  Qed.

  Lemma bernoulli k : 1 - count k * u <= least k.
  Proof.
    unfold count. induction k; [unfold least, inject_Z; simpl; lra|]. pose proof (factors k).
    rewrite Nat2Z.inj_succ, <- Z.add_1_r, inject_Z_plus. change (inject_Z 1) with 1.
    change (least (S k)) with ((1 - u) * least k). nra.
  Qed.

  Variables w y : nat -> Q.

  (* computed start size W v: rounded pooling, in some order, can give these points weight W and value v.
     Each total suffers j roundings, and the test for a violation may be wrong by 3 - j more. *)
  Inductive computed : nat -> nat -> Q -> Q -> Prop :=
  | single i v t : 0 < w i -> within 3 t -> v == y i * t -> computed i 1 (w i) v
  | pooled start m1 m2 W1 W2 v1 v2 W v j t1 t2 test d :
      computed start m1 W1 v1 -> computed (start + m1) m2 W2 v2 ->
      (j <= 3)%nat -> within j t1 -> within j t2 -> within (3 - j) test -> within 1 d ->
      v2 <= v1 * test -> W == (W1 + W2) * d -> v * W == W1 * v1 * t1 + W2 * v2 * t2 ->
      computed start (m1 + m2) W v.

  (* answer a n: a is constant on computed blocks that cover 0 to n - 1, after one more rounding of each. *)
  Inductive answer (a : nat -> Q) : nat -> Prop :=
  | nothing : answer a 0
  | one_more start size W v t :
      answer a start -> computed start size W v -> within 1 t ->
      (forall i, (start <= i < start + size)%nat -> a i == v * t) -> answer a (start + size).

  Lemma computed_is_positive start size W v :
    computed start size W v -> (0 < size)%nat /\ 0 < W /\ forall i, (start <= i < start + size)%nat -> 0 < w i.
  Proof.
    induction 1 as [i|start m1 m2 ? ? ? ? ? ? ? ? ? ? d _ (? & ? & L) _ (? & ? & R) _ _ _ _ D].
    - repeat split; auto. intros k ?. now replace k with i by lia.
    - apply within_positive in D. repeat split; [lia | nra |].
      intros i ?. destruct (le_lt_dec (start + m1) i); [apply R | apply L]; lia.
  Qed.

  (* The invariant, for a block of m points and a weighting h of them, such as 1 on a prefix and 0 after it.
     M, P and N are the weighted sums of h, of h y where y is positive, and of -h y where it is negative.
     G is M as the rounded weights see it. *)
  Definition holds (m : nat) (v G M P N : Q) : Prop :=
    0 <= M /\ 0 <= P /\ 0 <= N /\ least (m - 1) * M <= G <= most (m - 1) * M /\ v * G <= raised (3 * m) P N.

  (* Exact pooling of violators a1 >= a2 keeps the prefix inequalities. *)
  Lemma exact_pooling W1 W2 G1 G2 a1 a2 v c :
    0 < W1 -> 0 < W2 -> 0 <= G1 -> 0 <= G2 -> c * W1 <= G1 -> G2 <= c * W2 -> a2 <= a1 ->
    v * (W1 + W2) <= W1 * a1 + W2 * a2 -> v * (G1 + G2) <= a1 * G1 + a2 * G2.
  Proof.
    intros. assert (cross : 0 <= G1 * W2 - G2 * W1) by nra.
    apply (Qmult_le_r _ _ (W1 + W2)); [lra|].
    pose proof (Qmult_le_0_compat (a1 - a2) _ ltac:(lra) cross).
    pose proof (Qmult_le_0_compat (W1 * a1 + W2 * a2 - v * (W1 + W2)) (G1 + G2) ltac:(lra) ltac:(lra)). lra.
  Qed.

  Lemma carried m m' v G M P N t d :
    holds m v G M P N -> (0 < m < m')%nat -> within 3 t -> within 1 d ->
    0 <= G /\ least (m' - 1) * M <= d * G <= most (m' - 1) * M /\ v * t * G <= raised (3 * m') P N.
  Proof.
    intros (? & HP & HN & ? & ?) more T D. destruct (within_ends (m - 1)) as [A B].
    destruct (within_times _ _ (m' - 1) _ _ D A ltac:(lia)), (within_times _ _ (m' - 1) _ _ D B ltac:(lia)).
    pose proof (raised_more 3 (3 * m) (3 * m') t P N T ltac:(lia) HP HN).
    apply within_positive in T, D, A. repeat split.
    - nra.
    - apply Qle_trans with (d * least (m - 1) * M); nra.
    - apply Qle_trans with (d * most (m - 1) * M); nra.
    - apply Qle_trans with (t * raised (3 * m) P N); nra.
  Qed.

  Lemma rounded_pooling m1 m2 W1 W2 v1 v2 G1 G2 M1 M2 P1 P2 N1 N2 v j t1 t2 test d c :
    holds m1 v1 G1 M1 P1 N1 -> holds m2 v2 G2 M2 P2 N2 ->
    (0 < m1)%nat -> (0 < m2)%nat -> 0 < W1 -> 0 < W2 -> c * W1 <= G1 -> G2 <= c * W2 ->
    (j <= 3)%nat -> within j t1 -> within j t2 -> within (3 - j) test -> within 1 d ->
    v2 <= v1 * test -> v * ((W1 + W2) * d) == W1 * v1 * t1 + W2 * v2 * t2 ->
    holds (m1 + m2) v (d * (G1 + G2)) (M1 + M2) (P1 + P2) (N1 + N2).
  Proof.
    intros L R ? ? ? ? ? ? ? T1 T2 Test D violated mean.
    (* Round the first value up far enough that the two still violate. *)
    assert (exists t, within 3 t /\ v1 * t1 <= v1 * t /\ v2 * t2 <= v1 * t) as (t & T & above & order).
    { pose proof (within_positive _ _ T2). assert (v2 * t2 <= v1 * (test * t2)) by nra.
      destruct (Qlt_le_dec (v1 * t1) (v1 * (test * t2))); [exists (test * t2) | exists (t1 * 1)];
        (split; [|lra]); eapply within_times; eauto using (within_one 0); lia. }
    destruct (carried m1 (m1 + m2) _ _ _ _ _ t d L ltac:(lia) T D) as (G1' & ? & ?).
    destruct (carried m2 (m1 + m2) _ _ _ _ _ (t2 * 1) d R ltac:(lia)
      (within_times j 0 3 _ _ T2 (within_one 0) ltac:(lia)) D) as (G2' & ? & ?).
    assert (v * d * (G1 + G2) <= v1 * t * G1 + v2 * t2 * G2).
    { apply (exact_pooling W1 W2 G1 G2 _ _ _ c); auto. clear - mean above H1. nra. }
    destruct L as (? & ? & ? & _), R as (? & ? & ? & _). unfold holds, raised in *. repeat split; lra.
  Qed.

  Lemma holds_ext m v G M P N G' M' P' N' :
    holds m v G' M' P' N' -> G == G' -> M == M' -> P == P' -> N == N' -> holds m v G M P N.
  Proof. unfold holds, raised. intros H -> -> -> ->. exact H. Qed.

  Section Side.
    Variables (s : Q) (h : nat -> Q).
    Hypothesis S : sign s.
    Hypothesis h_nonnegative : forall i, 0 <= h i.
    Let M := sum (fun i => h i * w i).
    Let P := sum (fun i => h i * w i * plus (s * y i)).
    Let N := sum (fun i => h i * w i * plus (- (s * y i))).

    (* h falls for the upper side (prefixes), and rises for the lower side (suffixes). *)
    Definition leans (start size : nat) : Prop :=
      forall i j, (start <= i <= j)%nat -> (j < start + size)%nat -> s * h j <= s * h i.

    Lemma invariant start size W v :
      computed start size W v -> leans start size ->
      exists G, holds size (s * v) G (M start size) (P start size) (N start size) /\
                s * h (start + size - 1) * W <= s * G <= s * h start * W.
    Proof.
      induction 1 as [i v t heavy T rounded
                     |start m1 m2 W1 W2 v1 v2 W v j t1 t2 test d L IH1 R IH2 J T1 T2 Test D violated sum mean];
        intros lean.
      - exists (h i * w i). rewrite Nat.add_sub. split; [|lra]. pose proof (h_nonnegative i).
        unfold M, P, N. cbn [Squares.sum]. rewrite Nat.add_0_r. assert (mass : 0 <= h i * w i) by nra.
        revert mass. generalize (h i * w i). intros g mass. unfold holds, raised.
        pose proof (within_positive _ _ T). destruct T.
        change (3 * 1)%nat with 3%nat. change (least (1 - 1)) with 1. change (most (1 - 1)) with 1.
        assert (up : s * v <= most 3 * plus (s * y i) - least 3 * plus (- (s * y i))).
        { setoid_replace (s * v) with (s * y i * t) by (rewrite rounded; ring). generalize (s * y i). intros x.
          destruct (plus_spec x) as [[? ->]|[? ->]], (plus_spec (- x)) as [[? ->]|[? ->]]; nra. }
        assert (0 <= plus (s * y i)) by (destruct (plus_spec (s * y i)); lra).
        assert (0 <= plus (- (s * y i))) by (destruct (plus_spec (- (s * y i))); lra). repeat split; nra.
      - destruct (computed_is_positive _ _ _ _ L) as (? & ? & _), (computed_is_positive _ _ _ _ R) as (? & ? & _).
        destruct IH1 as (G1 & H1' & B1); [intros a b ? ?; apply lean; lia|].
        destruct IH2 as (G2 & H2' & B2); [intros a b ? ?; apply lean; lia|].
        rewrite sum in mean. exists (d * (G1 + G2)). rewrite Nat.add_assoc.
        set (last := (start + m1 + m2 - 1)%nat) in *.
        assert (middle : s * h (start + m1) * W1 <= s * G1).
        { pose proof (lean (start + m1 - 1) (start + m1) ltac:(lia) ltac:(lia))%nat. clear - H0 H3 B1. nra. }
        split.
        + destruct S as [E|E].
          * eapply holds_ext; [apply (rounded_pooling _ _ W1 W2 _ _ _ _ _ _ _ _ _ _ (s * v) j t1 t2 test d
              (h (start + m1)) H1' H2') | reflexivity | apply sum_split ..]; auto; rewrite E in *; lra.
          * rewrite (Nat.add_comm m1 m2) at 1. eapply holds_ext;
              [apply (rounded_pooling _ _ W2 W1 _ _ _ _ _ _ _ _ _ _ (s * v) j t2 t1 (/ test) d
                 (h (start + m1)) H2' H1') | ring | unfold M, P, N; rewrite sum_split; ring ..];
              auto using within_inverse; rewrite E in *; try lra.
            apply Qle_shift_div_l; [exact (within_positive _ _ Test) | lra].
        + pose proof (lean start (start + m1) ltac:(lia) ltac:(lia))%nat as early.
          pose proof (lean (start + m1) last ltac:(unfold last; lia) ltac:(unfold last; lia))%nat as late.
          assert (both : s * h last * (W1 + W2) <= s * (G1 + G2) <= s * h start * (W1 + W2)).
          { clear - early late middle B1 B2 H0 H2. split; nra. }
          rewrite sum. apply within_positive in D. clear - both D. split; nra.
    Qed.

    (* Back to the true weights: 3 m roundings of the data, m - 1 of the weights, and one of the value. *)
    Lemma block_bound start size W v t n :
      computed start size W v -> leans start size -> within 1 t -> (size <= n)%nat ->
      s * v * t * M start size <= raised (4 * n) (P start size) (N start size).
    Proof.
      intros C lean T room. destruct (computed_is_positive _ _ _ _ C) as [? _].
      destruct (invariant _ _ _ _ C lean) as (G & (_ & HP & HN & weights & bound) & _).
      revert bound. generalize (s * v). intros x bound.
      assert (exists g, within (size - 1) g /\ x * g * M start size <= x * G) as (g & Within & below).
      { destruct (within_ends (size - 1)), (Qlt_le_dec x 0);
          [exists (most (size - 1)) | exists (least (size - 1))]; (split; [assumption|]);
          revert weights; generalize (M start size) (least (size - 1)) (most (size - 1)); intros; nra. }
      pose proof (within_times _ _ size _ _ T (within_inverse _ _ Within) ltac:(lia)) as both.
      eapply Qle_trans; [|apply (raised_more size (3 * size) _ _ _ _ both); [lia | exact HP | exact HN]].
      apply within_positive in both, Within.
      setoid_replace (x * t * M start size) with (t * / g * (x * g * M start size)) by (field; lra).
      apply Qmult_le_l; lra.
    Qed.
  End Side.

  Lemma widths k eps : count k * u < 1 -> eps * (1 - count k * u) == count k * u -> 1 - eps <= least k /\ most k <= 1 + eps.
  Proof.
    pose proof (bernoulli k) as B. pose proof (factors k) as F. revert B. generalize (count k * u). intros x B ? ?.
    assert (0 <= x) by lra. assert (0 <= eps) by nra. split; [nra|].
    apply (Qmult_le_r _ _ (1 - x)); nra.
  Qed.

  Lemma one_side s n eps z f a :
    sign s -> count (4 * n) * u < 1 -> eps * (1 - count (4 * n) * u) == count (4 * n) * u ->
    (forall i, (i < n)%nat -> 0 < w i /\ z i == y i + s * eps * Qabs (y i)) ->
    projects n w z f -> answer a n -> rising n a -> forall i, (i < n)%nat -> s * a i <= s * f i.
  Proof.
    intros S few width given fits A up. destruct (widths _ _ few width) as [low high].
    apply (comparison s n w z f a S (fun i range => proj1 (given i range)) fits up).
    set (h := fun i => plus (s * (a i - f i))).
    assert (H : forall i, _) by (intros i; exact (plus_spec (s * (a i - f i)))).
    assert (nonnegative : forall i, 0 <= h i) by (intros i; unfold h; destruct (H i); lra).
    enough (each : forall k, answer a k -> (k <= n)%nat -> 0 <= sum (fun i => h i * w i * (s * (z i - a i))) 0 k)
      by now apply each.
    induction 1 as [|start size W v t _ IH C T level]; intros room; [simpl; lra|].
    rewrite sum_split. specialize (IH ltac:(lia)). cbn [Nat.add].
    assert (lean : leans s h start size).
    { intros i j ? ?. pose proof (level i ltac:(lia)). pose proof (level j ltac:(lia)).
      pose proof (proj1 fits i j ltac:(lia)). unfold h. destruct (H i), (H j), S; subst s; lra. }
    pose proof (block_bound s h S nonnegative _ _ _ _ t n C lean T ltac:(lia)) as bound. unfold raised in bound.
    set (P := fun i => h i * w i * plus (s * y i)) in *. set (N := fun i => h i * w i * plus (- (s * y i))) in *.
    assert (scaled : sum (fun i => most (4 * n) * P i) start size == most (4 * n) * sum P start size).
    { clear. generalize (most (4 * n)). intros q. induction size; simpl; lra. }
    pose proof (sum_below (fun i => most (4 * n) * P i) (fun i => h i * w i * (s * (z i - a i)))
      N (fun i => h i * w i) (least (4 * n)) (s * v * t) start size) as step.
    lapply step; [lra|]. intros i range. destruct (given i ltac:(lia)) as [heavy ->]. rewrite (level i range).
    assert (term : most (4 * n) * plus (s * y i) - least (4 * n) * plus (- (s * y i))
                   <= s * (y i + s * eps * Qabs (y i))).
    { assert (wide : 0 <= eps) by (pose proof (factors (4 * n)); lra).
      clear - S low high wide. revert low high. generalize (most (4 * n)) (least (4 * n)). intros.
      destruct (plus_spec (s * y i)) as [[? ->]|[? ->]], (plus_spec (- (s * y i))) as [[? ->]|[? ->]];
        apply Qabs_case; destruct S; subst s; intros; nra. }
    unfold P, N. specialize (nonnegative i). assert (mass : 0 <= h i * w i) by (clear - nonnegative heavy; nra).
    clear - term mass. revert mass. generalize (h i * w i). intros. nra.
  Qed.
End Roundings.

Definition width (n : nat) (u : Q) : Q := count (4 * n) * u / (1 - count (4 * n) * u).

Definition in_envelope (w y : list Q) (eps : Q) (a : nat -> Q) : Prop :=
  forall i, (i < length y)%nat ->
    entry (pava w (map (fun t => t - eps * Qabs t) y)) i <= a i <=
    entry (pava w (map (fun t => t + eps * Qabs t) y)) i.

Theorem any_rounded_pava_is_in_envelope (u : Q) (w y : list Q) (a : nat -> Q) :
  let n := length y in
  0 <= u < 1 -> count (4 * n) * u < 1 -> (forall i, (i < n)%nat -> 0 < entry w i) ->
  answer u (entry w) (entry y) a n -> rising n a -> in_envelope w y (width n u) a.
Proof.
  intros n small few positive A up i range.
  assert (side : forall s F, sign s -> (forall t, F t == t + s * width n u * Qabs t) ->
    s * a i <= s * entry (pava w (map F y)) i).
  { intros s F S shift. pose proof (pava_projects w (map F y)) as fits. rewrite map_length in fits.
    apply (one_side u small (entry w) (entry y) s n (width n u) (entry (map F y))); auto.
    - unfold width. field. lra.
    - intros k inside. split; [auto|]. rewrite <- shift. unfold entry.
      rewrite nth_indep with (d' := F 0) by now rewrite map_length. now rewrite map_nth. }
  pose proof (side (-1) (fun t => t - width n u * Qabs t) (or_intror eq_refl) ltac:(intros; cbv beta; ring)).
  pose proof (side 1 (fun t => t + width n u * Qabs t) (or_introl eq_refl) ltac:(intros; cbv beta; ring)). lra.
Qed.
