(* The parts of one step of the shipped active set method: the separators, the free blocks and the length. *)

Require Export Targets Multipliers.
From Coq Require Import FunctionalExtensionality.
Require Import Lengths.
Open Scope R_scope.

(* The points, and then the separators. *)
Definition node_count (p : Problem) : nat := length (at_nodes p (repeat 0%Q (Problem_n p))).

Definition level_across (links : list (list nat)) (f : fit) : Prop := forall i j, In [i; j] links -> f i = f j.

(* `components` parts the nodes so that each link is within a part, and each part is connected by links. *)
Definition finds_components (size : nat) (components : nat -> list (list nat) -> list (list nat)) : Prop :=
  forall links, (forall link, In link links -> exists i j, link = [i; j] /\ (i < size)%nat /\ (j < size)%nat) ->
    let parts := components size links in
    NoDup (concat parts) /\ (forall v, In v (concat parts) <-> (v < size)%nat) /\
    (forall i j, In [i; j] links -> exists part, In part parts /\ In i part /\ In j part) /\
    forall part, In part parts -> part <> [] /\ forall f, level_across links f -> level f part.

(* An order with no least rise, which is what the method is given. *)
Definition plain_problem (p : Problem) : Prop :=
  valid p /\ an_order p /\ edges_join_points p /\ forall k, rise p k = 0.

Lemma real_slack_of c nodes : Q2R (slack_of c nodes) = slack c (fit_of nodes).
Proof.
  destruct c as [[terms bound] capacity]. unfold slack_of, slack. rewrite real_slack, Q2R_opp. cbn [fst snd].
  lra.
Qed.

Lemma real_min a b : Q2R (qmin a b) = Rmin a b.
Proof. unfold qmin, Rmin. destruct (qlt_spec b a), (Rle_dec a b); lra. Qed.

Lemma filtered_parts (keep : list nat -> bool) parts :
  NoDup (concat parts) -> NoDup (concat (filter keep parts)).
Proof.
  induction parts as [|part parts IH]; [easy|]. cbn. intros (? & ? & apart)%NoDup_parts.
  destruct (keep part); [|auto].
  apply NoDup_parts. repeat split; auto. intros v ?%apart (other & [? _]%filter_In & ?)%in_concat.
  enough (In v (concat parts)) by easy. apply in_concat. eauto.
Qed.

Lemma same_part (parts : list (list nat)) one other v :
  NoDup (concat parts) -> In one parts -> In other parts -> In v one -> In v other -> one = other.
Proof.
  intros ? (a & _ & <-)%(In_nth _ _ default) (b & _ & <-)%(In_nth _ _ default) ? ?.
  now rewrite (one_block parts v) with (a := a) (b := b).
Qed.

Section OneProblem.
  Variable p : Problem.
  Hypothesis plain : plain_problem p.
  Let n := Problem_n p.
  Let size := node_count p.

  Definition nodes_of (values : list Q) : fit := fit_of (at_nodes p values).
  Definition keeps_tight (f g : fit) : Prop := forall c, In c (constraints p) -> slack c f = 0 -> slack c g = 0.

  (** The separators *)

  Lemma nodes_counted values : length values = n -> length (at_nodes p values) = size.
  Proof.
    intros count. unfold size, node_count, at_nodes.
    destruct (negb _); now rewrite ?length_app, ?length_map, repeat_length, count.
  Qed.

  Lemma few_points : (n <= size)%nat.
  Proof. apply points_are_nodes, repeat_length. Qed.

  Lemma nodes_at_points values : length values = n -> agree n (fit_of values) (nodes_of values).
  Proof.
    intros count i ?. unfold nodes_of. destruct (nodes_extend p values) as [? ->]. unfold fit_of, index.
    now rewrite app_nth1 by lia.
  Qed.

  Lemma beyond_the_nodes one other i :
    length one = size -> length other = size -> (size <= i)%nat -> fit_of one i = fit_of other i.
  Proof. intros. unfold fit_of. now rewrite !index_beyond by lia. Qed.

  Lemma laid_out values : length values = n ->
    (forall c, In c (constraints p) -> edge_or_bound (shipped_link p values) (fun i => (i < n)%nat) c) /\
    forall s, (n <= s < length (at_nodes p values))%nat -> anchored p values (constraints p) s.
  Proof.
    destruct plain as ((_ & ? & ? & _ & ?) & ? & _). intros ?. rewrite <- Forall_forall.
    now apply constraints_of_an_order.
  Qed.

  Lemma no_rise values i j least_rise : shipped_link p values i j least_rise -> Q2R least_rise = 0.
  Proof. intros [_ [-> | [k ->]]]; [apply real_integer | apply plain]. Qed.

  Lemma order_is_plain : plain_order size (constraints p).
  Proof.
    pose proof few_points. apply Forall_forall.
    intros c [i j b link|i b ?|i b ?]%(proj1 (laid_out _ (repeat_length 0%Q n)));
      constructor; try lia.
    pose proof (no_rise _ _ _ _ link). destruct (proj1 link) as [inside other]; [apply plain|].
    change (length _) with size in *. fold n in other. repeat split; easy || lia.
  Qed.

  Lemma kind_of c : In c (constraints p) ->
    edge_or_bound (fun i j least_rise => (i < size)%nat /\ (j < size)%nat /\
    Q2R least_rise = 0) (fun i => (i < size)%nat) c.
  Proof. apply Forall_forall, order_is_plain. Qed.

  Lemma holds_by_slacks f : holds (constraints p) f <-> forall c, In c (constraints p) -> 0 <= slack c f.
  Proof. split; intros each c listed; specialize (each c listed); now destruct (kind_of c listed). Qed.

  (* `at_nodes` puts the separators as low as they can be. *)
  Lemma lowest_separators values g :
    length values = n -> agree n (fit_of values) g -> holds (constraints p) g ->
    holds (constraints p) (nodes_of values) /\ forall v, (v < size)%nat -> nodes_of values v <= g v.
  Proof.
    intros count same feasible. destruct (laid_out values count) as [kinds anchors].
    rewrite nodes_counted in anchors by easy.
    assert (at_points : forall i, (i < n)%nat -> nodes_of values i = g i)
      by (intros; rewrite <- nodes_at_points; auto).
    assert (lowest : forall v, (v < size)%nat -> nodes_of values v <= g v).
    { intros v ?. destruct (le_lt_dec n v); [|right; auto].
      destruct (anchors v) as (i & point & kept%feasible & tight); [lia|].
      apply at_points in point. unfold nodes_of in *. slacks. lra. }
    split; [|easy]. intros c listed. specialize (feasible c listed).
    destruct (kinds c listed) as [i j b link|i b ?|i b ?]; slacks; try now rewrite at_points.
    pose proof (no_rise _ _ _ _ link).
    destruct (proj1 link) as [inside [?%at_points|[_ ?]]]; [apply plain | | unfold nodes_of; lra].
    rewrite nodes_counted in inside by easy. apply lowest in inside. lra.
  Qed.

  (* So if no tight edge is broken, the separators go along with their blocks. *)
  Lemma separators_follow values moved g :
    length values = n -> length moved = n -> agree n (fit_of moved) g -> holds (constraints p) g ->
    keeps_tight (nodes_of values) g -> (forall v, (size <= v)%nat -> g v = nodes_of values v) ->
    nodes_of moved = g.
  Proof.
    intros count count_moved same feasible kept beyond.
    destruct (lowest_separators moved g) as [still lowest]; try easy.
    apply functional_extensionality. intros v. destruct (le_lt_dec size v).
    { rewrite beyond by easy. apply beyond_the_nodes; auto using nodes_counted. }
    destruct (le_lt_dec n v); [|rewrite <- nodes_at_points; auto]. apply Rle_antisym; [auto|].
    destruct (proj2 (laid_out values count) v) as (i & point & listed & tight);
      [rewrite nodes_counted by easy; lia|].
    specialize (kept _ listed). specialize (still _ listed). pose proof (same i point).
    pose proof (nodes_at_points moved count_moved i point). unfold nodes_of in *. slacks. lra.
  Qed.

  (** The length of a step *)

  Lemma longest_step nodes target :
    let f := fit_of nodes in let t : R := step_length p nodes target in let g := mix t f (fit_of target) in
    holds (constraints p) f ->
    (forall c, In c (constraints p) -> slack c f = 0 -> 0 <= slack c (fit_of target)) ->
    0 < t <= 1 /\ holds (constraints p) g /\
    (t = 1 \/ exists c, In c (constraints p) /\ slack c f <> 0 /\ slack c g = 0).
  Proof.
    intros f. cbv zeta. rewrite !holds_by_slacks. intros feasible respected.
    pose (invariant (done : list constraint) (t : Q) := 0 < t <= 1 /\
      (forall c s, In c done -> 0 <= s <= t -> 0 <= slack c (mix s f (fit_of target))) /\
      (Q2R t = 1 \/ exists c, In c (constraints p) /\ slack c f <> 0 /\ slack c (mix t f (fit_of target)) = 0)).
    enough (invariant (constraints p) (step_length p nodes target)) as (? & safe & ?)
      by (split; [easy|]; split; [intros c ?; apply safe; easy || lra | easy]).
    unfold step_length. cbv zeta. rewrite <- (map_id (constraints p)) at 2. apply loop_invariant.
    { unfold invariant. rewrite real_integer. split; [lra|]. split; [easy | now left]. }
    intros done c t listed (range & safe & blocked). specialize (feasible c listed).
    specialize (respected c listed).
    pose proof (real_slack_of c nodes) as now_is. pose proof (real_slack_of c target) as then_is.
    fold f in now_is.
    assert (extend : forall t' :
      Q, 0 < t' <= t -> (forall s, 0 <= s <= t' -> 0 <= slack c (mix s f (fit_of target))) ->
              Q2R t' = t \/ slack c f <> 0 /\ slack c (mix t' f (fit_of target)) = 0 ->
              invariant (done ++ [c]) t').
    { intros t' ? ? why. split; [lra|].
      split; [intros c' s [?|[<-|[]]]%in_app_or ?; auto; apply safe; easy || lra|].
      destruct why as [->|]; eauto. }
    compare_one; [|apply extend; [lra | intros s ?; rewrite slack_of_mix; nra | auto]].
    assert (0 < slack c f) by (destruct feasible; [easy | lra]). set (most := (_ / _)%Q).
    assert (most * (slack c f - slack c (fit_of target)) = slack c f)
      by (unfold most; to_reals; rewrite now_is, then_is; field; lra).
    clearbody most. assert (0 < most) by nra. unfold qmin.
    destruct (qlt_spec most t); apply extend; try lra; try (intros s ?); rewrite slack_of_mix; try nra.
  Qed.

  (** The free blocks *)

  Variable components : nat -> list (list nat) -> list (list nat).
  Hypothesis connected : finds_components size components.

  Definition tight_at (nodes : list Q) : list constraint :=
    filter (fun c => qeq (slack_of c nodes) 0) (constraints p).

  Lemma in_tight_at nodes c : In c (tight_at nodes) <-> In c (constraints p) /\ slack c (fit_of nodes) = 0.
  Proof. unfold tight_at. rewrite filter_In, <- real_slack_of. now compare_one. Qed.

  Lemma same_tight one other :
    keeps_tight (fit_of one) (fit_of other) -> keeps_tight (fit_of other) (fit_of one) ->
    tight_at one = tight_at other.
  Proof.
    intros forth back. apply filter_ext_in. intros c listed. specialize (forth c listed).
    specialize (back c listed).
    rewrite <- !real_slack_of in *. repeat compare_one; easy.
  Qed.

  Lemma same_free_blocks one other :
    length one = length other -> tight_at one = tight_at other ->
    free_blocks components p one = free_blocks components p other.
  Proof.
    intros count same. unfold free_blocks. unfold tight_at, constraint in same. now rewrite count, same.
  Qed.

  (* To move the free blocks is just to keep each tight edge and bound. *)
  Lemma free_blocks_keep_tight nodes :
    length nodes = size -> let f := fit_of nodes in let blocks := free_blocks components p nodes in
    are_blocks size f blocks /\
    forall g, follows blocks f g <-> keeps_tight f g /\ forall v, (size <= v)%nat -> g v = f v.
  Proof.
    intros count f. unfold free_blocks. rewrite count. cbv zeta.
    set (ends := map _ (filter _ (constraints p))). set (pinned := map _ (filter _ ends)).
    set (links := filter _ ends).
    set (parts := components size links). set (blocks := filter _ parts).
    assert (of_link : forall link, In link links -> exists i j, link = [i; j] /\ (i < size)%nat /\
      (j < size)%nat /\
              f i = f j /\ forall g, keeps_tight f g -> g i = g j).
    { intros link [(c & <- & [listed tight]%in_tight_at)%in_map_iff two]%filter_In. fold f in tight.
      destruct (kind_of c listed) as [i j b (? & ? & ?)| |]; try easy. exists i, j.
      repeat split; try easy; [slacks; lra|].
      intros g kept. specialize (kept _ listed tight). slacks. lra. }
    assert (of_pin : forall v g, In v pinned -> keeps_tight f g -> g v = f v).
    { intros v g (bound & <- & [(c & <- & [listed tight]%in_tight_at)%in_map_iff one]%filter_In)%in_map_iff
        kept. fold f in tight.
      specialize (kept _ listed tight). destruct (kind_of c listed); try easy; slacks; cbn; lra. }
    destruct (connected links) as (distinct & cover & joined & each).
    { intros link (i & j & ? & ? & ? & _)%of_link. eauto. }
    fold parts in distinct, cover, joined, each.
    assert (levels : forall g part, keeps_tight f g -> In part parts -> level g part).
    { intros g part kept listed. apply (each part listed).
      intros i j (? & ? & [= <- <-] & _ & _ & _ & ?)%of_link. auto. }
    assert (free : forall part, In part blocks <-> In part parts /\ forall v, In v part -> ~ In v pinned).
    { intros part. unfold blocks. rewrite filter_In, negb_true_iff, <- not_true_iff_false, existsb_exists.
      apply and_iff_compat_l. split.
      - intros none v ? ?. apply none. exists (member pinned v).
        split; [now apply (in_map (member pinned)) | now destruct (member_spec pinned v)].
      - intros none (? & (v & <- & ?%none)%in_map_iff & found). change (member pinned v = true) in found.
        now destruct (member_spec pinned v). }
    assert (inside : forall part v, In part parts -> In v part -> (v < size)%nat)
      by (intros; apply cover, in_concat; eauto).
    split; [split; [now apply filtered_parts|] | intros g; split].
    - intros part [listed _]%free. split; [now apply each|]. split; [|split; [eauto | now apply levels]].
      apply in_split in listed as (front & back & parted). rewrite parted, concat_app in distinct.
      now apply NoDup_parts in distinct as (_ & [? _]%NoDup_parts & _).
    - intros [together stay].
      split; [|intros v ?; apply stay; intros (part & [listed _]%free & ?%(inside _ _ listed))%in_concat; lia].
      intros c listed tight. assert (in_ends : In (map fst (fst (fst c))) ends).
      { apply in_map_iff. exists c. split; [|now apply in_tight_at]. now destruct (kind_of c listed). }
      assert (held : forall v, In [v] ends -> g v = f v).
      { intros v ?. apply stay. intros (part & [_ unpinned]%free & ?%unpinned)%in_concat.
        enough (In v pinned) by easy. apply in_map_iff. exists [v]. now rewrite filter_In. }
      destruct (kind_of c listed) as [i j b (_ & _ & ?)|i b _|i b _]; slacks; try now rewrite held.
      destruct (joined i j) as (part & a_part & in_i & in_j); [now apply filter_In|].
      destruct (in_dec (list_eq_dec Nat.eq_dec) part blocks) as [moves|stays];
        [rewrite (together part moves i j); easy || lra|].
      rewrite !stay; [easy|..]; intros (other & moves & in_other)%in_concat; apply stays;
        now rewrite (same_part parts part other _ distinct a_part (proj1 (proj1 (free _) moves))) with (2 :=
        in_other).
    - intros [kept beyond]. split; [intros part [? _]%free; now apply levels|]. intros v outside.
      destruct (le_lt_dec size v) as [|(part & listed & in_part)%cover%in_concat]; [auto|].
      destruct (Req_dec (g v) (f v)) as [|moved]; [easy|]. destruct outside. apply in_concat. exists part.
      split; [|easy].
      apply free. split; [easy|]. intros u ? pin. apply moved.
      rewrite (levels g part kept listed v u), (levels f part ltac:(easy) listed v u); auto.
  Qed.
End OneProblem.
