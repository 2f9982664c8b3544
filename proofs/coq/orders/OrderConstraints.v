(* On an order, each shipped constraint is an edge or a bound. *)

Require Export Statement.
Require Import Lengths.
Open Scope R_scope.

Definition edge (i j : nat) (least_rise : Q) : constraint := ([(i, (-1)%Q); (j, 1%Q)], least_rise, PosInf).

Inductive edge_or_bound (link : nat -> nat -> Q -> Prop) (point : nat -> Prop) : constraint -> Prop :=
  | an_edge i j least_rise : link i j least_rise -> edge_or_bound link point (edge i j least_rise)
  | a_lower_bound i bound : point i -> edge_or_bound link point ([(i, 1%Q)], bound, PosInf)
  | an_upper_bound i bound : point i -> edge_or_bound link point ([(i, (-1)%Q)], bound, PosInf).

(* Write out the slack of an edge or a bound. *)
Ltac slacks := unfold allows, slack, dot, edge in *; cbn [fst snd sum fold_right] in *;
  rewrite ?real_integer in *.

Definition an_order (p : Problem) : Prop :=
  Problem_ties p <> "tertiary"%string /\
  (Problem_shape p = ISOTONIC \/ Problem_shape p = UNIMODAL /\ Problem_mode p <> None).

Definition edges_join_points (p : Problem) : Prop :=
  forall order i j, Problem_order p = Some order -> In (i, j) (Order_pairs order) ->
    (i < Problem_n p)%nat /\ (j < Problem_n p)%nat.

Lemma pairs_counted {A B} (one : list A) : forall other : list B,
  (length one <= length other)%nat -> length (combine one other) = length one.
Proof. induction one as [|x one IH]; intros [|y other]; cbn; intros ?; rewrite ?IH; lia. Qed.

Lemma greatest_member items :
  items <> [] -> In (greatest items) items /\ forall x, In x items -> x <= greatest items.
Proof.
  destruct items as [|first items]; [easy|]. intros _. unfold greatest. cbn [hd tl]. revert first.
  induction items as [|next items IH]; intros first; cbn [fold_left];
    [split; [now left | intros x [<-|[]]; lra]|].
  destruct (IH (qmax first next)) as [member above]. pose proof (above _ (in_eq _ _)) as top.
  rewrite real_max in top. split.
  - destruct member as [<-|]; [unfold qmax; destruct (qlt _ _)|]; auto with datatypes.
  - intros x [<-|[<-|?]]; [real_cases; lra..|auto with datatypes].
Qed.

Section OneProblem.
  Variables (p : Problem) (values : list Q).
  Hypotheses (ranked : valid_ties p) (options : valid_options p) (limited : valid_bounds p).
  Hypotheses (ordered : an_order p) (counted : length values = Problem_n p).
  Let n := Problem_n p.
  Let nodes := at_nodes p values.

  (* An edge leads from a node to a point, or from a point up to a separator that is already above it. *)
  Definition shipped_link (i j : nat) (least_rise : Q) : Prop :=
    (edges_join_points p ->
    (i < length nodes)%nat /\ ((j < n)%nat \/ (j < length nodes)%nat /\ fit_of nodes i <= fit_of nodes j)) /\
    (least_rise = 0%Q \/ exists k, least_rise = index (Problem_rises p) k).
  Let shipped := edge_or_bound shipped_link (fun i => (i < n)%nat).

  Lemma nodes_extend : exists separators, nodes = values ++ separators.
  Proof.
    unfold nodes, at_nodes. destruct (negb _); [exists []; now rewrite app_nil_r | eexists; reflexivity].
  Qed.

  Lemma points_are_nodes : (n <= length nodes)%nat.
  Proof. destruct nodes_extend as [? ->]. rewrite length_app. unfold n. lia. Qed.

  Lemma between_points i j rising least_rise :
    (edges_join_points p -> (i < n)%nat /\ (j < n)%nat) ->
    least_rise = 0%Q \/ (exists k, least_rise = index (Problem_rises p) k) ->
    shipped (_difference i j rising, least_rise, PosInf).
  Proof.
    pose proof points_are_nodes. intros inside ?.
    destruct rising; apply an_edge; (split; [intros ?%inside; lia | easy]).
  Qed.

  Lemma tied_points k i : In i (tie p k) -> (i < n)%nat.
  Proof. intros ?%ranked%in_seq. unfold n. lia. Qed.

  Lemma no_lambda : Problem_lam p = None.
  Proof.
    unfold valid_options in options. destruct ordered as [_ [shape|[shape _]]]; now rewrite shape in options.
  Qed.

  Lemma step_shipped k i j rising :
    (edges_join_points p -> (i < n)%nat /\ (j < n)%nat) -> Forall shipped (_step p k i j rising).
  Proof. intros. unfold _step. rewrite no_lambda. constructor; [apply between_points; eauto | constructor]. Qed.

  Lemma along_shipped k rising (test : bool) : Forall shipped (if test then _along (tie p k) rising else []).
  Proof.
    destruct test; [|constructor]. apply Forall_map, Forall_forall. intros [i j] member.
    apply between_points; [intros _ | auto].
    split; apply (tied_points k); [exact (in_combine_l _ _ _ _ member)|].
    apply in_combine_r in member. destruct (tie p k); [easy | now right].
  Qed.

  Lemma chain_shipped : Forall shipped (_chain_constraints p).
  Proof.
    unfold _chain_constraints. rewrite enumerate_by_index, !flat_map_of_map. fold (tie_count p).
    apply Forall_app. split; apply Forall_flat_map, Forall_forall; intros k ?%in_seq; [|apply along_shipped].
    apply Forall_app. split; [apply along_shipped|].
    destruct (Nat.ltb_spec (k + 1) (tie_count p)); [|constructor].
    apply step_shipped. intros _.
    split; [apply (tied_points k), last_in_tie | apply (tied_points (k + 1)), first_in_tie]; easy || lia.
  Qed.

  Lemma bounds_shipped : Forall shipped (_bound_constraints p).
  Proof.
    unfold _bound_constraints. destruct (Problem_bounded p); [|constructor]. destruct limited as [below above].
    destruct (Problem_limits p) as [lower upper]. cbn in below, above.
    rewrite !enumerate_by_index, !flat_map_of_map, below, above. apply Forall_app.
    split; apply Forall_flat_map, Forall_forall; intros i ?%in_seq; destruct (index _ i); constructor;
      constructor; unfold n; lia.
  Qed.

  (* A separator is level with a point that an edge holds below it. *)
  Definition anchored (constraints : list constraint) (s : nat) : Prop :=
    exists i, (i < n)%nat /\ In (edge i s 0) constraints /\ fit_of nodes i = fit_of nodes s.

  Lemma primary_shipped :
    Problem_ties p = "primary"%string ->
    Forall shipped (_primary_constraints p) /\
    forall s, (n <= s < length nodes)%nat -> anchored (_primary_constraints p) s.
  Proof.
    intros primary. assert (layout : nodes = at_nodes p values) by easy. unfold at_nodes in layout.
    rewrite primary in layout. cbn [String.eqb Ascii.eqb Bool.eqb negb] in layout.
    unfold _primary_constraints. cbv beta iota zeta in *. set (turn := fun '(separator, out) _ => _).
    set (pairs := pairwise _) in *. set (large := fun '(before, after) => (_ && _)%bool) in layout.
    set (top := fun '(before, after) => greatest _) in layout.
    assert (tied : forall pair, In pair pairs -> exists k, pair = (tie p k, tie p (S k))).
    { unfold pairs. rewrite pairwise_by_index. intros pair (k & <- & _)%in_map_iff. now exists k. }
    assert (at_points : forall k i, In i (tie p k) -> index values i = index nodes i).
    { intros k i ?%tied_points. rewrite layout. symmetry. apply app_nth1. now rewrite counted. }
    clearbody pairs. unfold enumerate.
    enough (general : forall first front out,
      nodes = front ++ map top (filter large pairs) -> Forall shipped out ->
      (forall s, (n <= s < length front)%nat -> anchored out s) ->
      let out := snd (fold_left turn (combine (seq first (length pairs)) pairs) (length front, out)) in
      Forall shipped out /\ forall s, (n <= s < length nodes)%nat -> anchored out s).
    { specialize (general O values [] layout (Forall_nil _) ltac:(unfold n; lia)). rewrite counted in general.
      now destruct (fold_left _ _ _). }
    clear layout. induction pairs as [|pair pairs IH]; intros first front out layout sound anchors.
    { rewrite app_nil_r in layout. now rewrite layout. }
    specialize (IH (fun pair later => tied pair (or_intror later)) (S first)).
    destruct (tied pair (in_eq _ _)) as [k ->]. cbn [length seq combine fold_left filter] in *.
    set (next := turn (length front, out) _). unfold turn in next. subst next.
    unfold large at 1 in layout. destruct (_ && _)%bool eqn:both.
    - set (low := if Problem_increasing p then tie p k else tie p (S k)).
      set (s := length front). set (height := top (tie p k, tie p (S k))).
      assert (at_s : index nodes s = height) by (rewrite layout; apply nth_middle).
      assert (s < length nodes)%nat by (rewrite layout, length_app; cbn; lia).
      destruct (greatest_member (map (fun i => index values i) low))
        as [(peak & is_top & member)%in_map_iff above].
      { unfold low. now destruct (Problem_increasing p), (tie p k), (tie p (S k));
          try rewrite andb_false_r in both. }
      change (greatest _) with height in is_top, above.
      assert (lows : forall i, In i low -> (i < n)%nat /\ index values i = index nodes i)
        by (unfold low; destruct (Problem_increasing p); eauto using tied_points).
      assert (up : forall i, In i low -> shipped (edge i s 0)).
      { intros i in_low. destruct (lows i in_low) as [? same]. pose proof points_are_nodes. apply an_edge.
        split; [intros _ | auto]. split; [lia|]. right. split; [easy|]. unfold fit_of. rewrite at_s, <- same.
        now apply above, in_map. }
      assert (down : forall k' j, In j (tie p k') -> shipped (edge s j (index (Problem_rises p) first)))
        by (intros k' j ?%tied_points; apply an_edge; split; eauto).
      replace (s + 1)%nat with (length (front ++ [height])) by now rewrite length_app. apply IH.
      + now rewrite <- app_assoc.
      + rewrite !Forall_app, !Forall_map. unfold low in up.
        repeat split; try easy; apply Forall_forall; destruct (Problem_increasing p); try exact up; apply down.
      + rewrite length_app. cbn [length]. fold s. intros s' ?. destruct (Nat.eq_dec s' s) as [->|].
        * exists peak. destruct (lows peak member) as [? same]. split; [easy|].
          split; [|unfold fit_of; now rewrite at_s, <- same, is_top]. rewrite !in_app_iff, !in_map_iff.
          unfold low in member. destruct (Problem_increasing p); [left|]; right; now exists peak.
        * destruct (anchors s' ltac:(unfold s in *; lia)) as (i & ? & ? & ?). exists i. rewrite !in_app_iff.
          tauto.
    - apply IH; [easy | |].
      + apply Forall_app. split; [easy|]. apply Forall_flat_map, Forall_forall. intros i ?%tied_points.
        apply Forall_map, Forall_forall. intros j ?%tied_points. apply between_points; eauto.
      + intros s (i & ? & ? & ?)%anchors. exists i. auto using in_or_app.
  Qed.

  Lemma constraints_of_an_order :
    Forall shipped (constraints p) /\ forall s, (n <= s < length nodes)%nat -> anchored (constraints p) s.
  Proof.
    assert (parts : constraints p = _order_constraints p ++ _bound_constraints p).
    { unfold constraints. now destruct ordered as [->%String.eqb_neq [->|[-> _]]]. }
    rewrite parts, Forall_app. pose proof bounds_shipped. unfold _order_constraints.
    destruct (String.eqb_spec (Problem_ties p) "primary") as [primary|plain].
    - destruct (primary_shipped primary) as [? anchors]. destruct (Problem_order p) eqn:given.
      + unfold valid_options in options. rewrite given, primary in options.
        destruct ordered as [_ [shape|[shape _]]]; rewrite shape in options; [|easy].
        destruct options as (_ & _ & _ & secondary). now discriminate secondary.
      + split; [easy|]. intros s (i & ? & ? & ?)%anchors. exists i. auto using in_or_app.
    - split; [split; [|easy]|].
      + destruct (Problem_order p) as [order|] eqn:given; [|apply chain_shipped].
        apply Forall_flat_map, Forall_forall. intros [k [i j]] member%in_combine_r. apply step_shipped.
        intros joined. now apply (joined order).
      + unfold nodes, at_nodes, n. apply String.eqb_neq in plain as ->. cbn [negb]. lia.
  Qed.
End OneProblem.

Definition in_order (p : Problem) (f : fit) : Prop := has_shape p f /\ within_bounds p f.

Lemma mode_is_fixed p : an_order p -> ~ free_mode p.
Proof. intros [_ [?|[]]] []; congruence. Qed.

(* A fit is in order just if it has values for the separators that meet the constraints. *)
Lemma order_stated p f :
  valid p -> an_order p ->
  (in_order p f -> exists g, agree (Problem_n p) f g /\ holds (constraints p) g) /\
  (holds (constraints p) f -> in_order p f).
Proof.
  intros well_formed fixed%mode_is_fixed. destruct (string_dec (Problem_ties p) "primary") as [primary|plain].
  - destruct (separators_state_the_problem p f well_formed primary) as [[? back] _]. split; [easy|].
    intros ?. apply back. now exists f.
  - destruct (constraints_state_the_problem p f well_formed plain fixed) as [[? ?] _]. split; [|easy].
    intros ?. exists f. split; [easy | auto].
Qed.

Lemma points_in_order p values :
  valid p -> an_order p -> length values = Problem_n p -> holds (constraints p) (fit_of (at_nodes p values)) ->
  in_order p (fit_of values).
Proof.
  intros well_formed ordered count. destruct (String.eqb_spec (Problem_ties p) "primary") as [primary|plain].
  - intros ?. apply separators_state_the_problem; [easy..|]. exists (fit_of (at_nodes p values)).
    split; [|easy].
    intros i ?. destruct (nodes_extend p values) as [? ->]. unfold fit_of, index. now rewrite app_nth1 by lia.
  - apply String.eqb_neq in plain. unfold at_nodes. rewrite plain. now apply order_stated.
Qed.
