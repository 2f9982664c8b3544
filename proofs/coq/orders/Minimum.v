(* A lower semicontinuous function has a least value on a box, in any number of dimensions. *)

Require Export Small ConvexLosses Duality.
From Coq Require Import Classical.
Open Scope R_scope.

Section Semicontinuity.
  Context {X : Type}.
  Variable near : R -> X -> X -> Prop.

  (* F counts as infinite outside `finite`. Wherever it is above a level, it is so nearby too. *)
  Definition semicontinuous (finite : X -> Prop) (F : X -> R) : Prop :=
    forall x level, (finite x -> level < F x) ->
      when_small (fun delta => forall u, near delta x u -> finite u -> level < F u).

  Lemma semicontinuous_same finite F finite' F' :
    semicontinuous finite F -> (forall x, finite x <-> finite' x) -> (forall x, F x = F' x) ->
    semicontinuous finite' F'.
  Proof.
    intros known domain same x level above. eapply small_implies; [apply (known x level)|].
    - now rewrite domain, same.
    - intros delta _ nearby u. rewrite <- domain, <- same. apply nearby.
  Qed.

  Lemma semicontinuous_zero : semicontinuous (fun _ => True) (fun _ => 0).
  Proof. intros x level above. now apply small_always. Qed.

  Lemma semicontinuous_plus one F other G :
    semicontinuous one F -> semicontinuous other G ->
    semicontinuous (fun x => one x /\ other x) (fun x => F x + G x).
  Proof.
    intros first second x level above.
    assert (exists part, (one x -> part < F x) /\ (other x -> level - part < G x)) as (part & a & b).
    { destruct (classic (one x)); [|exists (level - G x + 1); split; [easy | lra]].
      destruct (classic (other x)); [|exists (F x - 1); split; [lra | easy]].
      exists ((F x + level - G x) / 2). assert (level < F x + G x) by auto. lra. }
    apply (small_both _ (first x _ a) (second x _ b)). intros delta _ near_F near_G u close [in_one in_other].
    specialize (near_F u close in_one). specialize (near_G u close in_other). lra.
  Qed.

  Lemma semicontinuous_sum {A} (items : list A) finite F :
    (forall k, In k items -> semicontinuous (finite k) (F k)) ->
    semicontinuous (fun x => forall k, In k items -> finite k x) (fun x => sum items (fun k => F k x)).
  Proof.
    induction items as [|k items IH]; intros each;
      [now eapply semicontinuous_same; [apply semicontinuous_zero|..]|].
    eapply semicontinuous_same;
      [apply semicontinuous_plus; [apply (each k) | apply IH]; auto with datatypes| |easy].
    intros x. cbn. split; [intros [? ?] j [<-|?]|]; auto.
  Qed.

  (* A term of no weight counts as 0, even where it is infinite. *)
  Lemma semicontinuous_weighted w finite F :
    0 <= w -> semicontinuous finite F -> semicontinuous (fun x => w <> 0 -> finite x) (fun x => w * F x).
  Proof.
    intros [positive| <-] known;
      [|eapply semicontinuous_same; [apply semicontinuous_zero | easy | intros; lra]].
    intros x level above. assert (w * (level / w) = level) by (field; lra).
    eapply small_implies; [apply (known x (level / w))|].
    - intros ?. assert (level < w * F x) by auto. nra.
    - intros delta _ nearby u close inside. specialize (nearby u close (inside ltac:(lra))). nra.
  Qed.
End Semicontinuity.

Definition near_number (delta v u : R) : Prop := Rabs (u - v) < delta.
Definition near_fit (delta : R) (f g : fit) : Prop := forall i, near_number delta (f i) (g i).

Lemma convex_semicontinuous c : convex c -> semicontinuous near_number (fun _ => True) c.
Proof.
  intros chords v level above. specialize (above I).
  (* A step of t to one side loses at most t times what a step of 1 to the other side gains. *)
  assert (behind : forall d t, 0 <= t -> c v - t * (c (v - d) - c v) <= c (v + t * d)).
  { intros d t ?. assert (t / (1 + t) * (1 + t) = t) by (field; lra).
    specialize (chords (v + t * d) (v - d) (t / (1 + t)) ltac:(split; nra)).
    replace ((1 - t / (1 + t)) * (v + t * d) + t / (1 + t) * (v - d)) with v in chords by (field; lra).
    apply (Rmult_le_compat_l (1 + t)) in chords; [|lra].
    replace ((1 + t) * (_ + _)) with (c (v + t * d) + t * c (v - d)) in chords by (field; lra). lra. }
  apply (small_both _ (small_below (c (v - 1) - c v) (c v - level) ltac:(lra))
                      (small_below (c (v - -1) - c v) (c v - level) ltac:(lra))).
  intros delta _ up down u [? ?]%Rabs_def2 _. destruct (Rle_dec v u).
  - specialize (behind 1 (u - v) ltac:(lra)). replace (v + (u - v) * 1) with u in behind by lra.
    destruct (Rle_dec 0 (c (v - 1) - c v)); nra.
  - specialize (behind (-1) (v - u) ltac:(lra)). replace (v + (v - u) * -1) with u in behind by lra.
    destruct (Rle_dec 0 (c (v - -1) - c v)); nra.
Qed.

Lemma semicontinuous_at i finite c :
  semicontinuous near_number finite c -> semicontinuous near_fit (fun f => finite (f i)) (fun f => c (f i)).
Proof. intros known f level above. apply (small_implies _ (known (f i) level above)). auto. Qed.

Lemma dot_continuous terms f : forall gap, 0 < gap ->
  when_small (fun delta => forall g, near_fit delta f g -> dot terms g < dot terms f + gap).
Proof.
  induction terms as [|[i a] terms IH]; intros gap ?; [apply small_always; cbn; intros; lra|].
  apply (small_both _ (IH (gap / 2) ltac:(lra)) (small_below (Rabs a) (gap / 2) ltac:(lra))).
  intros delta _ rest first g close. specialize (rest g close). destruct (Rabs_def2 _ _ (close i)).
  unfold dot in *. rewrite !sum_cons. real_cases; nra.
Qed.

(* The fits that meet some constraints are a closed set. *)
Lemma holds_closed constraints : semicontinuous near_fit (holds constraints) (fun _ => 0).
Proof.
  eapply semicontinuous_same; [apply (semicontinuous_sum _ constraints allows (fun _ _ => 0)) | easy |].
  2: intros; now apply sum_zero.
  intros c _ f level above. destruct (classic (allows c f)) as [|broken]; [apply small_always; auto|].
  assert (slack c f < 0) by (unfold allows in broken; destruct (snd c); tauto || lra).
  apply (small_implies _ (dot_continuous (fst (fst c)) f (- slack c f) ltac:(lra))).
  intros delta _ nearby g ?%nearby. unfold allows, slack in *. destruct (snd c); tauto || lra.
Qed.

Definition in_box (lower upper f : fit) : Prop := forall i, lower i <= f i <= upper i.

Section Box.
  Variables (finite : fit -> Prop) (F : fit -> R) (lower upper : fit).
  Let allowed (g : fit) := finite g /\ in_box lower upper g.

  (* Within any distance of f in the first k coordinates, a fit that meets the claim matches any rival. *)
  Let approached (k : nat) (f : fit) (claim : fit -> Prop) :=
    forall delta rival, 0 < delta -> allowed rival ->
      exists g, allowed g /\ F g <= F rival /\ (forall i, (i < k)%nat -> near_number delta (f i) (g i)) /\
      claim g.

  (* Each coordinate in turn is the greatest that such fits keep reaching. *)
  Lemma cluster_point some k :
    allowed some -> exists f, (forall i, (k <= i)%nat -> f i = lower i) /\ approached k f (fun _ => True).
  Proof.
    intros exists_. induction k as [|k (f & beyond & known)].
    { exists lower. split; [easy|]. intros delta rival _ ?. exists rival. intuition (lra || lia). }
    destruct (completeness (fun t => approached k f (fun g => t <= g k))) as (t & above & least).
    { exists (upper k). intros t reached.
      destruct (reached 1 some) as (g & [_ box] & _ & _ & ?); [lra | easy |].
      specialize (box k). lra. }
    { exists (lower k). intros delta rival ? ?.
      destruct (known delta rival) as (g & inside & ? & ? & _); [easy..|].
      exists g. do 3 (split; [easy|]). apply inside. }
    exists (fun i => if (i =? k)%nat then t else f i). split.
    { intros i ?. destruct (Nat.eqb_spec i k); [lia | apply beyond; lia]. }
    intros delta rival positive competes. apply NNPP. intros none.
    enough (t <= t - delta) by lra. apply least. intros s reached. apply Rnot_lt_le. intros high.
    enough (t + delta <= t) by lra. apply above. intros delta' rival' ? ?.
    assert (exists best, allowed best /\ F best <= F rival /\ F best <= F rival') as (best & ? & ? & ?)
      by (destruct (Rle_dec (F rival) (F rival')); [exists rival | exists rival']; intuition lra).
    destruct (reached (Rmin delta delta') best) as (g & ? & ? & close & ?); [now apply Rmin_pos | easy |].
    pose proof (Rmin_l delta delta'). pose proof (Rmin_r delta delta'). unfold near_number in *.
    exists g. split; [easy|]. split; [lra|]. split; [intros i ?%close; lra|].
    apply Rnot_lt_le. intros low. apply none. exists g. split; [easy|]. split; [lra|]. split; [|easy].
    intros i ?. destruct (Nat.eqb_spec i k) as [->|]; [apply Rabs_def1; lra|].
    specialize (close i ltac:(lia)). lra.
  Qed.

  Lemma least_value_attained size some :
    semicontinuous near_fit finite F -> (forall i, (size <= i)%nat -> lower i = upper i) -> allowed some ->
    exists f, minimises allowed F f.
  Proof.
    intros continuous flat exists_. destruct (cluster_point some size exists_) as (f & beyond & known).
    assert (matched : forall delta rival, 0 < delta -> allowed rival ->
              exists g, allowed g /\ F g <= F rival /\ near_fit delta f g).
    { intros delta rival ? ?. destruct (known delta rival) as (g & [? box] & ? & close & _); [easy..|].
      exists g. do 2 (split; [easy|]). intros i. destruct (le_lt_dec size i) as [far|]; [|auto].
      specialize (box i). specialize (beyond i far). specialize (flat i far). apply Rabs_def1; lra. }
    assert (best : forall rival, allowed rival -> finite f /\ F f <= F rival).
    { intros rival ?. apply NNPP. intros worse.
      destruct (small_witness (continuous f (F rival) ltac:(intros ?; apply Rnot_le_lt; tauto)))
        as (delta & ? & all).
      destruct (matched delta rival) as (g & [inside _] & ? & close); [easy..|].
      specialize (all g close inside). lra. }
    exists f. split; [|apply best]. split; [now apply (best some)|]. intros i.
    split; apply Rnot_lt_le; intros outside%Rgt_minus;
      destruct (matched _ some outside exists_) as (g & [_ box] & _ & close);
      specialize (box i); destruct (Rabs_def2 _ _ (close i)); lra.
  Qed.
End Box.
