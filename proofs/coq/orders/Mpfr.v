(* The shipped bounds on the derivatives of Power and SmoothAbsolute hold, if MPFR rounds as it promises. *)

Require Export IrrationalLosses Small.
Require ShippedEnclosure.
Open Scope R_scope.

(* The check of an enclosure is translated apart, with two more losses. Its names start with `Wide.` here. *)
Module Wide := ShippedEnclosure.

Definition rounds (up : bool) (exact result : R) : Prop := if up then exact <= result else result <= exact.

(* The three functions of problem/intervals.py that call MPFR, for positive arguments. Each rounds in the
   direction that it is given, and the first two do not underflow to 0. The last two are given only results
   of the first. How close the results are does not matter. *)
Definition directed (rounded rounded_sqrt : Q -> nat -> bool -> Q) (rounded_pow : Q -> Q -> nat -> bool -> Q)
    : Prop :=
  forall (bits : nat) (up : bool),
    let is_float (x : Q) := exists (value : Q) way, 0 < value /\ x = rounded value bits way in
    (forall x : Q, 0 < x -> 0 < rounded x bits up /\ rounds up x (rounded x bits up)) /\
    (forall x, is_float x -> 0 < rounded_sqrt x bits up /\ rounds up (sqrt x) (rounded_sqrt x bits up)) /\
    (forall x e, is_float x -> is_float e -> rounds up (Rpower x e) (rounded_pow x e bits up)).

Lemma power_in_exponent x e e' : 0 < x -> 1 <= x /\ e <= e' \/ x < 1 /\ e' <= e -> Rpower x e <= Rpower x e'.
Proof.
  intros positive [[? ?]|[small ?]]; [now apply Rle_Rpower|]. apply (ln_increasing _ _ positive) in small.
  rewrite ln_1 in small.
  unfold Rpower. destruct (Req_dec e e') as [->|]; [lra | left; apply exp_increasing; nra].
Qed.

Section Rounding.
  Variables (rounded rounded_sqrt : Q -> nat -> bool -> Q) (rounded_pow : Q -> Q -> nat -> bool -> Q).
  Hypothesis mpfr : directed rounded rounded_sqrt rounded_pow.

  Lemma power_is_bounded (base exponent : Q) bits :
    0 <= base -> 0 < exponent -> let bounds := Wide.power rounded rounded_sqrt rounded_pow base exponent bits in
    Wide.Interval_lower bounds <= raised base exponent <= Wide.Interval_upper bounds /\
    (0 < base -> 2 * exponent = 1 -> 0 < Wide.Interval_lower bounds).
  Proof.
    intros ? positive. unfold Wide.power, raised.
    destruct (qeq_spec base 0) as [zero|zero], (Rlt_dec 0 base) as [above|]; rewrite real_integer in zero;
      try lra.
    { cbn. to_reals. lra. }
    destruct (mpfr bits false) as (down & root_down & power_down), (mpfr bits true)
      as (up & root_up & power_up).
    destruct (down base above) as [? low], (up base above) as [? high], (down _ positive)
      as [? least], (up _ positive) as [? most].
    cbn [rounds] in *. destruct (qeq_spec (2 * exponent) 1) as [half|half]; autorewrite with real in half;
      cbn [Wide.Interval_lower Wide.Interval_upper].
    - destruct (root_down (rounded base bits false)), (root_up (rounded base bits true)); eauto.
      replace (Q2R exponent) with (/ 2) by lra. rewrite Rpower_sqrt by easy. apply sqrt_le_1_alt in low, high.
      lra.
    - split; [|easy]. split.
      + eapply Rle_trans; [apply power_down; eauto|].
        apply Rle_trans with (Rpower base (rounded exponent bits (qlt base 1)));
          [apply Rle_Rpower_l | apply power_in_exponent]; try compare_one; lra.
      + eapply Rle_trans; [|apply power_up; eauto].
        apply Rle_trans with (Rpower base (rounded exponent bits (qle 1 base)));
          [apply power_in_exponent | apply Rle_Rpower_l]; try compare_one; lra.
  Qed.

  (* The first number is no less than the derivative, and the second is no greater. *)
  Theorem power_derivative_is_bounded (e y v : Q) (bits : nat) :
    1 < e ->
    let '(left', right') :=
      Wide.Power_derivative_bounds rounded rounded_sqrt rounded_pow (Wide.Power e) y v bits in
    right' <= power_derivative e y v <= left'.
  Proof.
    intros ?. unfold Wide.Power_derivative_bounds, power_derivative. cbn [Wide.Loss_p].
    destruct (power_is_bounded (Qabs (v - y)) (e - 1) bits) as [between _];
      [to_reals; apply Rabs_pos | to_reals; lra |].
    destruct (Wide.power _ _ _ _ _ _) as [low high]. cbn in *. to_reals. rewrite Rabs_minus_sym in between.
    destruct (qlt_spec y v), (Rlt_dec y v); try lra; unfold qmin; compare_one; to_reals; real_cases; nra.
  Qed.

  Theorem root_derivative_is_bounded (eps y v : Q) (bits : nat) :
    0 < eps ->
    let '(left', right') := Wide.SmoothAbsolute_derivative_bounds rounded rounded_sqrt rounded_pow
      (Wide.SmoothAbsolute eps) y v bits in
    right' <= root_derivative eps y v <= left'.
  Proof.
    intros ?. unfold Wide.SmoothAbsolute_derivative_bounds, root_derivative, root_cost. cbn [Wide.Loss_eps].
    set (square := (_ + eps)%Q). replace (_ + Q2R eps) with (Q2R square) by (unfold square; to_reals; lra).
    assert (inside : 0 < square) by (pose proof (Rle_0_sqr (v - y)); unfold square, Rsqr in *; to_reals; lra).
    clearbody square.
    destruct (power_is_bounded square (1 / 2) bits) as [between positive]; [lra | to_reals; lra |].
    specialize (positive inside ltac:(to_reals; lra)). destruct (Wide.power _ _ _ _ _ _) as [low high].
    cbn in between, positive |- *.
    unfold raised in between. destruct (Rlt_dec 0 square); [|easy].
    replace (Q2R (1 / 2)) with (/ 2) in between by (to_reals; lra).
    rewrite Rpower_sqrt in between by easy.
    assert (/ high <= / sqrt square <= / low) by (split; apply Rinv_le_contravar; lra).
    unfold qmin, qmax. destruct (Rle_dec y v); repeat compare_one; to_reals; unfold Rdiv in *; nra.
  Qed.
End Rounding.
