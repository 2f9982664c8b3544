(* Convex functions of one real number. The piecewise losses are among them. *)

Require Export Losses.
Open Scope R_scope.

Definition convex (c : R -> R) : Prop :=
  forall u v t, 0 <= t <= 1 -> c ((1 - t) * u + t * v) <= (1 - t) * c u + t * c v.

Definition strictly_convex (c : R -> R) : Prop :=
  forall u v t, u <> v -> 0 < t < 1 -> c ((1 - t) * u + t * v) < (1 - t) * c u + t * c v.

Lemma convex_by_tangents c : (forall v, exists s, forall u, s * (u - v) <= c u - c v) -> convex c.
Proof.
  intros tangents u v t between. destruct (tangents ((1 - t) * u + t * v)) as [s below].
  pose proof (Rmult_le_compat_l (1 - t) _ _ ltac:(lra) (below u)).
  pose proof (Rmult_le_compat_l t _ _ ltac:(lra) (below v)). lra.
Qed.

(* A chord from v is no steeper than a longer one. *)
Lemma shorter_chord c v d near far :
  convex c -> 0 <= near <= far -> 0 < far -> c (v + near * d) - c v <= near * ((c (v + far * d) - c v) / far).
Proof.
  intros chords ? ?. assert (near / far * far = near) by (field; lra).
  specialize (chords v (v + far * d) (near / far) ltac:(split; nra)).
  replace ((1 - near / far) * v + near / far * (v + far * d)) with (v + near * d) in chords by (field; lra).
  lra.
Qed.

Lemma sum_convex {A} (items : list A) (w : A -> R) (c : A -> R -> R) :
  (forall k, In k items -> 0 <= w k /\ convex (c k)) -> convex (fun v => sum items (fun k => w k * c k v)).
Proof.
  intros each u v t between. rewrite !sum_scale, sum_plus. apply sum_le. intros k [sign chords]%each.
  pose proof (Rmult_le_compat_l _ _ _ sign (chords u v t between)). lra.
Qed.

Lemma silf_has_tangent (eps beta : Q) (y v : R) :
  0 < eps -> 0 < beta <= 1 -> exists s, tangent (SILF eps beta) y v s.
Proof.
  intros ? ?. destruct (silf_by_derivative eps beta y v) as (s & ? & _ & piece); try easy.
  assert (0 <= (1 - beta) * eps) by nra. assert (0 < 2 * beta * eps) by nra.
  assert (flat : v = y -> s = 0).
  { intros ->. replace (y - y) with 0 in piece by lra. rewrite Rabs_R0 in piece. intuition nra. }
  destruct (Rle_dec y v); [exists s | exists (- s)]; apply silf_tangent; try easy;
    rewrite ?Rabs_Ropp, ?(Rabs_right s) by lra; try easy; try (intros ?%flat; lra); nra.
Qed.

Lemma piecewise_convex loss y : piecewise loss -> convex (cost loss y).
Proof.
  intros kind. apply convex_by_tangents. intros v.
  destruct loss; try easy; cbn in kind; [..|now apply silf_has_tangent]; cbn [cost].
  - exists (2 * (v - y)). intros u. pose proof (Rle_0_sqr (u - v)). unfold Rsqr in *. lra.
  - exists (v - y). intros u. pose proof (Rle_0_sqr (u - v)). unfold Rsqr in *. lra.
  - exists (if Rle_dec y v then 1 else -1). intros u. real_cases; lra.
  - exists (if Rle_dec y v then 1 - level else - level). intros u. real_cases; nra.
  - exists (2 * (if Rle_dec 0 (y - v) then level : R else 1 - level) * (v - y)). intros u.
    pose proof (Rle_0_sqr (u - v)). pose proof (Rle_0_sqr (y - u)). pose proof (Rle_0_sqr (y - v)).
    unfold Rsqr in *. real_cases; try nra; assert (0 <= (y - u) * (v - y)) by nra; nra.
  - exists (if Rle_dec (Rabs (y - v)) delta then v - y else if Rle_dec y v then delta : R else - delta).
    intros u. pose proof (Rle_0_sqr (u - v)). pose proof (Rle_0_sqr (y - u + delta)).
    pose proof (Rle_0_sqr (y - u - delta)). unfold Rsqr in *. real_cases; nra.
Qed.
