(* The bounds of Rounded.v for IEEE 754 binary64 and binary32, with rounding as Flocq defines it. *)

From Coq Require Import Reals Qreals RMicromega.
From Flocq Require Import Core Relative.
Require Import Rounded Nearest.

Inductive format := float64 | float32.

Definition precision (F : format) : Z := match F with float64 => 53 | float32 => 24 end.
Definition emax (F : format) : Z := match F with float64 => 1024 | float32 => 128 end.
Definition roundoff (F : format) : Q := 2 ^ (- precision F).

(* To nearest, ties to even, with gradual underflow. *)
Definition to_nearest (F : format) (x : Q) : R :=
  round radix2 (FLT_exp (3 - emax F - precision F) (precision F)) ZnearestE (Q2R x).

(* An operation with the exact result x gives r, and neither overflows nor underflows.
   As in the standard, a result below the least normal number underflows only if it is inexact. *)
Definition ieee (F : format) (x r : Q) : Prop :=
  Q2R r = to_nearest F x /\ Qabs r < 2 ^ emax F /\ (2 ^ (2 - emax F) <= Qabs x \/ r == x).

Lemma two_to_the k : Q2R (2 ^ k) = bpow radix2 k.
Proof. rewrite Q2RpowerRZ, bpow_powerRZ by (left; discriminate). f_equal. unfold Q2R. simpl. field. Qed.

Lemma absolute_value x : Q2R (Qabs x) = Rabs (Q2R x).
Proof.
  apply Qabs_case; intros sign%Qle_Rle; rewrite Q2R_0 in sign; rewrite ?Q2R_opp; symmetry;
    [now apply Rabs_pos_eq | now apply Rabs_left1].
Qed.

Lemma roundoff_is_small F : 0 <= roundoff F < 1.
Proof. now destruct F. Qed.

Lemma relative_error F x r : ieee F x r -> Qabs (r - x) <= roundoff F * Qabs x.
Proof.
  intros (rounded & _ & [normal|exact]).
  - apply Qle_Rle in normal. apply Rle_Qle. unfold roundoff.
    rewrite Q2R_mult, !absolute_value, two_to_the in *. rewrite Q2R_minus, rounded.
    replace (bpow radix2 (- precision F)) with (/ 2 * bpow radix2 (- precision F + 1))%R
      by (rewrite bpow_plus; change (bpow radix2 1) with 2%R; field).
    apply relative_error_N_FLT; [now destruct F|].
    now replace (3 - emax F - precision F + precision F - 1)%Z with (2 - emax F)%Z by ring.
  - pose proof (roundoff_is_small F). pose proof (Qabs_nonneg x). apply abs_below. nra.
Qed.

Lemma ieee_is_accurate F x r : ieee F x r -> near (roundoff F) 1 x r.
Proof.
  intros error%relative_error. apply error_is_near; [apply roundoff_is_small | exact error].
Qed.

Theorem ieee_sums_and_means F n w y f L :
  let u := roundoff F in
  Fit.positive n w -> means_answer (ieee F) n w y f \/ sums_answer (ieee F) n w y f ->
  bounds_lengths n f L -> (forall i, (i < n)%nat -> count (envelope_constant * L i) * u < 1) ->
  in_envelope n w y (fun i => gamma u (envelope_constant * L i) * Qabs (y i)) f.
Proof.
  intros u weights. pose proof (ieee_is_accurate F). pose proof (roundoff_is_small F).
  apply sums_and_means_are_in_envelope; auto.
Qed.

Theorem ieee_running_mean F n w y f L M :
  let u := roundoff F in
  Fit.positive n w -> steps_answer (ieee F) n w y f ->
  bounds_lengths n f L -> (forall i, (i < n)%nat -> count (running_constant * L i) * u < 1) ->
  (forall i k, (i < n)%nat -> (k < n)%nat -> f k == f i -> Qabs (y k) <= M i) ->
  in_envelope n w y (fun i => gamma u (running_constant * L i) * M i) f.
Proof.
  intros u weights. pose proof (ieee_is_accurate F). pose proof (roundoff_is_small F).
  apply steps_are_in_envelope; auto.
Qed.

(* The nearest float, as a rational. *)
Definition nearest (F : format) (x : Q) : Q :=
  let exponent := FLT_exp (3 - emax F - precision F) (precision F) in
  inject_Z (ZnearestE (scaled_mantissa radix2 exponent (Q2R x))) * 2 ^ cexp radix2 exponent (Q2R x).

Lemma nearest_is_to_nearest F x : Q2R (nearest F x) = to_nearest F x.
Proof.
  unfold nearest, to_nearest, round, F2R. rewrite Q2R_mult, two_to_the. cbn [Fnum Fexp]. f_equal.
  unfold Q2R at 1. cbn [inject_Z Qnum Qden]. field.
Qed.

(* So the hypothesis `ieee` holds of every operation whose result is in the normal range. *)
Example normal_results_are_covered F x :
  2 ^ (2 - emax F) <= Qabs x -> Qabs (nearest F x) < 2 ^ emax F -> ieee F x (nearest F x).
Proof. split; auto using nearest_is_to_nearest. Qed.

(* This one needs no hypothesis on underflow. *)
Theorem ieee_rounded_means F n w y exact f :
  Fit.positive n w -> is_fit n w y exact -> rounded_answer (nearest F) n w y f ->
  forall i, (i < n)%nat -> Q2R (f i) = to_nearest F (exact i).
Proof.
  intros weights fit answer i inside. rewrite <- nearest_is_to_nearest. apply Qeq_eqR.
  apply (pooling_commutes_with_rounding (nearest F) n w y); auto.
  intros s t order%Qle_Rle. apply Rle_Qle. rewrite !nearest_is_to_nearest.
  apply round_le; [apply FLT_exp_valid; now destruct F | apply valid_rnd_N | exact order].
Qed.
