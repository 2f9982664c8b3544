(* The modified PAVA is optimal at every lambda, reaches every lambda, and ends at the isotonic fit.
   `value`, `meeting` and `join` are the shipped ones. The heap that finds the next meeting is not
   modelled. *)

Require Export Pieces.
Require Import Lengths.

Definition neighbours (pieces : list Piece) (l r : Piece) : Prop :=
  exists front back, pieces = front ++ l :: r :: back.

(* No two neighbours meet before `later`. *)
Definition clear_until (pieces : list Piece) (lam later : Q) : Prop :=
  forall l r time, neighbours pieces l r -> meeting l r lam = Fin time -> later <= time.

Definition finished (pieces : list Piece) (lam : Q) : Prop :=
  forall l r, neighbours pieces l r -> meeting l r lam = PosInf.

Fixpoint fit_at (pieces : list Piece) (lam : Q) (i : nat) : Q :=
  match pieces with
  | p :: rest => if (i <? stop p)%nat then value p lam else fit_at rest lam i
  | [] => 0
  end.

Definition add_up (term : Piece -> Q) (pieces : list Piece) : Q :=
  fold_right (fun p rest => term p + rest) 0 pieces.

Lemma neighbours_first l r back : neighbours (l :: r :: back) l r.
Proof. now exists [], back. Qed.

Lemma neighbours_later p rest l r : neighbours rest l r -> neighbours (p :: rest) l r.
Proof. intros (front & back & ->). now exists (p :: front), back. Qed.

Lemma neighbours_cases p rest l r :
  neighbours (p :: rest) l r -> (l = p /\ hd_error rest = Some r) \/ neighbours rest l r.
Proof. intros ([|first front] & back & [= -> ->]); [now left | right; now exists front, back]. Qed.

Lemma first_meeting pieces lam :
  finished pieces lam \/ exists l r time, neighbours pieces l r /\
  meeting l r lam = Fin time /\ clear_until pieces lam time.
Proof.
  induction pieces as [|p [|q back] IH];
    [left; now intros l r ([|] & ? & ?) | left; now intros l r ([|? [|]] & ? & ?)|].
  assert (extend : forall time, clear_until (q :: back) lam time ->
    (forall here, meeting p q lam = Fin here -> time <= here) ->
                                clear_until (p :: q :: back) lam time).
  { intros time others first l r t [[-> [= <-]]|?]%neighbours_cases; eauto. }
  destruct IH as [none|(l & r & time & pair & meets & free)], (meeting_cases p q lam) as [never|[here head]].
  - left. intros l r [[-> [= <-]]|?]%neighbours_cases; auto.
  - right. exists p, q, here. repeat split; auto using neighbours_first.
    apply extend; [intros l r t pair; now rewrite none | rewrite head; intros ? [= <-]; lra].
  - right. exists l, r, time. repeat split; auto using neighbours_later.
    apply extend; [exact free | now rewrite never].
  - right. destruct (Qlt_le_dec here time); [exists p, q, here | exists l, r, time];
      repeat split; auto using neighbours_first, neighbours_later;
        apply extend; try (rewrite head; intros ? [= <-]; lra); auto.
    intros a b t pair' meets'. specialize (free a b t pair' meets'). lra.
Qed.

Section Data.
  Variables (n : nat) (w y : nat -> Q).

  (* 1 if y falls from position k - 1 to position k, and otherwise 0. *)
  Definition falls (k : nat) : nat :=
    if ((0 <? k) && (k <? n))%nat && negb (Qle_bool (y (k - 1)) (y k)) then 1 else 0.

  Definition single (i : nat) : Piece := make_Piece i (S i) (w i) (w i * y i) (falls i) (falls (S i)).

  (* The algorithm: let lambda grow, but not past a meeting, and join neighbours that are equal. *)
  Inductive on_path : Q -> list Piece -> Prop :=
  | at_zero : on_path 0 (map single (seq 0 n))
  | advance lam later pieces :
      on_path lam pieces -> lam <= later -> clear_until pieces lam later -> on_path later pieces
  | merge lam front l r back :
      on_path lam (front ++ l :: r :: back) -> value l lam == value r lam ->
      on_path lam (front ++ join l r :: back).

  Hypothesis weights : positive n w.

  (* The invariant, of pieces that cover the positions from a on. `flag` is the `after` of the
     piece before. *)
  Fixpoint valid (lam : Q) (a flag : nat) (pieces : list Piece) : Prop :=
    match pieces with
    | [] => a = n /\ flag = 0%nat
    | p :: rest => start p = a /\ before p = flag /\ balanced n w y lam p /\
                   (forall q, hd_error rest = Some q -> ordered lam p q) /\ valid lam (stop p) (after p) rest
    end.

  Lemma singles_are_valid size :
    forall a, (a + size = n)%nat -> valid 0 a (falls a) (map single (seq a size)).
  Proof.
    assert (at_data : forall i, (i < n)%nat -> value (single i) 0 == y i).
    { intros i heavy%weights. rewrite value_is. cbn [single Piece_total weight]. field. lra. }
    assert (flag : forall k, (falls k <= 1)%nat) by (intros k; unfold falls; destruct (_ && _); lia).
    induction size as [|size IH]; intros a covers; cbn [seq map valid].
    - split; [lia|]. unfold falls. destruct (Nat.ltb_spec a n); [lia | now rewrite andb_false_r].
    - do 2 (split; [reflexivity|]). split; [|split; [|apply IH; lia]].
      + split; cbn [single start stop weight Piece_total before after];
          rewrite ?sum_single; auto; try (lia || lra).
        intros k range. enough (\sum_(a <= i < k) w i * (y i - value (single a) 0) == 0)
          by (unfold inner; cbn [single start before]; fold (single a); lra).
        termwise a k as i inside. rewrite at_data by lia. replace i with a by lia. ring.
      + destruct size; [discriminate|]. intros q [= <-]. unfold ordered.
        rewrite !at_data by lia. cbn [single after]. unfold falls.
        replace (S a - 1)%nat with a by lia. destruct (Nat.ltb_spec (S a) n); [|lia]. cbn.
        destruct (Qle_bool (y a) (y (S a))) eqn:test; [left | right];
          (split; [reflexivity|]); [now apply Qle_bool_iff|].
        apply Qlt_le_weak, Qnot_le_lt. rewrite <- Qle_bool_iff. congruence.
  Qed.

  Lemma valid_neighbours lam pieces a flag l r :
    valid lam a flag pieces -> neighbours pieces l r ->
    balanced n w y lam l /\ balanced n w y lam r /\ after l = before r /\ ordered lam l r.
  Proof.
    intros holds (front & back & ->). revert a flag holds.
    induction front as [|p front IH]; intros a flag holds.
    - destruct holds as (_ & _ & ? & ? & _ & ? & ? & _). auto.
    - eapply IH, holds.
  Qed.

  Lemma advance_is_valid lam later pieces : lam <= later -> clear_until pieces lam later ->
    forall a flag, valid lam a flag pieces -> valid later a flag pieces.
  Proof.
    intros grows. induction pieces as [|p rest IH]; intros free a flag holds; [exact holds|].
    destruct holds as (? & ? & B & order & others). do 2 (split; [assumption|]).
    split; [now apply (never_splits n w y weights lam)|]. split.
    - destruct rest as [|q back]; [discriminate|]. intros ? [= <-]. destruct others as (_ & seam & B' & _).
      pose proof (meeting_is_first n w y weights lam p q B B' (eq_sym seam) (order q eq_refl)) as first.
      destruct (meeting p q lam) as [time| | |] eqn:meets; apply first. eauto using neighbours_first.
    - apply IH; [|exact others]. intros l r time pair. now apply free, neighbours_later.
  Qed.

  Lemma merge_is_valid lam front l r back : value l lam == value r lam ->
    forall a flag, valid lam a flag (front ++ l :: r :: back) ->
    valid lam a flag (front ++ join l r :: back) /\ value (join l r) lam == value l lam.
  Proof.
    intros level. induction front as [|p front IH]; intros a flag.
    - intros (? & ? & L & _ & adjacent & seam & R & order & others).
      destruct (join_is_seamless n w y weights lam l r) as [B same]; auto. split; [|exact same].
      do 3 (split; [assumption|]). split; [|exact others]. intros q next.
      unfold ordered. rewrite same, level. exact (order q next).
    - intros (? & ? & ? & order & [others same]%IH). split; [|exact same].
      do 3 (split; [assumption|]). split; [|exact others].
      destruct front; [|exact order]. intros ? [= <-]. unfold ordered. rewrite same. exact (order l eq_refl).
  Qed.

  Lemma path_is_valid lam pieces : on_path lam pieces -> 0 <= lam /\ valid lam 0 0 pieces.
  Proof.
    induction 1 as [|lam later pieces _ [? IH]|lam front l r back _ [? IH]]; (split; [lra|]).
    - now apply (singles_are_valid n 0).
    - now apply (advance_is_valid lam).
    - now apply merge_is_valid.
  Qed.

  (* f has the values of the pieces from position a on. *)
  Let shows (f : nat -> Q) (pieces : list Piece) (lam : Q) (a : nat) : Prop :=
    forall i, (a <= i)%nat -> f i == fit_at pieces lam i.

  Lemma shows_first f p rest lam :
    shows f (p :: rest) lam (start p) -> (start p < stop p)%nat ->
    level f (start p) (stop p) (value p lam) /\ shows f rest lam (stop p).
  Proof.
    intros same ?. split; intros i range; rewrite (same i)
      by lia; cbn [fit_at]; destruct (Nat.ltb_spec i (stop p)); lia || lra.
  Qed.

  (* Each step of the fit is inside a piece, or is the seam between two neighbours. *)
  Lemma valid_is_stationary f lam pieces : forall a flag,
    valid lam a flag pieces -> shows f pieces lam a -> residuals w y f a == lam * count flag ->
    residuals w y f n == 0 /\ forall k, (a <= k)%nat -> (S k < n)%nat ->
    subgradient lam (residuals w y f (S k)) (f k - f (S k)).
  Proof.
    induction pieces as [|p rest IH]; intros a flag.
    { intros [-> ->] _ entering. change (count 0) with 0 in entering. split; [lra | lia]. }
    intros (<- & <- & B & order & others) same entering. pose proof (spans _ _ _ _ _ B) as range.
    apply shows_first in same as [flat same]; [|lia].
    assert (multiplier : forall k, (start p <= k <= stop p)%nat -> residuals w y f k == inner w y p lam k).
    { intros k inside. unfold residuals in *. rewrite (sum_cut (start p)), entering. apply Qplus_inj_l.
      termwise (start p) k as i within. now rewrite (flat i) by lia. }
    assert (leaving : residuals w y f (stop p) == lam * count (after p))
      by (rewrite multiplier by lia; now apply (inner_at_stop n)).
    destruct (IH _ _ others same leaving) as [total later]. split; [exact total|]. intros k from inside.
    destruct (le_lt_dec (stop p) k); [now apply later|].
    split; [rewrite multiplier by lia; apply B; lia|]. pose proof (flat k ltac:(lia)).
    destruct (Nat.eq_dec (S k) (stop p)) as [seam|]; [|pose proof (flat (S k) ltac:(lia)); lra].
    destruct rest as [|q back]; [destruct others; lia|]. destruct others as (adjacent & _ & [? _ _ _ _] & _).
    rewrite <- adjacent in same. apply shows_first in same as [next _]; [|lia].
    specialize (next (S k) ltac:(lia)).
    rewrite <- seam in leaving. destruct (order q eq_refl) as [[flag ?]|[flag ?]]; rewrite flag in leaving;
      [change (count 0) with 0 in leaving | change (count 1) with 1 in leaving]; lra.
  Qed.

  Theorem path_is_optimal lam pieces : on_path lam pieces -> is_nearly_fit n w y lam (fit_at pieces lam).
  Proof.
    intros [_ holds]%path_is_valid.
    destruct (valid_is_stationary (fit_at pieces lam) lam pieces 0 0 holds) as [total each];
      [now intros i | change (0 - 0 == lam * 0); ring|].
    apply subgradients_suffice; [exact total | intros; apply each; lia].
  Qed.

  (* If no neighbours will meet, there is no fall: the first one would have to close. *)
  Lemma finished_rises f lam pieces : forall a,
    valid lam a 0 pieces -> finished pieces lam -> shows f pieces lam a ->
    forall k, (a <= k)%nat -> (S k < n)%nat -> f k <= f (S k).
  Proof.
    induction pieces as [|p rest IH]; intros a; [intros [-> _]; lia|].
    intros (<- & entering & B & order & others) never same k from inside.
    pose proof (spans _ _ _ _ _ B) as range.
    apply shows_first in same as [flat same]; [|lia].
    destruct (le_lt_dec (stop p) (S k)); [|rewrite (flat k), (flat (S k)) by lia; lra].
    destruct rest as [|q back]; [destruct others; lia|].
    pose proof others as (adjacent & seam & B' & _). specialize (order q eq_refl).
    pose proof (meeting_is_first n w y weights lam p q B B' (eq_sym seam) order) as first.
    rewrite never in first by apply neighbours_first. destruct order as [[flag up]|[]]; [|lia].
    destruct (le_lt_dec (stop p) k).
    - rewrite flag in others. apply (IH (stop p)); auto. intros ? ? ?. now apply never, neighbours_later.
    - pose proof (spans _ _ _ _ _ B'). rewrite <- adjacent in same.
      apply shows_first in same as [next _]; [|lia].
      now rewrite (flat k), (next (S k)) by lia.
  Qed.

  (* Unless it has finished, the algorithm can advance to the first meeting and lose a piece there. *)
  Lemma progress lam pieces :
    on_path lam pieces -> finished pieces lam \/
    exists time fewer, clear_until pieces lam time /\ on_path time fewer /\ length pieces = S (length fewer).
  Proof.
    intros reached.
    destruct (first_meeting pieces lam) as [|(l & r & time & pair & meets & free)]; [now left | right].
    destruct (valid_neighbours _ _ _ _ l r (proj2 (path_is_valid _ _ reached)) pair)
      as (L & R & seam & order).
    pose proof (meeting_is_first n w y weights lam l r L R seam order) as first. rewrite meets in first.
    destruct first as (grows & level & _), pair as (front & back & ->).
    exists time, (front ++ join l r :: back).
    split; [exact free|].
    split; [apply merge; [now apply (advance lam) | exact level] | rewrite !length_app; simpl; lia].
  Qed.

  Theorem path_is_complete :
    (forall lam, 0 <= lam -> exists pieces, on_path lam pieces) /\
    (exists lam pieces, on_path lam pieces /\ finished pieces lam) /\
    (forall lam pieces, on_path lam pieces -> finished pieces lam -> is_fit n w y (fit_at pieces lam)).
  Proof.
    split; [|split].
    - intros goal. generalize at_zero. generalize 0, (map single (seq 0 n)). intros lam pieces.
      remember (length pieces) as size eqn:sized. revert lam pieces sized.
      induction size as [size IH] using lt_wf_ind. intros lam pieces -> reached ahead.
      destruct (progress lam pieces reached) as [never|(time & fewer & free & next & shorter)].
      + exists pieces. apply (advance lam); auto. intros l r time pair. now rewrite never.
      + destruct (Qlt_le_dec goal time); [|apply (IH (length fewer) ltac:(lia) time fewer); auto].
        exists pieces. apply (advance lam); auto. intros l r t pair meets.
        specialize (free l r t pair meets). lra.
    - generalize at_zero. generalize 0, (map single (seq 0 n)). intros lam pieces.
      remember (length pieces) as size eqn:sized. revert lam pieces sized.
      induction size as [size IH] using lt_wf_ind. intros lam pieces -> reached.
      destruct (progress lam pieces reached) as [never|(time & fewer & _ & next & shorter)]; [eauto|].
      now apply (IH (length fewer) ltac:(lia) time fewer).
    - intros lam pieces reached never. apply (rising_nearly_fit_is_fit n w y lam); auto using path_is_optimal.
      apply rising_by_steps. intros k.
      apply (finished_rises _ lam pieces 0); [now apply path_is_valid | exact never | now intros i | lia].
  Qed.

  Definition flat (pieces : list Piece) : Q :=
    \sum_(0 <= i < n) w i * y i * y i - add_up (fun p => Piece_total p * Piece_total p / weight p) pieces.

  Definition curved (pieces : list Piece) : Q :=
    add_up (fun p => weight p * Piece_slope p * Piece_slope p) pieces.

  Lemma squares_from f lam pieces : forall a flag, valid lam a flag pieces -> shows f pieces lam a ->
    \sum_(a <= i < n) w i * ((y i - f i) * (y i - f i)) ==
    \sum_(a <= i < n) w i * y i * y i - add_up (fun p => Piece_total p * Piece_total p / weight p) pieces +
      curved pieces * (lam * lam).
  Proof.
    induction pieces as [|p rest IH]; intros a flag;
      [intros [-> _] _; rewrite !sum_empty; unfold curved; simpl; ring|].
    intros (<- & _ & B & _ & others) same. pose proof (spans _ _ _ _ _ B) as range.
    apply shows_first in same as [level same]; [|lia].
    rewrite !(sum_cut (stop p) (start p) n), (IH _ _ others same).
    setoid_replace (\sum_(start p <= i < stop p) w i * ((y i - f i) * (y i - f i)))
      with (\sum_(start p <= i < stop p) w i * ((y i - value p lam) * (y i - value p lam)))
      by (termwise (start p) (stop p) as i inside; now rewrite (level i inside)).
    rewrite (squares_of_piece n w y weights lam p B). unfold curved, add_up. cbn [fold_right]. ring.
  Qed.

  Lemma some_piece_moves lam pieces : forall a flag, valid lam a flag pieces ->
    0 <= curved pieces /\ (flag = 0%nat -> Exists (fun p => after p = 1%nat) pieces -> 0 < curved pieces).
  Proof.
    induction pieces as [|p rest IH]; intros a flag; [split; [apply Qle_refl | inversion 2]|].
    intros (_ & <- & B & _ & [nonnegative moves]%IH).
    change (curved (p :: rest)) with (weight p * Piece_slope p * Piece_slope p + curved rest).
    pose proof (piece_weight n w y weights _ _ B) as heavy. pose proof (slope_by_weight p heavy) as speed.
    pose proof (square_nonnegative (Piece_slope p)). split; [nra|]. intros entering some.
    rewrite entering in speed. change (count 0) with 0 in speed.
    destruct (flag_cases _ (proj2 (flags _ _ _ _ _ B))) as [[leaving _]|[_ ?]];
      [|assert (Piece_slope p < 0) by nra; nra].
    inversion_clear some; [lia|]. specialize (moves leaving ltac:(assumption)). nra.
  Qed.

  Theorem squares_are_quadratic lam pieces :
    on_path lam pieces ->
    distance n w y (fit_at pieces lam) == flat pieces + curved pieces * (lam * lam) /\
    0 <= curved pieces /\ (Exists (fun p => after p = 1%nat) pieces -> 0 < curved pieces).
  Proof.
    intros [_ holds]%path_is_valid. split; [|destruct (some_piece_moves _ _ _ _ holds); auto].
    unfold distance. rewrite sum_from_zero. apply (squares_from _ lam pieces 0 0 holds). now intros i.
  Qed.
End Data.
