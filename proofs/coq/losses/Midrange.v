(* The value that minimises the greatest weighted error of a block. *)

Require Import Fit.

Section OneBlock.
  Variables (n : nat) (w y : nat -> Q).
  Hypothesis weights : positive n w.

  (* The error at which the floor of observation i has fallen to the ceiling of observation j. *)
  Definition forced (i j : nat) : Q := (y i - y j) / (1 / w i + 1 / w j).

  Definition errors_within (E v : Q) : Prop := forall k, (k < n)%nat -> w k * Qabs (y k - v) <= E.

  Lemma floor_and_ceiling k E v :
    (k < n)%nat -> w k * Qabs (y k - v) <= E <-> y k - E / w k <= v <= y k + E / w k.
  Proof.
    intros inside. specialize (weights k inside).
    setoid_replace E with (w k * (E / w k)) at 1 by (field; lra).
    rewrite Qmult_le_l, Qabs_Qle_condition by assumption. lra.
  Qed.

  Lemma floor_below_ceiling i j E :
    (i < n)%nat -> (j < n)%nat -> y i - E / w i <= y j + E / w j <-> forced i j <= E.
  Proof.
    intros I%weights J%weights. assert (give : 0 < 1 / w i + 1 / w j).
    { enough (0 < 1 / w i /\ 0 < 1 / w j) by lra. split; apply Qlt_shift_div_l; lra. }
    rewrite <- (Qmult_le_r (forced i j) E _ give).
    setoid_replace (forced i j * (1 / w i + 1 / w j)) with (y i - y j) by (unfold forced; field; lra).
    unfold Qdiv. lra.
  Qed.

  Lemma worst_pair_exists :
    (0 < n)%nat -> exists i j, (i < n)%nat /\ (j < n)%nat /\ forall a b, (a < n)%nat ->
    (b < n)%nat -> forced a b <= forced i j.
  Proof.
    intros some.
    destruct (greatest_exists (fun k => forced (k / n) (k mod n)) 0 (n * n)) as (k & inside & greatest);
      [nia|].
    exists (k / n)%nat, (k mod n)%nat. split; [pose proof (Nat.div_mod k n); nia|].
    split; [apply Nat.mod_upper_bound; lia|].
    intros a b A B. specialize (greatest (b + a * n)%nat ltac:(nia)). cbv beta in greatest.
    now rewrite <- (Nat.div_unique _ n a b), <- (Nat.mod_unique _ n a b) in greatest by lia.
  Qed.

  Theorem midrange_is_best :
    (0 < n)%nat -> exists i j, (i < n)%nat /\ (j < n)%nat /\
      let least := forced i j in
      let midrange := (w i * y i + w j * y j) / (w i + w j) in
      (forall a b, (a < n)%nat -> (b < n)%nat -> forced a b <= least) /\
      errors_within least midrange /\
      forall E v, errors_within E v -> least <= E /\ (E == least -> v == midrange).
  Proof.
    intros (i & j & I & J & worst)%worst_pair_exists. exists i, j.
    do 2 (split; [assumption|]). intros least midrange.
    pose proof (weights i I). pose proof (weights j J).
    assert (floor : midrange == y i - least / w i) by (unfold midrange, least, forced; field; lra).
    assert (ceiling : midrange == y j + least / w j) by (unfold midrange, least, forced; field; lra).
    split; [exact worst|]. split.
    - intros k K. apply floor_and_ceiling; [exact K|].
      split; [rewrite ceiling | rewrite floor]; apply floor_below_ceiling; auto; now apply worst.
    - intros E v within. pose proof (within i I) as above. pose proof (within j J) as below.
      apply floor_and_ceiling in above, below; auto.
      split; [apply floor_below_ceiling; auto; lra | intros same; rewrite same in above, below; lra].
  Qed.
End OneBlock.
