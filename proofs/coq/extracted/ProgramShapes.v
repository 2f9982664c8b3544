(* The constraints that Program.v lists allow the fits that Plain.v allows, and charge its penalty. *)

Require Export ProgramTables.
Open Scope R_scope.

Lemma in_pairwise {A} (items : list A) a b : In (a, b) (pairwise items) -> In a items /\ In b items.
Proof.
  intros member. split; [now apply in_combine_l in member|].
  apply in_combine_r in member. destruct items; simpl in *; tauto.
Qed.

Lemma equal_along (g : fit) items :
  (forall i j, In (i, j) (pairwise items) -> g i = g j) <-> (forall i j, In i items -> In j items -> g i = g j).
Proof.
  split; [|intros each i j []%in_pairwise; auto]. intros each.
  enough (first : forall i, In i items -> g i = g (hd O items)) by now intros i j ->%first ->%first.
  induction items as [|a [|b rest] IH]; [easy|..]; intros i [->|member]; try easy.
  cbn [hd]. rewrite (each a b) by now left. apply IH; [|easy]. intros. apply each. now right.
Qed.

(* Among the numbers that are kept, h rises from each to the next just if it rises from each to all later. *)
Lemma rising_along (h : nat -> R) keep : forall size start, let kept := filter keep (seq start size) in
  (forall a b, In (a, b) (pairwise kept) -> (a < b)%nat) /\
  ((forall a b, In (a, b) (pairwise kept) -> h a <= h b) ->
   forall a b, In a kept -> In b kept -> (a <= b)%nat -> h a <= h b) /\
  (forall a, In a kept -> (hd O kept <= a)%nat).
Proof.
  induction size as [|size IH]; intros start; [easy|]. cbn [seq filter].
  destruct (keep start); [|apply IH]. destruct (IH (S start)) as (sorted & rising & least). clear IH.
  assert (later : forall a, In a (filter keep (seq (S start) size)) -> (start < a)%nat)
    by (intros a [?%in_seq _]%filter_In; lia).
  destruct (filter keep _) as [|next rest]; cbv zeta.
  - split; [easy|]. split; [intros _ a b [<-|[]] [<-|[]] _; lra | now intros a [<-|[]]].
  - change (pairwise (start :: next :: rest)) with ((start, next) :: pairwise (next :: rest)).
    split; [|split].
    + intros a b [[= <- <-]|]; [apply later; now left | auto].
    + intros each a b at_a at_b ?. specialize (rising (fun a b member => each a b (or_intror member))).
      destruct at_a as [<-|at_a], at_b as [<-|at_b]; [lra | | apply later in at_a; lia | auto].
      apply Rle_trans with (h next); [apply each; now left | apply rising; [now left | easy | now apply least]].
    + intros a [<-|?%later]; simpl; lia.
Qed.

Section Terms.
  Variables (p : problem) (t : tables).

  Lemma real_sense : Q2R (sense p) = direction p.
  Proof. unfold sense, direction. destruct (key_increasing p); apply real_integer. Qed.

  Lemma real_spacing k : Q2R (spacing t k) = real_x t (S k) - real_x t k.
  Proof. apply Q2R_minus. Qed.

  Lemma real_rise k : Q2R (get (column 0%Q (key_min_slope p)) k * spacing t k)%Q = rise_after p (real_x t) k.
  Proof. now rewrite get_column, Q2R_mult, real_spacing. Qed.

  Lemma no_slope k : sloped p = false -> Q2R (pick 0%Q (key_min_slope p) k) = 0.
  Proof. unfold sloped. destruct (key_min_slope p); [|easy]. intros zero%negb_false_iff%is_eq. now to_reals. Qed.

  Lemma no_rise a b : sloped p = false -> least_rise p a b = 0.
  Proof.
    intros ?. apply sum_zero. intros c _. apply sum_zero. intros d _. unfold least_slope.
    rewrite no_slope by easy. destruct (is_step p c d), (less c a || less b d); lra.
  Qed.

  Lemma in_all_ties k : In k (all_ties t) <-> (k < tie_total t)%nat.
  Proof. unfold all_ties. rewrite in_seq. lia. Qed.

  Lemma in_steps k : In k (steps t) <-> (S k < tie_total t)%nat.
  Proof. unfold steps. rewrite in_seq. lia. Qed.
End Terms.

Section Shapes.
  Variables (p : problem) (g : fit).
  Notation t := (tables_of p).
  Hypothesis form : allowed p t.

  Notation count := (tie_total t).
  Notation level := (level_in_ties p g).
  Notation high := (height p (real_x t) g).
  Notation steep := (slope_after p (real_x t) g).
  Notation least := (rise_after p (real_x t)).
  Let sorted := in_order p t form.

  (* Each separator is as low as the tie before it allows. *)
  Definition separators_are_low : Prop :=
    forall k, (S k < count)%nat -> exists top, In top (members t k) /\ g (size p + k)%nat = direction p * g top /\
      forall i, In i (members t k) -> direction p * g i <= direction p * g top.

  (* These constraints hold of g just if the claim does, and then they charge this price. *)
  Definition says (system : list inequality) (claim : Prop) (price : R) : Prop :=
    (holds system g -> claim /\ charge system g = price) /\ (separators_are_low -> claim -> holds system g).

  Lemma says_again system (claim other : Prop) price same :
    says system claim price -> (claim -> other /\ price = same) -> (separators_are_low -> other -> claim) ->
    says system other same.
  Proof. unfold says. intuition congruence. Qed.

  Lemma says_nothing : says [] True 0.
  Proof. split; [easy | now intros _ _ c []]. Qed.

  Lemma says_one c : says [c] (allows c g) (fine c g).
  Proof.
    split; [|now intros _ ? other [<-|[]]]. intros each. split; [apply each; now left | unfold charge; simpl; lra].
  Qed.

  Lemma says_both one other (first second : Prop) a b :
    says one first a -> says other second b -> says (one ++ other) (first /\ second) (a + b).
  Proof.
    intros [sound complete] [sound' complete']. split.
    - intros each. destruct sound as [? <-], sound' as [? <-]; try (intros c ?; auto using in_or_app).
      split; [easy | apply sum_app].
    - intros low [? ?] c [|]%in_app_or; [now apply complete | now apply complete'].
  Qed.

  Lemma says_each {A} (items : list A) system (claim : A -> Prop) price :
    (forall a, In a items -> says (system a) (claim a) (price a)) ->
    says (flat_map system items) (forall a, In a items -> claim a) (sum items price).
  Proof.
    induction items as [|a items IH]; intros each; [now apply (says_again _ _ _ _ _ says_nothing)|].
    eapply says_again; [apply says_both; [apply each; now left | apply IH; intros; apply each; now right] | |].
    - intros [? ?]. split; [intros b [<-|]; auto | easy].
    - simpl. auto.
  Qed.

  (* The same, for constraints that charge nothing. *)
  Notation asks system claim := (says system claim 0).

  Lemma asks_again system (claim other : Prop) : asks system claim -> claim <-> other -> asks system other.
  Proof. intros said same. apply (says_again _ _ _ _ _ said); tauto. Qed.

  Lemma asks_both one other (first second : Prop) :
    asks one first -> asks other second -> asks (one ++ other) (first /\ second).
  Proof. intros. rewrite <- (Rplus_0_r 0). now apply says_both. Qed.

  Lemma asks_each {A} (items : list A) system (claim : A -> Prop) :
    (forall a, In a items -> asks (system a) (claim a)) ->
      asks (flat_map system items) (forall a, In a items -> claim a).
  Proof. intros each. rewrite <- (sum_zero items (fun _ => 0)) by easy. now apply says_each. Qed.

  Lemma asks_along items each (claim : nat -> nat -> Prop) :
    (forall i j, In (i, j) (pairwise items) -> asks (each i j) (claim i j)) ->
    asks (along items each) (forall i j, In (i, j) (pairwise items) -> claim i j).
  Proof.
    intros said. eapply asks_again; [apply (asks_each _ _ (fun '(i, j) => claim i j)); intros [i j]; apply said|].
    split; [intros all i j; apply (all (i, j)) | intros all [i j]; apply all].
  Qed.

  Lemma asks_hard terms (bound : Q) (claim : Prop) :
    bound <= dot terms g <-> claim -> asks (hard terms bound) claim.
  Proof.
    intros same. eapply asks_again; [apply (says_one (terms, bound, PosInf))|].
    rewrite <- same. unfold allows, slack. simpl. lra.
  Qed.

  Lemma dot_difference (sign : Q) i j : dot (difference sign i j) g = sign * (g j - g i).
  Proof. unfold dot. simpl. to_reals. lra. Qed.

  Lemma asks_ordered (sign : Q) i j : asks (ordered sign i j) (0 <= sign * (g j - g i)).
  Proof. apply asks_hard. now rewrite dot_difference, real_integer. Qed.

  Lemma asks_equated i j : asks (equated i j) (g i = g j).
  Proof. eapply asks_again; [apply asks_both; apply asks_ordered | to_reals; lra]. Qed.

  Lemma at_leader k : level -> (k < count)%nat -> g (leader t k) = high k.
  Proof. intros. eapply level_height; eauto. now apply (first_in_tie _ _ _ _ sorted). Qed.

  Lemma level_along :
    level <-> forall k, In k (all_ties t) -> forall i j, In (i, j) (pairwise (members t k)) -> g i = g j.
  Proof.
    rewrite (level_by_ties _ _ _ _ sorted). split; intros each k ?%in_all_ties; now apply equal_along, each.
  Qed.

  (** Orders *)

  Notation priced_at lam := (penalty p (option_map Q2R lam)).

  (* A least rise never comes with a penalty. *)
  Definition one_kind (lam : option Q) : Prop := sloped p = false \/ lam = None /\ Q2R (key_smooth p) = 0.

  Lemma says_step lam (sign : Q) i j (rise width : Q) :
    0 < width -> Q2R rise = 0 \/ lam = None /\ Q2R (key_smooth p) = 0 ->
    says (step p lam sign i j rise width) (lam = None -> rise <= sign * (g j - g i))
      (priced_at lam (sign * ((g j - g i) / width))).
  Proof.
    intros wide kinds. set (trend := sign * (_ / width)).
    assert (scaled : sign * (g j - g i) = trend * width) by (unfold trend; field; lra). clearbody trend.
    assert (parts : Rabs trend = Rmax 0 trend + Rmax 0 (- trend)) by (real_cases; lra).
    assert (shortfall : forall price u, price / width * Rmax 0 (u * width) = price * Rmax 0 u).
    { intros. replace (Rmax 0 (u * width)) with (Rmax 0 u * width) by (real_cases; nra). field. lra. }
    assert (back : says (if qeq (key_smooth p) 0 then
      [] else [(difference sign j i, 0%Q, Fin (key_smooth p / width))])
                     True (key_smooth p * Rmax 0 trend)).
    { destruct (qeq_spec (key_smooth p) 0) as [->|_]; [rewrite real_integer, Rmult_0_l; apply says_nothing|].
      eapply says_again; [apply says_one | split; [easy|] | easy]. unfold fine, slack. cbn [fst snd].
      rewrite dot_difference, <- (shortfall (key_smooth p)). to_reals. apply f_equal, f_equal. lra. }
    eapply says_again; [apply (says_both [_] _ _ _ _ _ (says_one _) back) | |];
      unfold allows, fine, slack, penalty; destruct lam as [price|]; cbn [fst snd option_map];
      rewrite ?dot_difference, ?scaled, ?parts; try easy.
    - intros _. split; [easy|]. destruct kinds as [->|[]]; [|easy]. to_reals.
      replace (- (trend * width - 0)) with (- trend * width) by lra. rewrite shortfall. lra.
    - intros [? _]. split; [lra|]. destruct kinds as [?|[_ ->]]; [|lra].
      rewrite (Rmax_left 0 (- trend)); [lra | nra].
    - intros _ enough. specialize (enough eq_refl). lra.
  Qed.

  Lemma says_chain lam (sign : nat -> Q) : one_kind lam -> (forall k, Q2R (sign k) <> 0) ->
    says (on_chain p t lam sign)
      (level /\ (lam = None -> forall k, (S k < count)%nat -> least k <= sign k * (high (S k) - high k)))
      (sum (steps t) (fun k => priced_at lam (sign k * steep k))).
  Proof.
    intros kinds signs. pose (jump k := g (leader t (S k)) - g (last (members t k) O)).
    assert (jumps : forall k, level -> (S k < count)%nat -> jump k = high (S k) - high k).
    { intros k ? ?. unfold jump. rewrite at_leader by easy. f_equal.
      apply (level_height _ _ _ _ sorted); [easy | lia |].
      destruct (exists_last (tie_inhabited _ _ _ _ sorted k ltac:(lia))) as (? & ? & ->). rewrite last_last.
      apply in_elt. }
    eapply says_again; [apply says_both | |].
    - apply says_each. intros k _.
      eapply says_both with (second := (S k < count)%nat -> lam = None -> least k <= sign k * jump k)
        (b := if (k <? count - 1)%nat then priced_at lam (sign k * (jump k / spacing t k)) else 0);
        [apply asks_along; intros; apply asks_ordered|].
      destruct (Nat.ltb_spec (S k) count) as [within|], (Nat.ltb_spec k (count - 1)); try lia.
      + eapply says_again; [apply says_step | |]; rewrite ?real_rise; auto.
        * rewrite real_spacing. pose proof (positions_rise _ _ _ _ sorted k within). lra.
        * destruct kinds; [left; unfold rise_after; rewrite no_slope by easy; lra | now right].
      + apply (says_again _ _ _ _ _ says_nothing); [split; [lia | easy] | easy].
    - apply asks_each. intros k _. apply asks_along. intros. apply asks_ordered.
    - cbv beta. intros [forth back]. assert (flat : level).
      { apply level_along. intros k member i j pair. specialize (back k member i j pair). specialize (signs k).
        pose proof (proj1 (forth k member) i j pair). to_reals. nra. }
      split; [split; [easy|]|].
      + intros none k ?. rewrite <- jumps by easy. apply forth; [apply in_all_ties; lia | easy..].
      + unfold steps. rewrite Rplus_0_r, <- (sum_up_to (count - 1) _ count) by lia. apply sum_eq. intros k _.
        destruct (Nat.ltb_spec k (count - 1)); [|lra]. rewrite jumps, real_spacing by (easy || lia).
        apply Rplus_0_l.
    - cbv beta. intros _ [flat rises]. pose proof (proj1 level_along flat) as equal.
      split; intros k member; [split|]; try (intros i j ->%(equal k member); lra).
      intros. rewrite jumps; auto.
  Qed.

  Lemma says_secondary lam : one_kind lam -> key_edges p = None -> key_ties p = Secondary ->
    says (on_chain p t lam (fun _ => sense p)) (if lam then level else monotone p g)
      (penalty_on_steps p (option_map Q2R lam) g).
  Proof.
    intros kinds no_edges secondary. unfold monotone, penalty_on_steps. rewrite no_edges, secondary.
    pose proof (rises_by_ties _ _ _ _ sorted g (direction p)) as by_ties.
    eapply says_again; [apply (says_chain lam _ kinds) | |]; cbv beta zeta; rewrite real_sense.
    - unfold direction. destruct (key_increasing p); intros; lra.
    - intros [flat rises]. split; [|now rewrite (sum_over_steps_by_ties _ _ _ _ sorted)].
      destruct lam; [easy|]. split; [|easy]. apply by_ties. intros k i j ? ? ?.
      rewrite (level_height _ _ _ _ sorted g k i), (level_height _ _ _ _ sorted g (S k) j) by (easy || lia). auto.
    - intros _. destruct lam; [easy|]. intros [rises flat]. split; [easy|]. intros _ k ?.
      rewrite <- !at_leader by (easy || lia).
      apply (proj1 by_ties rises); try apply (first_in_tie _ _ _ _ sorted); lia.
  Qed.

  Lemma says_edges lam edges : one_kind lam -> key_edges p = Some edges ->
    says (on_edges p lam edges) (if lam then level else monotone p g) (penalty_on_steps p (option_map Q2R lam) g).
  Proof.
    intros kinds found. destruct (edges_allowed p t form edges found) as (no_x & _ & ends).
    assert (flat : level) by (intros i j _ _; unfold x; rewrite no_x; now intros ->%INR_eq).
    assert (rises : forall i j, In (i, j) edges -> least_rise p (x p i) (x p j) = pick 0%Q (key_min_slope p) i).
    { intros i j [[] [none | ->]]%ends.
      - now rewrite no_slope, no_rise.
      - unfold x. rewrite no_x, (least_rise_position _ _ _ _ (ranked_without_x p no_x)), ramp_step
          by (fold (size p); lia).
        unfold rise_after. rewrite S_INR. lra. }
    unfold monotone, penalty_on_steps. rewrite found. cbv zeta.
    eapply says_again; [apply (says_each _ _
      (fun '(i, j) => lam = None -> least_rise p (x p i) (x p j) <= direction p * (g j - g i))
      (fun '(i, j) => priced_at lam (direction p * (g j - g i)))) | |].
    - intros [i j] ->%rises. rewrite get_column.
      eapply says_again; [apply says_step | |]; rewrite ?real_sense, ?real_integer; auto; [lra | |].
      + destruct kinds; auto using no_slope.
      + intros. split; [easy|]. f_equal. lra.
    - intros each. split; [|easy]. destruct lam; [easy|]. intros i j member. now apply (each (i, j)).
    - intros _ each [i j] member ->. auto.
  Qed.

  Lemma asks_primary : key_edges p = None -> key_ties p = Primary -> asks (on_primary_ties p t) (monotone p g).
  Proof.
    intros no_edges primary. unfold monotone. rewrite no_edges, primary. cbv zeta.
    eapply asks_again; [apply (asks_each _ _ (fun k =>
      forall i, In i (members t k) -> forall j, In j (members t (S k)) -> least k <= direction p * (g j - g i)))|].
    - intros k within%in_steps. cbv zeta. destruct (_ && _).
      + eapply says_again; [apply asks_both; apply asks_each; intros i _; apply asks_hard, iff_refl | |];
          unfold dot; cbn [sum_in_duality fold_right]; rewrite real_rise; to_reals; rewrite real_sense.
        * intros [below above]. split; [|easy]. intros i ?%below j ?%above. lra.
        * intros low rises. destruct (low k within) as (top & highest & -> & others).
          split; [intros i ?%others | intros j ?%(rises top highest)]; lra.
      + apply asks_each. intros i _. apply asks_each. intros j _. apply asks_hard.
        now rewrite dot_difference, real_rise, real_sense.
    - rewrite (rises_by_ties _ _ _ _ sorted).
      split; [intros each k i j ?%in_steps | intros each k ?%in_steps]; auto.
  Qed.

  Lemma real_point_weight i : In i (points p) -> Q2R (weight_of_point t i) = point_weight p i.
  Proof. intros ?. unfold weight_of_point. now rewrite real_add_up, data_at, sum_map. Qed.

  Lemma real_tie_weight k : (k < count)%nat -> Q2R (weight_of_tie t k) = weight_at p (real_x t k).
  Proof.
    intros within. unfold weight_of_tie, weight_at. one_sum.
    rewrite real_add_up, (sum_over_tie _ _ _ _ sorted) by easy.
    apply sum_eq. intros i ?%(point_in_tie _ _ _ _ sorted k i within). now apply real_point_weight.
  Qed.

  Lemma dot_mean (sign : Q) k : (k < count)%nat -> dot (mean t sign k) g = sign * mean_at p g (real_x t k).
  Proof.
    intros within. unfold dot, mean, mean_at, Rdiv. one_sum.
    rewrite sum_map, (sum_over_tie _ _ _ _ sorted), (Rmult_comm _ (/ _)), !sum_scale by easy.
    apply sum_eq. intros i ?%(point_in_tie _ _ _ _ sorted k i within). to_reals.
    rewrite real_point_weight, real_tie_weight by easy. lra.
  Qed.

  Lemma asks_tertiary : key_edges p = None -> key_ties p = Tertiary -> asks (on_means p t) (monotone p g).
  Proof.
    intros no_edges tertiary. unfold monotone, on_means. rewrite no_edges, tertiary. cbv zeta.
    pose (h k := direction p * mean_at p g (real_x t k) - ramp p (real_x t) k).
    set (keep := fun k => negb _). destruct (rising_along h keep count 0) as (before & rising & _).
    fold (all_ties t) in before, rising.
    assert (kept : forall k, In k (filter keep (all_ties t)) <-> (k < count)%nat /\ weight_at p (real_x t k) <> 0).
    { intros k. unfold keep.
      rewrite filter_In, in_all_ties, negb_true_iff, <- not_true_iff_false, is_eq, real_integer.
      split; intros [within ?]; now rewrite ?real_tie_weight in * by easy. }
    eapply asks_again; [apply (asks_along _ _ (fun a b => h a <= h b))|].
    - intros a b pair. apply asks_hard. specialize (before a b pair).
      apply in_pairwise in pair as [[? _]%kept [? _]%kept].
      unfold dot. rewrite sum_app. fold (dot (mean t (- sense p) a) g) (dot (mean t (sense p) b) g).
      rewrite !dot_mean, Q2R_opp, real_sense, real_add_up, (sum_eq _ _ least) by auto using real_rise.
      assert (ramp p (real_x t) b = ramp p (real_x t) a + sum (range a b) least); [|unfold h; lra].
      unfold ramp, range. rewrite <- sum_app, <- seq_app. do 2 f_equal. lia.
    - rewrite (means_by_ties _ _ _ _ sorted). split.
      + intros each a b ? ? ?. apply (rising each); [apply kept; split; [lia | easy].. | lia].
      + intros each a b pair. specialize (before a b pair). apply in_pairwise in pair as [[]%kept []%kept].
        now apply each.
  Qed.

  (** Curves *)

  Lemma says_bends lam (sign : Q) : Q2R (key_smooth p) = 0 ->
    says (on_bends t lam sign) (if lam then
      level else curved p sign g) (penalty_on_bends p (option_map Q2R lam) sign g).
  Proof.
    intros unsmoothed. rewrite (bends_by_ties _ _ _ _ sorted).
    assert (bend : forall k capacity, level -> In k (seq 0 (count - 2)) ->
      slack ([(leader t k, sign / spacing t k); (leader t (S k), - (sign / spacing t k) - sign / spacing t (S k));
              (leader t (S (S k)), sign / spacing t (S k))], 0, capacity)%Q g = sign * (steep (S k) - steep k)).
    { intros k capacity ? ?%in_seq. unfold slack, dot. cbn [fst snd sum_in_duality fold_right]. to_reals.
      rewrite !at_leader, !real_spacing by (easy || lia). unfold slope_after, slope, height. lra. }
    eapply says_again; [apply says_both | |].
    - apply says_each. intros k _. apply says_one.
    - apply asks_each. intros k _. apply asks_along. intros. apply asks_equated.
    - intros [bends flat%level_along]. split.
      + destruct lam; [easy|]. apply (curved_by_ties _ _ _ _ sorted). split; [easy|]. intros k ?.
        assert (member : In k (seq 0 (count - 2))) by (apply in_seq; lia).
        rewrite <- (bend k PosInf) by easy. apply (bends k member).
      + rewrite Rplus_0_r. apply sum_eq. intros k ?. unfold fine, penalty. rewrite bend, unsmoothed by easy.
        destruct lam; cbn [snd option_map]; lra.
    - intros _ shape. assert (flat : level) by (destruct lam; apply shape). split; [|now apply level_along].
      intros k member. unfold allows. rewrite bend by easy. destruct lam; [easy|].
      apply (curved_by_ties _ _ _ _ sorted); [easy|]. apply in_seq in member. lia.
  Qed.

  (** Bounds, and all together *)

  Lemma asks_bounds : asks (on_both_bounds p) (within_bounds p g).
  Proof.
    assert (one_side : forall (sign : Q) bounds, asks (on_bounds p sign bounds)
      (forall i, In i (points p) -> forall bound : Q, pick None bounds i = Some bound ->
        sign * bound <= sign * g i)).
    { intros. apply asks_each. intros i _. rewrite get_column. destruct (pick None bounds i) as [bound|].
      - apply asks_hard. unfold dot. simpl. to_reals.
        split; [intros ? ? [= <-] | intros each; specialize (each _ eq_refl)]; lra.
      - now apply (asks_again _ _ _ says_nothing). }
    eapply asks_again; [apply asks_both; apply one_side|]. to_reals. split.
    - intros [lower upper] i bound member. split; [intros ?%(lower i member) | intros ?%(upper i member)]; lra.
    - intros each. split; intros i member bound found; apply (each i bound member) in found; lra.
  Qed.

  Definition peaks_in (peak : nat) : Prop :=
    level /\ forall k, (S k < count)%nat -> 0 <= side_of peak k * (high (S k) - high k).

  Definition shaped (lam : option Q) (peak : nat) : Prop :=
    (if is_unimodal p then peaks_in peak else has_shape p (option_map Q2R lam) g) /\ within_bounds p g.

  (* The part of the objective that is the loss. *)
  Definition loss_part : R := if nearly p then misfit p g / 2 else misfit p g.

  Theorem inequalities_state_the_shape lam peak : (nearly p = false -> lam = None) ->
    says (inequalities p t lam peak) (shaped lam peak) (objective p (option_map Q2R lam) g - loss_part).
  Proof.
    intros hard_shape. rewrite <- (Rplus_0_r (_ - _)). apply says_both; [|apply asks_bounds].
    pose proof form as [_ _ isotonic unsmoothed _].
    assert (free : forall A (items : list A) trend, Q2R (key_smooth p) = 0 ->
      sum items (fun a => penalty p None (trend a)) = 0)
      by (intros ? ? ? zero; apply sum_zero; intros; unfold penalty; rewrite zero; lra).
    assert (order : one_kind lam -> key_ties p = Secondary \/ key_edges p <> None ->
      says match key_edges p with Some edges => on_edges p lam edges | None =>
        on_chain p t lam (fun _ => sense p) end
        (if lam then level else monotone p g) (penalty_on_steps p (option_map Q2R lam) g)).
    { intros ? rule. destruct (key_edges p) eqn:?; [now apply says_edges | apply says_secondary; tauto]. }
    unfold on_shape, has_shape, objective, loss_part, is_unimodal, nearly, is_isotonic, is_nearly_isotonic in *.
    destruct (key_shape p); try rewrite (hard_shape eq_refl) in *; try specialize (unsmoothed eq_refl);
      try destruct (isotonic eq_refl) as [secondary unsloped];
      rewrite ?(Rminus_diag_eq (misfit p g) _ eq_refl).
    - specialize (order (or_intror (conj eq_refl unsmoothed))).
      replace (penalty_on_steps _ _ _) with 0 in order.
      + destruct (key_edges p) eqn:?; [apply order; now right|].
        destruct (key_ties p) eqn:?; auto using asks_primary, asks_tertiary.
      + symmetry. unfold penalty_on_steps. rewrite (sum_over_steps_by_ties _ _ _ _ sorted).
        destruct (key_edges p); [|now apply free]. apply sum_zero. intros [i j] _. unfold penalty. simpl.
        rewrite unsmoothed. lra.
    - assert (sides : forall k, Q2R (side peak k) = side_of peak k)
        by (intros k; unfold side, side_of; destruct (k <? peak)%nat; apply real_integer).
      assert (flat : forall k, least k = 0) by (intros; unfold rise_after; rewrite no_slope by easy; lra).
      eapply says_again; [apply says_chain; [now left|] | |].
      + intros k. rewrite sides. unfold side_of. destruct (k <? peak)%nat; lra.
      + intros [? each]. split; [|now apply free]. split; [easy|]. intros k ?. rewrite <- sides, <- (flat k). auto.
      + intros _ [? each]. split; [easy|]. intros _ k. rewrite sides, flat. auto.
    - eapply says_again; [now apply says_bends | |]; rewrite real_integer; [|easy].
      rewrite (bends_by_ties _ _ _ _ sorted). auto.
    - eapply says_again; [now apply says_bends | |]; rewrite real_integer; [|easy].
      rewrite (bends_by_ties _ _ _ _ sorted). auto.
    - rewrite secondary. eapply says_again; [apply order; now left | |]; destruct lam; intuition lra.
    - eapply says_again; [now apply says_bends | |]; rewrite real_integer; destruct lam; intuition lra.
    - eapply says_again; [now apply says_bends | |]; rewrite real_integer; destruct lam; intuition lra.
  Qed.

  Lemma asks_relaxed first final : (final < count)%nat -> (first <= final)%nat ->
    exists claim : Prop, asks (relaxed p t first final) claim /\
      forall peak, (first <= peak <= final)%nat -> peaks_in peak -> within_bounds p g -> claim.
  Proof.
    intros ? ?. eexists. split.
    - apply asks_both; [|apply asks_both; [|apply asks_both; [|apply asks_bounds]]]; apply asks_each; intros k _;
        [apply asks_ordered | apply asks_ordered | apply asks_each; intros i _; apply asks_equated].
    - intros peak ? [flat each] ?. unfold side_of in each. cbv beta. split; [|split; [|split; [|easy]]].
      1: intros k ?%in_seq. 2: intros k ?%in_range.
      1, 2: specialize (each k ltac:(lia)); rewrite !at_leader, real_integer by (easy || lia);
        destruct (Nat.ltb_spec k peak); (lia || lra).
      intros k ?%in_all_ties i member. apply (proj1 (level_by_ties _ _ _ _ sorted g) flat k); [easy | |].
      + now apply (first_in_tie _ _ _ _ sorted).
      + destruct (members t k); simpl in *; tauto.
  Qed.
End Shapes.

(* Any fit can be given low separators. *)
Lemma with_separators p g : allowed p (tables_of p) -> exists h, agree p g h /\ separators_are_low p h.
Proof.
  intros [sorted _ _ _ _]. set (t := tables_of p) in *.
  pose (higher i j := if Rle_dec (direction p * g i) (direction p * g j) then j else i).
  pose (top k := fold_right higher (leader t k) (members t k)).
  pose (h i := if (i <? size p)%nat then g i else direction p * g (top (i - size p)%nat)).
  assert (same : agree p g h)
    by (intros i ?%in_points; unfold h; destruct (Nat.ltb_spec i (size p)); [easy | lia]).
  assert (highest : forall start items, let best := fold_right higher start items in
    In best (start :: items) /\ forall i, In i items -> direction p * g i <= direction p * g best).
  { intros start items. induction items as [|i items [member IH]]; cbn [fold_right]; [simpl; tauto|].
    set (best := fold_right higher start items) in *. clearbody best. unfold higher. simpl in *.
    destruct (Rle_dec _ _); (split; [tauto|]); intros j [<-|?%IH]; lra. }
  exists h. split; [easy|]. intros k next. fold t in next |- *. assert (within : (k < tie_total t)%nat) by lia.
  destruct (highest (leader t k) (members t k)) as [member others]. fold (top k) in member, others.
  assert (In (top k) (members t k))
    by (destruct member as [<-|]; [now apply (first_in_tie _ _ _ _ sorted) | easy]).
  pose proof (fun i => point_in_tie _ _ _ _ sorted k i within) as is_point.
  exists (top k). rewrite <- (same (top k)) by auto. split; [easy|]. split.
  - unfold h. destruct (Nat.ltb_spec (size p + k) (size p)); [lia|]. do 3 f_equal. lia.
  - intros i ?. rewrite <- same; auto.
Qed.
