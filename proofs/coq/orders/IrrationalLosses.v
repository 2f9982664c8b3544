(* Power and SmoothAbsolute: their derivatives, and that they are strictly convex. No code appears here. *)

Require Export ConvexLosses.
From Coq Require Import Ranalysis MVT Rpower.
Open Scope R_scope.

(* x to the power e, for x >= 0 and e > 0. *)
Definition raised (x e : R) : R := if Rlt_dec 0 x then Rpower x e else 0.

Definition power_cost (e y v : R) : R := raised (Rabs (y - v)) e.
Definition power_derivative (e y v : R) : R := (if Rlt_dec y v then e else - e) * raised (Rabs (y - v)) (e - 1).

Definition root_cost (eps y v : R) : R := sqrt ((y - v) * (y - v) + eps).
Definition root_derivative (eps y v : R) : R := (v - y) / root_cost eps y v.

(* c has this derivative everywhere, lies above each of its tangents, and is strictly convex. *)
Definition convex_with_derivative (c derivative : R -> R) : Prop :=
  (forall v, derivable_pt_lim c v (derivative v)) /\
  (forall v u, derivative v * (u - v) <= c u - c v) /\ strictly_convex c.

Lemma by_rising_derivative c derivative :
  (forall v, derivable_pt_lim c v (derivative v)) -> (forall u v, u < v -> derivative u < derivative v) ->
  convex_with_derivative c derivative.
Proof.
  intros derivable rising. assert (above : forall v u, u <> v -> derivative v * (u - v) < c u - c v).
  { intros v u [before|after]%Rdichotomy.
    - destruct (MVT_cor2 c derivative u v before) as (w & ? & _ & ?%rising); [auto | nra].
    - destruct (MVT_cor2 c derivative v u after) as (w & ? & ?%rising & _); [auto | nra]. }
  split; [easy|]. split; [intros v u; destruct (Req_dec u v) as [->|]; [lra | left; auto]|].
  intros u v t apart ?. set (w := (1 - t) * u + t * v).
  assert (u <> w /\ v <> w) as [?%above ?%above] by (unfold w; apply Rdichotomy in apart; split; nra).
  assert (derivative w * ((1 - t) * (u - w) + t * (v - w)) = 0) by (unfold w at 2 3; ring). nra.
Qed.

Lemma power_positive x e : 0 < Rpower x e.
Proof. apply exp_pos. Qed.

Lemma raised_rises x z e : 0 < e -> 0 <= x < z -> 0 <= raised x e < raised z e.
Proof.
  intros ? ?. pose proof (power_positive x e). pose proof (power_positive z e). unfold raised.
  destruct (Rlt_dec 0 x), (Rlt_dec 0 z); try lra. split; [lra | apply Rlt_Rpower_l; lra].
Qed.

Lemma power_derivable e y v : 1 < e -> derivable_pt_lim (power_cost e y) v (power_derivative e y v).
Proof.
  intros ?. unfold power_derivative. destruct (Req_dec v y) as [->|apart].
  - (* The difference quotient has the size |h| ^ (e - 1). *)
    intros small positive. exists (mkposreal _ (power_positive small (/ (e - 1)))). cbn [pos].
    intros h step short.
    unfold power_cost, raised. replace (y - (y + h)) with (- h) by lra. replace (y - y) with 0 by lra.
    rewrite Rabs_R0, Rabs_Ropp. apply Rabs_pos_lt in step as size.
    destruct (Rlt_dec 0 0), (Rlt_dec 0 (Rabs h)); try lra. replace e with (e - 1 + 1) at 1 by lra.
    rewrite Rpower_plus, Rpower_1 by easy.
    pose proof (Rlt_Rpower_l _ _ (e - 1) ltac:(lra) (conj size short)) as less.
    rewrite Rpower_mult, Rinv_l, Rpower_1 in less by lra. pose proof (power_positive (Rabs h) (e - 1)).
    set (q := Rpower (Rabs h) _) in *. rewrite Rmult_0_r, !Rminus_0_r.
    replace (q * Rabs h / h) with (if Rle_dec 0 h then q else - q) by (clearbody q; real_cases; field; lra).
    clearbody q. real_cases; lra.
  - set (side := if Rlt_dec y v then 1 else -1). set (gap := Rabs (y - v)).
    assert (0 < gap) by (apply Rabs_pos_lt; lra).
    assert (nearby : forall z, v - gap < z < v + gap -> 0 < side * (z - y) /\ Rabs (y - z) = side * (z - y))
      by (unfold side, gap; intros z; destruct (Rlt_dec y v); real_cases; lra).
    apply (derivable_pt_lim_locally_ext (comp (fun x => Rpower x e) (fun z => side * (z - y))) _ v (v - gap)
      (v + gap)); [lra| |].
    + intros z [? same]%nearby. unfold comp, power_cost, raised. rewrite same. now destruct (Rlt_dec 0 _).
    + destruct (nearby v) as [? same]; [lra|]. unfold raised. destruct (Rlt_dec 0 gap); [|easy]. unfold gap.
      rewrite same.
      replace (_ * Rpower _ _) with (e * Rpower (side * (v - y)) (e - 1) * (side * (1 - 0)))
        by (unfold side; destruct (Rlt_dec y v); lra).
      apply derivable_pt_lim_comp; [|now apply derivable_pt_lim_power].
      apply (derivable_pt_lim_scal (fun z => z - y)), (derivable_pt_lim_minus id (fct_cte y));
        [apply derivable_pt_lim_id | apply derivable_pt_lim_const].
Qed.

Theorem power_is_convex (e y : R) : 1 < e -> convex_with_derivative (power_cost e y) (power_derivative e y).
Proof.
  intros ?. apply by_rising_derivative; [intros; now apply power_derivable|]. intros u v ?.
  unfold power_derivative.
  pose proof (fun x z => raised_rises x z (e - 1) ltac:(lra)) as rises.
  destruct (Rlt_dec y u), (Rlt_dec y v); try lra.
  - specialize (rises (Rabs (y - u)) (Rabs (y - v)) ltac:(real_cases; lra)). nra.
  - pose proof (rises 0 (Rabs (y - v)) ltac:(real_cases; lra)).
    pose proof (rises (Rabs (y - u)) (y - u + 1) ltac:(real_cases; lra)). nra.
  - specialize (rises (Rabs (y - v)) (Rabs (y - u)) ltac:(real_cases; lra)). nra.
Qed.

Theorem root_is_convex (eps y : R) :
  0 < eps -> convex_with_derivative (root_cost eps y) (root_derivative eps y).
Proof.
  intros ?. assert (inside : forall v, 0 < (y - v) * (y - v) + eps)
    by (intros v; pose proof (Rle_0_sqr (y - v)); unfold Rsqr in *; lra).
  assert (root : forall v, 0 < root_cost eps y v /\
    root_cost eps y v * root_cost eps y v = (y - v) * (y - v) + eps)
    by (intros v; split; [apply sqrt_lt_R0 | apply sqrt_sqrt, Rlt_le]; apply inside).
  unfold root_derivative. apply by_rising_derivative.
  - intros v. replace (_ / _) with (/ (2 * root_cost eps y v) * ((0 - 1) * (y - v) + (y - v) * (0 - 1) + 0))
      by (destruct (root v); field; lra).
    apply (derivable_pt_lim_comp (fun v => (y - v) * (y - v) + eps) sqrt);
      [|apply derivable_pt_lim_sqrt, inside].
    apply (derivable_pt_lim_plus (fun v => (y - v) * (y - v)) (fct_cte eps)); [|apply derivable_pt_lim_const].
    apply (derivable_pt_lim_mult (fun v => y - v) (fun v => y - v));
      apply (derivable_pt_lim_minus (fct_cte y) id);
      apply derivable_pt_lim_const || apply derivable_pt_lim_id.
  - intros u v ?. destruct (root u) as [? square_u], (root v) as [? square_v].
    set (A := root_cost eps y u) in *. set (B := root_cost eps y v) in *. clearbody A B. clear root inside.
    apply (Rmult_lt_reg_r (A * B)); [nra|].
    replace ((u - y) / A * (A * B)) with ((u - y) * B) by (field; lra).
    replace ((v - y) / B * (A * B)) with ((v - y) * A) by (field; lra).
    destruct (Rlt_dec y u); [|destruct (Rlt_dec v y)].
    + assert (((u - y) * B) * ((u - y) * B) < ((v - y) * A) * ((v - y) * A));
        [|apply Rsqr_incrst_0; [easy|nra..]].
      enough ((u - y) * (u - y) * (B * B) < (v - y) * (v - y) * (A * A)) by lra. rewrite square_u, square_v.
      assert ((u - y) * (u - y) < (v - y) * (v - y)) by nra. nra.
    + enough ((y - v) * A < (y - u) * B) by lra. apply Rsqr_incrst_0; [unfold Rsqr|nra..].
      enough ((y - v) * (y - v) * (A * A) < (y - u) * (y - u) * (B * B)) by lra. rewrite square_u, square_v.
      assert ((y - v) * (y - v) < (y - u) * (y - u)) by nra. nra.
    + clear square_u square_v. destruct (Req_dec u y); nra.
Qed.
