(* If the shipped `require_proved` raises nothing, the fit is feasible and optimal. *)

Require Export ShippedCertificates Multipliers Stationarity Statement.
Open Scope R_scope.

(** The four KKT conditions, from the absence of violations *)

Lemma kkt_conditions constraints p values multipliers :
  valid_data p -> violations_under constraints p values multipliers 0 0 = [] ->
  let prices := prices_of constraints multipliers in
  supported prices (fit_of (at_nodes p values)) /\
  exists s, subgradient p (fit_of values) s /\ forall d, combined prices d =
    sum (points p) (fun i => s i * d i).
Proof.
  intros data. unfold violations_under.
  pose proof (checked_constraints constraints (at_nodes p values) multipliers) as checked.
  destruct (check_constraints _ _ _) as [found combination], checked as [support sums].
  intros [none [stationary separators]%app_eq_nil]%app_eq_nil. split; [auto|]. exists (fit_of combination).
  split.
  - assert (between : Problem_loss p <> Chebyshev -> between_derivatives p values 0 combination).
    { intros other i point. replace (match Problem_loss p with Chebyshev => true | _ => false end) with false in
        stationary
        by now destruct (Problem_loss p).
      destruct (derivatives p values 0) as [lefts rights]. rewrite range_from_0 in stationary.
      apply (none_yielded _ _ i) in stationary; [|easy]. cbn [fst snd]. revert stationary. cbv beta.
      now do 2 destruct (ele _ _). }
    destruct (Problem_loss p) eqn:loss.
    all: try (apply (separable_stationarity p values 0); rewrite ?loss; auto; now try apply between).
    + now apply chebyshev_stationarity.
    + apply (quadratic_stationarity p matrix values 0); auto. now apply between.
  - intros d. rewrite <- sums. apply inner_is_sum. intros i beyond. unfold fit_of.
    destruct (le_lt_dec (length combination) i); [rewrite index_beyond by easy; apply real_integer|].
    apply (none_yielded _ _ i) in separators; [|now apply in_range]. revert separators. cbv beta.
    now compare_one.
Qed.

Lemma nothing_raised constraints p values multipliers :
  _require_optimal constraints p values multipliers 0 0 = [] ->
  length values = Problem_n p /\ (forall i, In i (points p) -> in_domain (Problem_loss p) (fit_of values i)) /\
  violations_under constraints p values multipliers 0 0 = [].
Proof.
  unfold _require_optimal. destruct (Nat.eqb_spec (length values) (Problem_n p)) as [count|]; [|easy].
  intros [domain none]%app_eq_nil. split; [easy|]. split; [|now destruct (violations_under _ _ _ _ _ _)].
  intros i point. rewrite enumerate_by_index, count in domain. unfold fit_of.
  destruct (Problem_loss p); try easy; cbn [Loss_domain] in domain; rewrite flat_map_of_map in domain;
    apply (none_yielded _ _ i) in domain; try easy; revert domain; unfold ele; cbn;
    repeat (compare_one; cbn); easy || lra.
Qed.

Lemma at_nodes_agrees p values : agree (length values) (fit_of values) (fit_of (at_nodes p values)).
Proof. intros i within. unfold at_nodes, fit_of, index. destruct (negb _); now rewrite ?app_nth1. Qed.

Lemma no_separators p values : ~ separated p -> at_nodes p values = values.
Proof. intros plain%String.eqb_neq. unfold at_nodes. now rewrite plain. Qed.

(* Optimal under any list of constraints. A rival g may have its own values at the separators. *)
Lemma optimal_under constraints p values multipliers :
  valid_data p -> _require_optimal constraints p values multipliers 0 0 = [] ->
  let f := fit_of values in let nodes := fit_of (at_nodes p values) in
  agree (Problem_n p) f nodes /\ holds constraints nodes /\
  finite_misfit p f /\ (forall i, In i (points p) -> in_domain (Problem_loss p) (f i)) /\
  forall g its_nodes, agree (Problem_n p) g its_nodes -> finite_misfit p g -> holds constraints its_nodes ->
    misfit p f + charge constraints nodes <= misfit p g + charge constraints its_nodes.
Proof.
  intros data (count & domain & none)%nothing_raised f nodes.
  apply kkt_conditions in none as (support & s & [finite tangent] & combination); [|easy].
  pose proof (at_nodes_agrees p values) as same. rewrite count in same.
  rewrite <- (prices_cover constraints multipliers). repeat split; auto using supported_holds.
  intros g its_nodes same_too ?%tangent allowed%(charge_above_tangent _ _ _ support).
  rewrite combination in allowed.
  rewrite (sum_eq _ _ (fun i => s i * (g i - f i))) in allowed; [unfold f, nodes in *; lra|].
  intros i ?%in_seq. now rewrite <- same, <- same_too by lia.
Qed.

(** A convex problem *)

Lemma convex_problem_is_sound p values multipliers :
  valid p -> ~ free_mode p -> _require_optimal (constraints p) p values multipliers 0 0 = [] ->
    optimal p (fit_of values).
Proof.
  intros well_formed convex (same & allowed & finite & domain & best)%optimal_under; [|apply well_formed].
  destruct (string_dec (Problem_ties p) "primary") as [primary | plain].
  - pose proof (fun g => separators_state_the_problem p g well_formed primary) as stated.
    destruct (stated (fit_of values)) as [[_ []] charged]; [eauto|]. split; [easy|].
    intros g (shape & bounds & finite_too & _).
    destruct (stated g) as [[[its_nodes [? ?]] _] charged_too]; [easy|].
    rewrite <- (charged _ allowed), <- (charged_too its_nodes); auto.
  - pose proof (fun g => constraints_state_the_problem p g well_formed plain convex) as stated.
    rewrite no_separators in * by easy. destruct (stated (fit_of values)) as [[[] _] charged]; [easy|].
    split; [easy|].
    intros g (shape & bounds & finite_too & _). destruct (stated g) as [[_ allowed_too] charged_too].
    rewrite <- charged, <- charged_too by easy. apply best; auto. easy.
Qed.

(** A free mode *)

Definition admissible (p : Problem) (f : fit) : Prop :=
  finite_misfit p f /\ forall i, In i (points p) -> in_domain (Problem_loss p) (f i).

(* For a likelihood the checker compares logarithms by intervals. That step is not translated. *)
Definition compares_rightly (p : Problem) (is_likelier : Problem -> list Q -> list Q -> bool) : Prop :=
  forall one other, admissible p (fit_of one) -> admissible p (fit_of other) ->
    is_likelier p one other = false -> misfit p (fit_of other) <= misfit p (fit_of one).

Lemma no_better is_likelier p one other :
  valid_data p -> (likelihood (Problem_loss p) -> compares_rightly p is_likelier) ->
  admissible p (fit_of one) -> admissible p (fit_of other) ->
  fits_better is_likelier p one other = false -> misfit p (fit_of other) <= misfit p (fit_of one).
Proof.
  intros data trusted finite finite_too. unfold fits_better.
  assert (has_rational_values p = true /\ ~ likelihood (Problem_loss p) \/
          has_rational_values p = false /\ likelihood (Problem_loss p)) as [[-> rational] | [-> irrational]].
  { destruct data as [_ losses]. unfold has_rational_values, likelihood.
    destruct (Problem_loss p); try (left; split; [|intros []]; easy); auto.
    left. split; [|now intros []]. induction losses as [|[] rest kind]; easy. }
  - compare_one; [easy|]. now rewrite <- !total_loss_is_misfit.
  - now apply trusted.
Qed.

Lemma free_mode_is_sound is_likelier claim :
  let p := Claim_problem claim in
  valid p -> free_mode p -> (likelihood (Problem_loss p) -> compares_rightly p is_likelier) ->
  _require_best_mode is_likelier claim = [] -> optimal p (fit_of (Claim_values claim)).
Proof.
  destruct claim as [p values multipliers [mode|] rivals]; [|easy]. unfold _require_best_mode.
  cbn -[_require_optimal peak_of range].
  destruct (negb _); [easy|].
  intros (data & ranked & options & _) [shape free] trusted [main [covered answered]%app_eq_nil]%app_eq_nil.
  set (fixed := Problem_with_mode p (Some mode)) in *.
  assert (plain : ~ separated p /\ valid_options fixed)
    by (unfold separated, valid_options in *; cbn; rewrite shape in *;
      now destruct options as (? & ? & ? & -> & ?)).
  destruct plain as [plain options_too].
  pose proof (fun g => peak_stated fixed g ranked options_too shape) as stated.
  apply optimal_under in main as (_ & allowed & finite & domain & best); [|easy].
  rewrite no_separators in * by easy.
  destruct (stated (fit_of values)) as [[[[same peaks] bounds] _] unbilled]; [easy|].
  split.
  { repeat split; try easy; try now apply bounds. unfold has_shape. rewrite shape, free. split; [easy|].
    exists (peak_of fixed). split; [now apply (peak_holds_mode fixed ranked mode)|]. easy. }
  intros g (shaped & bounded & finite_too & _). rewrite !unimodal_unpenalised, !Rplus_0_r by easy.
  unfold has_shape in shaped. rewrite shape in shaped.
  destruct shaped as (level_too & peak & inside & peaks_too & _).
  apply (none_yielded _ _ peak) in covered; [|apply in_range; unfold tie_count in *; lia]. cbv beta in covered.
  destruct (peak =? _)%nat eqn:same_peak.
  - apply Nat.eqb_eq in same_peak as ->. destruct (stated g) as [[_ allowed_too] unbilled_too].
    specialize (best g g ltac:(easy) finite_too ltac:(auto)). rewrite unbilled, unbilled_too in best by easy.
    now rewrite !Rplus_0_r in best.
  - destruct (existsb _ _) eqn:some; [|easy].
    apply existsb_exists in some as (? & (rival & <- & member)%in_map_iff & [after%Nat.leb_le
      before%Nat.leb_le]%andb_prop).
    apply (none_yielded _ _ rival) in answered; [|easy]. cbv beta in answered.
    destruct (negb _) in answered; [easy|].
    apply app_eq_nil in answered as [(_ & relaxed & finite_rival & ? & least)%optimal_under compared]; [|easy].
    rewrite no_separators in * by easy. destruct (fits_better _ _ _ _) eqn:better; [easy|].
    apply no_better in better; [|easy..]. apply (Rle_trans _ _ _ better).
    destruct (demands_relaxed (fit_of (Rival_values rival)) p (Rival_first rival) (Rival_last rival)) as [rule
      free_rival].
    destruct (demands_relaxed g p (Rival_first rival) (Rival_last rival)) as [rule_too free_too].
    assert (within : holds (relaxed_constraints p (Rival_first rival) (Rival_last rival)) g).
    { apply rule_too. split; [|split; [|easy]]; intros k ?%in_range; specialize (peaks_too k ltac:(lia));
        destruct (Nat.ltb_spec k peak); easy || lia. }
    specialize (least g g ltac:(easy) finite_too within). rewrite free_rival, free_too in least by tauto. lra.
Qed.

(** A procedure is translated into the list of the exceptions that it raises. *)

Theorem accepted_is_optimal (is_likelier : Problem -> list Q -> list Q -> bool) (claim : Claim) :
  let p := Claim_problem claim in
  valid p ->
  (free_mode p -> likelihood (Problem_loss p) -> compares_rightly p is_likelier) ->
  require_proved is_likelier claim = [] ->
  optimal p (fit_of (Claim_values claim)).
Proof.
  intros p well_formed trusted. unfold require_proved. fold p. destruct (_ && _) eqn:test.
  - assert (free_mode p) by (unfold free_mode; now destruct (Problem_shape p), (Problem_mode p)).
    apply free_mode_is_sound; auto.
  - apply convex_problem_is_sound; [easy|]. intros [shape none]. now rewrite shape, none in test.
Qed.
