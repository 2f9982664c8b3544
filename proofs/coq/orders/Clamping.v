(* On an order, clamping a fit between the two ends of an enclosure makes it no worse. No code appears here. *)

Require Export Minimum OrderConstraints.
Open Scope R_scope.

Definition limited_by (upper : bool) (e g : fit) : fit :=
  fun i => if upper then Rmin (g i) (e i) else Rmax (g i) (e i).
Definition clamp (lower upper g : fit) : fit := limited_by true upper (limited_by false lower g).

Lemma limit_keeps_constraint link point upper c multiplier e g :
  edge_or_bound link point c -> allows c e -> dual_feasible c multiplier -> complementary c multiplier e ->
  allows c g ->
  allows c (limited_by upper e g) /\
  0 <= multiplier * dot (fst (fst c)) (fun i => g i - limited_by upper e g i).
Proof.
  unfold dual_feasible, complementary, fine, limited_by, Rmin.
  intros [] ? [? _] tight; slacks; intros ?; (symmetry in tight; apply Rmult_integral in tight as [none|?];
    [replace multiplier with 0 by lra | split; [|apply Rmult_le_pos; [easy|]]]); destruct upper; real_cases;
    lra.
Qed.

Section SeparableLoss.
  (* Point i of the first n pays `c i v` for the value v, or infinity unless `finite i v`. *)
  Variables (n : nat) (finite : nat -> R -> Prop) (c : nat -> R -> R).
  Variables (constraints : list constraint) (link : nat -> nat -> Q -> Prop) (point : nat -> Prop).
  Hypothesis order : Forall (edge_or_bound link point) constraints.

  Definition summed (f : fit) : R := sum (seq 0 n) (fun i => c i (f i)).
  Definition admissible (f : fit) : Prop := holds constraints f /\ forall i, In i (seq 0 n) -> finite i (f i).

  (* The first three conditions hold. The combination s is at least the left derivative at a lower end, and
     at most the right derivative at an upper one: beyond the end, the loss is above the line of that slope. *)
  Definition is_end (upper : bool) (e : fit) : Prop :=
    exists prices s,
      map fst prices = constraints /\ supported prices e /\
      (forall d, combined prices d = sum (seq 0 n) (fun i => s i * d i)) /\
      forall i u, In i (seq 0 n) -> finite i u -> 0 < sign upper * (u - e i) ->
        finite i (e i) /\ s i * (u - e i) <= c i u - c i (e i).

  Lemma limit_is_no_worse upper e g :
    is_end upper e -> admissible g ->
    admissible (limited_by upper e g) /\ summed (limited_by upper e g) <= summed g.
  Proof.
    intros (prices & s & cover & support & combination & slopes) [feasible inside].
    set (h := limited_by upper e g).
    assert (kept : forall one m, In (one, m) prices ->
              allows one h /\ 0 <= m * dot (fst (fst one)) (fun i => g i - h i)).
    { intros one m member. destruct (support one m member) as (? & ? & ?). apply (in_map fst) in member.
      rewrite cover in member. apply (limit_keeps_constraint link point); auto.
      now apply (proj1 (Forall_forall _ _) order). }
    assert (each : forall i, In i (seq 0 n) -> finite i (h i) /\ s i * (g i - h i) <= c i (g i) - c i (h i)).
    { intros i member. assert (h i = g i \/ h i = e i /\ 0 < sign upper * (g i - e i)) as [->|[-> ?]]; auto.
      - unfold h, limited_by, Rmin. destruct (Req_dec (g i) (e i)), upper; cbn [sign]; real_cases; lra.
      - split; [auto | lra]. }
    split; [split; [|apply each]|].
    - rewrite <- cover. intros one ([? m] & <- & member)%in_map_iff. now apply (kept _ m).
    - enough (0 <= summed g - summed h) by lra. apply Rle_trans with (combined prices (fun i => g i - h i)).
      + rewrite <- (sum_zero prices (fun _ => 0)) by easy. apply sum_le. intros [one m]. apply kept.
      + unfold summed. rewrite combination, sum_minus. apply sum_le, each.
  Qed.

  Variables lower upper : fit.
  Hypotheses (below : is_end false lower) (above : is_end true upper).

  Lemma clamp_is_no_worse g :
    admissible g -> admissible (clamp lower upper g) /\ summed (clamp lower upper g) <= summed g.
  Proof.
    intros [[? ?]%(limit_is_no_worse _ _ _ above) ?]%(limit_is_no_worse _ _ _ below). unfold clamp.
    split; [easy | lra].
  Qed.

  (* The ends give values to finitely many nodes, and some feasible fit has a finite loss. *)
  Theorem ends_hold_an_optimum (size : nat) (some : fit) :
    (forall i, In i (seq 0 n) -> semicontinuous near_number (finite i) (c i) /\ lower i <= upper i) ->
    (forall i, (size <= i)%nat -> lower i = upper i) -> admissible some ->
    exists f, minimises admissible summed f /\ forall i, In i (seq 0 n) -> lower i <= f i <= upper i.
  Proof.
    intros each flat exists_. pose (floor i := Rmin (lower i) (upper i)).
    assert (boxed : forall g, in_box floor upper (clamp lower upper g))
      by (intros g i; unfold floor, clamp, limited_by, Rmin; real_cases; lra).
    destruct (least_value_attained admissible summed floor upper size (clamp lower upper some))
      as (f & [? box] & least).
    - eapply semicontinuous_same; [apply semicontinuous_plus; [apply (holds_closed constraints)|] | |].
      + apply (semicontinuous_sum _ (seq 0 n)). intros i [? _]%each.
        now apply (semicontinuous_at i (finite i) (c i)).
      + easy.
      + intros. apply Rplus_0_l.
    - intros i same%flat. apply Rmin_right. lra.
    - split; [now apply clamp_is_no_worse | apply boxed].
    - exists f. split; [split; [easy|]|].
      + intros g [? ?]%clamp_is_no_worse. specialize (least (clamp lower upper g) ltac:(auto)). lra.
      + intros i [_ ?]%each. rewrite <- (Rmin_left (lower i) (upper i)) by easy. apply box.
  Qed.
End SeparableLoss.

Lemma slack_of_mix c t f g : slack c (mix t f g) = (1 - t) * slack c f + t * slack c g.
Proof. unfold slack. rewrite (dot_linear _ (1 - t) f t g (mix t f g)) by easy. lra. Qed.

Lemma holds_between constraints t f g :
  0 <= t <= 1 -> holds constraints f -> holds constraints g -> holds constraints (mix t f g).
Proof.
  intros ? at_f at_g c member. specialize (at_f c member). specialize (at_g c member). unfold allows in *.
  rewrite slack_of_mix. destruct (snd c); try easy; nra.
Qed.

Lemma sum_lt {A} (items : list A) s t x :
  (forall y, In y items -> s y <= t y) -> In x items -> s x < t x -> sum items s < sum items t.
Proof.
  intros each (front & back & ->)%in_split ?. rewrite !sum_app, !sum_cons.
  pose proof (sum_le front s t ltac:(auto using in_or_app)).
  pose proof (sum_le back s t ltac:(auto with datatypes)). lra.
Qed.
