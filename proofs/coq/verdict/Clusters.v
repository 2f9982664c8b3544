(* What the shipped `clusters` finds: runs with small steps inside them, and large steps between them. *)

From Coq Require Import QArith List Lia Lqa.
Require Export Widths Answers.
Require Import Lengths.

Set Default Proof Using "All".

Lemma table_of_list {A} (blank : A) items : items = table (length items) (fun i => nth i items blank).
Proof. induction items as [|item rest IH]; [reflexivity|]. cbn [length]. rewrite table_first. cbn.
now f_equal. Qed.

Lemma table_zip {A B} n (F : nat -> A) (G : nat -> B) :
  combine (table n F) (table n G) = table n (fun i => (F i, G i)).
Proof. now rewrite table_combine, Nat.min_id. Qed.

Lemma table_enumerate {A} n (F : nat -> A) : enumerate (table n F) = table n (fun i => (i, F i)).
Proof. unfold enumerate. rewrite table_length, <- table_zip. unfold table. now rewrite map_id. Qed.

Lemma table_repeat {A} n (item : A) : repeat item n = table n (fun _ => item).
Proof. induction n; [reflexivity|]. rewrite table_first. cbn [repeat]. now f_equal. Qed.

Lemma table_all n F : forallb (fun x => x) (table n F) = true <-> forall i, (i < n)%nat -> F i = true.
Proof.
  rewrite forallb_forall. unfold table. split.
  - intros each i inside. apply each, in_map, in_seq. lia.
  - intros each x (i & <- & inside%in_seq)%in_map_iff. apply each. lia.
Qed.

Ltac tables := repeat first
  [rewrite table_length | rewrite table_repeat | rewrite table_zip | rewrite table_enumerate
    | rewrite table_map].

Section Clusters.
  (* The values, their sizes, and the relative error of a run of each length. *)
  Variables (n : nat) (g s : nat -> Q) (e : nat -> Q).

  Record is_cluster (a b : nat) (c : Cluster) : Prop := {
    spans : (a < b <= n)%nat /\ Cluster_start c = a /\ Cluster_stop c = b /\ Cluster_length c = (b - a)%nat;
    holds : Cluster_first c = g a /\ Cluster_last c = g (b - 1)%nat /\ Cluster_eps c = e;
    size_above : forall k, (a <= k < b)%nat -> s k <= Cluster_size c;
    size_reached : exists k, (a <= k < b)%nat /\ Cluster_size c = s k;
    small_steps : forall k, (a <= k)%nat -> (S k < b)%nat ->
      exists p q, (0 < p /\ 0 < q /\ p + q <= b - a)%nat /\
        Qabs (g (S k) - g k) <= (e p + e q) * Cluster_size c
  }.

  Hypothesis sizes : forall k, (k < n)%nat -> 0 <= s k.
  Hypothesis errors : forall k, 0 <= e k.

  Lemma size_nonnegative a b c : is_cluster a b c -> 0 <= Cluster_size c.
  Proof. intros [? _ _ (k & ? & ->) _]. apply sizes. lia. Qed.

  Lemma too_close_is a b c l r :
    is_cluster a b l -> is_cluster b c r ->
    _too_close l r = true <->
    Qabs (g b - g (b - 1)%nat) <= e (b - a)%nat * Cluster_size l + e (c - b)%nat * Cluster_size r.
  Proof.
    intros L R. pose proof (size_nonnegative _ _ _ L). pose proof (size_nonnegative _ _ _ R).
    unfold _too_close.
    destruct L as [(_ & _ & _ & ->) (_ & -> & ->) _ _ _], R as [(_ & _ & _ & ->) (-> & _ & ->) _ _ _].
    unfold qeq, qle. cbv zeta. rewrite orb_true_iff, Qeq_bool_iff, Qle_bool_iff.
    pose proof (errors (b - a)). pose proof (errors (c - b)). split; [intros [->|]; nra | auto].
  Qed.

  Lemma joined_is_cluster a b c l r :
    is_cluster a b l -> is_cluster b c r -> _too_close l r = true -> is_cluster a c (_joined l r).
  Proof.
    intros L R close. apply (too_close_is _ _ _ _ _ L R) in close.
    destruct L as [spans_l holds_l above_l (i & ? & size_l) steps_l],
      R as [spans_r holds_r above_r (j & ? & size_r) steps_r].
    pose proof (qmax_cases (Cluster_size l) (Cluster_size r)) as cases.
    assert (Cluster_size l <= qmax (Cluster_size l) (Cluster_size r) /\
            Cluster_size r <= qmax (Cluster_size l) (Cluster_size r)) as [] by (destruct cases
              as [[-> ?]|[-> ?]]; lra).
    split; cbn [_joined Cluster_start Cluster_stop Cluster_length Cluster_size Cluster_first Cluster_last
      Cluster_eps].
    - lia.
    - tauto.
    - intros k range. destruct (le_lt_dec b k);
        [specialize (above_r k ltac:(lia)) | specialize (above_l k ltac:(lia))]; lra.
    - destruct cases as [[-> _]|[-> _]]; [exists j | exists i]; (split; [lia | assumption]).
    - clear cases. intros k ? ?. destruct (lt_eq_lt_dec (S k) b) as [[| <-]|].
      + destruct (steps_l k) as (p & q & ? & ?); try lia. exists p, q.
        pose proof (errors p). pose proof (errors q). split; [lia | nra].
      + exists (S k - a)%nat, (c - S k)%nat. replace (S k - 1)%nat with k in close by lia.
        pose proof (errors (S k - a)). pose proof (errors (c - S k)). split; [lia | nra].
      + destruct (steps_r k) as (p & q & ? & ?); try lia. exists p, q.
        pose proof (errors p). pose proof (errors q). split; [lia | nra].
  Qed.

  Let found := clusters (table n g) (table n s) (table n (fun _ => 1%nat)) e.

  Lemma found_is_settled : cover is_cluster found 0 n /\ Pooling.in_order _too_close found.
  Proof.
    unfold found, clusters. set (blocks := map _ _). cbv zeta.
    destruct (stack_ends _joined _too_close blocks _ None (le_n _)) as (final & -> & pooled & quiet).
    split; [|exact quiet]. apply (poolings_keep_cover _ _ _ joined_is_cluster _ _ _ pooled).
    unfold blocks. tables. set (single := fun i : nat => make_Cluster i _ _ _ _ _ _).
    enough (forall m, (m <= n)%nat -> cover is_cluster (table m single) 0 m) by auto.
    induction m as [|m IH]; intros inside; [reflexivity|]. rewrite table_last, cover_app.
    exists m. split; [apply IH; lia|]. exists (S m). split; [|reflexivity]. unfold single.
    split; cbn [Cluster_start Cluster_stop Cluster_length Cluster_size Cluster_first Cluster_last
      Cluster_eps];
      try (intros; lia).
    - now replace (S m - 1)%nat with m by lia.
    - intros k range. replace k with m by lia. lra.
    - exists m. split; [lia | reflexivity].
  Qed.

  Fixpoint holder (runs : list Cluster) (i : nat) : Cluster :=
    match runs with [] => default | c :: rest => if (i <? Cluster_stop c)%nat then c else holder rest i end.

  Lemma holder_is runs : forall first,
    cover is_cluster runs first n -> Pooling.in_order _too_close runs ->
    (first <= n)%nat /\
    flat_map (fun c => map (fun _ => c) (range (Cluster_start c) (Cluster_stop c))) runs =
      map (holder runs) (seq first (n - first)) /\
    forall i, (first <= i < n)%nat -> exists a b,
      (first <= a <= i /\ i < b <= n)%nat /\ is_cluster a b (holder runs i) /\
      (forall j, (a <= j < b)%nat -> holder runs j = holder runs i) /\
      ((b < n)%nat -> _too_close (holder runs i) (holder runs b) = false).
  Proof.
    induction runs as [|c rest IH]; intros a covered quiet.
    { simpl in covered. subst a. rewrite Nat.sub_diag. repeat split; intros; lia. }
    destruct covered as (b & cluster & covered). destruct (spans _ _ _ cluster) as (? & start & stop & _).
    destruct (IH b covered) as (? & listed & each).
    { intros before l r after ->. now apply (quiet (c :: before) l r after). }
    split; [lia|]. cbn [flat_map holder]. rewrite listed, start, stop. split.
    - replace (n - a)%nat with (b - a + (n - b))%nat by lia. rewrite seq_app, map_app.
      replace (a + (b - a))%nat with b by lia.
      f_equal; apply map_ext_in; intros i range%in_seq; destruct (Nat.ltb_spec i b); reflexivity || lia.
    - intros i range. destruct (Nat.ltb_spec i b).
      + exists a, b. split; [lia|]. split; [exact cluster|]. split.
        * intros j ?. destruct (Nat.ltb_spec j b); [reflexivity | lia].
        * rewrite Nat.ltb_irrefl. destruct rest as [|next rest]; [simpl in covered; lia|]. intros _.
          destruct covered as (d & (? & _ & ends & _)%spans & _). cbn [holder]. rewrite ends.
          destruct (Nat.ltb_spec b d); [now apply (quiet [] c next rest) | lia].
      + destruct (each i) as (p & q & ? & ? & same & ?); [lia|]. exists p, q. split; [lia|].
        split; [assumption|].
        split; [intros j ?; destruct (Nat.ltb_spec j b); [lia | auto] | destruct (Nat.ltb_spec q b); [lia
          | auto]].
  Qed.

  Definition cluster_at : nat -> Cluster := holder found.

  Lemma cluster_of_each_is : _cluster_of_each (table n g) (table n s) e = table n cluster_at.
  Proof.
    destruct found_is_settled as [covered quiet], (holder_is _ _ covered quiet) as (_ & listed & _).
    rewrite Nat.sub_0_r in listed. unfold _cluster_of_each. rewrite table_length, table_repeat. exact listed.
  Qed.

  (* The steps into a cluster and out of it exceed its own error. *)
  Lemma cluster_at_is i : (i < n)%nat -> exists a b,
    (a <= i < b)%nat /\ (b <= n)%nat /\ is_cluster a b (cluster_at i) /\
    (forall j, (a <= j < b)%nat -> cluster_at j = cluster_at i) /\
    forall k, (0 < k < n)%nat -> k = a \/ k = b ->
              e (b - a)%nat * Cluster_size (cluster_at i) < Qabs (g k - g (k - 1)%nat).
  Proof.
    destruct found_is_settled as [covered quiet], (holder_is _ _ covered quiet) as (_ & _ & each).
    fold cluster_at in each. intros inside. destruct (each i) as (a & b & ? & own & same & after); [lia|].
    exists a, b. do 2 (split; [lia|]). do 2 (split; [assumption|]). pose proof (spans _ _ _ own).
    intros k range [->| ->]; apply Qnot_le_lt; intros close.
    - destruct (each (a - 1)%nat) as (p & q & ? & other & joined & before); [lia|].
      pose proof (spans _ _ _ other) as ends.
      destruct (le_lt_dec q a); [replace q with a in * by lia | rewrite <- (joined a), same in ends; lia].
      rewrite (same a), (proj2 (too_close_is _ _ _ _ _ other own)) in before;
        [now specialize (before ltac:(lia)) | | lia].
      pose proof (size_nonnegative _ _ _ other). pose proof (errors (a - p)). nra.
    - destruct (each b) as (p & q & ? & other & joined & _); [lia|]. pose proof (spans _ _ _ other) as ends.
      destruct (le_lt_dec b p); [replace p with b in * by lia
        | rewrite <- (joined (b - 1)%nat), same in ends; lia].
      rewrite (proj2 (too_close_is _ _ _ _ _ own other)) in after; [now specialize (after ltac:(lia))|].
      pose proof (size_nonnegative _ _ _ other). pose proof (errors (q - b)). nra.
  Qed.

  Lemma level_is_in_cluster p q i :
    (p <= i < q)%nat -> (q <= n)%nat -> level g p q (g i) ->
    (q - p <= Cluster_length (cluster_at i))%nat /\ forall k, (p <= k < q)%nat ->
      s k <= Cluster_size (cluster_at i).
  Proof.
    intros ? ? flat. destruct (cluster_at_is i) as (a & b & ? & ? & own & _ & steps); [lia|].
    assert (whole : forall k, (p < k < q)%nat -> ~ (k = a \/ k = b)).
    { intros k ? step%steps; [|lia]. rewrite (flat k), (flat (k - 1)%nat), Qabs_pos in step by (lia || lra).
      pose proof (size_nonnegative _ _ _ own). pose proof (errors (b - a)). nra. }
    pose proof (whole a). pose proof (whole b). pose proof (spans _ _ _ own).
    split; [lia | intros; apply (size_above _ _ _ own); lia].
  Qed.

  Lemma same_or_apart i j :
    rising n g -> (i < n)%nat -> (j < n)%nat ->
    cluster_at i = cluster_at j \/ e (Cluster_length (cluster_at j)) * s j <= Qabs (g j - g i).
  Proof.
    intros up ? ?. destruct (cluster_at_is j) as (a & b & ? & ? & own & same & steps); [lia|].
    destruct (spans _ _ _ own) as (_ & _ & _ & ->).
    assert (e (b - a)%nat * s j <= e (b - a)%nat * Cluster_size (cluster_at j)).
    { pose proof (size_above _ _ _ own j ltac:(lia)). pose proof (errors (b - a)). nra. }
    destruct (le_lt_dec a i); [destruct (le_lt_dec b i); [right | left; apply same; lia] | right].
    - specialize (steps b ltac:(lia) ltac:(lia)). pose proof (up j (b - 1)%nat ltac:(lia)).
      pose proof (up (b - 1)%nat b ltac:(lia)). pose proof (up b i ltac:(lia)).
      rewrite Qabs_pos in steps by lra. rewrite Qabs_neg; lra.
    - specialize (steps a ltac:(lia) ltac:(lia)). pose proof (up i (a - 1)%nat ltac:(lia)).
      pose proof (up (a - 1)%nat a ltac:(lia)). pose proof (up a j ltac:(lia)).
      rewrite Qabs_pos in steps by lra. rewrite Qabs_pos; lra.
  Qed.
End Clusters.

(* With no error, the clusters are the runs of equal values. *)
Section Blocks.
  Variables (n : nat) (g s : nat -> Q).
  Hypothesis sizes : forall k, (k < n)%nat -> 0 <= s k.
  Let none : forall k, 0 <= _no_error k := fun _ => Qle_refl 0.

  Definition run_length (i : nat) : nat := Cluster_length (cluster_at n g s _no_error i).
  Definition run_largest (i : nat) : Q := Cluster_size (cluster_at n g s _no_error i).

  Lemma largest_in_block_is : _largest_in_block (table n g) (table n s) = table n run_largest.
  Proof. unfold _largest_in_block. now rewrite (cluster_of_each_is n g s _ sizes none), table_map. Qed.

  Lemma run_is_level i : (i < n)%nat -> exists a b k,
    (a <= i < b)%nat /\ (a <= k < b)%nat /\ (b <= n)%nat /\ level g a b (g i) /\
    run_length i = (b - a)%nat /\ run_largest i = s k.
  Proof.
    intros inside. destruct (cluster_at_is n g s _ sizes none i inside) as (a & b & ? & ? & own & _).
    destruct own as [(_ & _ & _ & ?) _ _ (k & ? & ?) steps]. exists a, b, k. do 3 (split; [assumption|]).
    split; [|now split]. assert (flat : forall j, (a <= j)%nat -> (j < b)%nat -> g j == g a).
    { induction 1 as [|j ? IH]; intros; [reflexivity|].
    destruct (steps j) as (p & q & _ & step%abs_below); try lia.
      unfold _no_error in step. specialize (IH ltac:(lia)). lra. }
    intros j ?. now rewrite (flat j), (flat i) by lia.
  Qed.

  Lemma run_largest_is_reached i : (i < n)%nat -> exists k, (k < n)%nat /\ g k == g i /\ run_largest i = s k.
  Proof. intros (a & b & k & ? & ? & ? & flat & _ & ?)%run_is_level. exists k. split; [lia | auto]. Qed.

  Lemma run_largest_is_above i k : rising n g -> (i < n)%nat -> (k < n)%nat -> g k == g i ->
    s k <= run_largest i.
  Proof.
    intros up ? ? same.
    apply (level_is_in_cluster n g s _ sizes none (Nat.min i k) (S (Nat.max i k)) i); try lia. intros j range.
    destruct (le_lt_dec i k);
      [pose proof (up i j ltac:(lia)); pose proof (up j k ltac:(lia))
      |pose proof (up k j ltac:(lia)); pose proof (up j i ltac:(lia))]; lra.
  Qed.

  Lemma run_is_longest a b i : (a <= i < b)%nat -> (b <= n)%nat -> level g a b (g i) ->
    (b - a <= run_length i)%nat.
  Proof. intros. now apply (level_is_in_cluster n g s _ sizes none). Qed.
End Blocks.

Global Opaque cluster_at.
