(* On an order, a fit that no level set of nodes can improve by moving is optimal. No code appears here.

   This stands in for the max-flow min-cut theorem: the way to a better fit is a sum of moves of sets, and
   one of those must descend. *)

Require Export Clamping Stationarity.
From Coq Require Import Wf_nat.
Require Import Lengths.
Open Scope R_scope.

Definition shifted (f : fit) (moves : nat -> bool) (t : R) : fit := fun i => if moves i then f i + t else f i.
Definition member (nodes : list nat) (i : nat) : bool := existsb (Nat.eqb i) nodes.

Lemma member_spec nodes i : BoolSpec (In i nodes) (~ In i nodes) (member nodes i).
Proof.
  unfold member. destruct (existsb _ _) eqn:found; constructor.
  - now apply existsb_exists in found as (? & ? & <-%Nat.eqb_eq).
  - intros ?. rewrite (proj2 (existsb_exists _ _)) in found; [easy|]. exists i. now rewrite Nat.eqb_refl.
Qed.

(** What the method needs of a loss of the first n values *)

(* If g is better than f, there are slopes for moves of each point one way, by which that part of the way to
   g descends. A set whose slopes have a negative sum descends too. *)
Definition has_slopes (n : nat) (F : fit -> R) : Prop :=
  forall f g, F g < F f -> exists rising slope,
    sum (seq 0 n) (fun i => slope i * Rmax 0 (sign rising * (g i - f i))) < 0 /\
    forall moves : nat -> bool, sum (filter moves (seq 0 n)) slope < 0 ->
      when_small (fun t => F (shifted f moves (sign rising * t)) < F f).

Definition suitable (n : nat) (F : fit -> R) : Prop :=
  (forall f g, agree n f g -> F f = F g) /\
  (forall f g t, 0 <= t <= 1 -> F (mix t f g) <= (1 - t) * F f + t * F g) /\ has_slopes n F.

Lemma one_way_descends items (slope : bool -> nat -> R) (d : fit) :
  sum items (fun i => slope true i * Rmax 0 (sign true * d i) + slope false i * Rmax 0 (sign false * d i)) < 0
  ->
  exists rising, sum items (fun i => slope rising i * Rmax 0 (sign rising * d i)) < 0.
Proof.
  rewrite <- sum_plus. intros both.
  destruct (Rlt_dec (sum items (fun i => slope true i * Rmax 0 (sign true * d i))) 0); [now exists true|].
  exists false. lra.
Qed.

(* The slopes are those of chords, shorter than any point's way to g. *)
Lemma separable_suitable n c : (forall i, In i (seq 0 n) -> convex (c i)) -> suitable n (summed n c).
Proof.
  intros chords. unfold summed. split; [|split].
  - intros f g same. apply sum_eq. intros i ?%in_seq. now rewrite same by lia.
  - intros f g t ?. rewrite !sum_scale, sum_plus. apply sum_le. intros i ?. now apply chords.
  - intros f g better.
    destruct (@small_witness (fun e => forall i, In i (seq 0 n) -> g i = f i \/ e * 1 < Rabs (g i - f i)))
      as (e & ? & short).
    { apply small_each. intros i _. destruct (Req_dec (g i) (f i)); [apply small_always; auto|].
      apply (small_implies _ (small_below 1 (Rabs (g i - f i)) ltac:(real_cases; lra))). auto. }
    pose (slope rising i := (c i (f i + e * sign rising) - c i (f i)) / e).
    assert (steeper : forall i rising, In i (seq 0 n) -> e <= sign rising * (g i - f i) ->
              slope rising i * (sign rising * (g i - f i)) <= c i (g i) - c i (f i)).
    { intros i rising point far. set (way := sign rising * _) in *.
      pose proof (shorter_chord (c i) (f i) (sign rising) e way (chords i point) ltac:(lra) ltac:(lra))
        as chord.
      replace (f i + way * sign rising) with (g i) in chord by (unfold way; destruct rising; cbn; lra).
      replace (c i (f i + e * _) - _) with (e * slope rising i) in chord by (unfold slope; field; lra).
      apply Rmult_le_reg_l, (Rmult_le_compat_r way) in chord; try lra. apply (Rle_trans _ _ _ chord). right.
      field. lra. }
    destruct (one_way_descends (seq 0 n) slope (fun i => g i - f i)) as [rising descends].
    { apply Rlt_minus in better. rewrite sum_minus in better. refine (Rle_lt_trans _ _ _ _ better).
      apply sum_le. intros i point. pose proof (steeper i true point). pose proof (steeper i false point).
      cbn [sign] in *. destruct (short i point) as [->|]; real_cases; nra. }
    exists rising, (slope rising). split; [easy|]. intros moves negative. exists e. split; [easy|]. intros t ?.
    apply Rminus_lt, Rle_lt_trans with (t * sum (filter moves (seq 0 n)) (slope rising)); [|nra].
    rewrite sum_minus, sum_filter, sum_scale. apply sum_le. intros i point. unfold shifted.
    destruct (moves i); [|lra].
    rewrite (Rmult_comm _ t). apply shorter_chord; auto; lra.
Qed.

Section QuadraticForm.
  Variables (p : Problem) (matrix : list (list Q)).
  Hypotheses (data : valid_data p) (loss : Problem_loss p = Quadratic matrix).

  Definition applied (v : fit) : fit := fun i => sum (points p) (fun j => index (index matrix i) j * v j).
  Definition excess (f : fit) : fit := fun i => f i - datum p i.

  Lemma form_by_rows u v : form p matrix u v = sum (points p) (fun i => u i * applied v i).
  Proof. apply sum_eq. intros i _. unfold applied. rewrite sum_scale. apply sum_eq. intros. lra. Qed.

  Lemma form_symmetric u v : form p matrix u v = form p matrix v u.
  Proof.
    destruct data as [_ kind]. rewrite loss in kind. destruct kind as (_ & symmetric & _).
    unfold form. rewrite sum_swap. apply sum_eq. intros i _. apply sum_eq. intros j _. rewrite symmetric. lra.
  Qed.

  Lemma form_semidefinite u : 0 <= form p matrix u u.
  Proof. destruct data as [_ kind]. rewrite loss in kind. apply kind. Qed.

  Lemma misfit_along f d t g :
    (forall i, In i (points p) -> g i = f i + t * d i) ->
    misfit p g = misfit p f + 2 * t * form p matrix d (excess f) + t * t * form p matrix d d.
  Proof.
    intros moved. replace (2 * t * _) with (t * form p matrix d (excess f) + t * form p matrix (excess f) d)
      by (rewrite (form_symmetric d); lra).
    unfold misfit, form. rewrite loss, !sum_scale, !sum_plus. apply sum_eq. intros i ?.
    rewrite !sum_scale, !sum_plus. apply sum_eq. intros j ?. unfold excess. rewrite !moved by easy. lra.
  Qed.

  (* The slopes are half the gradient. *)
  Lemma quadratic_suitable : suitable (Problem_n p) (misfit p).
  Proof.
    split; [|split].
    - intros f g same. rewrite (misfit_along f f 0 g); [lra|]. intros i ?%in_seq. rewrite same by lia. lra.
    - intros f g t ?. pose (d i := g i - f i). pose proof (form_semidefinite d).
      rewrite (misfit_along f d t (mix t f g)), (misfit_along f d 1 g) by (intros; unfold d, mix; lra).
      assert (0 <= t * (1 - t) * form p matrix d d) by (apply Rmult_le_pos; nra). lra.
    - intros f g better. pose (d i := g i - f i). pose proof (form_semidefinite d).
      rewrite (misfit_along f d 1 g) in better by (intros; unfold d; lra).
      pose (slope rising i := sign rising * applied (excess f) i).
      destruct (one_way_descends (points p) slope d) as [rising descends].
      { apply Rle_lt_trans with (form p matrix d (excess f)); [|lra]. rewrite form_by_rows. apply sum_le.
        intros i _. unfold slope. cbn [sign]. generalize (d i). intros x.
        destruct (Req_dec x 0) as [->|]; real_cases; lra. }
      exists rising, (slope rising). split; [easy|]. intros moves negative.
      pose (way i := if moves i then sign rising else 0).
      replace (sum _ _) with (form p matrix way (excess f)) in negative
        by (rewrite form_by_rows, sum_filter; apply sum_eq; intros i _; unfold way, slope; destruct (moves i);
        lra).
      apply (small_implies _ (small_below (form p matrix way way) (- form p matrix way (excess f)) ltac:(lra))).
      intros t ? ?. rewrite (misfit_along f way t); [nra|]. intros i _. unfold shifted, way.
      destruct (moves i); lra.
  Qed.
End QuadraticForm.

(** Sums over the sets above a height, and over the sets at one *)

Lemma filter_is_no_longer {A} (keep : A -> bool) items : (length (filter keep items) <= length items)%nat.
Proof. induction items as [|x]; cbn; [|destruct (keep x); cbn]; lia. Qed.

Lemma filter_shortens {A} (keep : A -> bool) items x :
  In x items -> keep x = false -> (length (filter keep items) < length items)%nat.
Proof.
  intros (front & back & ->)%in_split dropped. rewrite filter_app, !length_app. cbn. rewrite dropped.
  pose proof (filter_is_no_longer keep front). pose proof (filter_is_no_longer keep back). lia.
Qed.

Definition at_least (a b : R) : bool := if Rle_dec a b then true else false.
Definition same_as (a b : R) : bool := if Req_EM_T a b then true else false.

Lemma lowest_item (d : fit) items : items <> [] -> exists k, In k items /\ forall i, In i items -> d k <= d i.
Proof.
  induction items as [|x [|y rest] IH]; intros some;
    [easy | exists x; split; [now left | intros i [<-|[]]; lra] |].
  destruct IH as (k & ? & least); [easy|].
  destruct (Rle_dec (d x) (d k)); [exists x | exists k]; (split; [auto with datatypes|]); intros i [<-|?%least];
    lra.
Qed.

(* The part of d above a floor is a stack of layers. Take the lowest off, and go on. *)
Lemma some_layer_descends (slope d : fit) items : forall floor,
  sum items (fun i => slope i * Rmax 0 (d i - floor)) < 0 ->
  exists height, floor < height /\ sum (filter (fun i => at_least height (d i)) items) slope < 0.
Proof.
  induction items as [items IH] using (induction_ltof1 _ (@length nat)). intros floor negative.
  destruct (lowest_item d items) as (k & in_items & least); [intros ->; cbn in negative; lra|].
  set (others := filter (fun i => negb (at_least (d i) (d k))) items). set (next := Rmax floor (d k)).
  assert (layers : sum items (fun i => slope i * Rmax 0 (d i - floor)) =
                   (next - floor) * sum items slope + sum others (fun i => slope i * Rmax 0 (d i - next))).
  { unfold others, next, at_least. rewrite sum_filter, sum_scale, sum_plus. apply sum_eq. intros i ?%least.
    destruct (Rle_dec (d i) (d k)); cbn [negb]; [replace (d i) with (d k) by lra|]; real_cases; nra. }
  pose proof (Rmax_l floor (d k)) as over_floor. pose proof (Rmax_r floor (d k)) as over_k.
  fold next in over_floor, over_k.
  destruct (Rlt_dec ((next - floor) * sum items slope) 0) as [lowest|].
  - assert (floor < next /\ sum items slope < 0) as [high ?]
      by (destruct (Req_dec floor next) as [<-|]; split; nra).
    exists (d k). split; [unfold next in high; real_cases; lra|].
    rewrite sum_filter, (sum_eq _ _ slope); [easy|].
    intros i ?%least. unfold at_least. now destruct (Rle_dec _ _).
  - destruct (IH others) with (floor := next) as (height & ? & descends); [|lra|].
    { apply (filter_shortens _ _ k in_items). unfold at_least. destruct (Rle_dec _ _); easy || lra. }
    exists height. split; [lra|]. unfold others in descends. rewrite !sum_filter in *.
    refine (Rle_lt_trans _ _ _ _ descends). apply sum_le. intros i _. unfold at_least.
    destruct (Rle_dec height _), (Rle_dec (d i) _); cbn; lra.
Qed.

Lemma some_level_descends (slope f : fit) items :
  sum items slope < 0 -> exists value, sum (filter (fun i => same_as (f i) value) items) slope < 0.
Proof.
  induction items as [items IH] using (induction_ltof1 _ (@length nat)). intros negative.
  destruct (lowest_item f items) as (k & in_items & _); [intros ->; cbn in negative; lra|].
  set (here := fun i => same_as (f i) (f k)).
  destruct (Rlt_dec (sum (filter here items) slope) 0); [now exists (f k)|].
  assert (parts : sum items slope =
    sum (filter here items) slope + sum (filter (fun i => negb (here i)) items) slope)
    by (rewrite !sum_filter, sum_plus; apply sum_eq; intros i _; destruct (here i); cbn; lra).
  destruct (IH (filter (fun i => negb (here i)) items)) as [value descends]; [|lra|].
  { apply (filter_shortens _ _ k in_items). unfold here, same_as. now destruct (Req_EM_T _ _). }
  exists value. rewrite !sum_filter in descends. unfold here, same_as in descends.
  destruct (Req_dec value (f k)) as [->|].
  - rewrite sum_zero in descends; [lra|]. intros i _. now destruct (Req_EM_T _ _).
  - rewrite sum_filter. refine (Rle_lt_trans _ _ _ _ descends). apply sum_le. intros i _. unfold same_as.
    destruct (Req_EM_T (f i) value), (Req_EM_T (f i) (f k)); cbn; lra.
Qed.

(** Stuck sets *)

(* Edges with no least rise, and bounds, among the first `size` nodes. *)
Definition plain_order (size : nat) : list constraint -> Prop :=
  Forall (edge_or_bound (fun i j least_rise => (i < size)%nat /\ (j < size)%nat /\
  Q2R least_rise = 0) (fun i => (i < size)%nat)).

(* Distinct nodes that share one value. *)
Definition is_block (size : nat) (f : fit) (nodes : list nat) : Prop :=
  nodes <> [] /\ NoDup nodes /\ (forall v, In v nodes -> (v < size)%nat) /\ level f nodes.

(* A block that can move alone, by some t, to a feasible fit of lower loss. *)
Definition is_stuck (constraints : list constraint) (F : fit -> R) (size : nat) (f : fit) (nodes : list nat)
    : Prop :=
  is_block size f nodes /\ exists t, holds constraints (shifted f (member nodes) t) /\
  F (shifted f (member nodes) t) < F f.

Lemma optimal_unless_stuck n size constraints F f g :
  (n <= size)%nat -> plain_order size constraints -> suitable n F ->
  holds constraints f -> holds constraints g -> F g < F f -> exists nodes, is_stuck constraints F size f nodes.
Proof.
  intros ? order (_ & _ & slopes) at_f at_g (rising & slope & negative & descends)%slopes.
  pose (d i := sign rising * (g i - f i)).
  destruct (some_layer_descends slope d (seq 0 n) 0) as (height & ? & [value part]%(some_level_descends _ f)).
  { refine (Rle_lt_trans _ _ _ _ negative). apply sum_le. intros i _. rewrite Rminus_0_r. now right. }
  set (nodes := filter (fun i => at_least height (d i) && same_as (f i) value) (seq 0 size)).
  assert (members : forall i, In i nodes <-> (i < size)%nat /\ height <= d i /\ f i = value).
  { intros i. unfold nodes, at_least, same_as. rewrite filter_In, in_seq.
    destruct (Rle_dec _ _), (Req_EM_T _ _); cbn; intuition (easy || lia). }
  assert (sinks : sum (filter (member nodes) (seq 0 n)) slope < 0).
  { rewrite !sum_filter in *. refine (Rle_lt_trans _ _ _ _ part). apply sum_le. intros i ?%in_seq.
    assert (i < size)%nat by lia. specialize (members i). unfold at_least, same_as.
    destruct (member_spec nodes i), (Rle_dec height (d i)), (Req_EM_T (f i) value); tauto || lra. }
  (* A constraint with slack allows a short move. One that is tight allows g, and so it allows the layer. *)
  assert (free : when_small (fun t => holds constraints (shifted f (member nodes) (sign rising * t)))).
  { apply small_each. intros c listed. specialize (at_f c listed). specialize (at_g c listed).
    pose proof (proj1 (Forall_forall _ _) order c listed) as kind.
    assert (short : when_small (fun t => slack c f = 0 \/ t * 1 < slack c f)).
    { destruct (Req_dec (slack c f) 0); [apply small_always; auto|].
      apply (small_implies _ (small_below 1 (slack c f) ltac:(destruct kind; slacks; lra))). auto. }
    apply (small_implies _ short). intros t ?. unfold shifted. clear descends negative part sinks short.
    destruct kind as [i j b (? & ? & flat)|i b ?|i b ?]; slacks;
      try destruct (member_spec nodes j) as [in_j|in_j]; destruct (member_spec nodes i) as [in_i|in_i];
      rewrite ?members in *; unfold d in *; destruct rising; cbn [sign] in *; try lra.
    all: intros [tight|]; [exfalso | lra]; try apply in_i; try apply in_j; repeat split; easy || lra. }
  exists nodes. split.
  - split; [|split; [apply NoDup_filter, seq_NoDup | split; [now intros v ?%members|]]].
    + intros none. rewrite none, sum_filter, sum_zero in sinks; [lra | easy].
    + intros i j ?%members ?%members. lra.
  - destruct (small_witness (small_both _ free (descends _ sinks) (fun t _ => @conj _ _))) as (t & _ & ?).
    eauto.
Qed.
