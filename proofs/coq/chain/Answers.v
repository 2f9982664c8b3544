(* What the shipped PAVA loops answer, for any kind of block: rising values, on blocks that have
   whatever property single points have and pooling keeps. *)

Require Export Pooling Tables Blocks.
Require Import Lengths.

Section AnyBlock.
  Context {B : Type} `{Default B} (pool : B -> B -> B) (violate : B -> B -> bool).

  (* The blocks cover the positions from a to n - 1, and P holds of each. *)
  Fixpoint cover (P : nat -> nat -> B -> Prop) (blocks : list B) (a n : nat) : Prop :=
    match blocks with
    | [] => a = n
    | block :: rest => exists b, P a b block /\ cover P rest b n
    end.

  (* `blocks` is what `stack_pava` returns, or the last state of `pava` with some way to choose violators.
     By Pooling.v, both loops do end within this fuel. *)
  Definition returned (first blocks : list B) : Prop :=
    (exists watcher, stack_pava (length first) first pool violate watcher = Some blocks) \/
    (exists choose states, (forall violators, violators <> [] -> In (choose violators) violators) /\
       pava (length first) first choose pool violate = Some states /\ blocks = last states []).

  Lemma returned_is_pooled first blocks :
    returned first blocks -> poolings pool violate first blocks /\ Pooling.in_order violate blocks.
  Proof.
    intros [(watcher & result)|(choose & states & chooses & result & ->)].
    - destruct (stack_ends pool violate first _ watcher (le_n _)) as (final & same & done).
      now replace blocks with final by congruence.
    - destruct (any_order_ends pool violate choose first _ chooses (le_n _)) as (final & same & ? & ? & _).
      now replace states with final by congruence.
  Qed.

  Lemma cover_app P front : forall back a n,
    cover P (front ++ back) a n <-> exists b, cover P front a b /\ cover P back b n.
  Proof.
    induction front as [|block front IH]; intros; simpl.
    - split; [eauto | now intros (b & -> & ?)].
    - split; [intros (b & ? & (c & ? & ?)%IH);
        eauto | intros (c & (b & ? & ?) & ?); exists b; rewrite IH; eauto].
  Qed.

  Variable P : nat -> nat -> B -> Prop.
  Hypothesis kept : forall a b c l r, P a b l -> P b c r -> violate l r = true -> P a c (pool l r).

  Lemma poolings_keep_cover first blocks n :
    poolings pool violate first blocks -> cover P first 0 n -> cover P blocks 0 n.
  Proof.
    induction 1 as [? ? [front l r back violates]| |]; auto.
    rewrite !cover_app. intros (a & ? & b & ? & c & ? & ?). exists a. split; [|exists c]; eauto.
  Qed.

  (* Each block's value, once for each of its points. *)
  Definition values (size : B -> nat) (value : B -> Q) (blocks : list B) : nat -> Q :=
    entry (flat_map (fun block => repeat (value block) (size block)) blocks).

  Variables (size : B -> nat) (value : B -> Q).
  Hypothesis sized : forall a b block, P a b block -> (a < b)%nat /\ size block = (b - a)%nat.
  Hypothesis compares : forall a b c l r, P a b l -> P b c r -> violate l r = false -> value l <= value r.

  Let allowed (a b : nat) (v : Q) : Prop := exists block, P a b block /\ v = value block.

  Lemma values_of_block front block back a b :
    cover P front 0 a -> P a b block -> level (values size value (front ++ block :: back)) a b (value block).
  Proof.
    assert (counted : forall blocks p q, cover P blocks p q ->
      (p + length (flat_map (fun x => repeat (value x) (size x)) blocks) = q)%nat).
    { induction blocks as [|x rest IH]; simpl; [lia|]. intros p q (r & ?%sized & ?%IH).
      rewrite length_app, repeat_length. lia. }
    intros before%counted [? length]%sized i range. unfold values, entry.
    rewrite flat_map_app, app_nth2 by lia. simpl.
    rewrite app_nth1, (nth_indep _ 0 (value block)), nth_repeat by (rewrite repeat_length; lia). reflexivity.
  Qed.

  Lemma settled_is_tiled blocks n :
    cover P blocks 0 n -> Pooling.in_order violate blocks ->
    tiled allowed (values size value blocks) n /\ rising n (values size value blocks).
  Proof.
    intros covers quiet. set (f := values size value blocks).
    enough (forall front back m, blocks = front ++ back -> cover P front 0 m ->
              tiled allowed f m /\ forall k, (S k < m)%nat -> f k <= f (S k)) as prefixes.
    { destruct (prefixes blocks [] n); auto using app_nil_r, rising_by_steps. }
    induction front as [|block front IH] using rev_ind; intros back m parts covered;
      [simpl in covered; subst m; split; [constructor | lia]|].
    apply cover_app in covered as (a & before & b & holds & ->). rewrite <- app_assoc in parts.
    destruct (IH _ a parts before) as [tiles steps], (sized _ _ _ holds) as [order _].
    assert (flat : level f a m (value block)) by (unfold f; rewrite parts; now apply values_of_block).
    split; [apply (one_more _ _ a m (value block)); unfold allowed; eauto|]. intros k inside.
    destruct (lt_eq_lt_dec (S k) a) as [[|seam]|]; [auto | | rewrite (flat k), (flat (S k)) by lia; lra].
    clear IH. induction front as [|below front _] using rev_ind; [simpl in before; lia|].
    apply cover_app in before as (p & before & q & lower & ->).
    rewrite <- app_assoc in parts. destruct (sized _ _ _ lower).
    rewrite (flat (S k)) by lia. unfold f. rewrite parts. cbn [app].
    rewrite (values_of_block front below _ p a before lower k) by lia.
    exact (compares _ _ _ _ _ lower holds (quiet _ _ _ _ parts)).
  Qed.

  Lemma returned_is_tiled n single blocks :
    (forall i, (i < n)%nat -> P i (S i) (single i)) -> returned (table n single) blocks ->
    tiled allowed (values size value blocks) n /\ rising n (values size value blocks).
  Proof.
    intros singles result. assert (covers : cover P (table n single) 0 n).
    { clear result. induction n; [reflexivity|]. rewrite table_last, cover_app.
      exists n. split; [auto | simpl; eauto]. }
    destruct (returned_is_pooled _ _ result). apply settled_is_tiled; eauto using poolings_keep_cover.
  Qed.
End AnyBlock.
