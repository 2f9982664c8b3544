(* Plain.v compares all pairs of points by their x. Once x is sorted into ties, it is enough to compare
   each tie with the next. The lemmas here say so for each shape and penalty, for any correct sorting. *)

Require Export Duality.
Notation sum_in_duality := sum.
Require Export Plain.
Require Import Lengths.
From Coq Require Import Permutation.
Open Scope R_scope.

(* Plain.v stands alone, so it has its own copy of `sum`. The lemmas on sums speak of the other one. *)
Notation sum := sum_in_duality.
Ltac one_sum := change (@Plain.sum) with (@sum) in *.

Lemma less_spec a b : BoolSpec (a < b) (b <= a) (less a b).
Proof. unfold less. destruct (Rlt_dec a b); constructor; lra. Qed.

Lemma in_points_at p a i : In i (points_at p a) <-> In i (points p) /\ x p i = a.
Proof. unfold points_at, equal. rewrite filter_In. destruct (Req_EM_T _ a); intuition congruence. Qed.

Lemma sum_of_same_members {A} (one other : list A) term :
  NoDup one -> NoDup other -> (forall a, In a one <-> In a other) -> sum one term = sum other term.
Proof.
  intros first second same. pose proof (NoDup_Permutation first second same) as shuffle. clear - shuffle.
  induction shuffle; simpl; lra.
Qed.

Lemma sum_up_to m term : forall n, (m <= n)%nat ->
  sum (seq 0 n) (fun k => if (k <? m)%nat then term k else 0) = sum (seq 0 m) term.
Proof.
  intros n enough. replace n with (m + (n - m))%nat by lia. rewrite seq_app, sum_app, (sum_zero (seq _ (n - m))).
  - rewrite Rplus_0_r. apply sum_eq. intros k ?%in_seq. destruct (Nat.ltb_spec k m); [easy | lia].
  - intros k ?%in_seq. destruct (Nat.ltb_spec k m); [lia | easy].
Qed.

Lemma sum_of_one j n term :
  sum (seq 0 n) (fun k => if (j =? k)%nat then term k else 0) = if (j <? n)%nat then term j else 0.
Proof.
  destruct (Nat.ltb_spec j n).
  - rewrite <- (sum_at j n (term j)) by easy. apply sum_eq. intros k _. now destruct (Nat.eqb_spec j k) as [->|].
  - apply sum_zero. intros k ?%in_seq. destruct (Nat.eqb_spec j k); [lia | easy].
Qed.

Lemma rising_run (h : nat -> R) a b :
  (a <= b)%nat -> (forall k, (a <= k < b)%nat -> h k <= h (S k)) -> h a <= h b.
Proof.
  induction 1 as [|b ? IH]; intros each; [lra|].
  apply Rle_trans with (h b); [apply IH; intros|]; apply each; lia.
Qed.

Section Ranked.
  (* Tie k holds the points that stand at the kth least x, which is its position. *)
  Variables (p : problem) (count : nat) (tie : nat -> list nat) (position : nat -> R).

  Record ranked : Prop := {
    positions_rise : forall k, (S k < count)%nat -> position k < position (S k);
    tie_members : forall k i, (k < count)%nat -> In i (tie k) <-> In i (points p) /\ x p i = position k;
    tie_distinct : forall k, (k < count)%nat -> NoDup (tie k);
    tie_inhabited : forall k, (k < count)%nat -> tie k <> [];
    tie_of_point : forall i, In i (points p) -> exists k, (k < count)%nat /\ In i (tie k) }.

  Hypothesis sorted : ranked.

  Lemma position_lt a b : (a < b < count)%nat -> position a < position b.
  Proof.
    intros ?. apply Rlt_le_trans with (position (S a)); [apply sorted; lia|].
    apply rising_run; [lia|]. intros. apply Rlt_le, sorted. lia.
  Qed.

  Lemma position_order a b : (a < count)%nat -> (b < count)%nat ->
    ((a < b)%nat /\ position a < position b) \/ a = b \/ ((b < a)%nat /\ position b < position a).
  Proof. intros. destruct (lt_eq_lt_dec a b) as [[|]|]; auto 6 using position_lt. Qed.

  Lemma less_position a b : (a < count)%nat -> (b < count)%nat -> less (position a) (position b) = (a <? b)%nat.
  Proof.
    intros at_a at_b. destruct (less_spec (position a) (position b)), (Nat.ltb_spec a b); try easy;
      destruct (position_order a b at_a at_b) as [[]|[->|[]]]; (lia || lra).
  Qed.

  Lemma x_in_tie k i : (k < count)%nat -> In i (tie k) -> x p i = position k.
  Proof. intros within member. now apply (tie_members sorted k i within). Qed.

  Lemma point_in_tie k i : (k < count)%nat -> In i (tie k) -> In i (points p).
  Proof. intros within member. now apply (tie_members sorted k i within). Qed.

  Lemma first_in_tie k : (k < count)%nat -> In (hd 0%nat (tie k)) (tie k).
  Proof. intros some%(tie_inhabited sorted). destruct (tie k); simpl; auto. Qed.

  Lemma pairs_by_ties (claim : nat -> nat -> Prop) : all_pairs p claim <->
    forall a b i j, (a < count)%nat -> (b < count)%nat -> In i (tie a) -> In j (tie b) -> claim i j.
  Proof.
    split; [intros each a b i j ? ? ? ?; apply each; eauto using point_in_tie|].
    intros each i j (a & ? & ?)%(tie_of_point sorted) (b & ? & ?)%(tie_of_point sorted). now apply (each a b).
  Qed.

  (** Sums over places and steps *)

  Lemma in_places a : In a (places p) <-> exists k, position k = a /\ In k (seq 0 count).
  Proof.
    unfold places. rewrite nodup_In, in_map_iff. split.
    - intros (i & <- & (k & ? & ?)%(tie_of_point sorted)). exists k. rewrite in_seq, (x_in_tie k i) by easy.
      split; [easy | lia].
    - intros (k & <- & [_ within]%in_seq). pose proof (first_in_tie k within).
      exists (hd 0%nat (tie k)). eauto using x_in_tie, point_in_tie.
  Qed.

  Lemma sum_over_places term : sum (places p) term = sum (seq 0 count) (fun k => term (position k)).
  Proof.
    rewrite <- (sum_map position). apply sum_of_same_members; [apply NoDup_nodup | |].
    - enough (forall size start, (start + size <= count)%nat -> NoDup (map position (seq start size))) by auto.
      induction size; intros start ?; constructor; [|apply IHsize; lia].
      intros (k & ? & ?%in_seq)%in_map_iff. pose proof (position_lt start k ltac:(lia)). lra.
    - intros a. now rewrite in_places, in_map_iff.
  Qed.

  Lemma is_step_position a b :
    (a < count)%nat -> (b < count)%nat -> is_step p (position a) (position b) = (S a =? b)%nat.
  Proof.
    intros ? ?. apply eq_true_iff_eq. unfold is_step.
    rewrite andb_true_iff, negb_true_iff, <- not_true_iff_false, existsb_exists, less_position by easy.
    rewrite Nat.ltb_lt, Nat.eqb_eq. split.
    - intros [? none]. destruct (Nat.eq_dec (S a) b); [easy|]. destruct none. exists (position (S a)). split.
      + apply in_places. exists (S a). rewrite in_seq. split; [easy | lia].
      + rewrite !less_position, andb_true_iff, !Nat.ltb_lt; lia.
    - intros <-. split; [lia|]. intros (c & (k & <- & ?%in_seq)%in_places & between).
      rewrite !less_position, andb_true_iff, !Nat.ltb_lt in between; lia.
  Qed.

  Lemma sum_over_next k term : (k < count)%nat ->
    sum (places p) (fun b => if is_step p (position k) b then term b else 0) =
    if (k <? count - 1)%nat then term (position (S k)) else 0.
  Proof.
    intros ?. replace (k <? count - 1)%nat with (S k <? count)%nat
      by (apply eq_true_iff_eq; rewrite !Nat.ltb_lt; lia).
    rewrite sum_over_places, <- (sum_of_one (S k) count (fun b => term (position b))).
    apply sum_eq. intros b ?%in_seq. now rewrite is_step_position by lia.
  Qed.

  Lemma sum_over_steps_by_ties term :
    sum_over_steps p term = sum (seq 0 (count - 1)) (fun k => term (position k) (position (S k))).
  Proof.
    unfold sum_over_steps. one_sum. rewrite sum_over_places, <- (sum_up_to (count - 1) _ count) by lia.
    apply sum_eq. intros k ?%in_seq. apply sum_over_next. lia.
  Qed.

  Lemma sum_over_tie k term : (k < count)%nat -> sum (points_at p (position k)) term = sum (tie k) term.
  Proof.
    intros ?. apply sum_of_same_members; [apply NoDup_filter, seq_NoDup | now apply sorted |].
    intros i. rewrite in_points_at. symmetry. now apply sorted.
  Qed.

  (** Least rises *)

  Definition rise_after k : R := pick 0%Q (key_min_slope p) k * (position (S k) - position k).
  Definition ramp k : R := sum (seq 0 k) rise_after.

  Lemma ramp_step k : ramp (S k) = ramp k + rise_after k.
  Proof. unfold ramp. rewrite seq_S, sum_app. simpl. lra. Qed.

  Lemma least_slope_position k : (k < count)%nat -> least_slope p (position k) = pick 0%Q (key_min_slope p) k.
  Proof.
    intros ?. unfold least_slope. do 2 f_equal. apply INR_eq.
    assert (counting : forall A (items : list A), INR (length items) = sum items (fun _ => 1))
      by (induction items; [easy | cbn [length]; rewrite S_INR, sum_cons; lra]).
    rewrite counting, sum_filter, sum_over_places. transitivity (sum (seq 0 k) (fun _ => 1)).
    - rewrite <- (sum_up_to k _ count) by lia. apply sum_eq. intros a ?%in_seq. now rewrite less_position by lia.
    - rewrite <- counting. f_equal. apply length_seq.
  Qed.

  Lemma least_rise_position a b : (a <= b < count)%nat -> least_rise p (position a) (position b) = ramp b - ramp a.
  Proof.
    intros ?. unfold least_rise, ramp.
    rewrite sum_over_steps_by_ties, <- (sum_up_to a _ (count - 1)), <- (sum_up_to b _ (count - 1)), sum_minus
      by lia.
    apply sum_eq. intros k ?%in_seq. rewrite !less_position, least_slope_position by lia. unfold rise_after.
    destruct (Nat.ltb_spec k a), (Nat.ltb_spec k b), (Nat.ltb_spec b (S k)); simpl; (lia || lra).
  Qed.

  (** The shapes *)

  Variable f : fit.

  Definition height k : R := value_at p f (position k).
  Definition slope_after k : R := slope p f (position k) (position (S k)).

  Lemma height_is_a_value k : (k < count)%nat -> exists i, In i (tie k) /\ height k = f i.
  Proof.
    intros within. exists (hd 0%nat (points_at p (position k))). split; [|easy].
    apply (tie_members sorted k _ within), in_points_at. pose proof (first_in_tie k within) as member.
    apply (tie_members sorted k _ within), in_points_at in member. destruct (points_at _ _); simpl; tauto.
  Qed.

  Lemma level_by_ties :
    level_in_ties p f <-> forall k, (k < count)%nat -> forall i j, In i (tie k) -> In j (tie k) -> f i = f j.
  Proof.
    unfold level_in_ties. rewrite pairs_by_ties. split.
    - intros each k ? i j ? ?. apply (each k k); try easy. now rewrite !(x_in_tie k).
    - intros each a b i j at_a at_b ? ?. rewrite (x_in_tie a i), (x_in_tie b j) by easy. intros ?.
      destruct (position_order a b at_a at_b) as [[]|[->|[]]]; [lra | now apply (each b) | lra].
  Qed.

  Lemma level_height k i : level_in_ties p f -> (k < count)%nat -> In i (tie k) -> f i = height k.
  Proof.
    intros level within ?. destruct (height_is_a_value k within) as (j & ? & ->).
    now apply (proj1 level_by_ties level k).
  Qed.

  Lemma rises_by_ties (sign : R) :
    all_pairs p (fun i j => x p i < x p j -> least_rise p (x p i) (x p j) <= sign * (f j - f i)) <->
    forall k i j, (S k < count)%nat -> In i (tie k) -> In j (tie (S k)) -> rise_after k <= sign * (f j - f i).
  Proof.
    rewrite pairs_by_ties. split.
    - intros each k i j ? at_i at_j. specialize (each k (S k) i j ltac:(lia) ltac:(lia) at_i at_j).
      rewrite (x_in_tie k i), (x_in_tie (S k) j), least_rise_position, ramp_step in each by (easy || lia).
      specialize (each ltac:(now apply sorted)). lra.
    - intros each a b i j at_a at_b at_i at_j. rewrite (x_in_tie a i), (x_in_tie b j) by easy. intros apart.
      destruct (position_order a b at_a at_b) as [[before _]|[->|[]]]; try lra.
      rewrite least_rise_position by lia. clear apart. revert j at_j.
      induction before as [|b before IH]; intros j at_j; rewrite ramp_step.
      + specialize (each a i j at_b at_i at_j). lra.
      + pose proof (first_in_tie b ltac:(lia)) as middle.
        specialize (IH ltac:(lia) _ middle). specialize (each b _ j at_b middle at_j). lra.
  Qed.

  Lemma means_by_ties (sign : R) :
    let weighted k := weight_at p (position k) <> 0 in
    let excess k := sign * mean_at p f (position k) - ramp k in
    all_pairs p (fun i j => x p i < x p j -> weight_at p (x p i) <> 0 -> weight_at p (x p j) <> 0 ->
      least_rise p (x p i) (x p j) <= sign * (mean_at p f (x p j) - mean_at p f (x p i))) <->
    forall a b, (a < b < count)%nat -> weighted a -> weighted b -> excess a <= excess b.
  Proof.
    cbv zeta. rewrite pairs_by_ties. split.
    - intros each a b ? heavy_a heavy_b.
      pose proof (first_in_tie a ltac:(lia)) as at_i. pose proof (first_in_tie b ltac:(lia)) as at_j.
      specialize (each a b _ _ ltac:(lia) ltac:(lia) at_i at_j).
      rewrite (x_in_tie a _ ltac:(lia) at_i), (x_in_tie b _ ltac:(lia) at_j), least_rise_position in each by lia.
      specialize (each ltac:(now apply position_lt) heavy_a heavy_b). lra.
    - intros each a b i j at_a at_b ? ?. rewrite (x_in_tie a i), (x_in_tie b j) by easy. intros ? heavy_a heavy_b.
      destruct (position_order a b at_a at_b) as [[? _]|[->|[]]]; try lra.
      rewrite least_rise_position by lia. specialize (each a b ltac:(lia) heavy_a heavy_b). lra.
  Qed.

  Definition side_of (peak k : nat) : R := if (k <? peak)%nat then 1 else -1.

  Lemma peak_by_ties peak mode : (peak < count)%nat -> In mode (tie peak) ->
    peaks_at p mode f <->
    level_in_ties p f /\ forall k, (S k < count)%nat -> 0 <= side_of peak k * (height (S k) - height k).
  Proof.
    intros within member. unfold peaks_at, side_of. rewrite (x_in_tie peak mode) by easy.
    assert (in_order : forall a b, (a < count)%nat -> (b < count)%nat -> position a <= position b <-> (a <= b)%nat)
      by (intros a b at_a at_b; destruct (position_order a b at_a at_b) as [[]|[->|[]]]; split; (lia || lra)).
    split.
    - intros [_ each]. assert (level : level_in_ties p f).
      { intros i j at_i at_j same. pose proof (each i j at_i at_j). pose proof (each j i at_j at_i).
        cbv beta in *. rewrite same in *. lra. }
      split; [easy|]. intros k ?.
      destruct (height_is_a_value k ltac:(lia)) as (i & at_i & ->).
      destruct (height_is_a_value (S k) ltac:(lia)) as (j & at_j & ->).
      destruct (proj1 (pairs_by_ties _) each k (S k) i j ltac:(lia) ltac:(lia) at_i at_j) as [up down].
      rewrite (x_in_tie k i), (x_in_tie (S k) j), !in_order in up, down by (easy || lia).
      destruct (Nat.ltb_spec k peak); [specialize (up ltac:(lia)) | specialize (down ltac:(lia))]; lra.
    - intros [level each]. split; [now apply (point_in_tie peak)|]. apply pairs_by_ties. intros a b i j ? ? ? ?.
      rewrite (x_in_tie a i), (x_in_tie b j), !in_order, (level_height a i), (level_height b j) by easy.
      split; intros ?; [apply rising_run | apply Ropp_le_cancel, (rising_run (fun k => - height k))]; try lia;
        intros k ?; specialize (each k ltac:(lia)); destruct (Nat.ltb_spec k peak); (lia || lra).
  Qed.

  Lemma slope_times_spacing k :
    (S k < count)%nat -> height (S k) - height k = slope_after k * (position (S k) - position k).
  Proof. intros ?%(positions_rise sorted). unfold slope_after, slope, height. field. lra. Qed.

  Lemma curved_by_ties (sign : R) :
    curved p sign f <->
    level_in_ties p f /\ forall k, (S (S k) < count)%nat -> 0 <= sign * (slope_after (S k) - slope_after k).
  Proof.
    split; intros [level each]; (split; [easy|]).
    - intros k ?. unfold slope_after, slope. fold (height k) (height (S k)) (height (S (S k))).
      destruct (height_is_a_value k ltac:(lia)) as (i & ? & ->).
      destruct (height_is_a_value (S k) ltac:(lia)) as (j & ? & ->).
      destruct (height_is_a_value (S (S k)) ltac:(lia)) as (l & ? & ->).
      specialize (each i j l).
      rewrite (x_in_tie k i), (x_in_tie (S k) j), (x_in_tie (S (S k)) l) in each by (easy || lia).
      rewrite Rmult_minus_distr_l. apply Rge_le, Rge_minus, Rle_ge, each;
        try (eapply point_in_tie; [|eassumption]; lia). split; apply sorted; lia.
    - intros i j l (a & at_a & ?)%(tie_of_point sorted) (b & at_b & ?)%(tie_of_point sorted)
        (c & at_c & ?)%(tie_of_point sorted).
      rewrite (x_in_tie a i), (x_in_tie b j), (x_in_tie c l) by easy.
      rewrite (level_height a i), (level_height b j), (level_height c l) by easy. intros [].
      destruct (position_order a b at_a at_b) as [[? _]|[->|[]]]; try lra.
      destruct (position_order b c at_b at_c) as [[? _]|[->|[]]]; try lra.
      (* The slope just after b is above each chord before b, and below each chord after it. *)
      pose (s k := sign * slope_after k). pose (gap k := sign * height k - s b * position k).
      assert (slopes : forall k m, (k <= m)%nat -> (S m < count)%nat -> s k <= s m).
      { intros k m ? ?. apply rising_run; [easy|]. intros t ?. specialize (each t ltac:(lia)). unfold s. lra. }
      assert (gaps : forall k, (S k < count)%nat ->
        gap (S k) - gap k = (s k - s b) * (position (S k) - position k)).
      { intros k ?. unfold gap, s. replace (height (S k)) with (height k + (height (S k) - height k)) by lra.
        rewrite slope_times_spacing by easy. ring. }
      assert (before : - gap a <= - gap b).
      { apply (rising_run (fun k => - gap k)); [lia|]. intros k ?. specialize (gaps k ltac:(lia)).
        specialize (slopes k b ltac:(lia) ltac:(lia)). pose proof (positions_rise sorted k ltac:(lia)) as apart.
        clear - gaps slopes apart. nra. }
      assert (after : gap b <= gap c).
      { apply rising_run; [lia|]. intros k ?. specialize (gaps k ltac:(lia)).
        specialize (slopes b k ltac:(lia) ltac:(lia)). pose proof (positions_rise sorted k ltac:(lia)) as apart.
        clear - gaps slopes apart. nra. }
      unfold gap in before, after. apply Rle_trans with (s b).
      + apply Rmult_le_reg_r with (position b - position a); [lra|].
        unfold Rdiv. rewrite !Rmult_assoc, Rinv_l; lra.
      + apply Rmult_le_reg_r with (position c - position b); [lra|].
        unfold Rdiv. rewrite !Rmult_assoc, Rinv_l; lra.
  Qed.

  Lemma bends_by_ties lam sign :
    penalty_on_bends p lam sign f =
    sum (seq 0 (count - 2)) (fun k => penalty p lam (sign * (slope_after (S k) - slope_after k))).
  Proof.
    unfold penalty_on_bends. one_sum.
    rewrite sum_over_steps_by_ties, <- (sum_up_to (count - 2) _ (count - 1)) by lia.
    apply sum_eq. intros k ?%in_seq. rewrite sum_over_next by lia.
    destruct (Nat.ltb_spec (S k) (count - 1)), (Nat.ltb_spec k (count - 2)); (easy || lia).
  Qed.
End Ranked.

(* Without x, each point is a tie of its own. *)
Lemma ranked_without_x p : key_x p = None -> ranked p (length (key_y p)) (fun k => [k]) INR.
Proof.
  intros none. split; unfold points, x; rewrite ?none; try easy.
  - intros k _. apply lt_INR. lia.
  - intros k i ?. rewrite in_seq. split; [intros [->|[]]; split; [lia | easy] | intros [_ ->%INR_eq]; now left].
  - intros k _. repeat constructor. easy.
  - intros i ?%in_seq. exists i. split; [lia | now left].
Qed.
