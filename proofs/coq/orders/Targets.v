(* The shipped `best_for` gives the best fit that keeps some blocks, if its two solvers do their jobs. *)

Require Export ShippedActiveSet Descent.
From Coq Require Import FunctionalExtensionality.
Require Import Lengths.
Open Scope R_scope.

Definition are_blocks (size : nat) (f : fit) (blocks : list (list nat)) : Prop :=
  NoDup (concat blocks) /\ forall block, In block blocks -> is_block size f block.

(* From f to g, each block has moved as one, and the other nodes have stayed. *)
Definition follows (blocks : list (list nat)) (f g : fit) : Prop :=
  (forall block, In block blocks -> level g block) /\ forall v, ~ In v (concat blocks) -> g v = f v.

(* The last claim is that the best fit is left where it is. *)
Definition finds_best (p : Problem) (F : fit -> R) (size : nat) (best : list Q -> list (list nat) -> list Q)
    : Prop :=
  forall nodes blocks, length nodes = size -> are_blocks size (fit_of nodes) blocks ->
    let target := fit_of (best nodes blocks) in
    length (best nodes blocks) = size /\ follows blocks (fit_of nodes) target /\
    (forall g, within_bounds p g -> follows blocks (fit_of nodes) g -> F target <= F g) /\
    forall again, length again = size -> fit_of again = target -> fit_of (best again blocks) = target.

(** What is assumed of the two solvers *)

(* The nodes from n on are separators, which have no loss. *)
Definition points_of (n : nat) (block : list nat) : list nat := filter (fun v => (v <? n)%nat) block.

(* `best_value` does as well as any value within the block's bounds. Asked again, it keeps to its answer. *)
Definition finds_minimisers (p : Problem) (c : nat -> R -> R) (size : nat) (best_value : list nat -> Q -> Q)
    : Prop :=
  forall block near, block <> [] -> NoDup block -> (forall v, In v block -> (v < size)%nat) ->
    let best : R := best_value block near in let members := points_of (Problem_n p) block in
    (forall g, within_bounds p g -> level g block ->
       sum members (fun v => c v best) <= sum members (fun v => c v (g v))) /\
    forall again : Q, Q2R again = best -> Q2R (best_value block again) = best.

Definition solves (matrix : list (list Q)) (sides : list Q) (x : fit) : Prop :=
  let unknowns := seq 0 (length sides) in
  forall a, In a unknowns -> sum unknowns (fun b => index (index matrix a) b * x b) = index sides a.

(* `solve_linear` solves a system that has a solution, and gives 0 if that is one. *)
Definition finds_solutions (size : nat) (solve_linear : list (list Q) -> list Q -> list Q) : Prop :=
  forall matrix sides, (length sides <= size)%nat ->
    let found := fit_of (solve_linear matrix sides) in
    ((exists x, solves matrix sides x) -> solves matrix sides found) /\
    (solves matrix sides (fun _ => 0) -> forall b, (b < length sides)%nat -> found b = 0).

(** Blocks *)

Lemma NoDup_parts {A} (front back : list A) :
  NoDup (front ++ back) <-> NoDup front /\ NoDup back /\ forall x, In x front -> ~ In x back.
Proof.
  induction front as [|x front IH]; cbn; [intuition constructor|]. rewrite !NoDup_cons_iff, IH, in_app_iff.
  intuition (subst; eauto).
Qed.

Lemma in_some_block (blocks : list (list nat)) v : In v (concat blocks) <-> exists a, In v (index blocks a).
Proof.
  rewrite in_concat. split.
  - intros (block & (a & _ & <-)%(In_nth _ _ default) & ?). now exists a.
  - intros [a member]. exists (index blocks a). split; [|easy].
    destruct (le_lt_dec (length blocks) a); [now rewrite index_beyond in member | now apply nth_In].
Qed.

Lemma block_exists (blocks : list (list nat)) a v : In v (index blocks a) -> (a < length blocks)%nat.
Proof. destruct (le_lt_dec (length blocks) a); [now rewrite index_beyond | easy]. Qed.

Lemma one_block (blocks : list (list nat)) v : NoDup (concat blocks) ->
  forall a b, In v (index blocks a) -> In v (index blocks b) -> a = b.
Proof.
  induction blocks as [|first rest IH]; [now intros _ [|a]|]. cbn [concat].
  intros (_ & later & apart)%NoDup_parts [|a] [|b] in_a in_b.
  - easy.
  - destruct (apart v in_a). apply in_some_block. now exists b.
  - destruct (apart v in_b). apply in_some_block. now exists a.
  - f_equal. now apply IH.
Qed.

Lemma first_of_block size f block : is_block size f block -> In (index block 0) block.
Proof. intros [some _]. destruct block; [easy | now left]. Qed.

Lemma few_blocks size f blocks : are_blocks size f blocks -> (length blocks <= size)%nat.
Proof.
  intros [distinct each]. apply Nat.le_trans with (length (concat blocks)).
  - clear distinct. induction blocks as [|block rest IH]; [easy|].
    destruct (each block (in_eq _ _)) as [some _].
    specialize (IH ltac:(auto with datatypes)). cbn. rewrite length_app. destruct block; [easy | cbn; lia].
  - rewrite <- (length_seq size 0). apply NoDup_incl_length; [easy|].
    intros v (block & (_ & _ & inside & _)%each & ?%inside)%in_concat. apply in_seq. lia.
Qed.

Lemma sum_over_block n block term :
  NoDup block -> sum (points_of n block) term = sum (seq 0 n) (fun i => if member block i then term i else 0).
Proof.
  unfold points_of. rewrite sum_filter. induction 1 as [|v block fresh _ IH]; [symmetry; now apply sum_zero|].
  rewrite sum_cons, IH.
  replace (if (v <? n)%nat then _ else _) with (sum (seq 0 n) (fun i => if (v =? i)%nat then term v else 0)).
  - rewrite sum_plus. apply sum_eq. intros i _.
    change (member (v :: block) i) with ((i =? v)%nat || member block i).
    rewrite Nat.eqb_sym.
    destruct (Nat.eqb_spec i v) as [->|]; [destruct (member_spec block v)|]; cbn; easy || lra.
  - destruct (Nat.ltb_spec v n); [now apply sum_at|]. apply sum_zero. intros i ?%in_seq.
    destruct (Nat.eqb_spec v i); [lia | easy].
Qed.

Lemma length_update (item : Q) i :
  forall items, (i < length items)%nat -> length (update items i item) = length items.
Proof. induction i; intros [|first items]; cbn; intros ?; rewrite ?IHi; lia. Qed.

Lemma block_placed (value : Q) block : forall nodes,
  (forall v, In v block -> (v < length nodes)%nat) ->
  let target := fold_left (fun target v => update target v value) block nodes in
  length target = length nodes /\ forall v, index target v = if member block v then value else index nodes v.
Proof.
  induction block as [|first block IH]; intros nodes inside; [easy|].
  pose proof (length_update value first nodes (inside _ (in_eq _ _))) as same.
  destruct (IH (update nodes first value)) as [count placed]; [rewrite same; auto with datatypes|].
  cbn [fold_left]. split; [congruence|]. intros v. rewrite placed, index_update, Nat.eqb_sym.
  change (member (first :: block) v) with ((v =? first)%nat || member block v).
  now destruct (v =? first)%nat, (member block v).
Qed.

Section Solvers.
  Variables (p : Problem) (size : nat).
  Variables (solve_linear : list (list Q) -> list Q -> list Q) (best_value : list nat -> Q -> Q).
  Let n := Problem_n p.
  Let best := best_for solve_linear p best_value.
  Let best_values := _best_values solve_linear p best_value.

  Lemma values_placed nodes blocks :
    length nodes = size -> are_blocks size (fit_of nodes) blocks ->
    length (best nodes blocks) = size /\ follows blocks (fit_of nodes) (fit_of (best nodes blocks)) /\
    forall a v, In v (index blocks a) -> index (best nodes blocks) v = index (best_values nodes blocks) a.
  Proof.
    intros count [distinct each]. unfold best, best_for. fold best_values.
    generalize (best_values nodes blocks).
    cbv zeta. intros values. set (turn := fun target '(block, value) => _).
    assert (inside : forall v, In v (concat blocks) -> (v < size)%nat)
      by (now intros v (block & (_ & _ & within & _)%each & ?%within)%in_concat).
    enough (let target := fold_left turn (zip_strict blocks values) nodes in
            length target = size /\ (forall v, ~ In v (concat blocks) -> index target v = index nodes v) /\
            forall a v, In v (index blocks a) -> index target v = index values a) as (? & stay & placed).
    { split; [easy|]. split; [|easy]. unfold fit_of. split; [|intros v ->%stay; easy].
      intros block (a & _ & <-)%(In_nth _ _ default) i j ->%placed ->%placed. easy. }
    clear each. revert nodes values count. induction blocks as [|block rest IH]; intros nodes values count.
    { repeat split; try easy. now intros [|a]. }
    cbn [concat] in *. apply NoDup_parts in distinct as (_ & later & apart).
    destruct (block_placed (hd default values) block nodes) as [same first];
      [rewrite count; auto using in_or_app|].
    cbn [zip_strict fold_left].
    destruct (IH later ltac:(auto using in_or_app) (turn nodes (block, hd default values)) (tl values))
      as (? & stay & placed);
      [now rewrite <- count|].
    split; [easy|]. split.
    - intros v outside. rewrite in_app_iff in outside. rewrite stay by tauto. unfold turn. rewrite first.
      destruct (member_spec block v); tauto.
    - intros [|a] v in_block; [|rewrite <- index_tl with (items := values); now apply placed].
      rewrite stay by now apply apart. unfold turn. rewrite first.
      destruct (member_spec block v); [now destruct values | easy].
  Qed.

  Lemma blocks_follow blocks f g : are_blocks size f blocks -> follows blocks f g -> are_blocks size g blocks.
  Proof.
    intros [distinct each] [levels _]. split; [easy|]. intros block listed.
    destruct (each block listed) as (? & ? & ? & _). repeat split; auto.
  Qed.

  (* It is enough that the values are best, and that each block keeps its value when asked again. *)
  Lemma by_values F :
    (forall nodes blocks, length nodes = size -> are_blocks size (fit_of nodes) blocks ->
      let target := fit_of (best nodes blocks) in
      (forall g, within_bounds p g -> follows blocks target g -> F target <= F g) /\
      forall again a, fit_of again = target -> (a < length blocks)%nat ->
        fit_of (best_values again blocks) a = target (index (index blocks a) 0)) ->
    finds_best p F size best.
  Proof.
    intros enough_ nodes blocks count valid_blocks target.
    destruct (enough_ nodes blocks count valid_blocks) as [least kept].
    destruct (values_placed nodes blocks count valid_blocks) as (? & moved & _).
    fold target in least, kept, moved.
    do 2 (split; [easy|]). split.
    - intros g ? [? stay]. apply least; [easy|]. split; [easy|]. intros v outside.
      now rewrite stay, (proj2 moved).
    - intros again count_again same. apply (blocks_follow _ _ _ valid_blocks) in moved as still.
      rewrite <- same in still.
      destruct (values_placed again blocks count_again still) as (_ & [_ stay] & placed).
      apply functional_extensionality.
      intros v. destruct (member_spec (concat blocks) v) as [[a in_block]%in_some_block|outside];
        [|now rewrite stay, same].
      pose proof (block_exists _ _ _ in_block) as exists_. unfold fit_of at 1. rewrite (placed a v in_block).
      apply (nth_In _ default) in exists_ as listed. etransitivity; [now apply kept|].
      apply (proj1 moved _ listed); [|easy]. now apply (first_of_block size (fit_of nodes)), valid_blocks.
  Qed.

  (** A separable loss: each block on its own *)

  Lemma separable_best c :
    (forall matrix, Problem_loss p <> Quadratic matrix) -> finds_minimisers p c size best_value ->
    finds_best p (summed n c) size best.
  Proof.
    intros separable minimisers. apply by_values. intros nodes blocks count valid_blocks target.
    destruct (values_placed nodes blocks count valid_blocks) as (_ & _ & placed).
    destruct valid_blocks as [distinct each].
    assert (solved : forall from a, (a < length blocks)%nat ->
              index (best_values from blocks) a =
              best_value (index blocks a) (index from (index (index blocks a) 0))).
    { intros from a ?. unfold best_values, _best_values.
      replace (match Problem_loss p with Quadratic _ => true | _ => false end) with false
        by (destruct (Problem_loss p); try easy; now edestruct separable).
      now rewrite index_map. }
    assert (minimal := fun a (exists_ : (a < length blocks)%nat) =>
      let '(conj some (conj once (conj inside _))) := each _ (nth_In _ default exists_) in
      minimisers (index blocks a) (index nodes (index (index blocks a) 0)) some once inside).
    split.
    - intros g bounded [levels stay]. enough (0 <= summed n c g - summed n c target) by lra. unfold summed.
      rewrite sum_minus.
      rewrite (sum_eq _ _ (fun i => if member (concat blocks) i then c i (g i) - c i (target i) else 0))
        by (intros i _; destruct (member_spec (concat blocks) i); [|rewrite stay by easy]; lra).
      rewrite <- sum_over_block by easy.
      assert (gains : forall block, In block blocks ->
        0 <= sum (points_of n block) (fun i => c i (g i) - c i (target i))).
      { intros block listed. specialize (levels block listed).
        apply (In_nth _ _ default) in listed as (a & exists_ & <-).
        destruct (minimal a exists_) as [least _]. specialize (least g bounded levels).
        rewrite <- solved in least by easy.
        rewrite <- sum_minus,
          (sum_eq _ (fun i => c i (target i)) (fun i => c i (index (best_values nodes blocks) a))).
        - unfold n, index in *. lra.
        - intros i [in_block _]%filter_In. unfold target, fit_of. now rewrite (placed a). }
      clearbody target. clear - gains. unfold points_of in *. induction blocks; cbn [concat]; [cbn; lra|].
      rewrite filter_app, sum_app. apply Rplus_le_le_0_compat; auto with datatypes.
    - intros again a same exists_.
      assert (at_first : target (index (index blocks a) 0) = index (best_values nodes blocks) a).
      { unfold target, fit_of. f_equal. now apply placed, (first_of_block size (fit_of nodes)), each, nth_In. }
      unfold fit_of. rewrite at_first, !solved by easy. apply (minimal a exists_).
      rewrite <- (solved nodes), <- at_first, <- same by easy. reflexivity.
  Qed.

  (** A quadratic form: the normal equations *)

  Variable matrix : list (list Q).
  Hypotheses (data : valid_data p) (loss : Problem_loss p = Quadratic matrix).
  Let product := form p matrix.

  Lemma product_plus u v w z both :
    (forall i, In i (points p) -> both i = v i + z * w i) -> product u both = product u v + z * product u w.
  Proof.
    intros each. unfold product, form. rewrite sum_scale, sum_plus. apply sum_eq. intros i _.
    rewrite sum_scale, sum_plus. apply sum_eq. intros j ->%each. lra.
  Qed.

  Lemma product_sum u (ways : nat -> fit) (x : fit) items : forall e all,
    (forall i, In i (points p) -> all i = e i + sum items (fun b => x b * ways b i)) ->
    product u all = product u e + sum items (fun b => product u (ways b) * x b).
  Proof.
    induction items as [|b items IH]; intros e all each; cbn [sum fold_right] in *.
    - rewrite (product_plus u e e 0 all); [lra|]. intros i ->%each. lra.
    - rewrite (IH (fun i => e i + x b * ways b i) all) by (intros i ->%each; unfold sum; lra).
      rewrite (product_plus u e (ways b) (x b)) by easy. unfold sum. lra.
  Qed.

  (* The normal equations have a solution, even if the matrix is singular. This is Gram-Schmidt. *)
  Lemma projection_exists (ways : nat -> fit) k : forall e, exists x : fit, forall a, In a (seq 0 k) ->
    product (ways a) e + sum (seq 0 k) (fun b => product (ways a) (ways b) * x b) = 0.
  Proof.
    pose proof (form_symmetric p matrix data loss) as symmetric. fold product in symmetric.
    induction k as [|k IH]; intros e; [now exists e|]. destruct (IH e) as [x of_e], (IH (ways k)) as [t of_way].
    pose (rest e (x : fit) i := e i + sum (seq 0 k) (fun b => x b * ways b i)).
    assert (expand := fun u e x => product_sum u ways x (seq 0 k) e (rest e x) (fun _ _ => eq_refl)).
    set (e' := rest e x). set (way' := rest (ways k) t).
    assert (across : forall v y, (forall a, In a (seq 0 k) ->
      product (ways a) v + sum (seq 0 k) (fun b => product (ways a) (ways b) * y b) = 0) ->
              product (rest v y) way' = product (ways k) (rest v y)).
    { intros v y normal. unfold way'. rewrite expand, sum_zero; [rewrite symmetric; lra|].
      intros b listed. rewrite symmetric, expand, normal by easy. lra. }
    assert (exists z, product e' way' + z * product way' way' = 0) as [z last_one].
    { destruct (Req_dec (product way' way') 0) as [flat|];
        [|exists (- product e' way' / product way' way'); now field].
      exists 0. destruct (Req_dec (product e' way') 0); [lra|].
      set (s := - (product e' e' + 1) / product e' way').
      pose (both i := e' i + s * way' i). pose proof (form_semidefinite p matrix data loss both) as sign.
      fold product in sign.
      rewrite (product_plus both e' way' s both), !(symmetric both), !(product_plus _ e' way' s both),
        (symmetric way' e'), flat in sign by easy.
      assert (s * product e' way' = - (product e' e' + 1)) by (unfold s; now field).
      pose proof (form_semidefinite p matrix data loss e'). unfold product in *. lra. }
    exists (fun b => if (b =? k)%nat then z else x b + z * t b). rewrite seq_S. cbn [plus]. intros a listed.
    rewrite sum_app, sum_cons, Nat.eqb_refl. cbn [sum fold_right].
    rewrite (sum_eq _ _ (fun b => product (ways a) (ways b) * x b + z * (product (ways a) (ways b) * t b)))
      by (intros b ?%in_seq; destruct (Nat.eqb_spec b k); [lia | lra]).
    rewrite <- sum_plus, <- sum_scale. apply in_app_or in listed as [earlier|[<-|[]]].
    - specialize (of_e a earlier). specialize (of_way a earlier). nra.
    - unfold e' in last_one. unfold way' in last_one at 2. rewrite !across, !expand in last_one by easy. lra.
  Qed.

  Let way (blocks : list (list nat)) (a : nat) : fit := fun i => if member (index blocks a) i then 1 else 0.

  Lemma shifts_of blocks f g i :
    are_blocks size f blocks -> follows blocks f g ->
    g i = f i + sum (seq 0 (length blocks)) (fun b =>
    (g (index (index blocks b) 0) - f (index (index blocks b) 0)) * way blocks b i).
  Proof.
    intros [distinct each] [levels stay]. unfold way.
    destruct (member_spec (concat blocks) i) as [[a in_block]%in_some_block|outside].
    - pose proof (block_exists _ _ _ in_block) as exists_. apply (nth_In _ default) in exists_ as listed.
      rewrite (sum_eq _ _ (fun b => if (a =? b)%nat then g i - f i else 0)), sum_at; [lra | easy |]. intros b _.
      destruct (Nat.eqb_spec a b) as [<-|other].
      + pose proof (first_of_block _ _ _ (each _ listed)) as first.
        destruct (each _ listed) as (_ & _ & _ & flat).
        rewrite (levels _ listed i _ in_block first), (flat i _ in_block first).
        destruct (member_spec (index blocks a) i); [apply Rmult_1_r | easy].
      + destruct (member_spec (index blocks b) i); [|lra]. destruct other. now apply (one_block blocks i).
    - rewrite stay, sum_zero; [lra | | easy]. intros b _. destruct (member_spec (index blocks b) i); [|lra].
      destruct outside. apply in_some_block. now exists b.
  Qed.

  Lemma normal_equations nodes blocks :
    are_blocks size (fit_of nodes) blocks -> let k := length blocks in
    exists hessian pulls, length pulls = k /\
      (forall a, (a < k)%nat ->
      fit_of (best_values nodes blocks) a =
      fit_of nodes (index (index blocks a) 0) + fit_of (solve_linear hessian pulls) a) /\
      forall x, solves hessian pulls x <-> forall a, In a (seq 0 k) ->
        product (way blocks a) (excess p (fit_of nodes)) + sum (seq 0 k) (fun b =>
        product (way blocks a) (way blocks b) * x b) = 0.
  Proof.
    intros [_ each] k. unfold best_values, _best_values. rewrite loss. cbv beta iota zeta. rewrite range_from_0.
    change (fun block => filter _ block) with (points_of n). set (members := map (points_of n) blocks).
    set (hessian := map (fun a => map _ members) members). set (pulls := map (fun a => total _) members).
    assert (count : length members = k) by apply length_map.
    assert (over : forall a term, (a < k)%nat ->
      sum (index members a) term = sum (points p) (fun i => way blocks a i * term i)).
    { intros a term ?. unfold members. rewrite index_map, sum_over_block by (easy || now apply each, nth_In).
      apply sum_eq. intros i _. unfold way. destruct (member _ i); lra. }
    assert (sides : length pulls = k) by (unfold pulls; now rewrite length_map).
    exists hessian, pulls. split; [easy|]. split.
    - intros a ?. unfold fit_of. rewrite (by_index blocks) at 1.
      rewrite zip_by_index, map_map, index_map_seq by (apply in_seq; lia).
      apply Q2R_plus.
    - assert (rows : forall x a, In a (seq 0 k) ->
        sum (seq 0 k) (fun b => index (index hessian a) b * x b) =
        sum (seq 0 k) (fun b => product (way blocks a) (way blocks b) * x b) /\
        Q2R (index pulls a) = - product (way blocks a) (excess p (fit_of nodes))).
      { intros x a ?%in_seq. unfold hessian, pulls, product. split.
        - apply sum_eq. intros b ?%in_seq. f_equal. rewrite !index_map, real_total, over by lia. apply sum_eq.
          intros i _.
          rewrite real_total, over, sum_scale by lia. apply sum_eq. intros j _. cbn [Loss_matrix]. lra.
        - rewrite index_map, real_total, over by lia. unfold form.
          replace (- sum _ _) with (-1 * product (way blocks a) (excess p (fit_of nodes)))
            by (unfold product, form; lra).
          unfold product, form. rewrite sum_scale. apply sum_eq. intros i _. rewrite real_total, !sum_scale.
          apply sum_eq.
          intros j _. unfold excess, datum, fit_of. to_reals. cbn [Loss_matrix]. lra. }
      intros x. unfold solves. rewrite sides.
      split; intros all a listed; specialize (all a listed); destruct (rows x a listed); lra.
  Qed.

  Lemma quadratic_best : finds_solutions size solve_linear -> finds_best p (misfit p) size best.
  Proof.
    intros solutions. apply by_values. intros nodes blocks count valid_blocks target. set (k := length blocks).
    destruct (values_placed nodes blocks count valid_blocks) as (_ & moved & placed). fold target in moved.
    pose proof (few_blocks _ _ _ valid_blocks) as few.
    pose proof (blocks_follow _ _ _ valid_blocks moved) as still.
    assert (stationary : forall a, In a (seq 0 k) -> product (way blocks a) (excess p target) = 0).
    { destruct (normal_equations nodes blocks valid_blocks) as (hessian & pulls & sides & shifts & system).
      destruct (solutions hessian pulls ltac:(lia)) as [solved _].
      destruct (projection_exists (way blocks) k (excess p (fit_of nodes))) as [x some%system].
      intros a listed. rewrite <- (proj1 (system _) (solved (ex_intro _ x some)) a listed). apply product_sum.
      intros i _. unfold excess. rewrite (shifts_of blocks _ _ i valid_blocks moved).
      rewrite (sum_eq _ _ (fun b => fit_of (solve_linear hessian pulls) b * way blocks b i)); [lra|].
      intros b ?%in_seq. f_equal.
      specialize (shifts b ltac:(lia)). unfold target, fit_of in *. rewrite (placed b); [lra|].
      apply (first_of_block size (fit_of nodes)), valid_blocks, nth_In. lia. }
    split.
    - intros g _ further. pose (d i := g i - target i). pose proof (form_semidefinite p matrix data loss d).
      rewrite (misfit_along p matrix data loss target d 1 g) by (intros; unfold d; lra).
      enough (product (excess p target) d = 0)
        by (rewrite (form_symmetric p matrix data loss); unfold product in *; lra).
      erewrite (product_sum _ (way blocks) _ (seq 0 k) (fun _ => 0) d).
      2: { intros i _. unfold d. rewrite (shifts_of blocks _ _ i still further) at 1. unfold Rminus at 1.
           rewrite Rplus_comm, <- Rplus_assoc, Rplus_opp_l. reflexivity. }
      rewrite sum_zero; [rewrite (product_plus _ d d (-1)) by (intros; lra); lra|]. intros b listed.
      unfold product. rewrite (form_symmetric p matrix data loss). fold product. rewrite stationary by easy.
      lra.
    - intros again a same exists_. rewrite <- same in *.
      destruct (normal_equations again blocks still) as (hessian & pulls & sides & shifts & system).
      destruct (solutions hessian pulls ltac:(lia)) as [_ none]. rewrite shifts, none; [lra | | lia | easy].
      apply system. intros b listed. rewrite stationary, sum_zero by (easy || (intros; lra)). lra.
  Qed.
End Solvers.
