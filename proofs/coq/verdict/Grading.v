(* The shipped grading code, point by point: what each test asks, and which tests decide a grade. *)

From Coq Require Import String QArith List Lia Lqa.
Require Export Clusters Nearby.
Require PavaOptimal.

Set Default Proof Using "All".

Definition grade_from (tests : Tests) (tolerances : Tolerances) : string := fst (decide tests tolerances).

(* Try every outcome of each test that is reached. *)
Local Ltac each_case violation :=
  cbv; repeat match goal with
              | |- context [match violation ?t ?s with _ => _ end] =>
                  let test := fresh in destruct (violation t s) eqn:test; cbv
              | |- context [match ?x with _ => _ end] => is_var x; destruct x; cbv
              end.

Lemma narrowest_passes tests tolerances :
  let grade := fst (_narrowest tests tolerances) in
  passes grade (Tolerances_strict tolerances) = true ->
  exists tolerance scope,
    Tests_violation tests tolerance scope = None /\
    (tolerance = Tolerances_printed tolerances \/ tolerance = Tolerances_in_all tolerances) /\
    (scope = POINT \/ scope = BLOCK /\ Tolerances_strict tolerances = false /\ grade <> "stable"%string).
Proof.
  destruct tests as [? violation ?], tolerances as [? ? ? [] []]; each_case violation; intros passed;
    try discriminate passed;
    match goal with test : _ = None |- _ =>
      solve [do 2 eexists; split; [exact test|]; split; auto; right; repeat split; discriminate] end.
Qed.

Lemma narrowest_is_no_fault tests tolerances :
  let grade := fst (_narrowest tests tolerances) in
  Tests_violation tests (Tolerances_in_all tolerances) ANYWHERE = None ->
  Tests_violation tests (Tolerances_gross tolerances) ANYWHERE = None ->
  passes grade false = true \/ grade = "inconclusive"%string.
Proof.
  destruct tests as [? violation ?], tolerances as [? ? ? [] []]; cbv; intros -> ->; each_case violation;
    auto.
Qed.

Section Deciding.
  Variables (tests : Tests) (tolerances : Tolerances).
  Let grade := grade_from tests tolerances.
  Let strict := Tolerances_strict tolerances.
  Let visible := Tests_visible tests (Tolerances_in_all tolerances).
  Let narrowest := fst (_narrowest tests tolerances).

  Lemma grade_is :
    grade = "exact"%string /\ Tests_is_exact tests = true \/
    grade = "inconclusive"%string /\ visible <> [] \/
    grade = narrowest /\ (passes narrowest strict = true -> visible = []).
  Proof.
    unfold grade, narrowest, grade_from, decide. fold strict visible.
    destruct (Tests_is_exact tests); [now left | right]. destruct (_narrowest tests tolerances) as [earned ?].
    cbn [fst]. destruct (passes earned false) eqn:lenient; [destruct visible; [now right | now left] | right].
    split; [reflexivity|]. revert lenient. unfold passes.
    destruct (existsb _ _), (String.eqb earned _); discriminate.
  Qed.

  Lemma what_passes :
    passes grade strict = true ->
    grade = "exact"%string /\ Tests_is_exact tests = true \/
    visible = [] /\ exists tolerance scope,
      Tests_violation tests tolerance scope = None /\
      (tolerance = Tolerances_printed tolerances \/ tolerance = Tolerances_in_all tolerances) /\
      (scope = POINT \/ scope = BLOCK /\ strict = false /\ grade <> "stable"%string).
  Proof.
    destruct grade_is as [|[[-> _]|[-> unseen]]]; intros passed; [now left | discriminate passed | right].
    split; [exact (unseen passed) | exact (narrowest_passes _ _ passed)].
  Qed.

  Lemma what_is_stable :
    Tests_violation tests (Tolerances_printed tolerances) POINT = None ->
    (grade = "exact" \/ grade = "stable")%string /\ passes grade strict = true \/
    grade = "inconclusive"%string /\ visible <> [].
  Proof.
    intros none. destruct grade_is as [[-> _]|[|[-> _]]]; [auto | now right|].
    unfold narrowest, _narrowest. rewrite none. auto.
  Qed.

  Lemma what_is_no_fault :
    Tests_violation tests (Tolerances_in_all tolerances) ANYWHERE = None ->
    Tests_violation tests (Tolerances_gross tolerances) ANYWHERE = None ->
    passes grade false = true \/ grade = "inconclusive"%string.
  Proof. destruct grade_is as [[-> _]|[[-> _]|[-> _]]]; [now left | now right | apply narrowest_is_no_fault].
  Qed.
End Deciding.

Definition in_order_within (n : nat) (t v : nat -> Q) : Prop :=
  forall i j, (i <= j < n)%nat -> v i - t i <= v j + t j.

Lemma in_order_is n v t : forallb (fun x => x) (_in_order (table n v) (table n t)) = true <->
  in_order_within n t v.
Proof.
  destruct n as [|n]; [split; [intros _ i j ?; lia | reflexivity]|].
  unfold _in_order. cbv zeta. set (turn := fun _ : Q * list bool => _).
  change (index (table (S n) v) 0 - index (table (S n) t) 0) with (v O - t O). rewrite table_zip.
  enough (forall m, exists k out,
    fold_left turn (table m (fun i => (v i, t i))) (v O - t O, []) = (v k - t k, out) /\ (k <= m - 1)%nat /\
    (forall i, (i < m)%nat -> v i - t i <= v k - t k) /\
    (forallb (fun x => x) out = true <-> in_order_within m t v)) as loop
    by now destruct (loop (S n)) as (k & out & -> & _ & _ & ?).
  induction m as [|m (k & out & so_far & ? & highest & IH)].
  { exists O, []. repeat split; try (intros; lia). intros _ i j ?. lia. }
  rewrite table_last, fold_left_app, so_far. cbn [fold_left turn].
  assert (exists p, qmax (v k - t k) (v m - t m) = v p - t p /\ (p <= m)%nat /\
                    forall i, (i <= m)%nat -> v i - t i <= v p - t p) as (p & -> & ? & top).
  { destruct (qmax_cases (v k - t k) (v m - t m)) as [[-> ?]|[-> ?]]; [exists m | exists k];
      (repeat split; [lia|]); intros i ?;
      (destruct (Nat.eq_dec i m) as [->|]; [|specialize (highest i ltac:(lia))]); lra. }
  exists p. eexists. split; [reflexivity|]. split; [lia|]. split; [intros; apply top; lia|].
  rewrite forallb_app. cbn [forallb]. unfold qle. rewrite andb_true_r, andb_true_iff, IH, Qle_bool_iff. split.
  - intros [before last] i j ?. destruct (Nat.eq_dec j m) as [->|]; [|apply before; lia].
    specialize (top i ltac:(lia)). lra.
  - intros each. split; [intros i j ?|]; apply each; lia.
Qed.

(* The entry of a list for the point that is at position i along the chain. *)
Definition along (chain : Chain) (numbers : list Q) (i : nat) : Q :=
  nth (nth i (Chain_points chain) O) numbers 0.

Section Tests.
  Variable chain : Chain.
  Let n := length (Chain_points chain).
  Let y := along chain (Chain_y chain).
  Let w := along chain (Chain_weights chain).
  Let v := along chain (Chain_answer chain).
  Let bits := Chain_bits chain.
  Let half_ulp := Chain_half_ulp chain.
  Hypothesis weights : positive n w.
  Hypothesis precise : (5 <= bits)%nat.

  Lemma ranked_is numbers : Chain_ranked chain numbers = table n (along chain numbers).
  Proof. unfold Chain_ranked. rewrite (table_of_list O (Chain_points chain)) at 1. now rewrite table_map. Qed.

  Definition fit_of (z : nat -> Q) : nat -> Q := entry (Chain_fit_of chain (table n z)).

  Lemma fit_of_is z : Chain_fit_of chain (table n z) = table n (fit_of z) /\ is_fit n w z (fit_of z).
  Proof.
    enough (PavaOptimal.best_rising w z n (Chain_fit_of chain (table n z))) as (size & up & best).
    { split; [rewrite <- size at 2; apply (table_of_list 0)|]. split; [exact up|]. intros rival better%best.
      pose proof (distance_positive n w weights (fit_of z) rival). unfold fit_of in *. lra. }
    unfold Chain_fit_of. rewrite ranked_is. cbv zeta. tables. fold w.
    replace (table n _) with (PavaOptimal.single_points w z n)
      by (apply map_ext; intros; now rewrite Nat.add_1_r).
    now destruct (PavaOptimal.stack_is_optimal w z n n None weights (le_n _)) as (blocks & -> & ?).
  Qed.

  (* The lists of the code, as functions of the position. *)
  Definition exact_fit : nat -> Q := fit_of y.
  Definition cluster_length (g : nat -> Q) (i : nat) : nat :=
    Cluster_length (cluster_at n g (fun k => Qabs (y k)) (Chain_error_of chain) i).
  Definition longer (i : nat) : nat :=
    if (cluster_length v i <? cluster_length exact_fit i)%nat then cluster_length exact_fit i
      else cluster_length v i.
  Definition eps (i : nat) : Q := summing_error (longer i) bits.
  Definition running_eps (i : nat) : Q := running_error (longer i) bits.
  Definition largest : nat -> Q := run_largest n exact_fit (fun k => Qabs (y k)).
  Definition largest_met : nat -> Q := run_largest n v largest.
  Definition largest_residual : nat -> Q := run_largest n exact_fit (fun k => Qabs (y k - exact_fit k)).

  Definition running_mean (scope : Scope) (i : nat) : Q :=
    if Scope_beq scope ANYWHERE then running_eps i * largest i
    else eps i * running_mean_scale (largest i) (qmin (largest i) (largest_residual i)).

  Definition quick_bound (scope : Scope) (i : nat) : Q :=
    let own := eps i * Qabs (exact_fit i) in if Scope_beq scope POINT then own
      else qmax own (running_mean scope i).

  Definition move (scope : Scope) (i : nat) : Q :=
    let own := eps i * Qabs (y i) in let mixing := running_eps i * largest_met i in
    if Scope_beq scope POINT then own
    else qmax own (qmax (running_mean scope i) (if Scope_beq scope BLOCK then running_eps i * mixing else
      mixing)).

  Lemma sizes_nonnegative k : (k < n)%nat -> 0 <= Qabs (y k).
  Proof. intros _. apply Qabs_nonneg. Qed.

  Lemma error_of_nonnegative k : 0 <= Chain_error_of chain k.
  Proof. exact (proj1 (errors_nonnegative bits precise k)). Qed.

  Lemma largest_nonnegative k : (k < n)%nat -> 0 <= largest k.
  Proof.
    intros inside. destruct (run_largest_is_reached n exact_fit _ sizes_nonnegative k inside)
      as (j & _ & _ & same).
    unfold largest. rewrite same. apply Qabs_nonneg.
  Qed.

  Lemma data_is : Chain_data chain = table n y.
  Proof. apply ranked_is. Qed.

  Lemma values_is : Chain_values chain = table n v.
  Proof. apply ranked_is. Qed.

  Lemma exact_is : Chain_exact chain = table n exact_fit.
  Proof. unfold Chain_exact. rewrite data_is. apply fit_of_is. Qed.

  Lemma errors_is : Chain_errors chain = table n (fun i => Qabs (v i - exact_fit i)).
  Proof. unfold Chain_errors. rewrite values_is, exact_is. now tables. Qed.

  Lemma lengths_is : Chain_lengths chain = table n longer.
  Proof.
    unfold Chain_lengths, Chain_sizes. rewrite data_is, values_is, exact_is, table_map.
    rewrite !(cluster_of_each_is n _ _ _ sizes_nonnegative error_of_nonnegative). cbv zeta. now tables.
  Qed.

  Lemma eps_is : Chain_eps chain = table n eps /\ Chain_running_eps chain = table n running_eps.
  Proof. unfold Chain_eps, Chain_running_eps. rewrite lengths_is. now tables. Qed.

  Lemma largest_is : Chain_largest chain = table n largest.
  Proof.
    unfold Chain_largest, Chain_sizes. rewrite data_is, exact_is, table_map.
    apply largest_in_block_is, sizes_nonnegative.
  Qed.

  Lemma mixing_is : Chain_mixing_error chain = table n (fun i => running_eps i * largest_met i).
  Proof.
    unfold Chain_mixing_error. rewrite (proj2 eps_is), values_is, largest_is.
    rewrite largest_in_block_is by exact largest_nonnegative. now tables.
  Qed.

  Lemma running_mean_is scope : Chain_running_mean chain scope = table n (running_mean scope).
  Proof.
    unfold Chain_running_mean, running_mean.
    rewrite (proj1 eps_is), (proj2 eps_is), largest_is, data_is, exact_is.
    tables. rewrite largest_in_block_is by (intros; apply Qabs_nonneg). cbv zeta. tables. now destruct scope.
  Qed.

  Lemma quick_bound_is scope : Chain_quick_bound chain scope = table n (quick_bound scope).
  Proof.
    unfold Chain_quick_bound, _greater. rewrite running_mean_is, (proj1 eps_is), exact_is. cbv zeta. tables.
    now destruct scope.
  Qed.

  Lemma moves_is scope : Chain_moves chain scope = table n (move scope).
  Proof.
    unfold Chain_moves, _greater. rewrite running_mean_is, mixing_is, (proj1 eps_is), (proj2 eps_is), data_is.
    destruct scope; cbn [Scope_beq]; cbv zeta; now tables.
  Qed.

  (* The tests, for a tolerance t. *)
  Definition is_near (t distance : nat -> Q) : Prop :=
    forall i, (i < n)%nat -> Qabs (v i - exact_fit i) <= t i + half_ulp (v i) + distance i.

  Definition is_enveloped (t r : nat -> Q) : Prop :=
    forall i, (i < n)%nat ->
      fit_of (fun k => y k - r k) i - (t i + half_ulp (v i)) <= v i <=
      fit_of (fun k => y k + r k) i + (t i + half_ulp (v i)).

  Lemma violation_is tolerance scope :
    let t := along chain tolerance in
    Chain_violation chain tolerance scope = None <->
    in_order_within n t v /\
    (is_near t (quick_bound scope) \/
     is_enveloped t (move scope) /\ (scope = ANYWHERE \/ is_near t (fun i => running_eps i * largest_met i))).
  Proof.
    intros t. set (slack := table n (fun i => t i + half_ulp (v i))).
    assert (near : forall d, Chain_is_within chain slack (table n d) = true <-> is_near t d).
    { intros d. unfold Chain_is_within, slack, is_near, qle. rewrite errors_is. tables. rewrite table_all.
      split; intros each i inside; now apply Qle_bool_iff, each. }
    assert (between : forall r, Chain_is_in_envelope chain slack (table n r) = true <-> is_enveloped t r).
    { intros r. unfold Chain_is_in_envelope, slack, is_enveloped, qle. rewrite data_is, values_is. tables.
      rewrite !(proj1 (fit_of_is _)). cbv zeta. tables. rewrite table_all.
      split; intros each i inside; specialize (each i inside); now rewrite andb_true_iff, !Qle_bool_iff in *.
      }
    rewrite <- in_order_is, <- !near, <- between. unfold Chain_violation, Chain_explains.
    rewrite quick_bound_is, moves_is, mixing_is, values_is, ranked_is, table_zip, table_map. cbv zeta.
    change (table n (fun i => along chain tolerance i + _)) with slack. fold t. clear near between.
    destruct (forallb _ _), (Chain_is_within chain slack (table n (quick_bound scope))),
      (Chain_is_in_envelope _ _ _), (Chain_is_within _ _ _), scope; cbn; intuition discriminate.
  Qed.

  Lemma exact_is_rounded :
    Chain_is_exact chain = true ->
    rising n v /\ forall i, (i < n)%nat -> v i == exact_fit i \/
      Chain_rounds_to chain (exact_fit i) (v i) = true.
  Proof.
    unfold Chain_is_exact. fold n. rewrite values_is, exact_is. tables. cbv zeta.
    rewrite andb_true_iff, in_order_is, table_all. intros [each up]. split.
    - intros i j order. specialize (up i j order). cbv beta in up. lra.
    - intros i [same%Qeq_bool_iff|]%each%orb_true_iff; auto.
  Qed.

  (* The error at i exceeds the tolerance by many ulps of f, and by over 1% of the range of y. *)
  Definition is_visible (t f : nat -> Q) (i : nat) : Prop :=
    t i + count (Chain_visible_ulps chain) * (2 * half_ulp (f i)) < Qabs (v i - f i) /\
    forall j k, (j < n)%nat -> (k < n)%nat -> t i + (y j - y k) * (1 # 100) < Qabs (v i - f i).

  Lemma greatest_is m F : exists k, (k <= m)%nat /\ greatest (table (S m) F) = F k /\
    forall i, (i <= m)%nat -> F i <= F k.
  Proof.
    unfold greatest. rewrite table_first. cbn [hd tl]. induction m as [|m (k & ? & so_far & top)].
    - exists O. repeat split; [lia|]. intros i ?. replace i with O by lia. lra.
    - rewrite table_last, fold_left_app, so_far. cbn [fold_left].
      destruct (qmax_cases (F k) (F (S m))) as [[-> ?]|[-> ?]]; [exists (S m) | exists k];
        (repeat split; [lia|]); intros i ?;
        (destruct (Nat.eq_dec i (S m)) as [->|]; [|specialize (top i ltac:(lia))]); lra.
  Qed.

  Lemma visible_is tolerance :
    Chain_visible chain tolerance <> [] <-> exists i, (i < n)%nat /\
      is_visible (along chain tolerance) exact_fit i.
  Proof.
    unfold Chain_visible. rewrite errors_is, ranked_is, exact_is, data_is.
    rewrite (table_of_list O (Chain_points chain)). fold n. tables. cbv zeta.
    match goal with |- context [filter ?T (table n ?R)] => set (test := T); set (row := R) end.
    assert (each : forall i, (i < n)%nat -> test (row i) = true <-> is_visible (along chain tolerance)
      exact_fit i).
    { intros i inside. unfold test, row, is_visible, qlt. fold half_ulp. change of_nat with count.
      rewrite andb_true_iff, !negb_true_iff, <- !not_true_iff_false, !Qle_bool_iff.
      replace n with (S (n - 1)) at 1 2 by lia.
      destruct (greatest_is (n - 1) y) as (j & ? & -> & top), (greatest_is (n - 1) (fun k => - y k))
        as (k & ? & -> & low).
      split; intros [one other].
      - split; [lra|]. intros p q ? ?. specialize (top p ltac:(lia)). specialize (low q ltac:(lia)). lra.
      - specialize (other j k ltac:(lia) ltac:(lia)). lra. }
    assert (member : forall x, In x (filter test (table n row)) <-> exists i, (i < n)%nat /\ x = row i /\
      test x = true).
    { intros x. unfold table. rewrite filter_In, in_map_iff. split.
      - intros [(i & <- & ?%in_seq) ?]. exists i. now split; [lia|].
      - intros (i & ? & -> & ?). split; [exists i; rewrite in_seq; now split; [|lia] | assumption]. }
    destruct (filter test (table n row)) as [|x rest]; split; try easy.
    - intros (i & inside & seen%each); [|exact inside]. destruct (proj2 (member (row i))). eauto.
    - destruct (proj1 (member x) (or_introl eq_refl)) as (i & inside & -> & seen%each); eauto.
  Qed.
End Tests.
