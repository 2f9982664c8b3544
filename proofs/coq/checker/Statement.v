(* For every shape, the shipped constraints state the problem of Textbook.v. *)

Require Export Shapes.
Open Scope R_scope.

Definition separated (p : Problem) : Prop := Problem_ties p = "primary"%string.
Definition free_mode (p : Problem) : Prop := Problem_shape p = UNIMODAL /\ Problem_mode p = None.

Section OneProblem.
  Variables (p : Problem) (f : fit).
  Hypotheses (ranked : valid_ties p) (options : valid_options p).

  Lemma no_penalty : Problem_lam p = None -> Q2R (Problem_smooth p) = 0 -> penalty p (price p) f = 0.
  Proof. intros none unsmoothed. apply sum_zero. intros. unfold price. rewrite none, unsmoothed. lra. Qed.

  Lemma with_bounds shaped P amount :
    means shaped f P amount -> (P <-> has_shape p f) -> amount = penalty p (price p) f ->
    means (shaped ++ _bound_constraints p) f (has_shape p f /\ within_bounds p f) (penalty p (price p) f).
  Proof. intros meaning ? ?.
    eapply means_same; [apply means_app; [apply meaning | apply demands_bounds] | tauto | lra]. Qed.

  Lemma isotonic_stated :
    Problem_shape p = ISOTONIC -> ~ separated p ->
    means (constraints p) f (has_shape p f /\ within_bounds p f) (penalty p (price p) f).
  Proof.
    intros shape plain%String.eqb_neq. unfold valid_options in options. rewrite shape in options.
    destruct options as (no_lambda & unsmoothed & no_mode & ordered).
    pose proof (no_penalty no_lambda unsmoothed) as free.
    assert (nothing : forall A (items : list A) k change, sum items (fun x => step_charge p (k x) (change x)) =
      penalty p (price p) f)
      by (intros; rewrite free; apply sum_zero; intros; unfold step_charge; now rewrite no_lambda).
    unfold constraints. rewrite shape. cbn [Shape_curved Shape_concave existsb Shape_beq orb].
    destruct (Problem_order p) as [order|] eqn:given;
      [|destruct (Problem_ties p =? "tertiary")%string eqn:rule].
    - rewrite ordered by easy. eapply with_bounds; [apply (means_edges f p order given) | | apply nothing].
      unfold has_shape, step_rule. rewrite shape, given, no_lambda.
      split; [intros each k i j; apply (each (k, (i, j))) | intros each [k [i j]]; apply each].
    - eapply with_bounds; [apply demands_means | | easy]. unfold has_shape. now rewrite shape, given, rule.
    - unfold _order_constraints. rewrite given, plain.
      eapply with_bounds; [now apply means_chain | | apply nothing].
      unfold has_shape, step_rule. rewrite shape, given, rule, plain, no_lambda.
      split; intros [same each]; (split; [easy|]).
      + intros k i j in_i in_j. pose proof (tie_exists _ _ in_j).
        rewrite (at_height f p ranked k i), (at_height f p ranked (S k) j), <- (chain_direction p k)
          by (easy || lia).
        apply each, in_seq. lia.
      + intros k ?%in_seq. rewrite chain_direction by (easy || lia).
        apply each; apply first_in_tie; easy || lia.
  Qed.

  Lemma nearly_isotonic_stated :
    Problem_shape p = NEARLY_ISOTONIC ->
    means (constraints p) f (has_shape p f /\ within_bounds p f) (penalty p (price p) f).
  Proof.
    intros shape. unfold valid_options in options. rewrite shape in options.
    destruct options as (priced & no_mode & secondary).
    assert (step : forall k change, step_rule p k change = tolerated p (change / spacing p k) /\
                                    step_charge p k change = levy p (change / spacing p k))
      by (intros; unfold step_rule, step_charge; now destruct (Problem_lam p)).
    unfold constraints. rewrite shape, secondary. cbn [Shape_curved Shape_concave existsb Shape_beq orb].
    destruct (Problem_order p) as [order|] eqn:given.
    - assert (unit_step : forall k change, change / spacing p k = change)
        by (intros; unfold spacing; rewrite given; lra).
      assert (edges : Order_pairs order = map snd (enumerate (Order_pairs order)))
        by (rewrite enumerate_by_index, map_map; apply by_index).
      eapply with_bounds; [apply (means_edges f p order given) | |]; unfold has_shape, penalty, trends;
        rewrite shape, given.
      + rewrite (f_equal (map _) edges), map_map, <- all_tolerated.
        split; [intros each; split; [easy|] | intros [_ each]]; intros edge kept%each;
          now rewrite (proj1 (step _ _)), unit_step in *.
      + rewrite (f_equal (map _) edges), !sum_map. apply sum_eq. intros edge _.
        now rewrite (proj2 (step _ _)), unit_step.
    - assert (trend : forall k, In k (seq 0 (tie_count p - 1)) ->
        sign (k <? peak_of p)%nat * (height p f (S k) - height p f k) / spacing p k =
          direction p * slope p f k).
      { intros k ?%in_seq. rewrite chain_direction by (easy || lia). unfold spacing, slope. rewrite given.
        lra. }
      unfold _order_constraints. rewrite given, secondary.
      eapply with_bounds; [now apply means_chain | |]; unfold has_shape, penalty, trends; rewrite shape, given.
      + rewrite <- all_tolerated. split; intros [? each]; (split; [auto|]); intros k member;
          specialize (each k member);
          now rewrite (proj1 (step _ _)), trend in * by easy.
      + rewrite sum_map. apply sum_eq. intros k member. now rewrite (proj2 (step _ _)), trend.
  Qed.

  Lemma curved_stated :
    Shape_curved (Problem_shape p) = true ->
    means (constraints p) f (has_shape p f /\ within_bounds p f) (penalty p (price p) f).
  Proof.
    intros curved. unfold constraints. rewrite curved. unfold valid_options in options.
    assert (Q2R (Problem_smooth p) = 0 /\ Problem_order p = None) as [unsmoothed along_x]
      by (destruct (Problem_shape p); easy).
    assert (trends_are : trends p f = map (fun k =>
      (if Shape_concave (Problem_shape p) then -1 else 1) * (slope p f (S k) - slope p f k)) (seq 0 (tie_count p
        - 2)))
      by (unfold trends; destruct (Problem_shape p); try easy; apply map_ext; intros; cbn; lra).
    eapply with_bounds; [now apply means_convexity | |].
    - rewrite all_tolerated, <- trends_are. unfold has_shape. rewrite along_x.
      destruct (Problem_shape p); easy || tauto.
    - unfold penalty. rewrite trends_are, sum_map. apply Rplus_0_r.
  Qed.

  (* The constraints of a unimodal problem put the peak at `peak_of`. *)
  Lemma peak_stated :
    Problem_shape p = UNIMODAL ->
    means (constraints p) f ((level_in_ties p f /\ peaks_at p (peak_of p) f) /\ within_bounds p f) 0.
  Proof.
    intros shape. unfold valid_options in options. rewrite shape in options.
    destruct options as (no_lambda & _ & along_x & secondary & flat).
    unfold constraints, _order_constraints. rewrite shape, along_x, secondary.
    apply demands_app; [|apply demands_bounds]. eapply means_same; [now apply means_chain | |].
    - unfold step_rule, peaks_at. rewrite no_lambda. setoid_rewrite in_seq.
      split; intros [? each]; (split; [easy|]); intros k ?; specialize (each k ltac:(lia)); rewrite flat in *;
        destruct (k <? peak_of p)%nat; cbn [sign] in *; lra.
    - intros _. apply sum_zero. intros. unfold step_charge. now rewrite no_lambda.
  Qed.

  Lemma peak_holds_mode mode :
    Problem_mode p = Some mode ->
    (peak_of p < tie_count p)%nat /\ forall k, In mode (tie p k) -> k = peak_of p.
  Proof.
    intros given. unfold peak_of. rewrite given, enumerate_by_index. set (found := filter _ _).
    assert (members : forall k one, In (k, one) found <-> one = tie p k /\ In mode (tie p k)).
    { intros k one. unfold found. rewrite filter_In, in_map_iff, existsb_exists. split.
      - now intros [(? & [= -> <-] & _) (? & ? & <-%Nat.eqb_eq)].
      - intros [-> member]. split; [exists k | exists mode; now rewrite Nat.eqb_refl].
        apply tie_exists in member. split; [easy | apply in_seq; unfold tie_count in *; lia]. }
    destruct found as [|[first one] rest]; cbn.
    - split; [apply ranked|]. intros k member. now destruct (proj2 (members k (tie p k))).
    - destruct (proj1 (members first one) (in_eq _ _)) as [_ member].
      split; [exact (tie_exists _ _ member) | intros k also;
        now apply (proj1 (proj2 (proj2 (proj2 ranked))) k first mode)].
  Qed.

  Lemma unimodal_unpenalised : Problem_shape p = UNIMODAL -> penalty p (price p) f = 0.
  Proof. intros shape. unfold valid_options in options. rewrite shape in options. now apply no_penalty. Qed.

  Lemma fixed_mode_stated mode :
    valid_mode p -> Problem_shape p = UNIMODAL -> Problem_mode p = Some mode ->
    means (constraints p) f (has_shape p f /\ within_bounds p f) (penalty p (price p) f).
  Proof.
    intros placed shape given.
    destruct (peak_holds_mode mode given) as [inside only], (placed mode given) as [k member].
    eapply means_same; [now apply peak_stated | | now rewrite unimodal_unpenalised]. unfold has_shape.
    rewrite shape, given.
    apply and_iff_compat_r, and_iff_compat_l. split.
    - intros peaks. exists (peak_of p). do 2 (split; [easy|]). intros ? [= <-]. now rewrite <- (only k).
    - intros (peak & _ & peaks & at_mode). now rewrite <- (only peak) by auto.
  Qed.
End OneProblem.

Theorem constraints_state_the_problem (p : Problem) (f : fit) :
  valid p -> ~ separated p -> ~ free_mode p ->
  (holds (constraints p) f <-> has_shape p f /\ within_bounds p f) /\
  (has_shape p f /\ within_bounds p f -> charge (constraints p) f = penalty p (price p) f).
Proof.
  intros (_ & ranked & options & placed & _) plain fixed. destruct (Problem_shape p) eqn:shape.
  all: try (apply curved_stated; now rewrite ?shape).
  - now apply isotonic_stated.
  - destruct (Problem_mode p) as [mode|] eqn:given;
      [now apply (fixed_mode_stated p f ranked options mode) | now destruct fixed].
  - now apply nearly_isotonic_stated.
Qed.

(* With primary ties the constraints speak of separators too, which are the nodes from n on. *)
Theorem separators_state_the_problem (p : Problem) (f : fit) :
  valid p -> separated p ->
  (has_shape p f /\ within_bounds p f <-> exists nodes, agree (Problem_n p) f nodes /\
    holds (constraints p) nodes) /\
  (forall nodes, holds (constraints p) nodes -> charge (constraints p) nodes = penalty p (price p) f).
Proof.
  intros (_ & ranked & options & _ & [lower upper]) primary. unfold separated, valid_options in *.
  assert (Problem_shape p = ISOTONIC /\ Problem_order p = None) as [shape along_x].
  { rewrite primary in options. destruct (Problem_shape p); try easy. destruct (Problem_order p); [|easy].
    destruct options as (_ & _ & _ & ordered). now discriminate ordered. }
  rewrite shape in options. rewrite no_penalty by easy.
  assert (parts : constraints p = _primary_constraints p ++ _bound_constraints p)
    by (unfold constraints, _order_constraints; now rewrite shape, along_x, primary).
  assert (rule : has_shape p f = rises_across_ties p f)
    by (unfold has_shape; now rewrite shape, along_x, primary).
  assert (both : forall g, holds (constraints p) g <-> holds (_primary_constraints p) g /\ within_bounds p g).
  { intros g. rewrite parts, <- (proj1 (demands_bounds g p)). unfold holds.
    split; [auto using in_or_app | intros [] c []%in_app_or; auto]. }
  assert (bounds_agree : forall g h, agree (Problem_n p) g h -> within_bounds p g -> within_bounds p h).
  { intros g h same within [above below]%within. split; intros i bound finite; (rewrite <- same; [auto|]);
      (destruct (le_lt_dec (Problem_n p) i); [rewrite index_beyond in finite by lia|]; easy). }
  destruct (primary_constraints_state p ranked) as [sound complete]. rewrite rule. split; [split|].
  - intros [(nodes & same & ?)%complete within]. exists nodes. rewrite both. eauto.
  - intros (nodes & same & [[across _]%sound within]%both). split.
    + intros k i j in_i in_j. pose proof (across k i j in_i in_j).
      apply ranked, in_seq in in_i, in_j. now rewrite !same by lia.
    + apply (bounds_agree nodes); [|easy]. intros i ?. symmetry. auto.
  - intros nodes [[_ free]%sound within]%both.
    pose proof (proj2 (demands_bounds nodes p) within). rewrite parts. unfold charge in *. rewrite sum_app.
    unfold constraint in *. lra.
Qed.
