(* What the extracted checker accepts is optimal, in the sense of Plain.v. *)

Require Export ProgramShapes ProgramLosses.
Require Import Lengths.
From Coq Require FunctionalExtensionality.
Open Scope R_scope.

Lemma same_fit (f g : fit) : (forall i, f i = g i) -> f = g.
Proof. apply FunctionalExtensionality.functional_extensionality. Qed.

Definition prices_of (system : list inequality) (given : list Q) : priced :=
  map (fun '(c, multiplier) => (c, Q2R multiplier)) (combine system given).

(** The first three conditions *)

Lemma conditions_hold f k c multiplier : conditions f k c multiplier = [] ->
  let g := fun i => Q2R (f i) in allows c g /\ dual_feasible c multiplier /\ complementary c multiplier g.
Proof.
  destruct c as [[terms bound] capacity]. unfold conditions. set (left_over := (_ - bound)%Q).
  assert (same : slack (terms, bound, capacity) (fun i => f i) = left_over).
  { unfold left_over, slack. rewrite Q2R_minus, real_add_up. f_equal. apply sum_eq. intros [i a] _.
    now to_reals. }
  intros (primal%passes & (dual%passes & tight%passes)%app_eq_nil)%app_eq_nil.
  unfold allows, dual_feasible, complementary, fine. rewrite same. clear same. clearbody left_over.
  destruct capacity; cbn [snd is_some orb] in *; [destruct (qlt_spec left_over 0)|..];
    autorewrite with tests real in *;
    (split; [easy|]); (split; [easy|]); destruct tight as [-> | ->]; real_cases; nra.
Qed.

Lemma support_holds system f given : support system f given = [] ->
  map fst (prices_of system given) = system /\ supported (prices_of system given) (fun i => f i).
Proof.
  intros [lengths%passes%Nat.eqb_eq accepted]%both_pass. split.
  - clear accepted. revert given lengths. unfold prices_of.
    induction system as [|c system IH]; intros [|multiplier given] [=]; simpl; f_equal; auto.
  - intros ? ? ([c multiplier] & [= <- <-] & member)%in_map_iff. revert accepted. unfold enumerate. generalize O.
    induction (combine system given) as [|[d m] rest IH]; [easy|]. intros k [first later]%app_eq_nil.
    destruct member as [[= -> ->]|member]; [now apply (conditions_hold f k) | now apply (IH member (S k))].
Qed.

(** Stationarity *)

Lemma combined_is_pushes system given d : combined (prices_of system given) d = dot (pushes system given) d.
Proof.
  unfold combined, prices_of, pushes. induction (combine system given) as [|[c multiplier] rest IH]; [easy|].
  cbn [map flat_map]. unfold dot in *. rewrite sum_cons, sum_app, IH. f_equal.
  destruct (qeq_spec multiplier 0) as [->|_]; [rewrite real_integer; apply Rmult_0_l|].
  rewrite sum_map, sum_scale. apply sum_eq. intros [i a] _. to_reals. lra.
Qed.

Lemma combination_of_terms terms d n : (forall i a, In (i, a) terms -> (i < n)%nat) ->
  dot terms d = sum (seq 0 n) (fun i => get (combination terms) i * d i).
Proof.
  induction terms as [|[j a] terms IH]; intros within.
  - symmetry. apply sum_zero. intros i _. change (Q2R 0 * d i = 0). rewrite real_integer. lra.
  - unfold dot in *.
    rewrite sum_cons, IH, <- (sum_at j n (a * d j)), sum_plus by (intros; eapply within; simpl; eauto).
    apply sum_eq. intros i _. cbn [combination fold_right]. fold (combination terms). rewrite get_set.
    destruct (Nat.eqb_spec j i) as [->|]; to_reals; lra.
Qed.

Lemma combination_elsewhere terms i : ~ In i (map fst terms) -> get (combination terms) i = 0%Q.
Proof.
  induction terms as [|[j a] terms IH]; [easy|]. cbn [combination fold_right map fst In]. rewrite get_set.
  destruct (Nat.eqb_spec j i); [tauto|]. intros ?. apply IH. tauto.
Qed.

Lemma combination_at_points terms d n :
  (forall i a, In (i, a) terms -> (i < n)%nat \/ Q2R (get (combination terms) i) = 0) ->
  dot terms d = sum (seq 0 n) (fun i => get (combination terms) i * d i).
Proof.
  intros balanced. rewrite (combination_of_terms terms d (n + S (list_max (map fst terms)))).
  - rewrite seq_app, sum_app, (sum_zero (seq _ (S _))); [lra|]. intros i ?%in_seq.
    destruct (in_dec Nat.eq_dec i (map fst terms)) as [([j a] & <- & [| zero]%balanced)%in_map_iff | absent].
    + simpl in *. lia.
    + simpl. rewrite zero. lra.
    + rewrite combination_elsewhere, real_integer by easy. lra.
  - intros i a member%(in_map fst). pose proof (proj1 (list_max_le (map fst terms) _) (le_n _)) as below.
    rewrite Forall_forall in below. specialize (below i member). lia.
Qed.

Section OneProblem.
  Variable p : problem.
  Notation t := (tables_of p).
  Hypothesis checked : well_formed p t = [].

  Lemma form : allowed p t.
  Proof. apply both_pass in checked as [_ [? _]%both_pass]. now apply order_is_allowed. Qed.

  Lemma losses : loss_allowed p t = [].
  Proof. now apply both_pass in checked as [_ [_ [_ ?]%both_pass]%both_pass]. Qed.

  Definition at_nodes (e : evidence) : fit := fun i => get (nodes p t (values e)) i.

  Lemma nodes_agree e : length (values e) = size p -> agree p (at_nodes e) (fit_of (values e)).
  Proof.
    intros lengths i ?%in_points. unfold at_nodes, nodes, fit_of.
    destruct (key_ties p); now rewrite get_array_of, ?app_nth1 by lia.
  Qed.

  Lemma kkt_holds system e : kkt p t system e = [] ->
    let prices := prices_of system (multipliers e) in let f := at_nodes e in
    length (values e) = size p /\ map fst prices = system /\ supported prices f /\ finite_misfit p f /\
    forall g, finite_misfit p g -> combined prices (fun i => g i - f i) <= loss_part p g - loss_part p f.
  Proof.
    intros (lengths%passes%Nat.eqb_eq &
      ([listed supports]%support_holds & (stationary & balanced)%both_pass)%both_pass)%both_pass.
    apply (stationary_is_a_subgradient p _ losses) in stationary as [finite tangent].
    do 4 (split; [easy|]). intros g below%tangent.
    rewrite combined_is_pushes, (combination_at_points _ _ (size p)).
    - fold (at_nodes e) in below. unfold loss_part.
      match goal with |- ?pushed <= _ =>
        replace (sum _ _) with ((if nearly p then 2 else 1) * pushed) in below end; [destruct (nearly p); lra|].
      rewrite sum_scale. apply sum_eq. intros i _. unfold at_nodes. destruct (nearly p); to_reals; lra.
    - intros i a fine%(all_pass _ _ balanced)%passes. now autorewrite with tests real in fine.
  Qed.

  Lemma kkt_suffices system e : kkt p t system e = [] ->
    minimises (fun g => finite_misfit p g /\ holds system g) (fun g =>
      loss_part p g + charge system g) (at_nodes e).
  Proof.
    intros (_ & listed & supports & finite & tangent)%kkt_holds.
    pose proof (kkt_sufficiency (finite_misfit p) (loss_part p) _ _ supports finite tangent) as least.
    now rewrite listed in least.
  Qed.

  (* It is enough to beat the rivals whose separators are low. *)
  Lemma optimal_among_low lam f :
    feasible p lam f ->
      (forall g, separators_are_low p g -> feasible p lam g -> objective p lam f <= objective p lam g) ->
    optimal_for p lam f.
  Proof.
    intros ? least. split; [easy|]. intros g ?. destruct (with_separators p g form) as (h & same & low).
    rewrite (same_objective p t g h form same). apply least; [easy|]. now apply (same_feasibility p t g h form).
  Qed.

  Lemma optimal_values lam e :
    length (values e) = size p -> optimal_for p lam (at_nodes e) -> optimal_for p lam (fit_of (values e)).
  Proof.
    intros same%nodes_agree [? least]. split; [now apply (same_feasibility p t (at_nodes e) _ form)|].
    now rewrite <- (same_objective p t _ _ form same).
  Qed.

  Lemma best_of_its_shape lam peak e :
    (nearly p = false -> lam = None) -> kkt p t (inequalities p t lam peak) e = [] ->
    length (values e) = size p /\ shaped p (at_nodes e) lam peak /\ finite_misfit p (at_nodes e) /\
    forall g, separators_are_low p g -> shaped p g lam peak -> finite_misfit p g ->
      objective p (option_map Q2R lam) (at_nodes e) <= objective p (option_map Q2R lam) g.
  Proof.
    intros hard_shape accepted. split; [now apply kkt_holds in accepted|].
    apply kkt_suffices in accepted as [[finite satisfied] least].
    pose proof (fun g => inequalities_state_the_shape p g form lam peak hard_shape) as stated.
    destruct (proj1 (stated _) satisfied) as [? ours]. do 2 (split; [easy|]). intros g low shape at_g.
    pose proof (proj2 (stated g) low shape) as meets. destruct (proj1 (stated g) meets) as [_ theirs].
    specialize (least g (conj at_g meets)). cbv beta in least. lra.
  Qed.

  Lemma without_a_peak lam e : is_unimodal p = false -> (nearly p = false -> lam = None) ->
    kkt p t (inequalities p t lam O) e = [] ->
    length (values e) = size p /\ optimal_for p (option_map Q2R lam) (fit_of (values e)).
  Proof.
    intros other hard_shape (lengths & shape & finite & least)%best_of_its_shape; [|easy].
    unfold shaped in *. rewrite other in *. split; [easy|].
    apply optimal_values, optimal_among_low; [easy | now split |].
    intros g ? (? & ? & ?). now apply least.
  Qed.

  (** Unimodal fits *)

  Lemma mode_is_in_a_tie mode later : at_mode p t mode later = [] ->
    exists peak, (peak < tie_total t)%nat /\ In mode (members t peak) /\ later peak = [].
  Proof.
    unfold at_mode. destruct (find _ _) as [peak|] eqn:found; [|easy].
    apply find_some in found as [?%in_all_ties (i & ? & ->%Nat.eqb_eq)%existsb_exists]. eauto.
  Qed.

  Lemma rival_is_a_bound r peak g :
    nearly p = false -> (first_tie r <= peak <= last_tie r)%nat -> (last_tie r < tie_total t)%nat ->
    kkt p t (relaxed p t (first_tie r) (last_tie r)) (rival_evidence r) = [] ->
    separators_are_low p g -> peaks_in p g peak -> within_bounds p g -> finite_misfit p g ->
    misfit p (at_nodes (rival_evidence r)) <= misfit p g.
  Proof.
    intros whole span ? [[_ satisfied] least]%kkt_suffices low peaks bounds finite.
    pose proof (fun g => asks_relaxed p g form (first_tie r) (last_tie r) ltac:(easy) ltac:(lia)) as stated.
    destruct (stated g) as (claim & [sound complete] & follows), (stated (at_nodes (rival_evidence r)))
      as (? & [ours _] & _).
    specialize (complete low (follows peak span peaks bounds)). specialize (least g (conj finite complete)).
    unfold loss_part in least. rewrite whole, (proj2 (sound complete)), (proj2 (ours satisfied)) in least. lra.
  Qed.

  Lemma with_a_peak mode peak e :
    key_shape p = Unimodal -> (peak < tie_total t)%nat -> In mode (members t peak) ->
    kkt p t (inequalities p t (key_lam p) peak) e = [] ->
    key_mode p = Some mode \/
      key_mode p = None /\ has_likelihood p = false /\ (exists rivals, beats_rivals p t e peak rivals = []) ->
    optimal p (values e).
  Proof.
    intros unimodal within member (lengths & [shape bounds] & finite &
      least)%(best_of_its_shape _ _ _ (lam_only p t form)) modes.
    pose proof (fun g => peak_by_ties _ _ _ _ (in_order p t form) g) as by_ties.
    unfold shaped, is_unimodal, objective in shape, least. rewrite unimodal in shape, least.
    apply (by_ties _ peak mode within member) in shape.
    split; [easy|]. apply optimal_values, optimal_among_low; [easy|..]; unfold feasible, has_shape, objective;
      rewrite unimodal.
    - split; [|easy]. destruct modes as [-> | [-> _]]; eauto.
    - intros g low (peaks & ? & ?).
      destruct modes as [fixed | (free & rational & rivals & [covered beaten]%both_pass)].
      + rewrite fixed in peaks. apply (by_ties _ peak mode within member) in peaks. now apply least.
      + rewrite free in peaks. destruct peaks as [top peaks].
        destruct (tie_of_point _ _ _ _ (in_order p t form) top (proj1 peaks)) as (k & is_tie & at_k).
        apply (by_ties _ k top is_tie at_k) in peaks.
        apply in_all_ties, (all_pass _ _ covered), passes, orb_prop in is_tie.
        destruct is_tie as [->%Nat.eqb_eq | (r & listed & span)%existsb_exists]; [now apply least|].
        apply (all_pass _ _ beaten), both_pass in listed
          as [ties%passes [accepted no_better%passes%is_le]%both_pass].
        rewrite !whole_cost_is_misfit in no_better by easy. autorewrite with tests in span, ties.
        apply (Rle_trans _ _ _ no_better), (rival_is_a_bound r k); try easy. unfold nearly. now rewrite unimodal.
  Qed.

  (** Paths *)

  Section Paths.
    Hypotheses (penalised : nearly p = true) (squares : least_squares p = true).

    Lemma no_peak : is_unimodal p = false.
    Proof. unfold nearly, is_unimodal in *. now destruct (key_shape p). Qed.

    Lemma any_lam (lam : option Q) : nearly p = false -> lam = None.
    Proof. congruence. Qed.

    Lemma unsloped : key_ties p = Secondary /\ sloped p = false.
    Proof. apply form. unfold nearly, is_isotonic in *. now destruct (key_shape p). Qed.

    Lemma nodes_are_values e : at_nodes e = fit_of (values e).
    Proof. apply same_fit. intros i. unfold at_nodes, nodes. now rewrite (proj1 unsloped), get_array_of. Qed.

    Lemma squared_loss : key_loss p = Summed (Shared Squared).
    Proof. unfold least_squares in squares. now destruct (key_loss p) as [[[]|]| |]. Qed.

    Lemma always_finite g : finite_misfit p g.
    Proof. intros ? i found _. rewrite squared_loss in found. now injection found as <-. Qed.

    Lemma feasible_for_any (a : Q) lam g : shaped p g (Some a) O <-> feasible p (Some lam) g.
    Proof.
      pose proof (always_finite g). unfold shaped, feasible, has_shape. rewrite no_peak.
      unfold nearly in penalised.
      destruct (key_shape p); try easy; simpl; tauto.
    Qed.

    Lemma penalty_by_trends g : exists trends,
      (forall lam, objective p lam g = misfit p g / 2 + sum trends (penalty p lam)) /\
      (has_shape p None g -> forall trend, In trend trends -> 0 <= trend).
    Proof.
      pose proof (in_order p t form) as sorted.
      assert (bends : forall sign, exists trends, (forall lam, misfit p g / 2 + penalty_on_bends p lam sign g =
        misfit p g / 2 + sum trends (penalty p lam)) /\ (curved p sign g -> forall trend, In trend trends ->
          0 <= trend)).
      { intros sign. eexists (map _ _).
        split; [intros lam; now rewrite (bends_by_ties _ _ _ _ sorted), sum_map|].
        intros [_ each]%(curved_by_ties _ _ _ _ sorted) ? (k & <- & ?%in_seq)%in_map_iff. apply each. lia. }
      destruct unsloped as [secondary flat]. generalize penalised.
      unfold objective, has_shape, nearly. destruct (key_shape p); try easy; intros _; try apply bends.
      unfold penalty_on_steps, monotone. rewrite secondary. destruct (key_edges p) as [edges|].
      - exists (map (fun '(i, j) => direction p * (g j - g i)) edges). split.
        + intros lam. rewrite sum_map. f_equal. apply sum_eq. now intros [].
        + intros each ? ([i j] & <- & rises%each)%in_map_iff. now rewrite no_rise in rises.
      - eexists (map _ _). split; [intros lam; now rewrite (sum_over_steps_by_ties _ _ _ _ sorted), sum_map|].
        intros [each _] ? (k & <- & ?%in_seq)%in_map_iff. rewrite (rises_by_ties _ _ _ _ sorted) in each.
        destruct (height_is_a_value _ _ _ _ sorted g k ltac:(lia)) as (i & at_i & here).
        destruct (height_is_a_value _ _ _ _ sorted g (S k) ltac:(lia)) as (j & at_j & next).
        specialize (each k i j ltac:(lia) at_i at_j). unfold rise_after in each.
        rewrite no_slope, <- here, <- next, (slope_times_spacing _ _ _ _ sorted) in each by (easy || lia).
        pose proof (positions_rise _ _ _ _ sorted k ltac:(lia)) as apart. unfold slope_after in each.
        clear - each apart. nra.
    Qed.

    (* The multipliers at one end of a piece bound the objective, with the lam of that end, all along the piece. *)
    Lemma bound_from_one_end (a : Q) e other s h :
      let system := inequalities p t (Some a) O in let f := fit_of (values e) in
      kkt p t system e = [] -> support system (get (nodes p t (values other))) (multipliers e) = [] ->
      0 <= s <= 1 -> (forall i, h i = mix s f (fit_of (values other)) i) ->
      shaped p h (Some a) O /\ forall g, separators_are_low p g -> shaped p g (Some a) O ->
        (objective p (Some (Q2R a)) h - misfit p h / 2) - (objective p (Some (Q2R a)) g - misfit p g / 2) <=
        (misfit p (fun i => f i + (g i - h i)) - misfit p f) / 2.
    Proof.
      intros system f (_ & listed & here & _ & tangent)%kkt_holds [_ there]%support_holds between mixed.
      fold (at_nodes other) in there. rewrite nodes_are_values in here, there, tangent. fold f in here, tangent.
      pose proof (supported_between _ _ _ s h between here there mixed) as supports.
      pose proof (fun g => inequalities_state_the_shape p g form (Some a) O (any_lam _)) as stated.
      fold system in stated.
      pose proof (supported_holds _ _ supports) as satisfied. rewrite listed in satisfied.
      destruct (proj1 (stated h) satisfied) as [? ours]. split; [easy|]. intros g low shape.
      pose proof (proj2 (stated g) low shape) as meets. destruct (proj1 (stated g) meets) as [_ theirs].
      pose proof (charge_above_tangent _ h g supports) as charges. rewrite listed in charges.
      specialize (charges meets).
      specialize (tangent (fun i => f i + (g i - h i)) (always_finite _)). cbv beta in tangent.
      replace (fun i => f i + (g i - h i) - f i) with (fun i => g i - h i) in tangent by (apply same_fit; intros; lra).
      unfold loss_part in *. rewrite penalised in *. cbn [option_map] in *. lra.
    Qed.

    Lemma optimal_between (a b : Q) at_a at_b s :
      kkt p t (inequalities p t (Some a) O) at_a = [] -> kkt p t (inequalities p t (Some b) O) at_b = [] ->
      support (inequalities p t (Some a) O) (get (nodes p t (values at_b))) (multipliers at_a) = [] ->
      support (inequalities p t (Some b) O) (get (nodes p t (values at_a))) (multipliers at_b) = [] ->
      0 <= s <= 1 ->
      optimal_for p (Some ((1 - s) * a + s * b)) (mix s (fit_of (values at_a)) (fit_of (values at_b))).
    Proof.
      intros start finish forth back between. set (h := mix _ _ _).
      destruct (bound_from_one_end a at_a at_b s h start forth between) as [shape from_a]; [easy|].
      destruct (bound_from_one_end b at_b at_a (1 - s) h finish back) as [_ from_b];
        [lra | intros; unfold h, mix; lra |].
      apply optimal_among_low; [now apply (feasible_for_any a)|]. intros g low ?.
      specialize (from_a g low ltac:(eapply feasible_for_any; eassumption)).
      specialize (from_b g low ltac:(eapply feasible_for_any; eassumption)).
      assert (linear : forall u, objective p (Some ((1 - s) * a + s * b)) u =
        (1 - s) * objective p (Some (Q2R a)) u + s * objective p (Some (Q2R b)) u).
      { intros u. destruct (penalty_by_trends u) as (trends & formula & _). rewrite !formula. clear.
        induction trends; simpl; unfold penalty in *; lra. }
      (* The change of a sum of squares over a given step is linear in the point from which it starts. *)
      pose (change (f : fit) := misfit p (fun i => f i + (g i - h i)) - misfit p f).
      assert (quadratic : (1 - s) * change (fit_of (values at_a)) + s * change (fit_of (values at_b)) =
        misfit p g - misfit p h).
      { unfold change, misfit. rewrite squared_loss. one_sum.
        do 2 (rewrite !sum_minus, !sum_scale, sum_plus; apply sum_eq; intros ? _). unfold h, mix. simpl. ring. }
      apply (Rmult_le_compat_l (1 - s)) in from_a; [|lra]. apply (Rmult_le_compat_l s) in from_b; [|lra].
      rewrite !linear. unfold change in quadratic. lra.
    Qed.

    Lemma optimal_beyond (a : Q) e lam :
      kkt p t (inequalities p t (Some a) O) e = [] -> kkt p t (inequalities p t None O) e = [] -> a <= lam ->
      optimal_for p (Some lam) (fit_of (values e)).
    Proof.
      intros [_ [inside least]]%(without_a_peak _ _ no_peak
        (any_lam _)) [_ [[shape _] _]]%(without_a_peak _ _ no_peak (any_lam _)) ?.
      cbn [option_map] in *. split; [now apply (feasible_for_any a), (feasible_for_any a a)|].
      intros g at_lam%(feasible_for_any a)%(feasible_for_any a a)%least.
      destruct (penalty_by_trends g) as (theirs & for_g & _), (penalty_by_trends (fit_of (values e)))
        as (ours & for_f & signs).
      rewrite for_f, for_g in *. specialize (signs shape).
      assert (sum ours (penalty p (Some lam)) <= sum ours (penalty p (Some (Q2R a))))
        by (apply sum_le; intros trend ?%signs; unfold penalty; rewrite Rmax_left; lra).
      assert (sum theirs (penalty p (Some (Q2R a))) <= sum theirs (penalty p (Some lam)))
        by (apply sum_le; intros trend _; unfold penalty; pose proof (Rmax_l 0 (- trend)); nra).
      lra.
    Qed.
  End Paths.

  Lemma without_a_mode e :
    is_unimodal p = false -> kkt p t (inequalities p t (key_lam p) O) e = [] -> optimal p (values e).
  Proof. intros ?. now apply without_a_peak, form. Qed.
End OneProblem.

Theorem accepted_fit_is_optimal (p : problem) (e : evidence) (free : option (nat * list rival)) :
  check_fit p e free = [] -> Plain.optimal p (values e).
Proof.
  intros [checked accepted]%both_pass. destruct (is_unimodal p) eqn:shape.
  - unfold is_unimodal in shape. destruct (key_shape p) eqn:unimodal; try easy.
    destruct (key_mode p) as [mode|] eqn:modes, free as [[own rivals]|]; try easy.
    + apply mode_is_in_a_tie in accepted as (peak & ? & ? & ?). apply (with_a_peak p checked mode peak); auto.
    + apply both_pass in accepted as [?%passes%negb_true_iff (peak & ? & ? & []%both_pass)%mode_is_in_a_tie].
      apply (with_a_peak p checked own peak); eauto.
  - apply without_a_mode; [easy..|]. unfold is_unimodal in shape. now destruct (key_shape p), free.
Qed.

Theorem accepted_path_is_optimal (p : problem) (knots : list (Q * evidence)) :
  check_path p knots = [] ->
  (exists lam e later, knots = (lam, e) :: later /\ Q2R lam = 0) /\
  (forall before (a b : Q) at_a at_b later, knots = before ++ (a, at_a) :: (b, at_b) :: later ->
     a < b /\ forall s, 0 <= s <= 1 -> Plain.optimal_for p (Some ((1 - s) * a + s * b))
       (fun i => (1 - s) * Plain.fit_of (values at_a) i + s * Plain.fit_of (values at_b) i)) /\
  (forall before (a : Q) e lam, knots = before ++ [(a, e)] -> a <= lam ->
     Plain.optimal_for p (Some lam) (Plain.fit_of (values e))).
Proof.
  intros (checked & (kinds%passes &
    (lams%passes & (each & (pairs & final)%both_pass)%both_pass)%both_pass)%both_pass)%both_pass.
  apply andb_prop in kinds as [[penalised squares]%andb_prop _], lams as [first rising].
  pose proof (fun a e => all_pass _ _ each (a, e)) as accepted. cbv beta iota in accepted. split; [|split].
  - destruct knots as [|[lam e] later]; [easy|]. apply is_eq in first. rewrite real_integer in first. eauto.
  - intros before a b at_a at_b later split.
    assert (pair : In ((a, at_a), (b, at_b)) (pairwise knots)).
    { rewrite split. clear. induction before as [|? [|] IH]; [now left | right; now left | right; apply IH]. }
    split; [apply is_lt, (all_true _ _ rising _ pair)|]. intros s ?.
    destruct (app_eq_nil _ _ (all_pass _ _ pairs _ pair)). apply in_pairwise in pair as [].
    apply optimal_between; auto.
  - intros before a e lam split ?. apply (optimal_beyond p checked penalised squares a); [| |easy].
    + apply accepted. rewrite split. apply in_elt.
    + now rewrite split, last_last in final.
Qed.
