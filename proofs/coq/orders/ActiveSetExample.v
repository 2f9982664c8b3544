(* The hypotheses of the theorems on the active set method can be met, for y = (0, 2) from the start (1, 1). *)

Require Import ActiveSet.
From Coq Require Import Setoid.
Open Scope R_scope.

Definition two_points (y weights : list Q) (loss : Loss) : Problem := {|
  Problem_n := 2; Problem_owners := [0; 1]%nat; Problem_y := make_Column y; Problem_weights :=
  make_Column weights;
  Problem_loss := loss; Problem_losses := [loss; loss];
  Problem_shape := ISOTONIC; Problem_order := None; Problem_ties := "secondary"; Problem_increasing := true;
  Problem_ranking := make_Ranking [[0]; [1]]%nat; Problem_positions := [0; 1]%Q; Problem_rises := [0]%Q;
  Problem_bounded := false; Problem_limits := ([NegInf; NegInf], [PosInf; PosInf]);
  Problem_lam := None; Problem_smooth := 0; Problem_mode := None |}.

Lemma two_points_valid y weights loss :
  valid_data (two_points y weights loss) -> valid (two_points y weights loss).
Proof.
  intros ?. split; [easy|]. split; [|repeat split; try easy; apply real_integer].
  assert (members : forall k i, In i (tie (two_points y weights loss) k) -> i = k /\ (k < 2)%nat)
    by (intros [|[|[|k]]] i; cbn; lia).
  split; [cbn; lia|]. split; [|split; [|split]].
  - intros [|[|k]]; cbn; easy || lia.
  - intros k i ?%members. apply in_seq. cbn. lia.
  - intros a b i ?%members ?%members. lia.
  - intros [|k]; unfold position; cbn; to_reals; lra || lia.
Qed.

Definition kinked := two_points [0; 2]%Q [1; 1]%Q Absolute.
Definition coupled := two_points [0; 2]%Q [1; 1]%Q (Quadratic [[1; 0]; [0; 1]]%Q).
Definition distance_from_y (i : nat) (v : R) : R := cost Absolute (datum kinked i) v.

(** The four parameters, for two nodes *)

Definition parts_of_two (_ : nat) (links : list (list nat)) : list (list nat) :=
  if existsb (fun link => member link 0 && member link 1) links then [[0; 1]]%nat else [[0]; [1]]%nat.

Definition stuck_of_two (values : list Q) : Balance :=
  let a := index values 0 in let b := index values 1 in
  make_Balance [] (if qlt 0 a then [0] else if qlt b 2 then [1] else if qlt a 0 then [0]
  else if qlt 2 b then [1] else [])%nat.

Definition median_of_two (block : list nat) (near : Q) : Q :=
  match block with [O] => 0 | [_] => 2 | _ => qmin (qmax near 0) 2 end%Q.

(* Cramer's rule, or else any pivot. A quotient by 0 is 0. *)
Definition solve_two (matrix : list (list Q)) (sides : list Q) : list Q :=
  let a := index (index matrix 0) 0 in let b := index (index matrix 0) 1 in
  let c := index (index matrix 1) 0 in let d := index (index matrix 1) 1 in
  match sides with
  | [r; s] =>
      if negb (qeq (a * d) (b * c)) then [(r * d - b * s) / (a * d - b * c); (a * s - r * c) / (a * d - b * c)]
      else if negb (qeq a 0) then [r / a; 0] else if negb (qeq b 0) then [0; r / b]
      else if negb (qeq c 0) then [s / c; 0] else [0; s / d]
  | _ => [index sides 0 / a]
  end%Q.

Lemma parts_found : finds_components 2 parts_of_two.
Proof.
  intros links pairs. unfold parts_of_two.
  assert (inside : forall i j, In [i; j] links -> (i = 0 \/ i = 1)%nat /\ (j = 0 \/ j = 1)%nat)
    by (intros i j (? & ? & [= <- <-] & ?)%pairs; lia).
  destruct (existsb _ _) eqn:joined; (split; [repeat constructor; cbn; lia|]); (split; [cbn; lia|]); split.
  - intros i j ?%inside. exists [0; 1]%nat. cbn. intuition lia.
  - intros ? [<-|[]]. split; [easy|]. intros f across. apply existsb_exists in joined as (link & listed & both).
    destruct (pairs link listed) as (i & j & -> & _). pose proof (across i j listed).
    destruct (inside i j listed) as [[-> | ->] [-> | ->]]; try easy; now intros ? ? [<-|[<-|[]]] [<-|[<-|[]]].
  - intros i j listed. exists [i]. destruct (inside i j listed) as [[-> | ->] [-> | ->]]; cbn; auto;
      rewrite (proj2 (existsb_exists _ _)) in joined by (eexists; split; [exact listed | easy]); easy.
  - intros ? [<-|[<-|[]]]; (split; [easy|]); now intros f _ ? ? [<-|[]] [<-|[]].
Qed.

Lemma stuck_found loss F (h : R -> R) :
  let p := two_points [0; 2]%Q [1; 1]%Q loss in
  (forall f, F f = h (0 - f 0%nat) + h (2 - f 1%nat)) -> (forall x, x = 0 /\ h x = 0 \/ x <> 0 /\ 0 < h x) ->
  finds_stuck p F stuck_of_two.
Proof.
  intros p formula size values [_ [[_ rises] _]]. specialize (rises 0 0 1 (in_eq _ _) (in_eq _ _))%nat.
  unfold rise, direction, fit_of in rises. cbn -[index] in rises. change (index [0%Q] 0) with 0%Q in rises.
  to_reals.
  change (nodes_of p values) with (fit_of values). set (f := fit_of values). cbv zeta.
  assert (alone : forall v goal, v = 0%nat /\ goal = 0 /\ 0 <= f 1%nat \/ v = 1%nat /\ goal = 2 /\
    f 0%nat <= 2 -> f v <> goal ->
            is_stuck (constraints p) F 2 f [v]).
  { intros v goal which ?. split.
    - split; [easy|]. split; [now repeat constructor|].
      split; [intros ? [<-|[]]; intuition lia | now intros ? ? [<-|[]] [<-|[]]].
    - exists (goal - f v). rewrite !formula. clearbody f. pose proof (size (goal - f v)).
      pose proof (size (goal - (f v + (goal - f v)))).
      destruct which as [(-> & -> & ?)|(-> & -> & ?)]; (split; [intros ? [<-|[]]|]);
        unfold allows, slack, shifted; cbn; to_reals; lra. }
  unfold stuck_of_two. cbn [Balance_stuck]. repeat compare_one.
  1, 3: apply (alone _ 0); [left; repeat split|]; unfold f, fit_of; lra.
  1, 2: apply (alone _ 2); [right; repeat split|]; unfold f, fit_of; lra.
  intros nodes (_ & t & _ & lower). rewrite !formula in lower. set (g := shifted _ _ _) in lower.
  pose proof (size (0 - g 0%nat)). pose proof (size (2 - g 1%nat)). pose proof (size (0 - f 0%nat)).
  pose proof (size (2 - f 1%nat)).
  clearbody g. unfold f, fit_of in *. lra.
Qed.

Lemma median_found : finds_minimisers kinked distance_from_y 2 median_of_two.
Proof.
  intros block near some distinct inside.
  assert (In block [[0]; [1]; [0; 1]; [1; 0]]%nat) as cases.
  { rewrite <- Forall_forall in inside. destruct block as [|a [|b [|c rest]]]; [easy|..];
      repeat rewrite Forall_cons_iff in inside; repeat rewrite NoDup_cons_iff in distinct; cbn [In] in distinct.
    - destruct a as [|[|]]; cbn; auto; lia.
    - destruct a as [|[|]], b as [|[|]]; cbn; auto; lia.
    - exfalso. intuition lia. }
  destruct cases as [<-|[<-|[<-|[<-|[]]]]]; (split; [intros g _ flat | intros again]); try easy.
  all: try (specialize (flat 0 1 ltac:(cbn; auto) ltac:(cbn; auto))%nat).
  all: unfold distance_from_y, datum; cbn; rewrite ?real_min; to_reals; unfold Rmin; real_cases; lra.
Qed.

Lemma solutions_found : finds_solutions 2 solve_two.
Proof.
  intros matrix [|r [|s [|]]]; cbn [length]; intros ?; try lia; [split; [easy | lia]|..];
    unfold solve_two, solves; cbn [length seq sum fold_right In].
  - split.
    + intros [x rows] ? [<-|[]]. specialize (rows O ltac:(auto)). unfold fit_of.
      set (a := index (index matrix 0) 0) in *.
      cbn in *. to_reals. destruct (Req_dec a 0); [nra | now field].
    + intros rows [|] ?; [|lia]. specialize (rows O ltac:(auto)). unfold fit_of. cbn in *. to_reals.
      replace (Q2R r) with 0 by lra. lra.
  - assert (both : forall P : nat -> Prop, (forall a, O = a \/ S O = a \/ False -> P a) <-> P O /\ P (S O))
      by (intuition (subst; auto)).
    setoid_rewrite both. set (a := index (index matrix 0) 0). set (b := index (index matrix 0) 1).
    set (c := index (index matrix 1) 0). set (d := index (index matrix 1) 1). clearbody a b c d. clear. split.
    + intros (x & first & second). unfold fit_of. cbn in first, second.
      repeat (compare_one; cbn [negb]); cbn; to_reals; rewrite <- ?first, <- ?second.
      * destruct (Req_dec d 0) as [->|]; rewrite fact0, fact1, fact2; split; try lra; now field.
      * rewrite fact0, fact1. split; [lra | now field].
      * assert (Q2R c = 0) as -> by nra. rewrite fact0. split; now field.
      * replace (Q2R d) with (b * c / a) by (rewrite <- fact; now field). split; now field.
      * split; field; lra.
    + cbn [index nth]. intros [? ?] k ?. assert (Q2R r = 0 /\ Q2R s = 0) as [no_r no_s] by lra. unfold fit_of.
      destruct k as [|[|]]; [| |lia]; repeat destruct (qeq _ _); cbn; to_reals; rewrite ?no_r, ?no_s; lra.
Qed.

Lemma plain_pair loss : let p :=
  two_points [0; 2]%Q [1; 1]%Q loss in valid_data p -> plain_problem p /\ feasible_values p [1; 1]%Q.
Proof.
  intros p data%two_points_valid. assert (an_order p) by (split; [easy | now left]). split.
  - do 3 (split; [easy|]). intros [|[|k]]; apply real_integer.
  - split; [easy|]. apply order_stated; [easy..|]. intros ? [<-|[]]. unfold allows, slack, fit_of. cbn.
    to_reals. lra.
Qed.

Theorem kinked_hypotheses_can_be_met :
  plain_problem kinked /\ (forall i, convex (distance_from_y i)) /\
  finds_components (node_count kinked) parts_of_two /\
  finds_minimisers kinked distance_from_y (node_count kinked) median_of_two /\
  finds_stuck kinked (summed 2 distance_from_y) stuck_of_two /\ feasible_values kinked [1; 1]%Q /\
  let run := iterates solve_two parts_of_two 9 kinked [1; 1]%Q stuck_of_two median_of_two in
  option_map (map Iterate_released) run = Some [[]; [0]; []]%nat.
Proof.
  destruct (plain_pair Absolute); [split; intros k [<-|[<-|[]]]; unfold weight; cbn; to_reals; intuition lra|].
  split; [easy|]. split; [intros; now apply piecewise_convex|]. split; [apply parts_found|].
  split; [apply median_found|].
  split; [|split; [easy | now vm_compute]].
  apply (stuck_found _ _ Rabs); [intros; unfold distance_from_y, datum; cbn; to_reals | intros; real_cases];
    lra.
Qed.

Theorem quadratic_hypotheses_can_be_met :
  plain_problem coupled /\ finds_components (node_count coupled) parts_of_two /\
  finds_solutions (node_count coupled) solve_two /\
  finds_stuck coupled (misfit coupled) stuck_of_two /\ feasible_values coupled [1; 1]%Q.
Proof.
  destruct (plain_pair (Quadratic [[1; 0]; [0; 1]]%Q)).
  { split; [intros k [<-|[<-|[]]]; unfold weight; cbn; to_reals; intuition lra|]. split; [easy|].
    split; [now intros [|[|[|i]]] [|[|[|j]]] | intros u; cbn; to_reals; nra]. }
  split; [easy|]. split; [apply parts_found|]. split; [apply solutions_found|]. split; [|easy].
  apply (stuck_found _ _ (fun x => x * x)); [intros; unfold misfit, datum; cbn; to_reals; lra|].
  intros x. destruct (Req_dec x 0); [left | right]; split; nra.
Qed.
