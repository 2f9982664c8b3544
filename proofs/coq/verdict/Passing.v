(* The hypotheses of Verdicts.v can be met: by IEEE arithmetic, and by an answer in numbers. *)

From Coq Require Import String ZArith QArith List Lia Lqa.
Require Import Verdicts.
Require Ieee.

Theorem ieee_pava_is_passed F chain tolerances f longest :
  let n := length (Chain_points chain) in
  let y := along chain (Chain_y chain) in
  let w := along chain (Chain_weights chain) in
  let v := along chain (Chain_answer chain) in
  has_format chain -> are_nested chain tolerances -> positive n w -> is_fit n w y f ->
  Z.of_nat (Chain_bits chain) = Ieee.precision F ->
  bounds_lengths n v (fun _ => longest) -> 22 * (count longest + 1) * Ieee.roundoff F <= 1 ->
  (means_answer (Ieee.ieee F) n w y v \/ sums_answer (Ieee.ieee F) n w y v ->
   passes_unless_visible chain tolerances f) /\
  (steps_answer (Ieee.ieee F) n w y v -> is_no_fault chain tolerances).
Proof.
  intros n y w v format nested weights optimal bits short few.
  apply (float_pava_is_passed chain tolerances f format nested weights optimal (Ieee.ieee F) longest);
    [|exact short|]; unfold unit_roundoff; rewrite bits; [exact (Ieee.ieee_is_accurate F) | exact few].
Qed.

(* The fit of y = (1, 0) with weights (1, 2) is 1/3 twice. Here is an answer to it, with no tolerance. *)
Definition answering (value : Q) : Chain :=
  make_Chain [0%nat; 1%nat] [1; 0] [1; 2] [value; value] 53 1000 Qeq_bool
             (fun x => unit_roundoff 53 * Qabs x) (fun _ _ => default).

Definition no_tolerance : Tolerances := make_Tolerances [] [] [] false false.

(* The double nearest to 1/3, and one that is 100 ulps greater. *)
Definition third : Q := 6004799503160661 # 18014398509481984.
Definition over_a_third : Q := 6004799503160761 # 18014398509481984.

Theorem hypotheses_can_be_met :
  let chain := answering third in
  let y := along chain (Chain_y chain) in
  let w := along chain (Chain_weights chain) in
  let v := along chain (Chain_answer chain) in
  let u := unit_roundoff 53 in
  has_format chain /\ are_nested chain no_tolerance /\ positive 2 w /\ (exists f, is_fit 2 w y f) /\
  means_answer (near u 1) 2 w y v /\ bounds_lengths 2 v (fun _ => 2%nat) /\ 22 * (count 2 + 1) * u <= 1 /\
  passed chain no_tolerance /\ ~ passed (answering over_a_third) no_tolerance.
Proof.
  intros chain y w v u. assert (small : 0 <= u < 1) by now split.
  assert (weights : positive 2 w) by (intros [|[|]] ?; [reflexivity | reflexivity | lia]).
  assert (flat : level v 0 2 third) by (intros [|[|]] ?; [reflexivity | reflexivity | lia]).
  assert (halves : forall x, 0 <= u * Qabs x)
    by (intros; apply Qmult_le_0_compat; [apply small | apply Qabs_nonneg]).
  split; [|split; [|split; [|split; [|split; [|split; [|split; [|split]]]]]]].
  - split; [cbn; lia | exact halves | |].
    + intros x x' same. change (u * Qabs x == u * Qabs x'). now rewrite same.
    + intros x r same%Qeq_bool_iff. change (Qabs (r - x) <= u * Qabs r). specialize (halves r).
      apply abs_below. lra.
  - intros i. unfold along. cbn [no_tolerance Tolerances_printed Tolerances_in_all Tolerances_gross].
    destruct (nth i _ O); cbn [nth]; lra.
  - exact weights.
  - now apply fit_exists.
  - split; [|intros i j ?; rewrite (flat i), (flat j) by lia; lra].
    apply (one_more _ _ 0 2 third); [constructor | lia | | exact flat]. exists 3.
    apply (mean_of_two _ _ _ _ 0 1 2 (w O) (y O) (w 1%nat) (y 1%nat) 3 1 0 1);
      [apply mean_of_one; lia | apply mean_of_one; lia | discriminate | now apply near_same .. |].
    apply (error_is_near small). vm_compute. discriminate.
  - intros a b i ? ? _. lia.
  - vm_compute. discriminate.
  - vm_compute. reflexivity.
  - vm_compute. discriminate.
Qed.
