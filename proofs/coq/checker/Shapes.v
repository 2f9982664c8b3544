(* The shipped constraints state the shapes, tie rules, bounds and penalties of Textbook.v. *)

Require Export ShippedConstraints Duality.
From Coq Require Import Sorted.
Require Import Lengths.
Open Scope R_scope.

(* The constraints hold of f just when P does, and then they charge `amount`. *)
Definition means (constraints : list constraint) (f : fit) (P : Prop) (amount : R) : Prop :=
  (holds constraints f <-> P) /\ (P -> charge constraints f = amount).

Lemma tie_exists {p} k i : In i (tie p k) -> (k < tie_count p)%nat.
Proof. unfold tie. destruct (le_lt_dec (tie_count p) k); [now rewrite index_beyond | easy]. Qed.

Section OneFit.
  Variable f : fit.

  (** Putting lists of constraints together *)

  Lemma means_nil : means [] f True 0.
  Proof. easy. Qed.

  Lemma means_app one other P Q a b : means one f P a -> means other f Q b -> means (one ++ other) f (P /\
    Q) (a + b).
  Proof.
    intros [p first] [q second]. split.
    - rewrite <- p, <- q. unfold holds. split; [auto using in_or_app | intros [] c []%in_app_or; auto].
    - unfold charge in *. rewrite sum_app. intros []. f_equal; auto.
  Qed.

  Lemma means_same constraints P P' a a' :
    means constraints f P a -> (P <-> P') -> (P' -> a = a') -> means constraints f P' a'.
  Proof. intros [? charged] ? same. split; [tauto|]. intros ?. rewrite charged; tauto. Qed.

  Lemma means_each {A} (items : list A) turn (P : A -> Prop) amount :
    (forall x, In x items -> means (turn x) f (P x) (amount x)) ->
    means (flat_map turn items) f (forall x, In x items -> P x) (sum items amount).
  Proof.
    induction items as [|x items IH]; intros each; [easy|].
    eapply means_same; [apply means_app; [apply each | apply IH]; auto with datatypes | | easy].
    simpl. intuition (subst; auto).
  Qed.

  (* Constraints that charge nothing. *)
  Notation demands constraints P := (means constraints f P 0).

  Lemma demands_same constraints P P' : demands constraints P -> (P <-> P') -> demands constraints P'.
  Proof. intros. now eapply means_same; eauto. Qed.

  Lemma demands_app one other P Q : demands one P -> demands other Q -> demands (one ++ other) (P /\ Q).
  Proof. intros. eapply means_same; [apply means_app; eauto | easy | lra]. Qed.

  Lemma demands_each {A} (items : list A) turn (P : A -> Prop) :
    (forall x, In x items -> demands (turn x) (P x)) -> demands (flat_map turn items) (forall x, In x items ->
      P x).
  Proof. intros each. eapply means_same; [apply means_each, each | easy | intros; now apply sum_zero]. Qed.

  Lemma demands_map {A} (items : list A) (turn : A -> constraint) (P : A -> Prop) :
    (forall x, demands [turn x] (P x)) -> demands (map turn items) (forall x, In x items -> P x).
  Proof.
    intros each. replace (map turn items) with (flat_map (fun x => [turn x]) items) by easy.
    now apply demands_each.
  Qed.

  Lemma means_one terms (bound : Q) capacity excess :
    dot terms f - bound = excess ->
    means [(terms, bound, capacity)] f (match capacity with Fin _ => True | _ => 0 <= excess end)
      (match capacity with Fin price => price * Rmax 0 (- excess) | _ => 0 end).
  Proof.
    intros <-. split; [split|].
    - intros all. exact (all _ (in_eq _ _)).
    - now intros ? c [<-|[]].
    - intros _. apply Rplus_0_r.
  Qed.

  Lemma demands_one terms (bound : Q) : demands [(terms, bound, PosInf)] (bound <= dot terms f).
  Proof. eapply demands_same; [now apply (means_one terms bound PosInf) | lra]. Qed.

  (** Pairs of points *)

  Definition sign (rising : bool) : R := if rising then 1 else -1.

  Lemma dot_difference i j rising : dot (_difference i j rising) f = sign rising * (f j - f i).
  Proof. destruct rising; cbn; to_reals; lra. Qed.

  Lemma demands_difference i j rising (bound : Q) :
    demands [(_difference i j rising, bound, PosInf)] (bound <= sign rising * (f j - f i)).
  Proof. rewrite <- dot_difference. apply demands_one. Qed.

  Lemma demands_equal i j : demands (_equal i j) (f i = f j).
  Proof.
    eapply demands_same; [apply (demands_app [_] [_]); apply demands_difference|]. cbn. to_reals. lra.
  Qed.

  Definition level (tie : list nat) : Prop := forall i j, In i tie -> In j tie -> f i = f j.

  Lemma level_by_neighbours tie : (forall pair, In pair (pairwise tie) -> f (fst pair) = f (snd pair)) <->
    level tie.
  Proof.
    split.
    - induction tie as [|x [|y rest] IH]; intros each; [easy | now intros i j [<-|[]] [<-|[]] |].
      specialize (IH (fun pair later => each pair (or_intror later))). specialize (each (x, y) (in_eq _ _)).
      cbn in each. intros i j [<-|?] [<-|?]; rewrite ?each; auto with datatypes.
    - intros same [i j] member. apply same; [exact (in_combine_l _ _ _ _ member)|].
      apply in_combine_r in member. destruct tie; [easy | now right].
  Qed.

  Lemma demands_along tie rising :
    demands (if (1 <? length tie)%nat then _along tie rising else [])
      (forall pair, In pair (pairwise tie) -> 0 <= sign rising * (f (snd pair) - f (fst pair))).
  Proof.
    replace (if (1 <? length tie)%nat then _ else _) with (_along tie rising) by now destruct tie as [|? [|]].
    apply demands_map. intros [i j]. rewrite <- (real_integer 0) at 1. apply demands_difference.
  Qed.

  Variable p : Problem.
  Hypothesis ranked : valid_ties p.
  Let ties := Ranking_ties (Problem_ranking p).

  Lemma first_in_tie k : (k < tie_count p)%nat -> In (index (tie p k) 0) (tie p k).
  Proof. intros exists_%ranked. destruct (tie p k); [easy | now left]. Qed.

  Lemma last_in_tie k : (k < tie_count p)%nat -> In (last (tie p k) default) (tie p k).
  Proof. intros exists_%ranked. rewrite (app_removelast_last default exists_) at 2. apply in_elt. Qed.

  Lemma level_everywhere : (forall one, In one ties -> level one) <-> level_in_ties p f.
  Proof.
    split.
    - intros each k i j member. apply (each (tie p k)); [|easy]. apply nth_In, (tie_exists _ _ member).
    - intros each one (k & _ & <-)%(In_nth _ _ default). exact (each k).
  Qed.

  Lemma at_height k i : level_in_ties p f -> In i (tie p k) -> f i = height p f k.
  Proof. intros same member. apply (same k); [easy | apply first_in_tie, (tie_exists _ _ member)]. Qed.

  (** Bounds *)

  Lemma demands_bounds : demands (_bound_constraints p) (within_bounds p f).
  Proof.
    assert (each : forall (bounds : list ext) (turn : nat -> Q -> constraint) (P : nat -> Q -> Prop),
      (forall i b, demands [turn i b] (P i b)) ->
      demands (flat_map (fun '(i,
        bound) => match bound with Fin b => [turn i b] | _ => [] end) (enumerate bounds))
        (forall i b, index bounds i = Fin b -> P i b)).
    { intros bounds turn P one. rewrite enumerate_by_index, flat_map_of_map. eapply demands_same.
      - apply demands_each with (P := fun i => forall b, index bounds i = Fin b -> P i b). intros i _.
        destruct (index bounds i); try easy. eapply demands_same; [apply one|]. split; [congruence | auto].
      - split; [|auto]. intros within i b finite. apply within; [|easy]. apply in_seq.
        destruct (le_lt_dec (length bounds) i); [now rewrite index_beyond in finite | lia]. }
    unfold _bound_constraints, within_bounds. destruct (Problem_bounded p); [|easy].
    destruct (Problem_limits p) as [lower upper]. eapply demands_same; [apply demands_app|].
    - apply (each lower (fun i b => ([(i, 1%Q)], b, PosInf)) (fun i b => b <= f i)). intros i b.
      eapply demands_same; [apply demands_one|]. cbn. to_reals. lra.
    - apply (each upper (fun i b => ([(i, (-1)%Q)], (- b)%Q, PosInf)) (fun i b => f i <= b)). intros i b.
      eapply demands_same; [apply demands_one|]. cbn. to_reals. lra.
    - cbn. tauto.
  Qed.

  (** A step of an order: with no lambda it has a least rise, and with one its slope is penalised *)

  Definition tolerated (trend : R) : Prop := match Problem_lam p with Some (Fin _) => True | _ => 0 <=
    trend end.
  Definition levy (trend : R) : R := price p * Rmax 0 (- trend) + Problem_smooth p * Rabs trend.

  Lemma all_tolerated {A} (items : list A) trend :
    (forall x, In x items -> tolerated (trend x)) <->
    match Problem_lam p with Some (Fin _) => True | _ => Forall (Rle 0) (map trend items) end.
  Proof. unfold tolerated. destruct (Problem_lam p) as [[]|]; rewrite ?Forall_map, ?Forall_forall; easy. Qed.

  Definition spacing k : R := match Problem_order p with None => position p (S k) - position p k | _ => 1 end.

  Definition step_rule k (change : R) : Prop :=
    match Problem_lam p with None => rise p k <= change | _ => tolerated (change / spacing k) end.
  Definition step_charge k (change : R) : R :=
    match Problem_lam p with None => 0 | _ => levy (change / spacing k) end.

  Lemma means_step k i j rising :
    0 < spacing k -> let change := sign rising * (f j - f i) in
    means (_step p k i j rising) f (step_rule k change) (step_charge k change).
  Proof.
    intros positive change. unfold _step, step_rule, step_charge, tolerated, levy, price.
    destruct (Problem_lam p) as [lam|]; [|apply demands_difference]. cbv beta iota zeta.
    set (gap := match Problem_order p with None => _ | _ => 1%Q end).
    assert (gap_is : Q2R gap = spacing k)
      by (unfold gap, spacing; rewrite Nat.add_1_r; destruct (Problem_order p); now to_reals).
    clearbody gap. apply Rinv_0_lt_compat in positive.
    assert (forwards : dot (_difference i j rising) f - Q2R 0 = change)
      by (rewrite dot_difference, real_integer; apply Rminus_0_r).
    assert (backwards : dot (_difference j i rising) f - Q2R 0 = - change)
      by (rewrite dot_difference, real_integer; unfold change; lra).
    clearbody change. set (fall := Rmax 0 (- change)). set (climb := Rmax 0 (- - change)).
    assert (scaled : Rmax 0 (- (change / spacing k)) = fall / spacing k /\
                     Rabs (change / spacing k) = (fall + climb) / spacing k /\
                     (0 <= change / spacing k <-> 0 <= change) /\ (0 <= change -> fall = 0))
      by (unfold fall, climb, Rdiv; generalize dependent (/ spacing k); clear; intros; real_cases; repeat split;
        intros; nra).
    destruct scaled as (-> & -> & same_sign & no_fall). compare_one; cbn [negb]; (eapply means_same;
      [apply means_one, forwards || (apply (means_app [_] [_]); apply means_one; eassumption) | |]).
    all: fold fall climb; destruct lam; to_reals; rewrite ?gap_is, ?fact; try tauto.
    all: intros allowed; rewrite ?no_fall by tauto; lra.
  Qed.

  (** A given order *)

  Lemma means_edges order :
    Problem_order p = Some order ->
    let change := fun '(i, j) => direction p * (f j - f i) in
    let edges := enumerate (Order_pairs order) in
    means (_order_constraints p) f (forall edge, In edge edges -> step_rule (fst edge) (change (snd edge)))
      (sum edges (fun edge => step_charge (fst edge) (change (snd edge)))).
  Proof.
    intros given. unfold _order_constraints. rewrite given. apply means_each. intros [k [i j]] _.
    apply means_step. unfold spacing. rewrite given. lra.
  Qed.

  (** A chain with secondary ties *)

  Lemma means_chain :
    Problem_order p = None ->
    let change k := sign (k <? peak_of p)%nat * (height p f (S k) - height p f k) in
    let steps := seq 0 (tie_count p - 1) in
    means (_chain_constraints p) f (level_in_ties p f /\ forall k, In k steps -> step_rule k (change k))
      (sum steps (fun k => step_charge k (change k))).
  Proof.
    intros along_x change steps. unfold _chain_constraints. rewrite enumerate_by_index, !flat_map_of_map.
    fold (tie_count p). set (peak := peak_of p) in *.
    pose (seam k := sign (k <? peak)%nat * (f (index (tie p (S k)) 0) - f (last (tie p k) default))).
    assert (at_seam : level_in_ties p f -> forall k, (k < tie_count p)%nat -> seam k = change k)
      by (intros same k within; unfold seam; now rewrite (at_height k _ same (last_in_tie k within))).
    eapply means_same; [apply means_app; [apply means_each; intros k _; apply means_app | apply demands_each;
      intros k _]| |].
    1, 3: apply demands_along.
    - instantiate (1 := if (S k <? tie_count p)%nat then step_charge k (seam k) else 0).
      instantiate (1 := (S k < tie_count p)%nat -> step_rule k (seam k)).
      rewrite Nat.add_1_r. destruct (Nat.ltb_spec (S k) (tie_count p)) as [inner|]; [|split; [split;
        easy || lia | easy]].
      eapply means_same; [apply means_step | fold (tie p k) (tie p (S k)) (seam k); tauto | easy].
      unfold spacing. rewrite along_x. apply ranked in inner. lra.
    - cbv beta. unfold steps. setoid_rewrite in_seq. split.
      + intros [forwards backwards]. assert (same : level_in_ties p f).
        { intros k i j member. pose proof (tie_exists _ _ member). revert i j member. apply level_by_neighbours.
          intros pair neighbours. pose proof (proj1 (forwards k ltac:(lia)) pair neighbours) as one.
          specialize (backwards k ltac:(lia) pair neighbours). rewrite Nat.leb_antisym in backwards.
          destruct (k <? peak)%nat; cbn in *; lra. }
        split; [easy|]. intros k within. rewrite <- at_seam by (easy || lia). apply forwards; lia.
      + intros [same each]. pose proof (fun k => proj2 (level_by_neighbours (tie p k)) (same k)) as flat.
        split; intros k within; [split|]; try (intros pair ->%flat; lra).
        intros ?. rewrite at_seam by (easy || lia). apply each. lia.
    - intros [same _]. unfold steps.
      replace (tie_count p) with (S (tie_count p - 1)) at 1 by (destruct ranked; lia).
      rewrite seq_S, sum_app, sum_cons. cbn [plus]. rewrite (proj2 (Nat.ltb_ge (S (tie_count p - 1)) _)) by lia.
      cbn [sum fold_right]. rewrite !Rplus_0_r. apply sum_eq. intros k ?%in_seq.
      rewrite (proj2 (Nat.ltb_lt (S k) _)), at_seam by (easy || lia). lra.
  Qed.

  Lemma chain_direction k :
    Problem_mode p = None -> (k < tie_count p)%nat -> sign (k <? peak_of p)%nat = direction p.
  Proof.
    intros none within%Nat.ltb_lt. unfold peak_of, direction. rewrite none.
    destruct (Problem_increasing p); [fold (tie_count p); now rewrite within | easy].
  Qed.

  (** The convex shapes *)

  Lemma means_convexity :
    Q2R (Problem_smooth p) = 0 ->
    let trend k := (if Shape_concave (Problem_shape p) then -1 else 1) * (slope p f (S k) - slope p f k) in
    let inner := seq 0 (tie_count p - 2) in
    means (_convexity_constraints p) f ((forall k, In k inner -> tolerated (trend k)) /\ level_in_ties p f)
      (sum inner (fun k => levy (trend k)) + 0).
  Proof.
    intros unsmoothed trend inner. unfold _convexity_constraints. rewrite range_from_0. apply means_app.
    - apply means_each. intros k _. eapply means_same; [apply means_one with (excess := trend k)| |].
      + replace (k + 2)%nat with (S (S k)) by lia. rewrite Nat.add_1_r.
        unfold trend, slope, height, position, tie.
        destruct (Shape_concave _); cbn [dot sum fold_right]; to_reals; unfold Rdiv; lra.
      + unfold tolerated. now destruct (Problem_lam p) as [[]|].
      + unfold levy, price. rewrite unsmoothed. destruct (Problem_lam p) as [[]|]; lra.
    - eapply demands_same; [|apply level_everywhere]. apply demands_each. intros one _.
      eapply demands_same; [|apply level_by_neighbours]. apply demands_each. intros [i j] _.
      apply demands_equal.
  Qed.

  (** Tertiary ties *)

  Lemma in_order_by_neighbours (h : nat -> R) items :
    StronglySorted lt items ->
    (forall pair, In pair (pairwise items) -> (fst pair < snd pair)%nat /\ In (fst pair) items /\
      In (snd pair) items) /\
    ((forall pair, In pair (pairwise items) -> h (fst pair) <= h (snd pair)) ->
     forall a b, In a items -> In b items -> (a <= b)%nat -> h a <= h b).
  Proof.
    induction 1 as [|x rest sorted [IH_pairs IH_order] least]; [easy|]. rewrite Forall_forall in least.
    destruct rest as [|y rest]; [split; [easy|]; intros _ a b [<-|[]] [<-|[]] _; lra|]. split.
    - intros pair [<-|(? & ? & ?)%IH_pairs]; cbn [fst snd]; auto 6 with datatypes.
    - intros each. specialize (IH_order (fun pair later => each pair (or_intror later))).
      specialize (each (x, y) (in_eq _ _)).
      intros a b [<-|later_a] [<-|later_b] ?; auto; [lra| |apply least in later_a; lia].
      apply (Rle_trans _ _ _ each), IH_order; auto with datatypes.
      apply StronglySorted_inv in sorted as [_ sorted].
      destruct later_b as [<-|?]; [easy|]. now apply Nat.lt_le_incl, (proj1 (Forall_forall _ _) sorted).
  Qed.

  Lemma filtered_range_sorted keep n : forall start, StronglySorted lt (filter keep (seq start n)).
  Proof.
    induction n; intros start; cbn; [constructor|]. destruct (keep start); [constructor|]; auto.
    apply Forall_forall. intros x [?%in_seq _]%filter_In. lia.
  Qed.

  Lemma demands_means : demands (_mean_constraints p) (means_rise p f).
  Proof.
    unfold _mean_constraints. cbv beta iota zeta. rewrite range_from_0. number_the_observations p.
    set (weights := fold_left _ _ _). set (totals := map _ (Ranking_ties _)). set (weighted := filter _ _).
    assert (weights_are : forall i, Q2R (index weights i) = point_weight p i).
    { intros i. apply (loop_invariant (fun some weights =>
        Q2R (index weights i) = sum some (fun k => if (owner p k =? i)%nat then weight p k else 0))).
      - rewrite index_zeros. apply real_integer.
      - intros some k so_far _ before. rewrite index_update, sum_app, <- before. cbn. unfold weight.
        destruct (Nat.eqb_spec (owner p k) i) as [->|]; to_reals; lra. }
    assert (totals_are : forall k, (k < tie_count p)%nat -> Q2R (index totals k) = tie_weight p k).
    { intros k within. unfold totals. rewrite index_map, real_total by easy. now apply sum_eq. }
    assert (weighted_are : forall k, In k weighted <-> (k < tie_count p)%nat /\ tie_weight p k <> 0).
    { intros k. unfold weighted. rewrite filter_In, in_seq. fold (tie_count p). specialize (totals_are k).
      compare_one; cbn; (split; [intros [[_ within] ?] | intros [within ?]]); rewrite totals_are in fact
        by easy; intuition lia. }
    (* Less the ramp that the rises add up to, the means are simply in order. *)
    pose (h k := direction p * tie_mean p f k - sum (seq 0 k) (rise p)).
    assert (by_ramp : forall a b, (a < b)%nat ->
      sum (range a b) (rise p) <= direction p * (tie_mean p f b - tie_mean p f a) <-> h a <= h b).
    { intros a b ?. unfold h, range. replace (seq 0 b) with (seq 0 (a + (b - a))) by (f_equal; lia).
      rewrite seq_app, sum_app. cbn [plus]. lra. }
    destruct (in_order_by_neighbours h weighted (filtered_range_sorted _ _ _)) as [pairs in_order].
    eapply demands_same; [apply demands_each with (P := fun pair => h (fst pair) <= h (snd pair))|].
    - intros [a b] (before & [? _]%weighted_are & [? _]%weighted_are)%pairs. cbn [fst snd] in *.
      eapply demands_same; [apply demands_one|]. rewrite <- by_ramp, real_total by easy.
      assert (mean : forall (s : Q) k, (k < tie_count p)%nat ->
        dot (map (fun i => (i, (s * index weights i / index totals k)%Q)) (tie p k)) f = s * tie_mean p f k).
      { intros s k ?. unfold dot, tie_mean, Rdiv. rewrite sum_map, (Rmult_comm (sum _ _)), !sum_scale.
        apply sum_eq. intros i _. to_reals. rewrite weights_are, totals_are by easy. unfold Rdiv. lra. }
      replace (dot _ f) with (direction p * (tie_mean p f b - tie_mean p f a)); [easy|].
      unfold dot in *. rewrite sum_app. fold (tie p a) (tie p b). rewrite !mean by easy.
      unfold direction. destruct (Problem_increasing p); to_reals; lra.
    - split.
      + intros each a b ? ? ?. apply by_ramp, in_order; try apply weighted_are; intuition lia.
      + intros each pair (? & []%weighted_are & []%weighted_are)%pairs. apply by_ramp, each; easy.
  Qed.

  (** What the fits that peak in some span of ties have in common *)

  Lemma demands_relaxed first last' :
    demands (relaxed_constraints p first last')
      ((forall k, In k (range 0 first) -> height p f k <= height p f (S k)) /\
       (forall k, In k (range last' (tie_count p - 1)) -> height p f (S k) <= height p f k) /\
       level_in_ties p f /\ within_bounds p f).
  Proof.
    unfold relaxed_constraints. repeat apply demands_app; [..|apply demands_bounds].
    1, 2: apply demands_each; intros k _; eapply demands_same; [apply demands_difference|];
      rewrite Nat.add_1_r; unfold height, tie; cbn [sign]; to_reals; lra.
    eapply demands_same; [|apply level_everywhere]. apply demands_each. intros one _.
    eapply demands_same; [apply demands_each; intros i _; apply demands_equal|].
    destruct one as [|x rest]; [easy|]. cbn. split.
    - intros each i j [<-|<-%each] [<-|<-%each]; easy.
    - intros same i ?. apply same; auto with datatypes.
  Qed.
End OneFit.

(** Primary ties. A separator stands for "at least all before it, and at most all after it". *)

Definition agree (n : nat) (f g : fit) : Prop := forall i, (i < n)%nat -> f i = g i.

Lemma number_between (u v : nat -> R) before after :
  before <> [] -> (forall i j, In i before -> In j after -> u i <= v j) ->
  exists s, (forall i, In i before -> u i <= s) /\ (forall j, In j after -> s <= v j).
Proof.
  induction before as [|x [|y rest] IH]; intros some ordered; [easy| |].
  - exists (u x). split; [intros i [<-|[]]; lra | auto with datatypes].
  - destruct IH as (s & low & high); [easy | auto with datatypes |]. exists (Rmax (u x) s). split.
    + intros i [<-|?%low]; real_cases; lra.
    + intros j member. apply Rmax_lub; auto with datatypes.
Qed.

Lemma primary_constraints_state p :
  valid_ties p ->
  (forall g, holds (_primary_constraints p) g -> rises_across_ties p g /\ charge (_primary_constraints p) g =
    0) /\
  (forall f, rises_across_ties p f -> exists g, agree (Problem_n p) f g /\ holds (_primary_constraints p) g).
Proof.
  intros ranked. unfold _primary_constraints. cbv beta iota zeta.
  rewrite enumerate_by_index. set (pairs := pairwise _). set (state := fold_left _ _ _).
  pose (across k (f : fit) := forall i j, In i (tie p k) -> In j (tie p (S k)) -> rise p k <=
    direction p * (f j - f i)).
  assert (count : length pairs = (tie_count p - 1)%nat)
    by (unfold pairs; now rewrite pairwise_by_index, length_map, length_seq).
  (* So far the constraints imply the rule. A fit that meets the rule has values for the separators so far. *)
  pose (invariant done (state : nat * list constraint) := let (next, out) := state in
    (Problem_n p <= next)%nat /\
    (forall g, holds out g -> (forall k, In k done -> across k g) /\ charge out g = 0) /\
    (forall f, rises_across_ties p f -> exists g, agree (Problem_n p) f g /\ forall h, agree next g h ->
      holds out h)).
  assert (final : invariant (seq 0 (length pairs)) state).
  { apply loop_invariant; [repeat split; try easy; intros f _; now exists f|].
    intros done k [next out] member (fresh & sound & complete). rewrite count in member.
    unfold pairs. rewrite pairwise_by_index, index_map_seq by easy. fold (tie p k) (tie p (S k)).
    set (rising := Problem_increasing p). set (r := index (Problem_rises p) k). rewrite <- ?app_assoc.
    assert (inside : forall k i, In i (tie p k) -> (i < Problem_n p)%nat) by (intros ? ? ?%ranked%in_seq; lia).
    assert (extend : forall more next', (next <= next')%nat ->
      (forall g, holds more g -> across k g /\ charge more g = 0) ->
      (forall g, across k g -> exists g', agree next g g' /\ forall h, agree next' g' h -> holds more h) ->
      invariant (done ++ [k]) (next', out ++ more)).
    { intros more next' later implies extends. split; [lia|]. split.
      - intros g all. destruct (sound g), (implies g); try (intros c ?; apply all, in_or_app; now auto).
        split; [intros j [?|[<-|[]]]%in_app_or; auto | unfold charge in *; rewrite sum_app; lra].
      - intros f rule. destruct (complete f rule) as (g & same & old).
        destruct (extends g) as (g' & kept & new).
        { intros i j ? ?. rewrite <- !same by eauto. now apply rule. }
        exists g'. split; [intros i ?; rewrite <- kept; auto; lia|].
        intros h further c [?|?]%in_app_or; [apply old | apply new]; auto. intros i ?.
        rewrite <- further; auto; lia. }
    destruct (_ && _) eqn:large; apply extend; try lia.
    1, 2: assert (meaning := fun g => demands_app g _ _ _ _
      (demands_map g (tie p k) _ _ (fun i => demands_difference g i next rising (if rising then 0%Q else r)))
      (demands_map g (tie p (S k)) _ _ (fun j => demands_difference g next j rising (if rising then r else
        0%Q)))).
    3, 4: assert (meaning := fun g => demands_each g (tie p k) _ _
      (fun i _ => demands_map g (tie p (S k)) _ _ (fun j => demands_difference g i j rising r))).
    - intros g all%meaning. split; [|now apply meaning]. intros i j low%all high%all.
      change (r <= sign rising * (g j - g i)). destruct rising; to_reals; lra.
    - intros g rule.
      destruct (number_between (fun i => sign rising * g i + Q2R (if rising then 0%Q else r))
                  (fun j => sign rising * g j - Q2R (if rising then r else 0%Q)) (tie p k) (tie p (S k))) as (s
                    & low & high).
      { now destruct (tie p k). }
      { intros i j in_i in_j. specialize (rule i j in_i in_j). change (r <= sign rising * (g j - g i)) in rule.
        destruct rising; to_reals; lra. }
      exists (fun i => if (i <? next)%nat then g i else sign rising * s).
      split; [intros i ->%Nat.ltb_lt; easy|]. intros h same. apply meaning.
      split; intros i member_i; pose proof (inside _ _ member_i);
        rewrite <- !same, Nat.ltb_irrefl, (proj2 (Nat.ltb_lt i next)) by lia;
        [apply low in member_i | apply high in member_i]; destruct rising; cbn [sign] in *; lra.
    - intros g all. destruct (meaning g) as [[rule _] free]. split; [|auto]. intros i j ? ?. now apply rule.
    - intros g rule. exists g. split; [easy|]. intros h same. apply (proj1 (meaning h)). intros i in_i j in_j.
      pose proof (inside _ _ in_i). pose proof (inside _ _ in_j). rewrite <- !same by lia. now apply rule. }
  destruct state as [next out], final as (_ & sound & complete). split.
  - intros g [each ?]%sound. split; [|easy]. intros k i j in_i in_j. apply (each k); [|easy..].
    apply tie_exists in in_j. apply in_seq. lia.
  - intros f (g & ? & all)%complete. exists g. split; [|apply all]; easy.
Qed.
