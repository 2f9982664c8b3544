(* The two shipped loops of reference/chain/pava.py, for blocks of any kind. Both end, and both do
   nothing but pool neighbours that violate the order, until none is left. *)

Require Export ShippedPava.
From Coq Require Export Relations.
Require Import Lengths.

Section AnyBlocks.
  Context {B : Type} `{Default B} (pool : B -> B -> B) (violate : B -> B -> bool).

  Inductive one_pooling : list B -> list B -> Prop :=
    pooling before l r after :
      violate l r = true -> one_pooling (before ++ l :: r :: after) (before ++ pool l r :: after).

  Definition poolings : list B -> list B -> Prop := clos_refl_trans _ one_pooling.

  Definition in_order (blocks : list B) : Prop :=
    forall before l r after, blocks = before ++ l :: r :: after -> violate l r = false.

  (** In any order *)

  Let violators (blocks : list B) :=
    filter (fun i => violate (index blocks i) (index blocks (i + 1))) (range 0 (length blocks - 1)).

  Lemma is_violator blocks i :
    In i (violators blocks) <->
    exists before l r after, blocks = before ++ l :: r :: after /\ length before = i /\ violate l r = true.
  Proof.
    unfold violators, range, index. rewrite filter_In, in_seq. split.
    - intros [within violated]. destruct (nth_split blocks default (n := i)) as (before & after & split & <-);
        [lia|].
      revert split violated within. generalize (nth (length before) blocks default).
      intros l -> violated within.
      rewrite app_nth2_plus in violated. rewrite length_app in within.
      destruct after as [|r after]; [simpl in within; lia|]. now exists before, l, r, after.
    - intros (before & l & r & after & -> & <- & violated).
      rewrite nth_middle, app_nth2_plus, length_app. simpl. split; [lia | easy].
  Qed.

  Theorem any_order_ends (choose : list nat -> nat) (start : list B) (fuel : nat) :
    (forall options, options <> [] -> In (choose options) options) -> (length start <= fuel)%nat ->
    exists states, pava fuel start choose pool violate = Some states /\
      let final := last states [] in
      poolings start final /\ in_order final /\ (length states + length final = 1 + length start)%nat.
  Proof.
    intros chooses enough. unfold pava. cbv zeta. set (test := fun _ : _ * _ => _).
    set (body := fun _ : _ * _ => _).
    assert (loop : forall fuel blocks earlier, (length blocks <= fuel)%nat -> exists final states,
      while fuel test body (blocks, true, earlier ++ [blocks]) = (final, true, states ++ [final]) /\
      violators final = [] /\ poolings blocks final /\ (length states + length final =
        length earlier + length blocks)%nat).
    { clear fuel enough. induction fuel as [|fuel IH]; intros blocks earlier enough.
      - destruct blocks; [|easy]. exists [], earlier. repeat split. apply rt_refl.
      - cbn [while]. unfold test at 1, body at 2. fold (violators blocks).
        destruct (nonempty (violators blocks)) eqn:some.
        2: { exists blocks, earlier. repeat split; [now destruct (violators blocks) | apply rt_refl]. }
        assert (chosen : In (choose (violators blocks)) (violators blocks))
          by (apply chooses; now intros none; rewrite none in some).
        apply is_violator in chosen as (before & l & r & after & split & <- & violated). clear some.
        subst blocks.
        unfold index. rewrite nth_middle, app_nth2_plus, firstn_app, firstn_all, Nat.sub_diag, app_nil_r.
        rewrite skipn_app, skipn_all2, (Nat.add_comm _ 2), Nat.add_sub by lia. cbn [nth skipn app].
        destruct (IH (before ++ pool l r :: after) (earlier ++ [before ++ l :: r :: after]))
          as (final & states & ends & none & pooled & count); rewrite !length_app in *; cbn [length] in *;
            [lia|].
        exists final, states. repeat split; [easy | easy | | lia].
        eapply rt_trans; [apply rt_step; now constructor | easy]. }
    destruct (loop fuel start [] enough) as (final & states & -> & none & pooled & count).
    fold (violators final). rewrite none. exists (states ++ [final]). rewrite last_last, length_app.
    repeat split; [easy | | simpl in *; lia]. intros before l r after split. apply not_true_is_false.
    intros violated.
    apply (@in_nil _ (length before)). rewrite <- none. apply is_violator. now exists before, l, r, after.
  Qed.

  (** With a stack. Here the head of a stack is its newest block. *)

  Fixpoint pushed (stack : list B) (block : B) : list B :=
    match stack with
    | top :: rest => if violate top block then pushed rest (pool top block) else block :: stack
    | [] => [block]
    end.

  Lemma pushed_length stack : forall block, (length (pushed stack block) <= S (length stack))%nat.
  Proof.
    induction stack as [|top rest IH]; intros block; simpl; [lia|].
    destruct (violate top block); [specialize (IH (pool top block)) | simpl]; lia.
  Qed.

  Lemma stack_pava_pushes (start : list B) (fuel : nat) on_pool :
    (length start <= fuel)%nat ->
    stack_pava fuel start pool violate on_pool = Some (rev (fold_left pushed start [])).
  Proof.
    intros enough. unfold stack_pava. cbv zeta. set (turn := fun _ : _ * _ => _).
    assert (one : forall stack block, (length stack <= fuel)%nat -> turn (rev stack, true) block =
      (rev (pushed stack block), true)).
    { unfold turn. clear. intros stack. revert fuel.
      induction stack as [|top rest IH]; intros fuel block enough.
      - now destruct fuel.
      - destruct fuel; [easy|]. assert (some : nonempty (rev rest ++ [top]) = true) by now destruct (rev rest).
        cbn [rev while pushed]. rewrite last_last, removelast_last, some. cbn [andb].
        destruct (violate top block) eqn:violated; [apply IH; simpl in enough; lia|].
        now rewrite last_last, some, violated. }
    assert (all : forall blocks stack, (length stack + length blocks <= fuel)%nat ->
      fold_left turn blocks (rev stack, true) = (rev (fold_left pushed blocks stack), true)).
    { induction blocks as [|block blocks IH]; intros stack room; [easy|]. cbn [fold_left length] in *.
      pose proof (pushed_length stack block). rewrite one, IH by lia. reflexivity. }
    specialize (all start [] enough). cbn [rev] in all. now rewrite all.
  Qed.

  Lemma pushed_pools stack : forall block later,
    poolings (rev stack ++ block :: later) (rev (pushed stack block) ++ later).
  Proof.
    induction stack as [|top rest IH]; intros block later; [apply rt_refl|]. cbn [pushed].
    destruct (violate top block) eqn:violated; cbn [rev]; rewrite <- !app_assoc; [|apply rt_refl].
    eapply rt_trans; [apply rt_step; now constructor | apply IH].
  Qed.

  Fixpoint stacked (stack : list B) : Prop :=
    match stack with r :: ((l :: _) as rest) => violate l r = false /\ stacked rest | _ => True end.

  Lemma pushed_stacked stack : forall block, stacked stack -> stacked (pushed stack block).
  Proof.
    induction stack as [|top rest IH]; intros block ordered; [easy|]. cbn [pushed].
    destruct (violate top block) eqn:violated; [apply IH; destruct rest; [easy | apply ordered] | easy].
  Qed.

  Lemma stacked_in_order stack : stacked stack -> in_order (rev stack).
  Proof.
    intros ordered before l r after split%(f_equal (@rev B)).
    rewrite rev_involutive, rev_app_distr in split. cbn in split. rewrite <- !app_assoc in split. subst stack.
    induction (rev after) as [|top rest IH]; [apply ordered|]. apply IH. destruct rest; apply ordered.
  Qed.

  Theorem stack_ends (start : list B) (fuel : nat) (on_pool : option (list B -> unit)) :
    (length start <= fuel)%nat ->
    exists final, stack_pava fuel start pool violate on_pool = Some final /\ poolings start final /\
      in_order final.
  Proof.
    intros enough. eexists. split; [now apply stack_pava_pushes|]. clear enough.
    change start with (rev [] ++ start) at 1. generalize (I : stacked []). generalize (@nil B).
    induction start as [|block later IH]; intros stack ordered.
    - rewrite app_nil_r. split; [apply rt_refl | now apply stacked_in_order].
    - destruct (IH _ (pushed_stacked stack block ordered)). split; [|easy].
      eapply rt_trans; [apply pushed_pools | easy].
  Qed.
End AnyBlocks.
