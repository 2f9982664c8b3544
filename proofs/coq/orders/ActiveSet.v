(* The shipped active set method stays feasible, never climbs, and ends at an optimum. *)

Require Export Steps.
From Coq Require Import Wf_nat.
(* These two are not imported, so that Coq prints their axioms in full. *)
From Coq Require Classical_Prop FunctionalExtensionality.
Require Import Lengths.
Open Scope R_scope.

Definition feasible_values (p : Problem) (values : list Q) : Prop :=
  length values = Problem_n p /\ in_order p (fit_of values).

(* What is assumed of the maximum flow. It names a stuck set, whichever it likes, unless there is none. *)
Definition finds_stuck (p : Problem) (F : fit -> R) (balance : list Q -> Balance) : Prop :=
  forall values, feasible_values p values ->
    let stuck := is_stuck (constraints p) F (node_count p) (nodes_of p values) in
    match Balance_stuck (balance values) with [] => forall nodes, ~ stuck nodes | nodes => stuck nodes end.

(* The step has a positive length and does not climb. A release descends strictly. *)
Definition descends (F : fit -> R) (now next : Iterate) : Prop :=
  let before := F (fit_of (Iterate_values now)) in let after := F (fit_of (Iterate_values next)) in
  0 < Iterate_length next <= 1 /\ after <= before /\ (Iterate_released next <> [] -> after < before).

Fixpoint descends_to_optimum (p : Problem) (F : fit -> R) (run : list Iterate) : Prop :=
  match run with
  | [] => False
  | now :: later =>
      feasible_values p (Iterate_values now) /\
      match later with
      | [] => minimises (in_order p) F (fit_of (Iterate_values now))
      | next :: _ => descends F now next /\ descends_to_optimum p F later
      end
  end.

Fixpoint sublists {A} (items : list A) : list (list A) :=
  match items with [] => [[]] | first :: rest => map (cons first) (sublists rest) ++ sublists rest end.

Lemma filter_is_sublist {A} keep (items : list A) : In (filter keep items) (sublists items).
Proof. induction items as [|x]; cbn; [auto|]. destruct (keep x); auto using in_or_app, in_map. Qed.

Section Method.
  Variables (p : Problem) (F : fit -> R).
  Variable solve_linear : list (list Q) -> list Q -> list Q.
  Variable components : nat -> list (list nat) -> list (list nat).
  Variables (balance : list Q -> Balance) (best_value : list nat -> Q -> Q).
  Let n := Problem_n p.
  Let size := node_count p.
  Let best := best_for solve_linear p best_value.
  Hypotheses (plain : plain_problem p) (convex_loss : suitable n F).
  Hypothesis connected : finds_components size components.
  Hypotheses (solver : finds_best p F size best) (flow : finds_stuck p F balance).

  Let allowed := holds (constraints p).
  Let nodes := nodes_of p.
  Let height (values : list Q) := F (fit_of values).
  Let sound (values : list Q) := length values = n /\ allowed (nodes values).

  Lemma stated f : (in_order p f -> exists g, agree n f g /\ allowed g) /\ (allowed f -> in_order p f).
  Proof. apply order_stated; apply plain. Qed.

  Lemma sound_is_feasible values : sound values <-> feasible_values p values.
  Proof.
    split; intros [count known]; (split; [easy|]).
    - apply points_in_order; easy || apply plain.
    - apply stated in known as (g & ? & ?). now apply (lowest_separators p plain values g).
  Qed.

  Lemma height_at_nodes values : length values = n -> height values = F (nodes values).
  Proof. intros. now apply convex_loss, nodes_at_points. Qed.

  (** Going towards a target *)

  Let towards (values target : list Q) : list Q :=
    map (fun '(value, goal) => (value + step_length p (at_nodes p values) target * (goal - value))%Q)
    (combine values target).

  Lemma step_towards values target :
    sound values -> length target = size ->
    (forall c, In c (constraints p) -> slack c (nodes values) = 0 -> 0 <= slack c (fit_of target)) ->
    let t : R := step_length p (at_nodes p values) target in let moved := towards values target in
    sound moved /\ agree n (fit_of moved) (mix t (nodes values) (fit_of target)) /\
    height moved <= (1 - t) * height values + t * F (fit_of target).
  Proof.
    intros [count feasible] count_target respected t moved. pose proof (few_points p) as few.
    fold n size in few.
    destruct (longest_step p plain (at_nodes p values) target feasible respected) as (range & still & _).
    fold t in range, still.
    assert (pairs : length (combine values target) = n) by (rewrite pairs_counted; lia).
    assert (same : agree n (fit_of moved) (mix t (nodes values) (fit_of target))).
    { intros i point. unfold mix, nodes. rewrite <- (nodes_at_points p) by easy. unfold fit_of, moved, towards.
      rewrite index_map by lia.
      replace (index (combine values target) i) with (index values i, index target i);
        [to_reals; unfold t; lra|].
      rewrite <- pairs in point. clear - point. revert i target point.
      induction values as [|x values IH]; intros [|i] [|y target]; cbn; intros; try easy. apply IH. lia. }
    assert (length moved = n) by (unfold moved, towards; now rewrite length_map).
    split; [split; [easy | now apply (lowest_separators p plain moved _ ltac:(easy) same)]|]. split; [easy|].
    rewrite (height_at_nodes values) by easy. unfold height. rewrite (proj1 convex_loss _ _ same).
    apply convex_loss. lra.
  Qed.

  (** A release *)

  Lemma release_descends values stuck :
    sound values -> is_stuck (constraints p) F size (nodes values) stuck ->
    let target := best (at_nodes p values) [stuck] in
    length target = size /\ F (fit_of target) < F (nodes values) /\
    forall c, In c (constraints p) -> slack c (nodes values) = 0 -> 0 <= slack c (fit_of target).
  Proof.
    intros [count _] (block & t & feasible & lower) target. set (f := nodes values) in *.
    destruct (solver (at_nodes p values) [stuck]) as (? & [together stay] & least & _);
      [now apply nodes_counted | |].
    { split; [cbn; rewrite app_nil_r; apply block | now intros ? [<-|[]]]. }
    fold target in together, stay, least. change (fit_of (at_nodes p values)) with f in *.
    cbn [concat] in stay. rewrite app_nil_r in stay. pose proof (first_of_block _ _ _ block) as first.
    destruct block as (_ & _ & _ & flat). set (g := shifted f (member stuck) t) in *.
    assert (better : F (fit_of target) <= F g).
    { apply least; [now apply stated|]. unfold g, shifted. split.
      - intros ? [<-|[]] i j ? ?. destruct (member_spec stuck i), (member_spec stuck j); try easy.
        now rewrite (flat i j).
      - cbn [concat]. rewrite app_nil_r. intros v ?. now destruct (member_spec stuck v). }
    split; [easy|]. split; [lra|].
    (* The target lies on the line from f through g. Were it behind f, then f would be below a chord's ends. *)
    assert (t <> 0).
    { intros none. rewrite (proj1 convex_loss g f) in lower; [lra|]. intros i _. unfold g, shifted.
      destruct (member _ _); lra. }
    set (s := (fit_of target (index stuck 0) - f (index stuck 0)) / t).
    assert (line : fit_of target = mix s f g).
    { apply FunctionalExtensionality.functional_extensionality. intros v. unfold mix, g, shifted.
      destruct (member_spec stuck v) as [moves|]; [|rewrite stay by easy; lra].
      rewrite (together stuck (in_eq _ _) v _ moves first), (flat v _ moves first). unfold s. now field. }
    clearbody s. destruct (Rle_dec 0 s).
    - intros c listed tight. rewrite line, slack_of_mix, tight.
      apply (holds_by_slacks p plain) with (c := c) in feasible; [nra | easy].
    - exfalso. assert (/ (1 - s) * (1 - s) = 1) by (field; lra). assert (0 < / (1 - s) < 1) by (split; nra).
      pose proof (proj1 (proj2 convex_loss) g (fit_of target) (/ (1 - s)) ltac:(lra)) as chord.
      rewrite (proj1 convex_loss _ f) in chord by (intros i _; rewrite line; unfold mix; field; lra). nra.
  Qed.

  (** A move *)

  Let move_target (values : list Q) := best (at_nodes p values) (free_blocks components p (at_nodes p values)).
  Let at_best (values : list Q) := agree n (fit_of (move_target values)) (fit_of values).
  Let tight (values : list Q) := tight_at p (at_nodes p values).

  Lemma move_is_best values :
    sound values -> let target := fit_of (move_target values) in
    length (move_target values) = size /\ keeps_tight p (nodes values) target /\
    forall other, sound other -> keeps_tight p (nodes values) (nodes other) -> F target <= height other.
  Proof.
    intros [count%(nodes_counted p) _] target.
    destruct (free_blocks_keep_tight p plain components connected _ count) as [blocks keeping].
    destruct (solver _ _ count blocks) as (? & [? _]%keeping & least & _). do 2 (split; [easy|]).
    intros other [count_other feasible] kept. rewrite height_at_nodes by easy. apply least; [now apply stated|].
    apply keeping. split; [easy|]. intros v. apply (beyond_the_nodes p); auto using nodes_counted.
  Qed.

  Lemma move_tightens values :
    sound values -> let moved := towards values (move_target values) in
    sound moved /\ 0 < step_length p (at_nodes p values) (move_target values) <= 1 /\
    height moved <= height values /\
    (at_best moved \/ (length (tight values) < length (tight moved))%nat).
  Proof.
    intros known moved. destruct (move_is_best values known) as (count_target & kept & least).
    set (target := move_target values) in *.
    assert (respected : forall c, In c (constraints p) -> slack c (nodes values) = 0 ->
      0 <= slack c (fit_of target))
      by (intros; right; symmetry; auto).
    destruct (step_towards values target known count_target respected) as (still & same & chord).
    fold moved in still, same, chord.
    destruct (longest_step p plain (at_nodes p values) target (proj2 known) respected)
      as (range & feasible & blocked).
    change (fit_of (at_nodes p values)) with (nodes values) in *. set (t := Q2R (step_length _ _ _)) in *.
    specialize (least values known ltac:(easy)). do 2 (split; [easy|]). split; [nra|].
    pose proof (nodes_counted p values (proj1 known)) as count.
    pose proof (nodes_counted p moved (proj1 still)) as count_moved.
    assert (keeps : keeps_tight p (nodes values) (mix t (nodes values) (fit_of target)))
      by (intros c listed level_now; rewrite slack_of_mix, (kept c listed level_now), level_now; lra).
    assert (arrived : nodes moved = mix t (nodes values) (fit_of target)).
    { apply (separators_follow p plain values); try easy; [apply known | apply still |]. intros v ?. unfold mix.
      rewrite (beyond_the_nodes p target (at_nodes p values)) by easy. unfold nodes, nodes_of. lra. }
    rewrite <- arrived in keeps, blocked.
    destruct (Classical_Prop.classic (exists c, In c (constraints p) /\ slack c (nodes values) <> 0 /\
      slack c (nodes moved) = 0)) as [(c & ? & ? & ?)|none].
    - right. replace (tight values)
        with (filter (fun c => qeq (slack_of c (at_nodes p values)) 0) (tight moved)).
      + apply (filter_shortens _ _ c); [now apply in_tight_at|]. compare_one; [|easy].
        now rewrite real_slack_of in fact.
      + unfold tight, tight_at. revert keeps. unfold keeps_tight. generalize (constraints p). intros all.
        induction all as [|one all IH]; intros keeps; [easy|]. specialize (IH ltac:(auto with datatypes)).
        specialize (keeps one (in_eq _ _)). unfold nodes, nodes_of in keeps. rewrite <- !real_slack_of in keeps.
        cbn [filter]. repeat (compare_one; cbn [filter]); congruence.
    - left. destruct blocked as [whole|]; [|easy].
      assert (reached : nodes moved = fit_of target)
        by (rewrite arrived, whole; apply FunctionalExtensionality.functional_extensionality; intros;
        unfold mix; lra).
      unfold at_best, move_target.
      rewrite (same_free_blocks p components _ (at_nodes p values)); [| congruence |].
      + destruct (free_blocks_keep_tight p plain components connected _ count) as [blocks _].
        destruct (solver _ _ count blocks) as (_ & _ & _ & again). rewrite (again _ count_moved reached).
        intros i ?. rewrite (nodes_at_points p moved); [|apply still | easy]. symmetry.
        apply (FunctionalExtensionality.equal_f reached).
      + apply same_tight; [|easy]. intros c ? ?. apply Classical_Prop.NNPP. intros ?. apply none. now exists c.
  Qed.

  (** One step *)

  Let next (now : Iterate) := next_iterate solve_linear components p now balance best_value.
  Let stuck (now : Iterate) := Balance_stuck (Iterate_balance now).
  Let reached (now : Iterate) :=
    sound (Iterate_values now) /\ Iterate_balance now = balance (Iterate_values now).

  Lemma is_at_best : forall values target, (length values <= length target)%nat ->
    forallb (fun x => x) (map (fun '(value, goal) => qeq goal value) (combine values target)) = true <->
    agree (length values) (fit_of target) (fit_of values).
  Proof.
    induction values as [|x values IH]; intros [|y target]; cbn [length]; intros ?; try lia;
      try (split; [intros _ i ?; lia | easy]).
    cbn [combine map forallb]. rewrite andb_true_iff, IH by lia. split.
    - intros [first rest] [|i] ?; [revert first; now compare_one | apply rest; lia].
    - intros same. split; [specialize (same O ltac:(lia)); now compare_one | intros i ?; apply (same (S i));
        lia].
  Qed.

  Lemma one_step now :
    reached now -> stuck now <> [] -> let before := Iterate_values now in let after :=
    Iterate_values (next now) in
    reached (next now) /\ descends F now (next now) /\
    (at_best before /\ height after < height before \/
     ~ at_best before /\ (at_best after \/ (length (tight before) < length (tight after))%nat)).
  Proof.
    destruct now as [values flows released t]. unfold reached, stuck, descends, next, next_iterate.
    cbn [Iterate_values Iterate_balance].
    intros [known ->] some. cbv zeta. fold best. fold (move_target values).
    pose proof (is_at_best values (move_target values)) as test.
    rewrite (proj1 known), (proj1 (move_is_best values known)) in test.
    specialize (test (few_points p)).
    destruct (forallb _ _); cbn [Iterate_values Iterate_balance Iterate_length Iterate_released].
    - pose proof (flow values (proj1 (sound_is_feasible _) known)) as found. cbv zeta in found.
      destruct (Balance_stuck (balance values)) as [|v others]; [easy|].
      destruct (release_descends values _ known found) as (count & lower & respected).
      set (target := best _ _) in *.
      destruct (step_towards values target known count respected) as (still & _ & chord).
      destruct (longest_step p plain (at_nodes p values) target (proj2 known) respected) as (range & _).
      rewrite <- height_at_nodes in lower by apply known. fold (towards values target).
      assert (height (towards values target) < height values) by nra. unfold height in *.
      split; [easy|]. split; [split; [easy|]; split; intros; lra | left; split; [now apply test | easy]].
    - destruct (move_tightens values known) as (? & ? & ? & ?). split; [easy|]. split; [easy|]. right.
      split; [now intros ?%test | easy].
  Qed.

  (** Termination *)

  Inductive ends : Iterate -> Prop :=
    | ends_now now : stuck now = [] -> ends now
    | ends_later now : stuck now <> [] -> ends (next now) -> ends now.

  (* `left_over` lists the tight sets that can still be at their best. A release strikes one off, and between
     two releases the tight set grows. *)
  Lemma always_ends (left_over : list (list constraint)) : forall now,
    reached now ->
    (forall values, sound values -> at_best values -> height values <= height (Iterate_values now) ->
    In (tight values) left_over) ->
    ends now.
  Proof.
    induction left_over as [left_over IH] using (induction_ltof1 _ (@length _)).
    assert (from_best : forall now, reached now -> at_best (Iterate_values now) ->
      (forall values, sound values -> at_best values -> height values <= height (Iterate_values now) ->
      In (tight values) left_over) ->
      ends now).
    { intros now known settled listed.
      destruct (Classical_Prop.classic (stuck now = [])); [now apply ends_now | apply ends_later; [easy|]].
      destruct (one_step now known) as (still & _ & [[_ lower]|[]]); try easy.
      destruct (in_split _ _ (listed _ (proj1 known) settled (Rle_refl _))) as (front & back & ->).
      apply (IH (front ++ back)); [unfold ltof; rewrite !length_app; cbn; lia | easy |].
      intros values feasible settled_too ?. specialize (listed values feasible settled_too ltac:(lra)).
      apply in_elt_inv in listed as [same|]; [exfalso | easy].
      destruct (move_is_best _ (proj1 known)) as (_ & _ & least).
      rewrite (proj1 convex_loss _ _ settled) in least.
      enough (height (Iterate_values now) <= height values) by lra. apply least; [easy|].
      intros c ? ?. apply (in_tight_at p). fold (tight values). rewrite same. now apply in_tight_at. }
    intros now. induction now as [now moves] using
      (induction_ltof1 _ (fun now => (length (constraints p) - length (tight (Iterate_values now)))%nat)).
    intros known listed. destruct (Classical_Prop.classic (stuck now = [])); [now apply ends_now|].
    destruct (one_step now known) as (still & (_ & no_higher & _) & [[? _]|[_ progress]]); [easy | auto |].
    apply ends_later; [easy|].
    fold (height (Iterate_values now)) (height (Iterate_values (next now))) in no_higher.
    destruct progress; [apply from_best | apply moves]; try easy; try (intros; apply listed; easy || lra).
    unfold ltof. enough (length (tight (Iterate_values (next now))) <= length (constraints p))%nat by lia.
    apply filter_is_no_longer.
  Qed.

  Lemma optimal_at_exit now :
    reached now -> stuck now = [] -> minimises (in_order p) F (fit_of (Iterate_values now)).
  Proof.
    intros [known current] none. pose proof (proj1 (sound_is_feasible _) known) as feasible.
    split; [apply feasible|].
    intros rival (g & same & ?)%stated. rewrite (proj1 convex_loss _ _ same).
    fold (height (Iterate_values now)).
    rewrite height_at_nodes by apply known. apply Rnot_lt_le. intros better.
    apply (optimal_unless_stuck n size (constraints p)) in better as [found is_found];
      [| apply few_points | now apply order_is_plain | easy | apply known | easy].
    apply flow in feasible. unfold stuck in none. rewrite <- current, none in feasible.
    now apply (feasible found).
  Qed.

  Lemma method_ends start :
    feasible_values p start ->
    exists fuel run, iterates solve_linear components fuel p start balance best_value = Some run /\
    descends_to_optimum p F run.
  Proof.
    intros known%sound_is_feasible. unfold iterates. cbv zeta. set (first := make_Iterate _ _ _ _).
    assert (start_reached : reached first) by easy. clearbody first.
    assert (finite : ends first)
      by (apply (always_ends (sublists (constraints p))); [easy | intros; apply filter_is_sublist]).
    set (test := fun '(now, _, _) => _). set (turn := fun '(now, _, _) => (_, _, _)).
    enough (exists fuel final later, stuck final = [] /\ descends_to_optimum p F (first :: later) /\
              forall out, while fuel test turn (first, true, out) = (final, true, out ++ later))
              as (fuel & final & later & none & ? & loop).
    { exists fuel, (first :: later). rewrite loop. fold (stuck final). now rewrite none. }
    induction finite as [now none|now some _ IH].
    - exists O, now, []. split; [easy|]. split; [|intros; now rewrite app_nil_r].
      split; [apply sound_is_feasible, start_reached | now apply optimal_at_exit].
    - destruct (one_step now start_reached some) as ((fuel & final & later & ? & ? & loop)%IH & ? & _).
      exists (S fuel), final, (next now :: later). split; [easy|].
      split; [split; [apply sound_is_feasible, start_reached | easy]|].
      intros out. cbn [while]. unfold test at 1. fold (stuck now). destruct (stuck now); [easy|].
      cbn [nonempty].
      change (turn _) with (next now, true, out ++ [next now]). now rewrite loop, <- app_assoc.
  Qed.
End Method.

(** The theorems. With enough `fuel` the translated loop ends, and gives `Some` list of its iterates. *)

(* Point i pays `c i v` for the value v. Of the problem's own loss, the method asks only whether it is a
   Quadratic, so this covers a Custom loss too. *)
Theorem separable_method_ends p c solve_linear components balance best_value start :
  let F := summed (Problem_n p) c in
  plain_problem p -> feasible_values p start ->
  (forall matrix, Problem_loss p <> Quadratic matrix) -> (forall i, In i (points p) -> convex (c i)) ->
  finds_components (node_count p) components -> finds_stuck p F balance ->
  finds_minimisers p c (node_count p) best_value ->
  exists fuel run,
    iterates solve_linear components fuel p start balance best_value = Some run /\
    descends_to_optimum p F run.
Proof. intros. apply method_ends; try easy; [now apply separable_suitable | now apply separable_best]. Qed.

Theorem quadratic_method_ends p matrix solve_linear components balance best_value start :
  plain_problem p -> feasible_values p start -> Problem_loss p = Quadratic matrix ->
  finds_components (node_count p) components -> finds_stuck p (misfit p) balance ->
  finds_solutions (node_count p) solve_linear ->
  exists fuel run,
    iterates solve_linear components fuel p start balance best_value = Some run /\
    descends_to_optimum p (misfit p) run.
Proof.
  intros plain. assert (valid_data p) by apply plain. intros.
  apply method_ends; try easy;
    [now apply (quadratic_suitable p matrix) | now apply (quadratic_best p _ _ _ matrix)].
Qed.

(* The named losses with kinks are of the first kind. *)
Theorem piecewise_is_separable p :
  let c i v := at_point p i (observations p) (fun k => weight p k * cost (loss_of p k) (datum p k) v) in
  valid_data p -> piecewise (Problem_loss p) \/ Problem_loss p = PerPoint ->
  (forall i, convex (c i)) /\ forall f, summed (Problem_n p) c f = misfit p f.
Proof.
  intros c data kind. split.
  - intros i u v t between. unfold c, at_point. rewrite !sum_scale, sum_plus. apply sum_le. intros k listed.
    destruct (_ =? i)%nat; [|lra]. destruct (proj1 data k listed) as [_ sign].
    assert (piecewise (loss_of p k)) as chords%(piecewise_convex _ (datum p k)).
    { destruct (separable_losses p k data) as [[|[[likely|likely] _]] _]; try easy;
        destruct (Problem_loss p), kind; easy. }
    pose proof (Rmult_le_compat_l _ _ _ sign (chords u v t between)). lra.
  - intros f. replace (misfit p f)
      with (sum (observations p) (fun k => weight p k * cost (loss_of p k) (datum p k) (f (owner p k))))
      by (unfold misfit; now destruct (Problem_loss p), kind).
    rewrite <- (sum_by_point p) by easy. apply sum_eq. intros i _. apply sum_eq. intros k _.
    now destruct (Nat.eqb_spec (owner p k) i) as [->|].
Qed.
