(* The shipped PAVAs, with the shipped blocks, end at the least-squares fit. The argument is in Pava.v. *)

Require Import Squares Pava Pooling Lengths.

Definition single_points (w y : nat -> Q) (n : nat) : list ShippedPava.Block :=
  map (fun i => make_Block i (S i) (w i) (w i * y i)) (seq 0 n).

(* The values rise, and any rival that rises is worse by at least its distance from them. *)
Definition best_rising (w y : nat -> Q) (n : nat) (values : list Q) : Prop :=
  let fit := entry values in
  length values = n /\ rising n fit /\
  forall rival, rising n rival -> distance n w y fit + distance n w fit rival <= distance n w y rival.

Section Blocks.
  Variables w y : nat -> Q.

  Definition model (b : ShippedPava.Block) : block :=
    Pava.Block (Block_start b) (Block_stop b - Block_start b) (Block_weight b) (Block_total b).

  (* Sound blocks that cover the positions from `first` to `stop` - 1. *)
  Fixpoint tiles (first : nat) (blocks : list ShippedPava.Block) (stop : nat) : Prop :=
    match blocks with
    | [] => first = stop
    | b :: rest => Block_start b = first /\ sound w y (model b) /\ tiles (Block_stop b) rest stop
    end.

  Lemma tiles_app one other stop : forall first,
    tiles first (one ++ other) stop <-> exists middle, tiles first one middle /\ tiles middle other stop.
  Proof.
    induction one as [|b one IH]; intros first; simpl; [|rewrite IH; firstorder].
    split; [eauto | now intros (? & -> & ?)].
  Qed.

  Lemma violate_compares_values l r :
    sound w y (model l) -> sound w y (model r) ->
    ShippedPava.violate l r = true <-> value (model r) < value (model l).
  Proof.
    intros L%weight_positive R%weight_positive. unfold ShippedPava.violate, qlt.
    pose proof (total_by_value _ L) as total_l. pose proof (total_by_value _ R) as total_r. simpl in *.
    rewrite negb_true_iff, <- not_true_iff_false, Qle_bool_iff, total_l, total_r.
    assert (0 < Block_weight l * Block_weight r) by nra. split; [intros ?%Qnot_le_lt|]; nra.
  Qed.

  Lemma poolings_keep_tiles n blocks final :
    poolings ShippedPava.pool ShippedPava.violate blocks final -> tiles 0 blocks n -> tiles 0 final n.
  Proof.
    induction 1 as [? ? [before l r after violated]| |]; auto. rewrite !tiles_app.
    intros (middle & earlier & <- & L & adjacent & R & later). exists (Block_start l). split; [easy|].
    pose proof (not_empty _ _ _ L). pose proof (not_empty _ _ _ R). simpl in *. split; [easy|]. split; [|easy].
    replace (model (ShippedPava.pool l r)) with (Pava.pool (model l) (model r))
      by (unfold model, Pava.pool; simpl; f_equal; lia).
    apply pool_is_sound; [easy | easy | simpl; lia | now apply violate_compares_values].
  Qed.

  Lemma single_points_tile n : (forall i, (i < n)%nat -> 0 < w i) -> tiles 0 (single_points w y n) n.
  Proof.
    unfold single_points. induction n; intros positive; [easy|]. rewrite seq_S, map_app. apply tiles_app.
    exists n. split; [auto|]. cbn [map tiles plus]. unfold model.
    cbn [Block_start Block_stop Block_weight Block_total].
    replace (S n - n)%nat with 1%nat by lia. auto 6 using single_is_sound.
  Qed.

  Lemma in_order_settles blocks : forall n,
    tiles 0 blocks n -> in_order ShippedPava.violate blocks ->
    let stack := rev (map model blocks) in let values := ShippedPava.spread blocks in
    settled w y stack n /\ length values = n /\ forall i, (i < n)%nat -> entry values i = Pava.spread stack i.
  Proof.
    induction blocks as [|b blocks IH] using rev_ind; intros n tiled ordered; [now rewrite <- tiled|].
    apply tiles_app in tiled as (middle & earlier & <- & B & <-). pose proof (not_empty _ _ _ B) as some.
    simpl in some.
    destruct (IH _ earlier) as (below & count & same).
    { intros before l r after ->. apply (ordered before l r (after ++ [b])). now rewrite <- app_assoc. }
    unfold ShippedPava.spread in *. rewrite map_app, rev_unit with (a := model b), fold_left_app. cbn.
    split; [|split].
    - split; [lia|]. do 2 (split; [easy|]). destruct blocks as [|top blocks _] using rev_ind; [easy|].
      rewrite map_app, rev_unit with (a := model top). apply tiles_app in earlier as (? & _ & _ & T & _).
      apply Qnot_lt_le. rewrite <- violate_compares_values, (ordered blocks top b []);
        now rewrite <- ?app_assoc.
    - rewrite length_app, repeat_length, count. lia.
    - intros i within. unfold entry. destruct (Nat.leb_spec (Block_start b) i).
      + rewrite app_nth2, count, nth_indep with (d' := Block_value b) by (rewrite ?repeat_length; lia).
        apply nth_repeat.
      + rewrite app_nth1 by lia. now apply same.
  Qed.

  Lemma pooled_is_best n final :
    (forall i, (i < n)%nat -> 0 < w i) ->
    poolings ShippedPava.pool ShippedPava.violate (single_points w y n) final ->
      in_order ShippedPava.violate final ->
    best_rising w y n (ShippedPava.spread final).
  Proof.
    intros tiled%single_points_tile pooled ordered. apply (poolings_keep_tiles n) in pooled; [|easy].
    destruct (in_order_settles final n pooled ordered) as (done & count & same). split; [easy|]. split.
    - intros i j within. rewrite !same by lia. exact (settled_rises _ _ _ _ done i j within).
    - intros rival up. apply no_gain_is_optimal. unfold gain. rewrite sum_ext.
      + exact (settled_has_no_gain _ _ rival _ _ done up).
      + intros i within. now rewrite same by lia.
  Qed.
End Blocks.

(* `fuel` bounds the turns of a while loop. The result would be None if a loop did not end within it. *)
Theorem any_order_is_optimal (w y : nat -> Q) (n fuel : nat) (choose : list nat -> nat) :
  (forall i, (i < n)%nat -> 0 < w i) -> (n <= fuel)%nat ->
  (forall options, options <> [] -> In (choose options) options) ->
  exists states,
    ShippedPava.pava fuel (single_points w y n) choose ShippedPava.pool ShippedPava.violate = Some states /\
    (length states + length (last states []) = 1 + n)%nat /\
    best_rising w y n (ShippedPava.spread (last states [])).
Proof.
  intros positive enough chooses.
  assert (count : length (single_points w y n) = n)
    by (unfold single_points; now rewrite length_map, length_seq).
  destruct (any_order_ends ShippedPava.pool ShippedPava.violate choose (single_points w y n) fuel)
    as (states & ends & ? & ? & ?); [easy | lia |].
  exists states. split; [easy|]. split; [lia | now apply pooled_is_best].
Qed.

Theorem stack_is_optimal (w y : nat -> Q) (n fuel : nat) on_pool :
  (forall i, (i < n)%nat -> 0 < w i) -> (n <= fuel)%nat ->
  exists blocks,
    stack_pava fuel (single_points w y n) ShippedPava.pool ShippedPava.violate on_pool = Some blocks /\
    best_rising w y n (ShippedPava.spread blocks).
Proof.
  intros positive enough.
  destruct (stack_ends ShippedPava.pool ShippedPava.violate (single_points w y n) fuel on_pool) as (blocks & ? &
    ? & ?).
  - unfold single_points. now rewrite length_map, length_seq.
  - exists blocks. auto using pooled_is_best.
Qed.
