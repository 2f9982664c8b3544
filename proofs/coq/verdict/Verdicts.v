(* What the oracle's verdict on a least-squares fit of a chain means. docs/proofs/verdicts.md tells the
   argument. *)

From Coq Require Import String QArith List Lia Lqa.
Require Export Grading Rounded.

Set Default Proof Using "All".

Definition grade (chain : Chain) (tolerances : Tolerances) : string :=
  grade_from (Chain_tests chain) tolerances.

Definition passed (chain : Chain) (tolerances : Tolerances) : Prop :=
  passes (grade chain tolerances) (Tolerances_strict tolerances) = true.

(* All that is assumed of the format of the answer. *)
Record has_format (chain : Chain) : Prop := {
  enough_bits : (5 <= Chain_bits chain)%nat;
  half_ulp_nonnegative : forall x, 0 <= Chain_half_ulp chain x;
  half_ulp_of_number : forall x x', x == x' -> Chain_half_ulp chain x == Chain_half_ulp chain x';
  rounding_error : forall x r, Chain_rounds_to chain x r = true -> Qabs (r - x) <= Chain_half_ulp chain r
}.

Definition are_nested (chain : Chain) (tolerances : Tolerances) : Prop :=
  forall i, 0 <= along chain (Tolerances_printed tolerances) i <= along chain (Tolerances_in_all tolerances)
    i /\
            along chain (Tolerances_in_all tolerances) i <= along chain (Tolerances_gross tolerances) i.

(* From a to b - 1, no step of g exceeds 9 (b - a) u times the largest |y| there. *)
Definition nearly_level (u : Q) (y g : nat -> Q) (a b : nat) : Prop :=
  exists j, (a <= j < b)%nat /\
    forall k, (a <= k)%nat -> (S k < b)%nat -> Qabs (g (S k) - g k) <= 9 * count (b - a) * u * Qabs (y j).

Lemma abs_above x r : r <= Qabs x -> r <= x \/ r <= - x.
Proof. apply Qabs_case; auto. Qed.

Section Verdicts.
  Variables (chain : Chain) (tolerances : Tolerances) (f : nat -> Q).
  Let n := length (Chain_points chain).
  Let y := along chain (Chain_y chain).
  Let w := along chain (Chain_weights chain).
  Let v := along chain (Chain_answer chain).
  Let t := along chain (Tolerances_in_all tolerances).
  Let u := unit_roundoff (Chain_bits chain).
  Let half_ulp := Chain_half_ulp chain.
  Hypothesis format : has_format chain.
  Hypothesis nested : are_nested chain tolerances.
  Hypothesis weights : positive n w.
  Hypothesis optimal : is_fit n w y f.

  Local Notation precise := (enough_bits chain format).
  Local Notation sizes := (sizes_nonnegative chain weights precise).
  Local Notation errors := (error_of_nonnegative chain weights precise).
  Local Notation exact := (exact_fit chain).

  Lemma roundoff_is_small : 0 < u <= 1 # 32.
  Proof. pose proof (roundoff_is_inverse _ precise). unfold u. lra. Qed.

  Lemma exact_is_fit : is_fit n w y exact.
  Proof. exact (proj2 (fit_of_is chain weights precise y)). Qed.

  Lemma exact_is_f i : (i < n)%nat -> exact i == f i.
  Proof. exact (fit_is_unique n w y weights _ _ exact_is_fit optimal i). Qed.

  Lemma visible_alike i : (i < n)%nat -> is_visible chain t exact i <-> is_visible chain t f i.
  Proof.
    intros same%exact_is_f. unfold is_visible. rewrite (half_ulp_of_number _ format _ _ same).
    split; intros [one other]; (split; [|intros j k J K; specialize (other j k J K)]); now rewrite same in *.
  Qed.

  Lemma longer_is i :
    (cluster_length chain exact i <= longer chain i /\ cluster_length chain v i <= longer chain i)%nat /\
    (longer chain i = cluster_length chain exact i \/ longer chain i = cluster_length chain v i).
  Proof. unfold longer. fold v. destruct (Nat.ltb_spec (cluster_length chain v i) (cluster_length chain exact
    i)); lia. Qed.

  Lemma largest_is_above i k : (i < n)%nat -> (k < n)%nat -> exact k == exact i ->
    Qabs (y k) <= largest chain i.
  Proof. apply (run_largest_is_above n exact _ sizes), exact_is_fit. Qed.

  Lemma met_is_above i j :
    rising n v -> (i < n)%nat -> (j < n)%nat -> v j == v i \/ exact j == exact i ->
      Qabs (y j) <= largest_met chain i.
  Proof.
    intros up I J [same|same]; pose proof (run_largest_is_above n v _ (largest_nonnegative chain weights
      precise) i) as met.
    - apply (Qle_trans _ (largest chain j)); [now apply largest_is_above | now apply met].
    - apply (Qle_trans _ (largest chain i)); [now apply largest_is_above | now apply met].
  Qed.

  (** A pass means near the optimum *)

  (* Around i, neither the optimum nor the answer is nearly level over more than L points. *)
  Definition bounds_clusters (i L : nat) : Prop :=
    forall a b, (a <= i < b)%nat -> (b <= n)%nat -> nearly_level u y f a b \/ nearly_level u y v a b ->
      (b - a <= L)%nat.

  Lemma cluster_is_nearly_level g i : (i < n)%nat -> exists a b,
    (a <= i < b)%nat /\ (b <= n)%nat /\ cluster_length chain g i = (b - a)%nat /\ nearly_level u y g a b.
  Proof.
    intros inside. destruct (cluster_at_is n g _ _ sizes errors i inside) as (a & b & ? & ? & own & _).
    destruct own as [(_ & _ & _ & ?) _ _ (j & ? & size) steps]. exists a, b. do 3 (split; [assumption|]).
    exists j. split; [assumption|]. intros k ? ?.
    destruct (steps k) as (p & q & (P & R & both%count_rises) & step); auto.
    rewrite size in step. apply (Qle_trans _ _ _ step), Qmult_le_compat_r; [|apply Qabs_nonneg].
    apply (summing_error_is_linear _ precise) in P, R. rewrite count_add in both.
    destruct (roundoff_is_inverse _ precise) as (_ & ? & _). unfold Chain_error_of, u. nra.
  Qed.

  Lemma longer_is_bounded i L : (i < n)%nat -> bounds_clusters i L -> (longer chain i <= L)%nat.
  Proof.
    intros inside bounded. destruct (longer_is i) as [_ [-> | ->]].
    - destruct (cluster_is_nearly_level exact i inside) as (a & b & ? & ? & -> & j & ? & steps).
      apply bounded; auto. left. exists j. split; [assumption|]. intros k ? ?. rewrite <- !exact_is_f by lia.
      auto.
    - destruct (cluster_is_nearly_level v i inside) as (a & b & ? & ? & -> & ?). auto.
  Qed.

  Lemma how_it_passed :
    passed chain tolerances ->
    grade chain tolerances = "exact"%string /\ rising n v /\
      (forall i, (i < n)%nat -> Qabs (v i - f i) <= half_ulp (v i)) \/
    Chain_visible chain (Tolerances_in_all tolerances) = [] /\ exists more scope,
      (forall i, more i <= t i) /\ in_order_within n more v /\
      (scope = POINT \/ scope = BLOCK /\ Tolerances_strict tolerances = false /\ grade chain tolerances <>
        "stable"%string) /\
      (is_near chain more (quick_bound chain scope) \/
       is_enveloped chain more (move chain scope) /\
         is_near chain more (fun i => running_eps chain i * largest_met chain i)).
  Proof.
    intros [[graded [up each]%(exact_is_rounded chain weights precise)]|(unseen & tolerance & scope & test &
      which & narrow)]%what_passes;
      [left | right]; (split; [assumption|]).
    - split; [exact up|]. intros i inside. rewrite <- exact_is_f by exact inside.
      destruct (each i inside) as [same|]; [|now apply rounding_error].
      pose proof (half_ulp_nonnegative _ format (v i)). apply abs_below. fold v in same. unfold half_ulp. lra.
    - apply (violation_is chain weights precise) in test as [up near]. exists (along chain tolerance), scope.
      split; [intros i; destruct (nested i), which as [-> | ->]; unfold t; lra|]. do 2 (split; [assumption|]).
      destruct near as [|[? [->|]]]; auto. now destruct narrow as [|[]].
  Qed.

  Theorem passed_is_near i L M :
    passed chain tolerances -> (i < n)%nat -> bounds_clusters i L -> count (11 * L + 1) * u < 1 ->
    (forall j k, (j < n)%nat -> (k < n)%nat -> v j == v i -> f k == f j -> Qabs (y k) <= M) ->
    Qabs (v i - f i) <= gamma u (11 * L + 1) * M + half_ulp (v i) + t i.
  Proof.
    intros pass inside short%longer_is_bounded few bounded; [|exact inside].
    destruct (errors_below _ precise _ _ short few) as (_ & summed & stepped),
      (errors_nonnegative _ precise (longer chain i)) as [S0 R0].
    fold u (eps chain i) (running_eps chain i) in summed, stepped, S0, R0.
    assert (blocks : forall j, (j < n)%nat -> v j == v i -> 0 <= largest chain j <= M).
    { intros j J same. destruct (run_largest_is_reached n exact _ sizes j J) as (k & K & level & reached).
      change (largest chain j = Qabs (y k)) in reached. rewrite reached.
      rewrite !exact_is_f in level by assumption.
      split; [apply Qabs_nonneg | now apply (bounded j)]. }
    assert (own : 0 <= largest chain i <= M) by now apply blocks.
    destruct (how_it_passed pass) as [(_ & _ & near)|(_ & more & scope & less & _ & narrow & near)].
    { specialize (near i inside). destruct (nested i). assert (0 <= gamma u (11 * L + 1) * M) by nra.
    unfold t. lra. }
    rewrite <- exact_is_f by exact inside. specialize (less i).
    destruct near as [near|[_ near]]; apply (Qle_trans _ _ _ (near i inside)); fold v half_ulp.
    - enough (quick_bound chain scope i <= gamma u (11 * L + 1) * M) by lra.
      assert (eps chain i * M * (11 # 4) <= gamma u (11 * L + 1) * M) by nra.
      assert (0 <= eps chain i * M) by nra.
      destruct (value_is_among_its_data n w weights y exact i exact_is_fit inside) as (k & K & level & ?).
      apply largest_is_above in level; auto. assert (eps chain i * Qabs (exact i) <= eps chain i * M) by nra.
      destruct narrow as [->|[-> _]]; unfold quick_bound; cbn [Scope_beq]; cbv zeta; [lra|].
      destruct (qmax_cases (eps chain i * Qabs (exact i)) (running_mean chain BLOCK i)) as [[-> _]|[-> _]];
        [|lra].
      unfold running_mean, running_mean_scale, Qdiv. cbn [Scope_beq]. change (/ 7) with (1 # 7).
      change (/ 4) with (1 # 4).
      destruct (qmin_cases (largest chain i) (largest_residual chain i)) as [[-> ?]|[-> ?]]; nra.
    - destruct (run_largest_is_reached n v _ (largest_nonnegative chain weights precise) i inside)
        as (j & J & same & reached).
      change (largest_met chain i = largest chain j) in reached. rewrite reached.
      specialize (blocks j J same). nra.
  Qed.

  (* For a float, half an ulp is at most u times itself, or else half of the least positive float. *)
  Theorem passed_is_near_everywhere i Y tiny :
    passed chain tolerances -> (i < n)%nat -> count (11 * n + 2) * u < 1 ->
    (forall k, (k < n)%nat -> Qabs (y k) <= Y) -> half_ulp (v i) <= u * Qabs (v i) + tiny ->
    Qabs (v i - f i) <= gamma u (11 * n + 2) * Y + (tiny + t i) / (1 - u).
  Proof.
    intros pass inside few bounded half. assert (small : 0 < u <= 1 # 32) by apply roundoff_is_small.
    replace (11 * n + 2)%nat with (S (11 * n + 1)) in * by lia. unfold gamma. rewrite count_next in *.
    assert (near : Qabs (v i - f i) <= gamma u (11 * n + 1) * Y + half_ulp (v i) + t i).
    { apply passed_is_near; auto; [intros a b ? ? _; lia | lra]. }
    destruct (value_is_among_its_data n w weights y f i optimal inside) as (k & K & _ & among).
    specialize (bounded k K).
    assert (Qabs (v i) <= Qabs (v i - f i) + Y) 
      by (pose proof (Qabs_triangle_reverse (v i) (f i)); lra).
    pose proof (Qabs_nonneg (f i)). pose proof (count_nonnegative (11 * n + 1)). unfold gamma in near.
    assert (some : 0 <= count (11 * n + 1) * u) by nra.
    setoid_replace ((count (11 * n + 1) + 1) * u) with (count (11 * n + 1) * u + u) by ring.
    rewrite Qmult_plus_distr_l, Qmult_1_l in few.
    set (x := count (11 * n + 1) * u) in *. clearbody x.
    assert (one : x / (1 - x) * (1 - x) == x) by (field; lra).
    assert (other : (x + u) / (1 - (x + u)) * (1 - (x + u)) == x + u) by (field; lra).
    assert (share : (tiny + t i) / (1 - u) * (1 - u) == tiny + t i) by (field; lra).
    assert (grows : x / (1 - x) + u <= (x + u) / (1 - (x + u)) * (1 - u)).
    { clear - one other few small some. generalize dependent (x / (1 - x)).
    generalize dependent ((x + u) / (1 - (x + u))).
      intros h other g one. assert (0 <= h) by nra.
      assert (0 <= (1 + h) * (x * u)) by (apply Qmult_le_0_compat; nra). nra. }
    apply (Qmult_le_compat_r _ _ Y) in grows; [|lra].
    assert (u * Qabs (v i) <= u * (Qabs (v i - f i) + Y)) by (apply Qmult_le_l; lra).
    apply (Qmult_le_r _ _ (1 - u)); lra.
  Qed.

  Theorem passed_is_in_order_and_shows_no_error :
    passed chain tolerances ->
    in_order_within n t v /\
    (grade chain tolerances = "exact"%string \/ forall i, (i < n)%nat -> ~ is_visible chain t f i).
  Proof.
    intros [(? & up & _)|(unseen & more & _ & less & up & _)]%how_it_passed; split; auto.
    - intros i j order%up. destruct (nested i), (nested j). unfold t. lra.
    - intros i j order%up. pose proof (less i). pose proof (less j). lra.
    - right. intros i inside seen%visible_alike; [|exact inside].
      apply (proj2 (visible_is chain weights precise (Tolerances_in_all tolerances))); eauto.
  Qed.

  Theorem stable_is_in_envelope L :
    passed chain tolerances -> grade chain tolerances = "stable"%string \/
      Tolerances_strict tolerances = true ->
    (forall i, (i < n)%nat -> bounds_clusters i (L i) /\ count (11 * L i + 1) * u < 1) ->
    let eps i := gamma u (4 * L i + 1) in let slack i := half_ulp (v i) + t i in
    (forall i, (i < n)%nat -> Qabs (v i - f i) <= eps i * Qabs (f i) + slack i) \/
    forall low high,
      is_fit n w (fun i => y i - eps i * Qabs (y i)) low ->
        is_fit n w (fun i => y i + eps i * Qabs (y i)) high ->
      forall i, (i < n)%nat -> low i - slack i <= v i <= high i + slack i.
  Proof.
    intros pass narrowest short wider slack.
    assert (widened : forall i x, (i < n)%nat -> 0 <= eps chain i * Qabs x <= wider i * Qabs x).
    { intros i x inside. destruct (short i inside) as [bounded%longer_is_bounded few]; [|exact inside].
      destruct (errors_below _ precise _ _ bounded few)
        as [? _], (errors_nonnegative _ precise (longer chain i)) as [? _].
      pose proof (Qabs_nonneg x). unfold eps, wider, u. split; nra. }
    unfold slack. destruct (how_it_passed pass)
      as [(_ & _ & near)|(_ & more & scope & less & _ & [->|(_ & ? & ?)] & near)];
      [| |destruct narrowest; congruence].
    { left. intros i inside. specialize (near i inside). specialize (widened i (f i) inside).
    destruct (nested i). unfold t. lra. }
    destruct near as [near|[between _]]; [left | right; intros low high Low High]; intros i inside;
      specialize (less i).
    - specialize (near i inside). specialize (widened i (f i) inside). unfold quick_bound in near.
      cbn [Scope_beq] in near.
      cbv zeta in near. rewrite exact_is_f in near by exact inside. fold v half_ulp in near. lra.
    - specialize (between i inside). fold v y half_ulp in between.
      assert (moves : forall k, (k < n)%nat -> move chain POINT k <= wider k * Qabs (y k))
        by (intros; now apply widened).
      pose proof (fun z => proj2 (fit_of_is chain weights precise z)) as fits.
      pose proof (fit_rises_with_data n w weights _ _ _ _ 0 Low (fits (fun k => y k - move chain POINT k)))
        as below.
      pose proof (fit_rises_with_data n w weights _ _ _ _ 0 (fits (fun k => y k + move chain POINT k)) High)
        as above.
      specialize (below ltac:(intros k ?%moves; cbv beta; lra) i inside).
      specialize (above ltac:(intros k ?%moves; cbv beta; lra) i inside). lra.
  Qed.

  (** An answer within the bounds on rounding passes *)

  Definition passes_unless_visible : Prop :=
    (grade chain tolerances = "exact" \/ grade chain tolerances = "stable")%string /\
      passed chain tolerances \/
    grade chain tolerances = "inconclusive"%string /\ exists i, (i < n)%nat /\ is_visible chain t f i.

  Definition is_no_fault : Prop :=
    passes (grade chain tolerances) false = true \/ grade chain tolerances = "inconclusive"%string.

  (* Each point lies in a run of at least L equal values, in the optimum or in the answer. And L u is small.
     *)
  Definition are_run_lengths (L : nat -> nat) : Prop :=
    forall i, (i < n)%nat -> 22 * (count (L i) + 1) * u <= 1 /\
      exists a b, (a <= i < b)%nat /\ (b <= n)%nat /\ (L i <= b - a)%nat /\
        (level f a b (f i) \/ level v a b (v i)).

  Lemma run_is_in_cluster L i :
    are_run_lengths L -> (i < n)%nat -> (L i <= cluster_length chain exact i \/ L i <= cluster_length chain v
      i)%nat.
  Proof.
    intros runs inside. destruct (runs i inside) as (_ & a & b & range & ? & ? & [flat|flat]); [left | right];
      (apply Nat.le_trans with (b - a)%nat; [assumption|]); apply (level_is_in_cluster n _ _ _ sizes errors);
        auto.
    intros k ?. rewrite !exact_is_f by lia. auto.
  Qed.

  Lemma run_is_allowed L i :
    are_run_lengths L -> (i < n)%nat ->
    0 <= gamma u (4 * L i) <= eps chain i /\ gamma u (4 * L i) <= gamma u (11 * L i) <= running_eps chain i.
  Proof.
    intros runs inside. apply (errors_above _ precise); [|now apply runs].
    pose proof (run_is_in_cluster L i runs inside). pose proof (longer_is i). lia.
  Qed.

  Lemma rising_is_in_order more : rising n v -> (forall i, 0 <= more i) -> in_order_within n more v.
  Proof. intros up some i j order%up. pose proof (some i). pose proof (some j). lra. Qed.

  Lemma envelope_is_allowed more r wider :
    (forall i, 0 <= more i) -> in_envelope n w y r v -> (forall i, (i < n)%nat -> r i <= wider i) ->
    is_enveloped chain more wider.
  Proof.
    intros some between widened i inside.
    pose proof (fun z => proj2 (fit_of_is chain weights precise z)) as fits.
    specialize (between _ _ (fits _) (fits _) i inside). fold v y.
    pose proof (fit_rises_with_data n w weights _ _ _ _ 0 (fits (fun k => y k - wider k)) (fits (fun k => y k
      - r k))) as below.
    pose proof (fit_rises_with_data n w weights _ _ _ _ 0 (fits (fun k => y k + r k)) (fits (fun k => y k +
      wider k))) as above.
    specialize (below ltac:(intros k ?%widened; cbv beta; lra) i inside).
    specialize (above ltac:(intros k ?%widened; cbv beta; lra) i inside).
    pose proof (some i). pose proof (half_ulp_nonnegative _ format (v i)). lra.
  Qed.

  Lemma stable_passes : Chain_violation chain (Tolerances_printed tolerances) POINT = None ->
    passes_unless_visible.
  Proof.
    intros [|[? (i & inside & seen)%(visible_is chain weights precise)]]%(what_is_stable (Chain_tests
      chain)); [now left | right].
    split; [assumption|]. exists i. split; [|apply visible_alike]; assumption.
  Qed.

  Theorem near_is_passed L :
    rising n v -> are_run_lengths L ->
    (forall i, (i < n)%nat -> Qabs (v i - f i) <= gamma u (4 * L i) * Qabs (f i) + half_ulp (v i)) ->
    passes_unless_visible.
  Proof.
    intros up runs near. apply stable_passes, (violation_is chain weights precise).
    split; [apply rising_is_in_order; [exact up | apply nested]|]. left. intros i inside.
    unfold quick_bound. cbn [Scope_beq]. cbv zeta. rewrite exact_is_f by exact inside. fold v half_ulp.
    specialize (near i inside). destruct (nested i), (run_is_allowed L i runs inside).
    pose proof (Qabs_nonneg (f i)). nra.
  Qed.

  (* Point j may have a longer run than i, and so a greater error. Then a step between them exceeds that
     error. *)
  Lemma neighbour_is_allowed L i j :
    rising n v -> are_run_lengths L -> (i < n)%nat -> (j < n)%nat -> v j == v i \/ exact j == exact i ->
    let r := gamma u (4 * L j) * Qabs (y j) in
    r <= running_eps chain i * largest_met chain i \/ r <= Qabs (exact j - exact i) \/ r <= Qabs (v j - v i).
  Proof.
    intros up runs I J met%met_is_above r; auto. pose proof (Qabs_nonneg (y j)).
    destruct (runs j J) as [few _].
    assert (either : forall g, rising n g -> (L j <= cluster_length chain g j)%nat ->
      (cluster_length chain g i <= longer chain i)%nat ->
      r <= running_eps chain i * largest_met chain i \/ r <= Qabs (g j - g i)).
    { intros g rises run shorter. destruct (same_or_apart n g _ _ sizes errors i j rises I J)
      as [same|apart]; [left | right].
      - assert (long : (L j <= longer chain i)%nat)
          by (unfold cluster_length in *; fold n in run, shorter; rewrite same in shorter; lia).
        destruct (errors_above _ precise _ _ long few). unfold r, running_eps, u. nra.
      - destruct (errors_above _ precise _ _ run few) as [[_ ?] _]. eapply Qle_trans; [|exact apart].
        now apply Qmult_le_compat_r. }
    destruct (longer_is i) as [[] _], (run_is_in_cluster L j runs J);
      [destruct (either exact (proj1 exact_is_fit)) | destruct (either v)]; auto.
  Qed.

  Theorem exact_for_nearby_data_is_passed z L :
    is_fit n w z v -> are_run_lengths L ->
    (forall i, (i < n)%nat -> Qabs (z i - y i) <= gamma u (4 * L i) * Qabs (y i)) ->
    passes_unless_visible.
  Proof.
    intros fit runs nearby. pose proof (proj1 fit) as up.
    apply stable_passes, (violation_is chain weights precise).
    split; [apply rising_is_in_order; [exact up | apply nested]|]. right. split; [|right].
    - apply (envelope_is_allowed _ (fun i => gamma u (4 * L i) * Qabs (y i))); [apply nested | |].
      + intros low high Low High i inside. rewrite <- (Qplus_0_r (high i)), <- (Qplus_0_r (v i)) at 1.
        split; [apply (fit_rises_with_data n w weights _ _ _ _ 0 Low fit)
          | apply (fit_rises_with_data n w weights _ _ _ _ 0 fit High)];
          auto; intros k ?%nearby%abs_below; lra.
      + intros i inside. destruct (run_is_allowed L i runs inside) as [[_ less] _].
        exact (Qmult_le_compat_r _ _ _ less (Qabs_nonneg _)).
    - intros i inside. fold v. destruct (nested i) as [[? _] _].
      pose proof (half_ulp_nonnegative _ format (v i)).
      assert (0 <= running_eps chain i * largest_met chain i).
      { apply Qmult_le_0_compat; [apply (errors_nonnegative _ precise)|].
        apply (Qle_trans _ _ _ (Qabs_nonneg (y i))), met_is_above; auto. now left. }
      apply abs_below. split.
      + destruct (moves_with_a_neighbour n w weights z v y exact i fit exact_is_fit inside)
          as (j & J & linked & moved).
        pose proof (proj1 (abs_below _ _) (nearby j J)).
        destruct (neighbour_is_allowed L i j up runs inside J ltac:(tauto)) as [|[apart|apart]];
          [lra | apply abs_above in apart; lra ..].
      + destruct (moves_with_a_neighbour n w weights y exact z v i exact_is_fit fit inside)
          as (j & J & linked & moved).
        pose proof (proj1 (abs_below _ _) (nearby j J)).
        destruct (neighbour_is_allowed L i j up runs inside J ltac:(tauto)) as [|[apart|apart]];
          [lra | apply abs_above in apart; lra ..].
  Qed.

  Theorem envelope_is_no_fault r L :
    rising n v -> in_envelope n w y r v -> are_run_lengths L ->
    (forall i, (i < n)%nat -> exists k, (k < n)%nat /\ v k == v i /\ r i <= gamma u (11 * L i) * Qabs (y k))
      ->
    is_no_fault.
  Proof.
    intros up between runs radius.
    enough (any : forall more, (forall i, 0 <= along chain more i) -> Chain_violation chain more ANYWHERE =
      None)
      by (apply what_is_no_fault; apply any; intros i; destruct (nested i); lra).
    intros more some. apply (violation_is chain weights precise). split; [now apply rising_is_in_order|].
    right. split; [|now left]. apply (envelope_is_allowed _ r); auto. intros i inside.
    destruct (radius i inside) as (k & K & same & ?), (run_is_allowed L i runs inside).
    pose proof (met_is_above i k up inside K (or_introl same)). pose proof (Qabs_nonneg (y k)).
    assert (r i <= running_eps chain i * largest_met chain i) by nra.
    unfold move. cbn [Scope_beq]. cbv zeta. set (inner := qmax (running_mean chain ANYWHERE i) _).
    assert (r i <= inner) by (unfold inner; edestruct qmax_cases as [[-> ?]|[-> ?]]; lra).
    edestruct qmax_cases as [[-> ?]|[-> ?]]; lra.
  Qed.

  (* The programs of Rounded.v, with any operations that round once. *)
  Theorem float_pava_is_passed (rounds : Q -> Q -> Prop) longest :
    (forall x r, rounds x r -> near u 1 x r) ->
    bounds_lengths n v (fun _ => longest) -> 22 * (count longest + 1) * u <= 1 ->
    (means_answer rounds n w y v \/ sums_answer rounds n w y v -> passes_unless_visible) /\
    (steps_answer rounds n w y v -> is_no_fault).
  Proof.
    intros accurate short few. pose proof roundoff_is_small.
    assert (small : 0 <= u < 1) by lra. set (L := run_length n v (fun k => Qabs (y k))).
    assert (lengths : bounds_lengths n v L) by exact (run_is_longest n v _ sizes).
    assert (runs : are_run_lengths L).
    { intros i inside. destruct (run_is_level n v _ sizes i inside)
      as (a & b & _ & range & _ & B & flat & size & _).
      change (L i = (b - a)%nat) in size. rewrite size.
      pose proof (count_rises _ _ (short a b i range B flat)).
      split; [nra|]. exists a, b. auto. }
    assert (each : forall c i, (c <= 11)%nat -> (i < n)%nat -> count (c * L i) * u < 1).
    { intros c i ? [? _]%runs. pose proof (count_rises (c * L i) (11 * L i) ltac:(nia)) as less.
      rewrite (count_times 11) in less. change (count 11) with 11 in less. nra. }
    split.
    - intros [blocks up]%(sums_and_means_are_computed rounds n w y u small accurate weights).
      apply (computed_is_enclosed u n w y small weights v L) in blocks;
        [|exact lengths | intros; apply each; unfold envelope_constant; lia].
      apply (enclosed_is_exact_nearby n w weights) in blocks as (z & ? & ?);
        [now apply (exact_for_nearby_data_is_passed z L) | | exact up].
      intros i inside. destruct (run_is_allowed L i runs inside) as [[some _] _].
      exact (Qmult_le_0_compat _ _ some (Qabs_nonneg _)).
    - intros answer. pose proof (proj2 answer) as up. set (M := run_largest n v (fun k => Qabs (y k))).
      apply (envelope_is_no_fault (fun i => gamma u (11 * L i) * M i) L up); [|exact runs|].
      + apply (steps_are_in_envelope rounds n w y u small accurate weights v L M answer lengths); [auto|].
        intros i k. now apply (run_largest_is_above n v _ sizes).
      + intros i inside. destruct (run_largest_is_reached n v _ sizes i inside) as (k & ? & ? & reached).
        change (M i = Qabs (y k)) in reached. exists k. rewrite reached. repeat split; auto. lra.
  Qed.
End Verdicts.
