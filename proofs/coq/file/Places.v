(* For data without flaws, the ties that the checker has verified give the shapes and penalties of Plain.v. *)

Require Export Observations.
Require Ranked.
Require Import Lengths.
Open Scope R_scope.

Lemma same_shape a b : Shape_beq a b = true <-> a = b.
Proof. now destruct a, b. Qed.

Lemma marked_are_members members : forall (seen : list bool) i,
  (i < length seen)%nat -> index seen i = false ->
  forallb (fun x => x) (fold_left (fun seen i => update seen i true) members seen) = true -> In i members.
Proof.
  induction members as [|k members IH]; intros seen i within unseen all.
  - rewrite forallb_forall in all. specialize (all _ (nth_In seen default within)). unfold index in unseen.
    congruence.
  - destruct (Nat.eq_dec k i) as [|other]; [now left | right]. apply (IH (update seen k true)); [| |easy].
    + clear - within. revert seen i within.
      induction k; intros [|? seen] [|i]; cbn; intros; try lia. apply -> Nat.succ_lt_mono. apply IHk. lia.
    + apply Nat.eqb_neq in other. now rewrite index_update, other.
Qed.

Lemma distinct_in_each (lists : list (list nat)) one :
  NoDup (flat_map (fun x => x) lists) -> In one lists -> NoDup one.
Proof.
  assert (halves : forall a b : list nat, NoDup (a ++ b) -> NoDup a /\ NoDup b).
  { induction a; cbn; intros b all; [split; [constructor | easy]|]. apply NoDup_cons_iff in all as [new []%IHa].
    split; [constructor|]; auto using in_or_app. }
  induction lists; cbn; [easy|]. intros []%halves [<-|]; auto.
Qed.

Section Flawless.
  Variables (data : Data) (lam : option ext).
  Hypothesis flawless : flaws data = [].

  Notation p := (posed data lam).
  Notation q := (stated data).
  Notation n := (length (Data_y data)).
  Notation count := (tie_count p).
  Notation shape := (Data_shape data).

  (** The ranking *)

  Lemma without_x : Data_x data = None ->
    count = n /\ forall k, (k < n)%nat -> tie p k = [k] /\ position p k = INR k /\ Plain.x q k = INR k.
  Proof.
    intros none. unfold tie_count, tie, position, Plain.x. cbn [stated Plain.key_x].
    change (Ranking_ties (Problem_ranking p)) with (_ties data).
    change (Problem_positions p) with (_positions data).
    unfold _ties, _positions. rewrite none, range_from_0, length_map, length_seq. split; [easy|]. intros k ?.
    rewrite !index_map_seq by (apply in_seq; lia). unfold of_nat, inject_Z. to_reals. rewrite <- INR_IZR_INZ.
    repeat split. lra.
  Qed.

  Lemma ranked_by_hint x : Data_x data = Some x -> Ranked.ranked q count (tie p) (position p).
  Proof.
    intros given. destruct (tests_pass data flawless) as (_ & _ & test & _). revert test. unfold _is_ranked.
    assert (ties : Ranking_ties (Problem_ranking p) = Data_ranking data)
      by (change (_ties data = Data_ranking data); unfold _ties; now rewrite given).
    assert (positions : _positions data = map (fun one => index x (index one 0)) (Data_ranking data))
      by (unfold _positions; now rewrite given).
    rewrite given. cbv zeta. rewrite !andb_true_iff, !all_of, !Nat.eqb_eq.
    set (members := flat_map (fun one => one) _).
    intros [[[[[_ size] seen] inhabited] level] rising].
    assert (covered : incl (seq 0 n) members).
    { intros i [_ ?]%in_seq.
      apply (marked_are_members _ (repeat false n)); [now rewrite repeat_length | | easy].
      apply nth_repeat. }
    assert (few : (length members <= length (seq 0 n))%nat) by (rewrite length_seq; lia).
    assert (listed : forall k, (k < count)%nat -> In (tie p k) (Data_ranking data))
      by (intros; rewrite <- ties; now apply nth_In).
    assert (placed : forall i, In i (seq 0 n) -> exists k, (k < count)%nat /\ In i (tie p k)).
    { intros i (one & (k & ? & <-)%(In_nth _ _ default) & ?)%covered%in_flat_map. exists k.
      unfold tie_count, tie. now rewrite ties. }
    assert (at_position : forall k i, (k < count)%nat -> In i (tie p k) -> Plain.x q i = position p k).
    { intros k i within member. unfold Plain.x, position. cbn [stated Plain.key_x].
      change (Problem_positions p) with (_positions data).
      rewrite given, positions, <- ties, index_map by easy. fold (tie p k).
      destruct (Nat.ltb_spec 1 (length (tie p k))) as [several%Nat.ltb_lt|].
      - apply true_qeq, (all_of_each _ _ _ level (tie p k) i); [apply filter_In; auto | easy].
      - destruct (tie p k) as [|? [|]]; [easy | now destruct member as [<-|[]] | cbn in *; lia]. }
    assert (rises : forall k, (S k < count)%nat -> position p k < position p (S k)).
    { intros k ?. apply true_qlt, (rising (_, _)). rewrite pairwise_by_index. apply in_map_iff. exists k.
      split; [easy|]. apply in_seq. rewrite positions, length_map, <- ties. unfold tie_count in *. lia. }
    assert (apart : forall a b, (a < b < count)%nat -> position p a < position p b).
    { intros a b ?. apply Rlt_le_trans with (position p (S a)); [apply rises; lia|].
      apply Ranked.rising_run; [lia|]. intros. apply Rlt_le, rises. lia. }
    split; try easy.
    - intros k i within. split.
      + intros member. split; [|auto]. apply (NoDup_length_incl (seq_NoDup n 0) few covered), in_flat_map.
        eauto.
      + intros [(j & ? & member)%placed same]. rewrite (at_position j) in same by easy.
        destruct (lt_eq_lt_dec j k) as [[|<-]|]; [pose proof (apart j k ltac:(lia)) | easy |
          pose proof (apart k j ltac:(lia))]; lra.
    - intros k member%listed. apply (distinct_in_each (Data_ranking data)); [|easy].
      exact (NoDup_incl_NoDup (seq_NoDup n 0) few covered).
    - intros k some%listed%inhabited. now destruct (tie p k).
  Qed.

  Lemma sorted : Ranked.ranked q count (tie p) (position p).
  Proof.
    destruct (Data_x data) as [x|] eqn:given; [now apply (ranked_by_hint x)|].
    destruct (without_x given) as [-> each],
      (Ranked.ranked_without_x q given) as [rises members distinct some placed].
    change (length (Plain.key_y q)) with n in *. split.
    - intros k ?. rewrite !(fun k within => proj1 (proj2 (each k within))) by lia. auto.
    - intros k i within. destruct (each k within) as (-> & -> & _). auto.
    - intros k within. destruct (each k within) as (-> & _). auto.
    - intros k within. now destruct (each k within) as (-> & _).
    - intros i (k & within & ?)%placed. exists k. now destruct (each k within) as (-> & _).
  Qed.

  Lemma tie_is_listed k i : In i (tie p k) -> (k < count)%nat.
  Proof. unfold tie. destruct (le_lt_dec count k); [now rewrite index_beyond | easy]. Qed.

  Lemma first_is_tied k : (k < count)%nat -> In (index (tie p k) 0) (tie p k).
  Proof. intros some%(Ranked.tie_inhabited _ _ _ _ sorted). destruct (tie p k); [easy | now left]. Qed.

  Lemma ties_are_valid : valid_ties p.
  Proof.
    pose proof sorted as ranked. repeat split; try apply ranked.
    - destruct (Ranked.tie_of_point _ _ _ _ ranked O) as (k & ? & _); [|lia].
      apply in_seq. split; [easy | apply (lengths_agree data flawless)].
    - intros k i member. exact (Ranked.point_in_tie _ _ _ _ ranked k i (tie_is_listed k i member) member).
    - intros a b i one other. pose proof (tie_is_listed _ _ one) as at_a.
      pose proof (tie_is_listed _ _ other) as at_b.
      apply (Ranked.x_in_tie _ _ _ _ ranked) in one, other; try easy.
      destruct (Ranked.position_order _ _ _ _ ranked a b at_a at_b) as [[]|[|[]]]; easy || lra.
  Qed.

  (** The options *)

  Lemma options_agree :
    (Data_ties data = "secondary"%string \/ shape = ISOTONIC) /\
    (shape = ISOTONIC \/ _is_sloped data = false) /\
    (shape = NEARLY_ISOTONIC \/ Q2R (Data_smooth data) = 0) /\
    (forall mode, Data_mode data = Some mode -> shape = UNIMODAL /\ (mode < n)%nat) /\
    (forall edges, Data_edges data = Some edges -> _suit_edges data edges = true).
  Proof.
    destruct (tests_pass data flawless) as (_ & test & _). revert test. unfold _options_agree. cbv zeta.
    rewrite !andb_true_iff, !orb_true_iff, andb_true_iff, !same_shape, String.eqb_eq, !negb_true_iff.
    intros [[[[[? ?] smooth] _] mode] edges]. split; [tauto|]. split; [easy|]. split; [|split].
    - destruct smooth as [|zero%true_qeq]; [auto | right; now rewrite <- (real_integer 0)].
    - intros ? given. now rewrite given, andb_true_iff, same_shape, Nat.ltb_lt in mode.
    - intros ? given. now rewrite given in edges.
  Qed.

  Lemma edges_suit edges : Data_edges data = Some edges ->
    Data_x data = None /\ Data_ties data = "secondary"%string /\
      (shape = ISOTONIC \/ shape = NEARLY_ISOTONIC) /\
    (forall i j, In (i, j) edges -> (i < n)%nat /\ (j < n)%nat) /\
    (_is_sloped data = true -> forall k i j, In (k, (i, j)) (enumerate edges) -> i = k /\ j = S k).
  Proof.
    intros test%options_agree. revert test. unfold _suit_edges. cbv zeta. cbn [existsb].
    rewrite !andb_true_iff, !orb_true_iff, !same_shape, String.eqb_eq, !all_of.
    intros [[[[? ?] ?] inside] chain]. split; [now destruct (Data_x data)|]. split; [easy|].
    split; [intuition discriminate|]. split.
    - intros i j test%inside. now rewrite andb_true_iff, !Nat.ltb_lt in test.
    - intros sloped k i j member. rewrite sloped in chain. destruct chain as [|chain]; [easy|].
      apply chain in member. rewrite andb_true_iff, !Nat.eqb_eq in member. lia.
  Qed.

  Lemma order_is : Problem_order p = match Data_edges data with Some edges => Some (make_Order edges) |
    None => None end.
  Proof. reflexivity. Qed.

  (** Least rises *)

  Lemma no_slope : _is_sloped data = false ->
    (forall k, rise p k = 0) /\ (forall k, Q2R (Plain.pick 0%Q (Plain.key_min_slope q) k) = 0) /\
    forall a b, Plain.least_rise q a b = 0.
  Proof.
    intros flat. assert (zero : forall k, Q2R (Plain.pick 0%Q (Plain.key_min_slope q) k) = 0).
    { assert (each : forall k, Q2R (nth k (Data_min_slope data) 0%Q) = 0).
      { intros k. rewrite <- (real_integer 0).
        destruct (nth_in_or_default k (Data_min_slope data) 0%Q) as [member | ->];
          [|easy]. now apply true_qeq, negb_false_iff, (none_of _ _ flat). }
      intros k. cbn [stated Plain.key_min_slope]. destruct (Data_min_slope data) as [|? [|]];
        [apply (each k) | apply (each O) | apply (each k)]. }
    repeat split; [|easy|].
    - intros k. unfold rise. change (Problem_rises p) with (_rises data (_positions data)). unfold _rises.
      rewrite flat. cbn [negb]. rewrite index_zeros. apply real_integer.
    - intros a b. apply sum_zero. intros c _. apply sum_zero. intros d _. unfold Plain.least_slope.
      rewrite zero.
      destruct (Plain.is_step _ _ _); [|easy]. destruct (_ || _)%bool; lra.
  Qed.

  Lemma rise_agrees k : (S k < count)%nat -> rise p k = Ranked.rise_after q (position p) k.
  Proof.
    intros within. unfold Ranked.rise_after. destruct (_is_sloped data) eqn:sloped.
    2: { destruct (no_slope sloped) as (-> & -> & _). lra. }
    assert (counted : length (_positions data) = count).
    { change count with (length (_ties data)). unfold _positions, _ties.
      destruct (Data_x data); now rewrite !length_map. }
    unfold rise, position. change (Problem_rises p) with (_rises data (_positions data)). unfold _rises.
    rewrite sloped, counted, range_from_0. cbn [negb stated Plain.key_min_slope].
    rewrite index_map_seq, index_each, Nat.add_1_r by (rewrite ?in_seq; lia). to_reals.
    now destruct (Data_min_slope data) as [|? [|]].
  Qed.

  (** The shapes *)

  Variable f : fit.

  Notation rises i j from to :=
    (Plain.least_rise q (Plain.x q i) (Plain.x q j) <= Plain.direction q * (to - from)).

  Lemma level_agrees : level_in_ties p f <-> Plain.level_in_ties q f.
  Proof.
    rewrite (Ranked.level_by_ties _ _ _ _ sorted). split; [intros level k _; apply level|].
    intros level k i j member. now apply (level k (tie_is_listed k i member)).
  Qed.

  Lemma level_without_x : Data_x data = None -> level_in_ties p f.
  Proof.
    intros [same each]%without_x k i j member. pose proof (tie_is_listed k i member) as within.
    rewrite same in within.
    revert member. destruct (each k within) as [-> _]. now intros [<-|[]] [<-|[]].
  Qed.

  Lemma height_agrees k : level_in_ties p f -> (k < count)%nat ->
    height p f k = Ranked.height q (position p) f k.
  Proof.
    intros ?%level_agrees ?. apply (Ranked.level_height _ _ _ _ sorted f); auto using first_is_tied.
  Qed.

  Lemma slope_agrees k : level_in_ties p f -> (S k < count)%nat ->
    slope p f k = Ranked.slope_after q (position p) f k.
  Proof. intros. unfold slope. now rewrite !height_agrees by (easy || lia). Qed.

  Lemma across_agrees :
    rises_across_ties p f <-> Plain.all_pairs q (fun i j => Plain.x q i < Plain.x q j -> rises i j (f i) (f j)).
  Proof.
    rewrite (Ranked.rises_by_ties _ _ _ _ sorted). split.
    - intros each k i j ?. rewrite <- rise_agrees by easy. apply each.
    - intros each k i j ? member. pose proof (tie_is_listed _ _ member). rewrite rise_agrees by easy.
      now apply each.
  Qed.

  Lemma means_agree :
    means_rise p f <->
    Plain.all_pairs q (fun i j => Plain.x q i < Plain.x q j ->
      Plain.weight_at q (Plain.x q i) <> 0 -> Plain.weight_at q (Plain.x q j) <> 0 ->
      rises i j (Plain.mean_at q f (Plain.x q i)) (Plain.mean_at q f (Plain.x q j))).
  Proof.
    rewrite (Ranked.means_by_ties _ _ _ _ sorted). cbv zeta. change (Plain.direction q) with (direction p).
    assert (tied : forall k, (k < count)%nat ->
      Plain.weight_at q (position p k) = tie_weight p k /\ Plain.mean_at q f (position p k) = tie_mean p f k).
    { intros k ?. unfold Plain.mean_at, Plain.weight_at, tie_mean, tie_weight. change (@Plain.sum) with (@sum).
      rewrite !(Ranked.sum_over_tie _ _ _ _ sorted) by easy.
      split; [|f_equal]; apply sum_eq; intros i ?%ties_are_valid; now rewrite point_weight_agrees. }
    assert (climb : forall a b, (a < b < count)%nat ->
      sum (range a b) (rise p) = Ranked.ramp q (position p) b - Ranked.ramp q (position p) a).
    { intros a b ?. unfold Ranked.ramp, range. replace (seq 0 b) with (seq 0 (a + (b - a))) by (f_equal; lia).
      rewrite seq_app, sum_app, (sum_eq _ _ (Ranked.rise_after q (position p))); [cbn [plus]; lra|].
      intros k ?%in_seq. apply rise_agrees. lia. }
    split; intros each a b within; specialize (each a b within); revert each; rewrite climb by easy;
      rewrite !(fun k listed => proj1 (tied k listed)), !(fun k listed => proj2 (tied k listed)) by lia;
      intros each one other; specialize (each one other); lra.
  Qed.

  Lemma edges_agree edges : Data_edges data = Some edges ->
    follows_edges p (make_Order edges) f <-> forall i j, In (i, j) edges -> rises i j (f i) (f j).
  Proof.
    intros ([same each]%without_x & _ & _ & inside & chain)%edges_suit.
    assert (least : forall k i j, In (k, (i, j)) (enumerate edges) ->
      rise p k = Plain.least_rise q (Plain.x q i) (Plain.x q j)).
    { intros k i j member.
      destruct (_is_sloped data) eqn:sloped; [|now destruct (no_slope sloped) as (-> & _ & ->)].
      destruct (inside i j (in_combine_r _ _ _ _ member)) as [at_i at_j],
        (chain eq_refl k i j member) as [-> ->].
      destruct (each _ at_i) as (_ & <- & ->), (each _ at_j) as (_ & <- & ->).
      rewrite (Ranked.least_rise_position _ _ _ _ sorted), Ranked.ramp_step, rise_agrees by lia. lra. }
    split.
    - intros follows i j (k & ? & edge)%(In_nth _ _ default). assert (member : In (k, (i, j)) (enumerate edges))
        by (rewrite enumerate_by_index, <- edge; apply (in_map (fun k => (k, index edges k))), in_seq; lia).
      rewrite <- (least k) by easy. now apply follows.
    - intros follows k i j member. rewrite (least k i j) by easy.
      exact (follows i j (in_combine_r _ _ _ _ member)).
  Qed.

  Lemma peak_agrees mode :
    Plain.peaks_at q mode f <->
    level_in_ties p f /\ exists peak, (peak < count)%nat /\ peaks_at p peak f /\ In mode (tie p peak).
  Proof.
    assert (by_ties : forall peak, (peak < count)%nat -> In mode (tie p peak) ->
      Plain.peaks_at q mode f <-> level_in_ties p f /\ peaks_at p peak f).
    { intros peak ? ?. rewrite (Ranked.peak_by_ties _ _ _ _ sorted f peak), <- level_agrees by easy.
      split; intros [level each]; (split; [easy|]); intros k within; generalize (each k within);
        rewrite <- ?height_agrees by (easy || lia); unfold Ranked.side_of; destruct (k <? peak)%nat; lra. }
    split.
    - intros peaks. destruct (Ranked.tie_of_point _ _ _ _ sorted mode (proj1 peaks)) as (peak & ? & ?).
      rewrite (by_ties peak) in peaks by easy. split; [easy | now exists peak].
    - intros (? & peak & ? & ? & ?). now apply (by_ties peak).
  Qed.

  Lemma bends_agree (sign : R) trend : (forall k, trend k = sign * (slope p f (S k) - slope p f k)) ->
    level_in_ties p f /\ Forall (Rle 0) (map trend (seq 0 (count - 2))) <-> Plain.curved q sign f.
  Proof.
    intros same. rewrite (Ranked.curved_by_ties _ _ _ _ sorted), <- level_agrees, Forall_map, Forall_forall.
    setoid_rewrite in_seq.
    split; intros [level each]; (split; [easy|]); intros k ?; generalize (each k ltac:(lia));
      now rewrite same, !slope_agrees by (easy || lia).
  Qed.

  Lemma slopes_agree : _is_sloped data = false -> level_in_ties p f ->
    Forall (Rle 0) (map (fun k => direction p * slope p f k) (seq 0 (count - 1))) <-> rises_across_ties p f.
  Proof.
    intros [flat _]%no_slope level. rewrite Forall_map, Forall_forall. setoid_rewrite in_seq.
    assert (step : forall k i j, In i (tie p k) -> In j (tie p (S k)) ->
      0 <= direction p * slope p f k <-> rise p k <= direction p * (f j - f i)).
    { intros k i j one other. pose proof (tie_is_listed _ _ other) as within. unfold slope, height, Rdiv.
      rewrite flat, (level k _ i (first_is_tied k ltac:(lia)) one),
        (level (S k) _ j (first_is_tied _ within) other).
      assert (positive : 0 < / (position p (S k) - position p k))
        by (apply Rinv_0_lt_compat; pose proof (Ranked.positions_rise _ _ _ _ sorted k within); lra).
      rewrite <- Rmult_assoc. revert positive.
      generalize (direction p * (f j - f i)) (/ (position p (S k) - position p k)).
      clear. split; nra. }
    split.
    - intros each k i j one other. apply (step k i j one other), each. apply tie_is_listed in other. lia.
    - intros each k ?. pose proof (first_is_tied k ltac:(lia)) as one.
      pose proof (first_is_tied (S k) ltac:(lia)) as other.
      now apply (step k _ _ one other), each.
  Qed.

  (* A nearly- shape has a price in one statement just if it has one in the other. No other shape has one. *)
  Variable charged : option R.
  Notation is_soft := (match lam with Some (Fin _) => true | _ => false end).
  Hypothesis priced : if Shape_penalised shape then is_soft = is_some charged else is_soft = false.

  Ltac by_data :=
    change (Problem_shape p) with shape; change (Problem_ties p) with (Data_ties data);
    change (Problem_mode p) with (Data_mode data); change (Problem_lam p) with lam;
    rewrite ?order_is; cbn [stated Plain.key_shape Plain.key_edges Plain.key_ties Plain.key_mode].

  Lemma along_x : shape <> ISOTONIC -> shape <> NEARLY_ISOTONIC -> Data_edges data = None.
  Proof.
    pose proof edges_suit as suit. destruct (Data_edges data); [|easy]. specialize (suit _ eq_refl). tauto.
  Qed.

  Lemma by_trends : shape <> ISOTONIC -> shape <> UNIMODAL ->
    has_shape p f <-> level_in_ties p f /\ (is_soft = false -> Forall (Rle 0) (trends p f)).
  Proof.
    assert (level : forall edges, Data_edges data = Some edges -> level_in_ties p f)
      by (intros edges [? _]%edges_suit; now apply level_without_x).
    revert level. unfold has_shape. by_data. generalize (trends p f) (level_in_ties p f). clear.
    intros trends level ? ? ?.
    destruct shape; try easy; destruct (Data_edges data), lam as [[]|]; intuition (eauto; congruence).
  Qed.

  Lemma nearly_monotone : shape = NEARLY_ISOTONIC ->
    level_in_ties p f /\ Forall (Rle 0) (trends p f) <-> Plain.monotone q f.
  Proof.
    intros nearly. destruct options_agree as ([secondary|] & [|flat] & _); try congruence.
    pose proof edges_suit as suit. unfold trends, Plain.monotone. by_data. rewrite nearly, secondary. cbv zeta.
    destruct (Data_edges data) as [edges|].
    - destruct (suit _ eq_refl) as [?%level_without_x _], (no_slope flat) as (_ & _ & zero).
      rewrite Forall_map, Forall_forall. split; [intros [_ each] i j ?%each; now rewrite zero|].
      intros each. split; [easy|]. intros [i j] rising%each. now rewrite zero in rising.
    - cbn [String.eqb Ascii.eqb Bool.eqb]. rewrite <- across_agrees, <- level_agrees.
      pose proof (slopes_agree flat). tauto.
  Qed.

  Lemma shape_agrees : has_shape p f <-> Plain.has_shape q charged f.
  Proof.
    pose proof (bends_agree 1 (fun k => slope p f (S k) - slope p f k) ltac:(intros; cbv beta; lra)) as convex.
    pose proof (bends_agree (-1) (fun k => slope p f k - slope p f (S k)) ltac:(intros; cbv beta;
      lra)) as concave.
    pose proof priced as same_price. unfold Plain.has_shape. cbn [stated Plain.key_shape Plain.key_mode].
    destruct shape eqn:which in same_price |- *; cbn in same_price.
    3-7: rewrite by_trends, same_price by congruence.
    - pose proof edges_agree as by_edges. unfold has_shape, Plain.monotone. by_data. rewrite which. cbv zeta.
      destruct (Data_edges data); [now apply by_edges|].
      destruct (_ =? "tertiary")%string; [apply means_agree|].
      destruct (_ =? "primary")%string; now rewrite across_agrees, ?level_agrees.
    - unfold has_shape. by_data. rewrite which. destruct (Data_mode data) as [mode|].
      + rewrite peak_agrees. split; intros (? & peak & ? & ? & ?); (split; [easy|]); exists peak;
          repeat split; auto; congruence.
      + split.
        * intros (? & peak & ? & ? & _). exists (index (tie p peak) 0). apply peak_agrees.
          eauto 6 using first_is_tied.
        * intros (mode & (? & peak & ? & ? & _)%peak_agrees). split; [easy | now exists peak].
    - unfold trends. by_data. rewrite which, <- convex. tauto.
    - unfold trends. by_data. rewrite which, <- concave. tauto.
    - destruct charged; [rewrite <- level_agrees | rewrite <- nearly_monotone by easy]; cbn [is_some];
        intuition discriminate.
    - unfold trends. by_data. rewrite which.
      destruct charged; [rewrite <- level_agrees | rewrite <- convex]; cbn [is_some]; intuition discriminate.
    - unfold trends. by_data. rewrite which.
      destruct charged; [rewrite <- level_agrees | rewrite <- concave]; cbn [is_some]; intuition discriminate.
  Qed.

  Lemma feasible_agrees : feasible p f <-> Plain.feasible q charged f.
  Proof. unfold feasible, Plain.feasible. now rewrite shape_agrees, bounds_agree, finiteness_agrees. Qed.

  (** The objective *)

  Definition amount : R := match charged with Some price => if Shape_penalised shape then price else 0 |
    None => 0 end.

  Lemma objective_agrees : has_shape p f -> misfit p f + penalty p amount f = Plain.objective q charged f.
  Proof.
    intros shaped. rewrite misfit_agrees by easy. destruct options_agree as (_ & _ & unsmoothed & _).
    assert (level : Shape_penalised shape = true -> level_in_ties p f)
      by (intros nearly; apply by_trends; [intros other; now rewrite other in nearly.. | easy]).
    assert (paid : Shape_penalised shape = true ->
      penalty p amount f = sum (trends p f) (Plain.penalty q charged)).
    { intros nearly. apply sum_eq. intros trend _. unfold amount, Plain.penalty. rewrite nearly.
      destruct charged; [reflexivity | now rewrite Rmult_0_l]. }
    assert (free : Shape_penalised shape = false -> penalty p amount f = 0).
    { intros plain. apply sum_zero. intros trend _. change (Problem_smooth p) with (Data_smooth data).
      unfold amount.
      destruct unsmoothed as [nearly | ->]; [now rewrite nearly in plain|]. rewrite plain.
      destruct charged; lra. }
    assert (halved : forall a b c : R, b = c -> / 2 * a + b = a / 2 + c) by (intros; lra).
    revert level paid free. generalize (penalty p amount f). unfold Plain.objective, trends. by_data.
    destruct shape; cbn [Shape_penalised existsb Shape_beq orb]; intros total level paid free.
    1-4: rewrite free by easy; lra.
    all: rewrite paid by easy; apply halved.
    2, 3: rewrite (Ranked.bends_by_ties _ _ _ _ sorted), sum_map; apply sum_eq; intros k ?%in_seq; f_equal;
      rewrite !slope_agrees by (auto; lia); lra.
    unfold Plain.penalty_on_steps. by_data. destruct (Data_edges data); rewrite sum_map.
    - apply sum_eq. now intros [i j] _.
    - rewrite (Ranked.sum_over_steps_by_ties _ _ _ _ sorted). apply sum_eq. intros k ?%in_seq.
      now rewrite slope_agrees by (auto; lia).
  Qed.
End Flawless.

Lemma prepared_is_valid data : flaws data = [] -> valid (prepared data).
Proof.
  intros flawless. set (lam := Problem_lam (prepared data)). change (valid (posed data lam)).
  destruct (options_agree data flawless) as (secondary & flat & unsmoothed & mode & _).
  split; [now apply data_are_valid|]. split; [now apply ties_are_valid|].
  split; [|split; [|now apply bounds_are_valid]].
  - assert (no_mode : Data_shape data <> UNIMODAL -> Data_mode data = None)
      by (destruct (Data_mode data); [now destruct (mode _ eq_refl) | easy]).
    assert (no_rise : Data_shape data <> ISOTONIC -> forall k, rise (posed data lam) k = 0)
      by (intros; apply no_slope; tauto).
    assert (no_order : Data_shape data <> ISOTONIC -> Data_shape data <> NEARLY_ISOTONIC ->
      Problem_order (posed data lam) = None) by (intros; now rewrite order_is, along_x).
    assert (ordered : Problem_order (posed data lam) <> None -> Data_ties data = "secondary"%string).
    { rewrite order_is. pose proof (edges_suit data flawless) as suit.
      destruct (Data_edges data); [intros _; now apply (suit _ eq_refl) | easy]. }
    assert (priced : is_some lam = Shape_penalised (Data_shape data))
      by (unfold lam; cbn [prepared Problem_lam]; now destruct (Shape_penalised _), (Data_lam data)).
    unfold valid_options. change (Problem_shape _) with (Data_shape data). change (Problem_lam _) with lam.
    change (Problem_ties _) with (Data_ties data). change (Problem_mode _) with (Data_mode data).
    change (Problem_smooth _) with (Data_smooth data). clear mode flat. clearbody lam. cbv zeta.
    destruct (Data_shape data), secondary, unsmoothed; try easy; repeat split; try easy;
      try (apply no_mode || apply no_rise || apply no_order; easy); now destruct lam.
  - intros given [_ ?]%mode.
    destruct (Ranked.tie_of_point _ _ _ _ (sorted data lam flawless) given) as (k & _ & ?); [|eauto].
    apply in_seq. now split; [lia|].
Qed.
