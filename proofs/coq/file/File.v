(* If the shipped check of a certificate raises nothing, its values are optimal for its plain data. *)

Require Export BetweenKnots Places.
Open Scope R_scope.

(* With a free mode and a likelihood, the checker compares logarithms by intervals. That is not translated. *)
Definition logarithms_compared (data : Data) (is_likelier : Problem -> list Q -> list Q -> bool) : Prop :=
  let p := stated data in
  Data_shape data = UNIMODAL -> Data_mode data = None ->
  Data_loss data = [Poisson] \/ Data_loss data = [Bernoulli] ->
  forall one other, Plain.finite_misfit p (Plain.fit_of one) -> Plain.finite_misfit p (Plain.fit_of other) ->
    is_likelier (prepared data) one other = false ->
    Plain.misfit p (Plain.fit_of other) <= Plain.misfit p (Plain.fit_of one).

Lemma no_flaw data : require_flawless data = [] -> flaws data = [].
Proof. unfold require_flawless. now destruct (flaws data). Qed.

Lemma optimal_in_plain_terms data lam (charged : option R) f :
  flaws data = [] ->
  (let is_soft := match lam with Some (Fin _) => true | _ => false end in
   if Shape_penalised (Data_shape data) then is_soft = is_some charged else is_soft = false) ->
  let p := posed data lam in
  minimises (feasible p) (fun f => misfit p f + penalty p (amount data charged) f) f ->
  Plain.optimal_for (stated data) charged f.
Proof.
  intros flawless priced p [allowed best]. split; [now apply (feasible_agrees data lam)|].
  intros g other%(feasible_agrees data lam); try easy.
  rewrite <- !(objective_agrees data lam) by (easy || apply allowed || apply other). now apply best.
Qed.

Lemma values_counted is_likelier claim :
  require_proved is_likelier claim = [] -> length (Claim_values claim) = Problem_n (Claim_problem claim).
Proof.
  unfold require_proved, _require_best_mode. cbv zeta. destruct (_ && _); [|now intros [? _]%nothing_raised].
  destruct (Claim_mode claim); [|easy]. destruct (negb _); [easy|].
  now intros [[? _]%nothing_raised _]%app_eq_nil.
Qed.

Theorem file_sound (is_likelier : Problem -> list Q -> list Q -> bool) (certificate : Certificate) :
  let data := Certificate__data certificate in
  logarithms_compared data is_likelier ->
  Certificate_check is_likelier certificate = [] ->
  Plain.optimal (stated data) (Certificate_values certificate).
Proof.
  intros data trusted [flawless%no_flaw accepted]%app_eq_nil. fold data in flawless, accepted.
  split; [exact (values_counted _ _ accepted)|]. set (lam := Problem_lam (prepared data)).
  assert (lam_is : lam = if Shape_penalised (Data_shape data)
    then match Data_lam data with Some a => Some (Fin a) | None => Some PosInf end else None)
    by reflexivity.
  apply (optimal_in_plain_terms data lam); [easy | |]; cbn [stated Plain.key_lam].
  { rewrite lam_is. now destruct (Shape_penalised _), (Data_lam data). }
  replace (amount _ _) with (price (prepared data))
    by (unfold price, amount; fold lam; rewrite lam_is; now destruct (Shape_penalised _), (Data_lam data)).
  apply accepted_is_optimal in accepted; [exact accepted | now apply prepared_is_valid |].
  cbn [Claim_problem]. change (prepared data) with (posed data lam).
  intros [shape free] kind one other first second.
  change (Data_shape data = UNIMODAL) in shape. rewrite !misfit_agrees, shape, !Rmult_1_l by easy.
  apply trusted; try easy; try now apply (finiteness_agrees data lam).
  revert kind. change (Problem_loss _) with (if Shape_penalised (Data_shape data) then HalfSquared
    else if (length (Data_loss data) =? 1)%nat then index (Data_loss data) 0 else PerPoint).
  rewrite shape. destruct (Data_loss data) as [|loss [|]]; cbn; intros [|]; subst; auto; easy.
Qed.

(* The values at a knot, and the straight line between those at two knots. *)
Definition between (t : R) (one other : list Q) : Plain.fit :=
  fun i => (1 - t) * Plain.fit_of one i + t * Plain.fit_of other i.

Theorem path_file_sound (is_likelier : Problem -> list Q -> list Q -> bool) (path : PathCertificate) :
  let optimal_for lambda := Plain.optimal_for (stated (PathCertificate__data path)) (Some lambda) in
  let lams := PathCertificate_lams path in
  let values (lam : Q) := fst (PathCertificate_evidence path lam) in
  PathCertificate_check is_likelier path = [] ->
  (exists first later, lams = first :: later /\ Q2R first = 0) /\
  (forall a b : Q, In (a, b) (pairwise lams) ->
     a < b /\ forall t, 0 <= t <= 1 -> optimal_for ((1 - t) * a + t * b) (between t (values a) (values b))) /\
  (forall lambda, last lams 0%Q <= lambda -> optimal_for lambda (Plain.fit_of (values (last lams 0%Q)))).
Proof.
  intros plainly lams values [flawless%no_flaw accepted]%app_eq_nil.
  set (data := PathCertificate__data path) in *.
  destruct (Shape_penalised _) eqn:nearly; [|easy].
  assert (restated : forall lambda f, optimal_for (prepared data) lambda f -> plainly lambda f).
  { intros lambda f best. apply (optimal_in_plain_terms data (Some (Fin 0))); [easy | now rewrite nearly |].
    unfold amount. rewrite nearly. exact best. }
  apply path_is_optimal in accepted as (start & steps & forever); [| now apply prepared_is_valid |].
  - split; [easy|]. split; [|intros; now apply restated, forever].
    intros a b [? each]%steps. split; [easy|]. intros. now apply restated, each.
  - split; cbn [prepared Problem_loss Problem_shape]; [now rewrite nearly|].
    destruct (Data_shape data); cbn; auto; easy.
Qed.
