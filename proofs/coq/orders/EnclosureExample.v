(* The hypotheses of `accepted_enclosure_holds_an_optimum` can be met. For y = (1, 0) with the weights (2, 1)
   and Power(3), both fitted values are 2 - sqrt 2, which is from 0.58 to 0.59. *)

Require Import EnclosureFile.
Open Scope R_scope.

(** A stand-in for MPFR. It is exact for squares, and otherwise crude. *)

Fixpoint times_itself (x : Q) (k : nat) : Q := match k with O => 1 | S less => x * times_itself x less end%Q.

Definition unrounded (x : Q) (_ : nat) (_ : bool) : Q := x.
Definition crude_sqrt (x : Q) (_ : nat) (up : bool) : Q := if up then qmax x 1 else qmin x 1.
Definition crude_pow (x e : Q) (_ : nat) (up : bool) : Q :=
  (if qeq e 2 then x * x else if up then times_itself (qmax x 1) (Z.to_nat (Qnum e)) else 0)%Q.

Lemma below_numerator (e : Q) : e <= INR (Z.to_nat (Qnum e)).
Proof.
  rewrite INR_IZR_INZ, <- real_integer. apply Qle_Rle. destruct e as [top bottom]. unfold Qle. cbn [Qnum Qden].
  assert (0 < Z.pos bottom /\ top <= Z.of_nat (Z.to_nat top) /\ 0 <= Z.of_nat (Z.to_nat top))%Z by lia. nia.
Qed.

Lemma crude_is_directed : directed unrounded crude_sqrt crude_pow.
Proof.
  intros bits up. unfold unrounded, crude_sqrt, crude_pow. split; [intros; destruct up; cbn; lra|]. split.
  - intros ? (x & _ & positive & ->). pose proof (sqrt_lt_R0 x positive). pose proof (sqrt_sqrt x ltac:(lra)).
    unfold qmin, qmax. destruct up; cbn [rounds]; compare_one; to_reals; split; nra.
  - intros ? ? (x & _ & ? & ->) (e & _ & ? & ->). compare_one.
    + replace (Q2R e) with (1 + 1) by lra. rewrite Rpower_plus, Rpower_1 by easy.
      destruct up; cbn; to_reals; lra.
    + destruct up; cbn [rounds]; [|to_reals; apply Rlt_le, power_positive].
      assert (x <= qmax x 1 /\ 1 <= qmax x 1) as [? ?] by (to_reals; real_cases; lra).
      generalize dependent (qmax x 1). intros top ? ?.
      assert (exact : forall k, Q2R (times_itself top k) = top ^ k) by (induction k; cbn; to_reals; congruence).
      rewrite exact, <- Rpower_pow by lra.
      apply Rle_trans with (Rpower top e); [apply Rle_Rpower_l; lra | now apply Rle_Rpower, below_numerator].
Qed.

Definition cubes : Wide.Data := {|
  Wide.Data_y := [[1]; [0]]%Q; Wide.Data_weights := [[2]; [1]]%Q; Wide.Data_x := None; Wide.Data_edges := None;
  Wide.Data_loss := [Wide.Power 3]; Wide.Data_increasing := true; Wide.Data_ties := "secondary";
  Wide.Data_lower := [None]; Wide.Data_upper := [None]; Wide.Data_min_slope := [0]%Q;
  Wide.Data_shape := Wide.ISOTONIC; Wide.Data_mode := None; Wide.Data_lam := None; Wide.Data_smooth := 0;
  Wide.Data_ranking := [] |}.

Definition check_of (lower upper : Q) : list unit :=
  Wide.EnclosureCertificate_check unrounded crude_sqrt crude_pow
    (Wide.make_EnclosureCertificate default [lower; lower] [upper; upper] [21 # 20]%Q [51 # 50]%Q 16 cubes).

Theorem enclosure_hypotheses_can_be_met :
  directed unrounded crude_sqrt crude_pow /\
  check_of (58 # 100) (59 # 100) = [] /\ check_of (59 # 100) (59 # 100) <> [].
Proof. split; [apply crude_is_directed | now vm_compute]. Qed.
