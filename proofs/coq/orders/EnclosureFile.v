(* If the shipped `EnclosureCertificate.check` raises nothing, its ends hold an optimum of its plain data. *)

Require Export Enclosure Places.
Require Import Lengths.
Open Scope R_scope.

(** Plain.v, with Power and SmoothAbsolute *)

Definition data_with_stand_ins (data : Wide.Data) : Data := {|
  Data_y := Wide.Data_y data; Data_weights := Wide.Data_weights data; Data_x := Wide.Data_x data;
  Data_edges := Wide.Data_edges data; Data_loss := map stand_in (Wide.Data_loss data);
  Data_increasing := Wide.Data_increasing data; Data_ties := Wide.Data_ties data;
  Data_lower := Wide.Data_lower data; Data_upper := Wide.Data_upper data;
  Data_min_slope := Wide.Data_min_slope data; Data_shape := shape_of (Wide.Data_shape data);
  Data_mode := Wide.Data_mode data; Data_lam := Wide.Data_lam data; Data_smooth := Wide.Data_smooth data;
  Data_ranking := Wide.Data_ranking data |}.

Definition loss_of_point (data : Wide.Data) : nat -> Wide.Loss :=
  Plain.pick Wide.Squared (given_of (Wide.Data_loss data)).

Definition an_optimum (data : Wide.Data) : fit -> Prop :=
  let p := stated (data_with_stand_ins data) in
  minimises (Plain.feasible p None) (fun f =>
    sum (Plain.points p) (fun i => sum (Plain.repeats p i) (fun k =>
      Plain.w p i k * wide_cost (loss_of_point data i) (Plain.y p i k) (f i)))).

(** The two translations prepare the same problem *)

Section OnAnOrder.
  Variable data : Wide.Data.
  Hypothesis ordered : Wide.Data_shape data = Wide.ISOTONIC \/ Wide.Data_shape data = Wide.UNIMODAL.
  Let narrow := data_with_stand_ins data.

  Lemma same_flaws : Wide.flaws data = [] -> flaws narrow = [].
  Proof.
    unfold Wide.flaws, flaws.
    replace (_lengths_agree narrow) with (Wide._lengths_agree data)
      by (unfold _lengths_agree; cbn [narrow data_with_stand_ins Data_loss]; now rewrite length_map).
    replace (_options_agree narrow) with (Wide._options_agree data).
    2: { unfold _options_agree, Wide._options_agree, _suit_edges, Wide._suit_edges.
         cbn [narrow data_with_stand_ins Data_shape]. now destruct ordered as [-> | ->]. }
    replace (map _ (Data_loss narrow)) with (map (fun loss => Wide._is_convex loss data) (Wide.Data_loss data));
      [easy|].
    cbn [narrow data_with_stand_ins Data_loss]. rewrite map_map. apply map_ext. intros loss.
    unfold _is_convex. cbn [narrow data_with_stand_ins Data_loss]. rewrite length_map. now destruct loss.
  Qed.

  Lemma each_stands_in count i :
    index (_each (map stand_in (Wide.Data_loss data)) count) i =
    stand_in (index (_each (Wide.Data_loss data) count) i).
  Proof.
    unfold index at 2. rewrite <- (map_nth stand_in). unfold index. f_equal.
    destruct (Wide.Data_loss data) as [|loss [|]]; try easy. induction count; cbn in *; congruence.
  Qed.

  Lemma same_problem : with_stand_ins (Wide.prepared data) = posed narrow None.
  Proof.
    assert (Shape_penalised (Data_shape narrow) = false /\ Wide.Shape_penalised (Wide.Data_shape data) = false)
      as [hard hard_too] by (cbn [narrow data_with_stand_ins Data_shape]; now destruct ordered as [-> | ->]).
    unfold with_stand_ins. set (q := Wide.prepared data).
    replace (stand_in (Wide.Problem_loss q)) with (Problem_loss (prepared narrow)).
    2: { cbn [q prepared Wide.prepared Problem_loss Wide.Problem_loss]. rewrite hard, hard_too.
         cbn [narrow data_with_stand_ins Data_loss]. now destruct (Wide.Data_loss data) as [|loss [|]]. }
    replace (map stand_in (Wide.Problem_losses q)) with (Problem_losses (prepared narrow)).
    2: { cbn [q prepared Wide.prepared Problem_losses Wide.Problem_losses]. rewrite hard, hard_too, map_map.
         apply map_ext. intros i. apply each_stands_in. }
    replace (option_map _ (Wide.Problem_order q)) with (Problem_order (prepared narrow))
      by (cbn; now destruct (Wide.Data_edges data)).
    replace (Wide.Problem_lam q) with (@None ext)
      by (cbn [q Wide.prepared Wide.Problem_lam]; now rewrite hard_too).
    reflexivity.
  Qed.
End OnAnOrder.

(* Some optimum lies between the ends. Any optimum, once clamped between them, is still one. And every
   optimum is between them at each point of positive weight that has one of the two strictly convex losses. *)
Theorem accepted_enclosure_holds_an_optimum rounded rounded_sqrt rounded_pow certificate :
  let data := Wide.EnclosureCertificate__data certificate in
  let p := stated (data_with_stand_ins data) in
  let lower := fit_of (Wide.EnclosureCertificate_lower certificate) in
  let upper := fit_of (Wide.EnclosureCertificate_upper certificate) in
  directed rounded rounded_sqrt rounded_pow ->
  Wide.EnclosureCertificate_check rounded rounded_sqrt rounded_pow certificate = [] ->
  (exists f, an_optimum data f /\ forall i, In i (Plain.points p) -> lower i <= f i <= upper i) /\
  (forall g, an_optimum data g -> exists h, an_optimum data h /\
     forall i, In i (Plain.points p) -> h i = Rmin (Rmax (g i) (lower i)) (upper i)) /\
  (forall g i k, an_optimum data g -> In i (Plain.points p) -> In k (Plain.repeats p i) ->
     Plain.w p i k <> 0 -> irrational (loss_of_point data i) -> lower i <= g i <= upper i).
Proof.
  intros data p lower upper mpfr. unfold Wide.EnclosureCertificate_check, Wide.require_flawless. fold data.
  destruct (Wide.flaws data) eqn:flawless; [|easy]. destruct (forallb _ _) eqn:parameters; [|easy].
  cbn [flat_map app negb]. intros accepted. set (q := Wide.prepared data) in *.
  set (narrow := data_with_stand_ins data) in *.
  assert (ordered : Wide.Data_shape data = Wide.ISOTONIC \/ Wide.Data_shape data = Wide.UNIMODAL).
  { revert accepted. unfold Wide._require_enclosed. change (Wide.Problem_shape q) with (Wide.Data_shape data).
    destruct (Wide.Data_shape data); auto; now destruct (_ =? _)%string. }
  apply (same_flaws data ordered) in flawless. pose proof (same_problem data ordered) as same.
  fold q narrow in same, flawless.
  assert (hard : Shape_penalised (Data_shape narrow) = false /\
    Wide.Shape_penalised (Wide.Data_shape data) = false)
    by (cbn [narrow data_with_stand_ins Data_shape]; now destruct ordered as [-> | ->]).
  set (n := length (Wide.Data_y data)).
  assert (one_each : fits (Wide.Data_loss data) n).
  { destruct (lengths_agree narrow flawless) as (_ & _ & counted & _). unfold fits in *.
    cbn [narrow data_with_stand_ins Data_loss] in counted. now rewrite length_map in counted. }
  assert (well_formed : valid (posed narrow None)).
  { replace None with (Problem_lam (prepared narrow)); [exact (prepared_is_valid narrow flawless)|].
    cbn [prepared Problem_lam]. now rewrite (proj1 hard). }
  assert (listed : Wide.Problem_losses q =
    map (index (_each (Wide.Data_loss data) n)) (Problem_owners (posed narrow None)))
    by (cbn [q Wide.prepared Wide.Problem_losses]; now rewrite (proj2 hard)).
  assert (owned : forall k, In k (observations (posed narrow None)) -> (owner (posed narrow None) k < n)%nat)
    by (intros k [?%in_seq _]%well_formed; easy).
  assert (losses : forall k, In k (observations (posed narrow None)) ->
            index (Wide.Problem_losses q) k = loss_of_point data (owner (posed narrow None) k)).
  { intros k member. unfold loss_of_point. rewrite listed, (pick_given _ n) by auto. apply in_seq in member.
    now rewrite index_map by lia. }
  assert (optima : forall f, wide_optimal q f <-> an_optimum data f).
  { assert (allowed : forall f, feasible (posed narrow None) f <-> Plain.feasible p None f)
      by (intros f; apply feasible_agrees; [easy | now rewrite (proj1 hard)]).
    assert (objective :=
      fun f => sum_of_observations narrow None flawless (fun i y w _ =>
      w * wide_cost (loss_of_point data i) y (f i))).
    cbv beta in objective. intros f. unfold wide_optimal, an_optimum, minimises. rewrite same. cbv zeta.
    assert (by_owner : forall g, sum (observations (posed narrow None)) (fun k => weight (posed narrow None) k *
               wide_cost (index (Wide.Problem_losses q) k) (datum (posed narrow None) k)
               (g (owner (posed narrow None) k))) = _)
      by (intros g; etransitivity; [|apply (objective g)]; apply sum_eq; intros k ->%losses; reflexivity).
    split; intros [?%allowed least]; (split; [easy|]); intros g ?%allowed%least; now rewrite !by_owner in *. }
  apply (accepted_ends _ _ _ mpfr) in accepted.
  - unfold encloses in accepted. rewrite same in accepted.
    destruct accepted as ((f & ?%optima & ?) & clamped & every).
    split; [now exists f|]. split; [intros g (h & ?%optima & ?)%optima%clamped; now exists h|].
    intros g i k best%optima point. revert i point k.
    apply (all_observations narrow None flawless (fun i _ w _ => w <> 0 -> irrational (loss_of_point data i) ->
      lower i <= g i <= upper i)).
    intros k member. rewrite <- losses by easy. now apply every.
  - split; [now rewrite same|]. rewrite listed. apply Forall_map, Forall_forall.
    intros i (k & ? & <-)%(In_nth _ _ default).
    assert (given : In (index (_each (Wide.Data_loss data) n) (owner (posed narrow None) k))
      (Wide.Data_loss data))
      by (apply each_is_given, owned, in_seq; easy || lia).
    apply (proj1 (all_of _ _) parameters) in given. revert given. unfold owner.
    fold (index (Problem_owners (posed narrow None)) k).
    destruct (index (_each _ _) _); cbn; try easy; now compare_one.
Qed.
