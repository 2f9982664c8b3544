(* What Program.v accepts as stationary is a subgradient of the loss in Plain.v. *)

Require Export ProgramTables.
Open Scope R_scope.

(** One observation *)

Ltac compare_all := repeat compare_one; to_reals.

Lemma real_cost loss y v : is_likelihood loss = false -> Q2R (rational_cost loss y v) = cost loss y v.
Proof.
  destruct loss; try easy; intros _; cbn [rational_cost cost]; repeat destruct (Rle_dec _ _); compare_all; easy.
Qed.

(* The SILF loss is the greatest of the lines s * beyond - width * s * s / 2, for s from 0 to 1. *)
Lemma silf_by_lines (eps beta : Q) y v : 0 < eps -> 0 < beta ->
  let beyond := Rabs (y - v) - (1 - beta) * eps in let width := 2 * beta * eps in
  let line s := s * beyond - width * (s * s) / 2 in
  cost (SILF eps beta) y v = line (Rmax 0 (Rmin 1 (beyond / width))) /\
  forall s, 0 <= s <= 1 -> line s <= cost (SILF eps beta) y v.
Proof.
  intros ? ? beyond width. assert (0 < width) by (unfold width; nra). set (z := beyond / width).
  assert (scaled : beyond = width * z) by (unfold z; field; lra).
  assert (formula : cost (SILF eps beta) y v =
    width * if Rle_dec z 0 then 0 else if Rle_dec z 1 then z * z / 2 else z - / 2).
  { cbn [cost]. fold beyond.
    assert (Rabs (y - v) = width * z + (1 + beta) * eps - width) by (unfold beyond, width in *; lra).
    clearbody z beyond. repeat destruct (Rle_dec _ _); try (exfalso; nra); rewrite ?scaled; unfold width in *;
      [lra | field | ]; lra. }
  cbv zeta. rewrite formula, scaled. clearbody z width. clear formula scaled. split.
  - unfold Rmin.
    destruct (Rle_dec 1 z); real_cases; try lra; [replace z with 1 by lra | replace z with 0 by lra]; lra.
  - intros s ?. replace (_ - _) with (width * (s * z - s * s / 2)) by lra. apply Rmult_le_compat_l; [lra|].
    pose proof (Rle_0_sqr (s - z)). unfold Rsqr in *. repeat destruct (Rle_dec _ _); nra.
Qed.

(* The logarithm lies below its tangent at v. With a factor of 0, neither u nor v matters. *)
Lemma times_ln factor u v :
  0 <= factor -> factor = 0 \/ 0 < u /\ 0 < v -> factor * (ln u - ln v) <= factor / v * (u - v).
Proof.
  intros ? [-> | []]; [lra|]. pose proof (exp_ineq1_le (ln u + - ln v)) as bound.
  rewrite exp_plus, exp_Ropp, !exp_ln in bound by easy.
  replace (factor / v * (u - v)) with (factor * (u * / v - 1)) by (field; lra). apply Rmult_le_compat_l; lra.
Qed.

Lemma is_inside loss v : inside loss v = true -> in_domain loss v.
Proof. destruct loss; try easy; cbn [inside in_domain]; autorewrite with tests real; easy. Qed.

Lemma derivative_is_a_tangent loss from_right (y v : Q) u :
  parameters_allowed loss = true -> in_domain loss y -> finite_cost loss y v -> finite_cost loss y u ->
  derivative loss from_right y v * (u - v) <= cost loss y u - cost loss y v.
Proof.
  unfold derivative. set (above := if from_right then _ else _).
  assert (sided : if above then y <= v else v <= y) by (unfold above; destruct from_right; compare_one; lra).
  clearbody above. pose proof (Rle_0_sqr (u - v)) as square. unfold Rsqr in square.
  destruct loss; cbn [parameters_allowed in_domain finite_cost]; autorewrite with tests real;
    intros allowed domain at_v at_u.
  1-3: destruct above; cbn [cost]; to_reals; real_cases; nra.
  - pose proof (Rle_0_sqr (y - u)). pose proof (Rle_0_sqr (y - v)). unfold Rsqr in *.
    destruct above; cbn [cost]; to_reals; real_cases; try nra; assert (0 <= (y - u) * (v - y)) by nra; nra.
  - cbn [cost]. unfold Rmin. real_cases; nra.
  - destruct (silf_by_lines eps beta y v) as [-> _], (silf_by_lines eps beta y u) as [_ lines]; try tauto.
    set (s := Rmax 0 _). assert (share : 0 <= s <= 1) by (clear; unfold s, Rmin; real_cases; lra).
    specialize (lines s share). clearbody s. set (sign := Q2R (if above then _ else _)).
    assert (steepest : sign * (u - v) <= Rabs (y - u) - Rabs (y - v))
      by (clear - sided; unfold sign; destruct above; to_reals; real_cases; lra).
    apply (Rmult_le_compat_l s) in steepest; lra.
  - pose proof (times_ln y u v ltac:(lra) ltac:(lra)). cbn [cost]. lra.
  - pose proof (times_ln y u v ltac:(lra) ltac:(lra)).
    pose proof (times_ln (1 - y) (1 - u) (1 - v) ltac:(lra) ltac:(lra)). cbn [cost]. lra.
Qed.

(** One point, with its row of weights and observations *)

Lemma stationary_point loss (row : list (Q * Q)) (v c : Q) :
  let finite u := forall w y : Q, In (w, y) row -> Q2R w <> 0 -> finite_cost loss y u in
  let whole u := sum row (fun '(w, y) => Q2R w * cost loss (Q2R y) u) in
  parameters_allowed loss = true -> (forall w y : Q, In (w, y) row -> 0 <= w /\ in_domain loss y) ->
  in_domain loss v -> point_is_stationary loss row v c = true ->
  finite v /\ forall u, in_domain loss u -> finite u -> c * (u - v) <= whole u - whole v.
Proof.
  intros finite whole parameters data domain [[ends left_side]%andb_prop right_side]%andb_prop.
  assert (at_v : finite v).
  { intros w y member heavy. pose proof (all_true _ _ ends _ member) as fine. clear - fine domain heavy.
    revert fine domain.
    unfold at_floor, at_ceiling. destruct loss; try easy; cbn [is_likelihood andb in_domain finite_cost];
      repeat compare_one; (easy || lra). }
  split; [easy|]. intros u within at_u.
  assert (tangent : forall from_right,
    add_up row (fun '(w, y) => w * derivative loss from_right y v)%Q * (u - v) <= whole u - whole v).
  { intros from_right. unfold whole. rewrite real_add_up, Rmult_comm, sum_scale, sum_minus. apply sum_le.
    intros [w y] member. destruct (data w y member) as [sign valid]. rewrite Q2R_mult.
    destruct (Req_dec w 0) as [->|heavy]; [lra|].
    pose proof (derivative_is_a_tangent loss from_right y v u parameters valid (at_v w y member heavy)
      (at_u w y member heavy)) as below.
    apply (Rmult_le_compat_l w _ _ sign) in below. lra. }
  apply orb_prop in left_side, right_side. destruct (Rtotal_order u v) as [less|[->|more]]; [|lra|].
  - specialize (tangent false). destruct left_side as [?%is_le|[[? zero%is_eq]%andb_prop _]%andb_prop]; [nra|].
    rewrite real_integer in zero. destruct loss; try easy; simpl in within; lra.
  - specialize (tangent true). destruct right_side as [?%is_le|[one _]%andb_prop]; [nra|].
    destruct loss; try easy. apply is_eq in one. rewrite real_integer in one. simpl in within. lra.
Qed.

(** Quadratic forms *)

Definition quadratic_form (n : nat) (m : nat -> nat -> R) (u v : fit) : R :=
  sum (seq 0 n) (fun i => sum (seq 0 n) (fun j => u i * m i j * v j)).

Lemma sum_last k term : sum (seq 0 (S k)) term = sum (seq 0 k) term + term k.
Proof. rewrite seq_S, sum_app. simpl. lra. Qed.

Lemma semidefinite_form u : forall n matrix,
  semidefinite n matrix = true -> 0 <= quadratic_form n (fun i j => entry matrix i j) u u.
Proof.
  induction n as [|k IH]; intros matrix; [intros _; apply Rle_refl|]. cbn [semidefinite]. cbv zeta.
  intros [[pivot%is_le border]%andb_prop rest%IH]%andb_prop. clear IH. rewrite real_integer in pivot.
  pose (m i j := Q2R (entry matrix i j)). pose (cross := sum (seq 0 k) (fun i => u i * m i k)).
  assert (edge : forall i, In i (seq 0 k) -> m i k = m k i /\ (0 < m k k \/ m i k = 0)).
  { intros i fine%(all_true _ _ border). now autorewrite with tests real in fine. }
  change (0 <= quadratic_form (S k) m u u). change (0 <= m k k) in pivot.
  replace (quadratic_form k _ u u) with (quadratic_form k m u u - cross / m k k * cross) in rest.
  - replace (quadratic_form (S k) m u u)
      with (quadratic_form k m u u + u k * cross + u k * cross + u k * m k k * u k).
    + destruct pivot as [positive|zero].
      * set (ratio := cross / m k k) in rest. assert (whole : cross = ratio * m k k) by (unfold ratio; field; lra).
        clearbody ratio. rewrite whole in *.
        pose proof (Rmult_le_pos _ _ (Rlt_le _ _ positive) (Rle_0_sqr (u k + ratio))).
        unfold Rsqr in *. lra.
      * assert (none : cross = 0) by (apply sum_zero; intros i [_ [| ->]]%edge; lra). rewrite none, <- zero in *.
        lra.
    + unfold quadratic_form, cross. rewrite !sum_last, !sum_scale, <- Rplus_assoc, !sum_plus. f_equal.
      apply sum_eq. intros i [same _]%edge. rewrite sum_last, same. lra.
  - unfold quadratic_form, cross at 1. unfold Rdiv. rewrite Rmult_assoc, Rmult_comm, sum_scale, sum_minus.
    apply sum_eq. intros i [_ ?]%in_seq. unfold cross. rewrite Rmult_comm, <- Rmult_assoc, sum_scale, sum_minus.
    apply sum_eq. intros j [_ ?]%in_seq. unfold entry at 1. rewrite !get_tabulate by easy. to_reals. unfold m. lra.
Qed.

Lemma real_entry rows i j : entry (matrix_of rows) i j = nth j (nth i rows []) 0%Q.
Proof.
  unfold entry, matrix_of. rewrite get_array_of. change (constant 0%Q) with (array_of 0%Q []).
  now rewrite map_nth, get_array_of.
Qed.

(** The whole fit *)

Lemma maximum_attained {A} (items : list A) term :
  maximum items term = 0 \/ exists a, In a items /\ maximum items term = term a.
Proof.
  induction items as [|a items IH]; [now left|]. simpl. apply Rmax_case; [eauto|].
  destruct IH as [|(b & ? & ?)]; eauto.
Qed.

Lemma maximum_map {A B} (F : B -> A) items term : maximum (map F items) term = maximum items (fun b => term (F b)).
Proof. induction items; simpl; congruence. Qed.

Section WholeFit.
  Variables (p : problem) (f : nat -> Q).
  Notation data := (data_table (tables_of p)).
  Notation real_f := (fun i => Q2R (f i)).
  Hypothesis form : loss_allowed p (tables_of p) = [].

  Definition subgradient (c : nat -> Q) : Prop :=
    finite_misfit p real_f /\
    forall g, finite_misfit p g -> sum (points p) (fun i => c i * (g i - f i)) <= misfit p g - misfit p real_f.

  Lemma weights_are_signed i (weight observed : Q) :
    In i (points p) -> In (weight, observed) (get data i) -> 0 <= weight.
  Proof.
    apply app_eq_nil in form as [signs%passes _]. intros row%(all_true _ _ signs) fine%(all_true _ _ row).
    now autorewrite with tests real in fine.
  Qed.

  Lemma each_observation i (claim : R -> R -> Prop) : In i (points p) ->
    (forall weight observed : Q, In (weight, observed) (get data i) -> claim weight observed) <->
    (forall k, In k (repeats p i) -> claim (w p i k) (y p i k)).
  Proof.
    intros ->%data_at. split; [intros each k ?; apply each, in_map_iff; now exists k|].
    intros each ? ? (k & [= <- <-] & ?)%in_map_iff. now apply each.
  Qed.

  Lemma summed_is_stationary losses c :
    key_loss p = Summed losses -> stationarity p data f c = [] -> subgradient c.
  Proof.
    intros summed. unfold stationarity. rewrite summed. intros accepted.
    pose proof (proj2 (app_eq_nil _ _ form)) as rest. rewrite summed in rest.
    apply app_eq_nil in rest as [parameters%passes domains%passes].
    assert (each : forall i, In i (points p) -> let loss := pick Squared losses i in
      let finite u := forall k, In k (repeats p i) -> w p i k <> 0 -> finite_cost loss (y p i k) u in
      let whole u := sum (repeats p i) (fun k => w p i k * cost loss (y p i k) u) in
      in_domain loss (f i) /\ finite (f i) /\ forall u, in_domain loss u -> finite u ->
        c i * (u - f i) <= whole u - whole (f i)).
    { intros i member loss. pose proof (all_true _ _ parameters i member) as parameter.
      pose proof (all_true _ _ domains i member) as domain.
      destruct (app_eq_nil _ _ (all_pass _ _ accepted i member)) as [within%passes%is_inside fine%passes].
      cbv beta in parameter, domain. rewrite get_column in parameter, domain, within, fine.
      apply stationary_point in fine as [finite tangent]; [|easy| |easy].
      - pose proof (fun u => each_observation i (fun w y => w <> 0 -> finite_cost loss y u) member) as same.
        split; [easy|]. split; [now apply same|]. intros u inner at_u.
        specialize (tangent u inner (proj2 (same u) at_u)).
        now rewrite data_at, !sum_map in tangent.
      - intros weight observed pair. split; [now apply (weights_are_signed i _ observed)|].
        apply is_inside, (all_true _ _ domain _ pair). }
    split.
    - intros others i found [? [? _]]%each. rewrite summed in found. now injection found as <-.
    - intros g finite. unfold misfit. rewrite summed. one_sum. rewrite sum_minus. apply sum_le. intros i member.
      destruct (finite losses i summed member). now apply each.
  Qed.

  Lemma real_worst : key_loss p = Chebyshev -> Q2R (worst_error p data f) = misfit p real_f.
  Proof.
    intros minimax. unfold worst_error, misfit. rewrite minimax, real_largest. apply maximum_eq. intros i ?.
    rewrite real_largest, data_at, maximum_map by easy. apply maximum_eq. intros k _. now to_reals.
  Qed.

  Lemma steepest_is_a_tangent (sign : Q) i g :
    key_loss p = Chebyshev -> In i (points p) -> Q2R sign = 1 \/ Q2R sign = -1 ->
    let steep := steepest data f (worst_error p data f) sign i in
    qlt 0 steep = true -> 0 < steep /\ steep * (sign * (g i - f i)) <= misfit p g - misfit p real_f.
  Proof.
    intros minimax member signs steep positive%is_lt. rewrite real_integer in positive. split; [easy|].
    revert positive. unfold steep, steepest. rewrite real_largest, data_at, maximum_map by easy.
    match goal with |- 0 < maximum ?items ?term -> _ =>
      destruct (maximum_attained items term) as [-> | (k & ? & ->)] end; [lra|].
    match goal with |- context [qeq ?a ?b] => destruct (qeq_spec a b) as [attains|] end;
      [|rewrite real_integer; lra].
    rewrite real_worst in attains by easy. rewrite <- attains. to_reals. fold (w p i k) (y p i k). intros positive.
    assert (w p i k * Rabs (y p i k - g i) <= misfit p g) as bound.
    { unfold misfit. rewrite minimax. eapply Rle_trans; [|apply (maximum_bounds _ _ i member)].
      now apply (maximum_bounds _ (fun k => w p i k * Rabs (y p i k - g i))). }
    clear - signs positive bound. destruct signs as [-> | ->]; real_cases; nra.
  Qed.

  Lemma mixture_is_stationary c : key_loss p = Chebyshev -> mixture p data f c = [] -> subgradient c.
  Proof.
    intros minimax [used shares%passes]%app_eq_nil. split; [intros ? ? found; congruence|]. intros g _.
    pose proof (fun sign i member => steepest_is_a_tangent sign i g minimax member) as tangent.
    cbv zeta in tangent.
    set (gain := misfit p g - _) in *. set (share := add_up _ _) in shares.
    apply Rle_trans with (gain * share).
    - unfold share. rewrite real_add_up, sum_scale. apply sum_le. intros i member. to_reals.
      destruct (orb_prop _ _ (passes _ _ _ _ (all_pass _ _ used i member))) as [zero%is_eq | attains].
      + rewrite zero, real_integer, Rabs_R0. lra.
      + apply tangent in attains as [positive below]; [|easy | destruct (qlt 0 (c i)); to_reals; auto].
        set (steep := Q2R (steepest _ _ _ _ _)) in *. clearbody steep gain. clear - positive below.
        apply Rmult_le_reg_r with steep; [easy|].
        replace (gain * _ * steep) with (gain * Rabs (c i)) by (field; lra).
        apply (Rmult_le_compat_l _ _ _ (Rabs_pos (c i))) in below.
        destruct (qlt_spec 0 (c i)); to_reals; [rewrite Rabs_right in * | rewrite Rabs_left1 in *]; lra.
    - clearbody share.
      apply orb_prop in shares
        as [->%is_eq | [less%is_le (i & member & [up down]%andb_prop)%existsb_exists]%andb_prop].
      + rewrite real_integer. lra.
      + apply tangent in up as [? up], down as [? down]; rewrite ?real_integer in *; auto.
        assert (0 <= gain) by (destruct (Rle_dec (g i) (f i)); nra). nra.
  Qed.

  Lemma real_excess i : In i (points p) -> Q2R (excess data f i) = f i - y p i 0.
  Proof.
    intros ?. unfold excess, y. rewrite Q2R_minus, data_at by easy. unfold repeats.
    now destruct (nth i (key_y p) []).
  Qed.

  Notation form_of rows := (quadratic_form (size p) (fun i j => entry (matrix_of rows) i j)).
  Notation errors g := (fun i => g i - y p i 0).

  Lemma misfit_is_a_form rows (g : fit) :
    key_loss p = Quadratic rows -> misfit p g = form_of rows (errors g) (errors g).
  Proof.
    intros found. unfold misfit. rewrite found. apply sum_eq. intros i _. apply sum_eq. intros j _.
    rewrite real_entry. lra.
  Qed.

  Lemma dot_with_gradient rows (u : fit) :
    sum (points p) (fun i => u i * times_excess p data f (matrix_of rows) i) = form_of rows u (errors real_f).
  Proof.
    apply sum_eq. intros i _. unfold times_excess. rewrite real_add_up, sum_scale. apply sum_eq. intros j ?.
    rewrite Q2R_mult, real_excess by easy. lra.
  Qed.

  Lemma form_is_stationary rows c : key_loss p = Quadratic rows -> stationarity p data f c = [] -> subgradient c.
  Proof.
    intros found. unfold stationarity. rewrite found. intros accepted. split; [intros ? ? ?; congruence|].
    intros g _.
    pose proof (proj2 (app_eq_nil _ _ form)) as rest. rewrite found in rest.
    apply passes, andb_prop in rest as [symmetric convex]. pose (d i := g i - f i).
    apply (semidefinite_form d) in convex. rewrite !(misfit_is_a_form rows) by easy.
    replace (sum _ _) with (2 * form_of rows d (errors real_f)).
    - assert (swapped : form_of rows d (errors real_f) = form_of rows (errors real_f) d).
      { unfold quadratic_form. rewrite sum_swap. apply sum_eq. intros i row%(all_true _ _ symmetric).
        apply sum_eq. intros j ->%(all_true _ _ row)%is_eq. lra. }
      enough (form_of rows (errors g) (errors g) = form_of rows (errors real_f) (errors real_f) +
        form_of rows d (errors real_f) + form_of rows (errors real_f) d + form_of rows d d) by lra.
      unfold quadratic_form. rewrite !sum_plus. apply sum_eq. intros i _. rewrite !sum_plus. apply sum_eq.
      intros j _.
      unfold d. ring.
    - rewrite <- dot_with_gradient, sum_scale. apply sum_eq. intros i ->%(all_pass _ _ accepted)%passes%is_eq.
      unfold d. to_reals. lra.
  Qed.

  Theorem stationary_is_a_subgradient c : stationarity p data f c = [] -> subgradient c.
  Proof.
    destruct (key_loss p) eqn:found; eauto using summed_is_stationary, form_is_stationary.
    unfold stationarity. rewrite found. now apply mixture_is_stationary.
  Qed.

  Lemma whole_cost_is_misfit : has_likelihood p = false -> Q2R (whole_cost p data f) = misfit p real_f.
  Proof.
    unfold has_likelihood, whole_cost. destruct (key_loss p) as [losses| |rows] eqn:found; intros rational.
    - unfold misfit. rewrite found, real_add_up. apply sum_eq. intros i ?.
      rewrite real_add_up, data_at, sum_map by easy.
      apply sum_eq. intros k _. rewrite Q2R_mult, get_column, real_cost; [easy|].
      destruct losses as [loss|each]; simpl in *; [now destruct loss|].
      destruct (nth_in_or_default i each Squared) as [| ->]; [|easy]. apply not_true_iff_false. intros ?.
      apply not_true_iff_false in rational. apply rational, existsb_exists. eauto.
    - now apply real_worst.
    - rewrite (misfit_is_a_form rows), <- dot_with_gradient, real_add_up by easy. apply sum_eq. intros i ?.
      now rewrite Q2R_mult, real_excess.
  Qed.
End WholeFit.
