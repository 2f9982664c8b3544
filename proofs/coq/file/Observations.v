(* For data without flaws, the shipped `prepared` lists the observations, losses and bounds of Plain.v. *)

Require Export Stated Pivots.
Require Import Lengths.
Open Scope R_scope.

(** The built-ins that the tests use *)

Lemma all_of {A} (test : A -> bool) items :
  forallb (fun x => x) (map test items) = true <-> forall x, In x items -> test x = true.
Proof. rewrite <- forallb_forall. induction items; cbn; [easy|]. now rewrite !andb_true_iff, IHitems. Qed.

Lemma all_of_each {A B} (test : A -> B -> bool) (inner : A -> list B) items :
  forallb (fun x => x) (flat_map (fun a => map (test a) (inner a)) items) = true ->
  forall a b, In a items -> In b (inner a) -> test a b = true.
Proof.
  rewrite forallb_forall. intros all a b ? ?. apply all, in_flat_map. exists a. auto using in_map.
Qed.

Lemma none_of {A} (test : A -> bool) items :
  existsb (fun x => x) (map test items) = false -> forall x, In x items -> test x = false.
Proof. induction items; cbn; [easy|]. intros [? ?]%orb_false_elim x [<-|?]; auto. Qed.

Lemma true_qle (a b : Q) : qle a b = true -> a <= b.
Proof. now destruct (qle_spec a b). Qed.
Lemma true_qlt (a b : Q) : qlt a b = true -> a < b.
Proof. now destruct (qlt_spec a b). Qed.
Lemma true_qeq (a b : Q) : qeq a b = true -> Q2R a = b.
Proof. now destruct (qeq_spec a b). Qed.

Lemma in_combine_at {A B} `{Default A, Default B} i : forall (one : list A) (other : list B),
  (i < length one)%nat -> (i < length other)%nat -> In (index one i, index other i) (combine one other).
Proof. induction i; intros [|] [|]; cbn; intros; try lia; [now left | right; apply IHi; lia]. Qed.

Lemma sum_flat_map {A B} (inner : A -> list B) items t :
  sum (flat_map inner items) t = sum items (fun a => sum (inner a) t).
Proof. induction items; cbn [flat_map]; [easy|]. now rewrite sum_app, sum_cons, IHitems. Qed.

Lemma maximum_map {A B} (F : A -> B) items t : maximum (map F items) t = maximum items (fun a => t (F a)).
Proof. induction items; simpl; congruence. Qed.

Lemma maximum_flat_map {A B} (inner : A -> list B) items t :
  maximum (flat_map inner items) t = maximum items (fun a => maximum (inner a) t).
Proof.
  induction items as [|a items IH]; [easy|]. simpl. rewrite <- IH. generalize (flat_map inner items).
  intros rest.
  induction (inner a) as [|? ? shorter]; simpl; [|now rewrite shorter, Rmax_assoc].
  rewrite Rmax_right; [easy|]. induction rest; simpl; real_cases; lra.
Qed.

Lemma maximum_eq {A} (items : list A) s t : (forall x, s x = t x) -> maximum items s = maximum items t.
Proof. intros same. induction items; simpl; congruence. Qed.

(** One item for all, or one for each *)

Section Each.
  Context {A : Type} `{Default A}.
  Variables (items : list A) (count : nat).

  Definition fits : Prop := length items = 1%nat \/ length items = count.

  Lemma index_each i : (i < count)%nat ->
    index (_each items count) i = match items with [item] => item | _ => index items i end.
  Proof.
    intros ?. destruct items as [|item [|]]; try easy. change (nth i (repeat item count) default = item).
    rewrite nth_indep with (d' := item) by now rewrite repeat_length. apply nth_repeat.
  Qed.

  Lemma length_each : fits -> length (_each items count) = count.
  Proof.
    unfold fits, _each. destruct (Nat.eqb_spec (length items) 1); [intros; apply repeat_length | tauto].
  Qed.

  Lemma each_is_given i : fits -> (i < count)%nat -> In (index (_each items count) i) items.
  Proof.
    unfold fits. intros ? ?. rewrite index_each by easy.
    destruct items as [|? [|]]; [|now left|]; apply nth_In; cbn in *; lia.
  Qed.

  Lemma pick_each {B} (F : A -> B) beyond i : fits -> (i < count)%nat ->
    Plain.pick beyond (given_of (map F items)) i = F (index (_each items count) i).
  Proof.
    unfold fits. intros ? ?. rewrite index_each by easy.
    assert (several : (i < length items)%nat -> nth i (map F items) beyond = F (index items i))
      by (intros; rewrite nth_indep with (d' := F default) by (now rewrite length_map); apply map_nth).
    destruct items as [|? [|]]; [|easy|]; apply several; cbn in *; lia.
  Qed.

  Lemma pick_given beyond i : fits -> (i < count)%nat ->
    Plain.pick beyond (given_of items) i = index (_each items count) i.
  Proof. intros. now rewrite <- (pick_each (fun x => x) beyond), map_id. Qed.
End Each.

(* The prepared problem at any lambda, so that one proof serves a fit and a path. *)
Definition posed (data : Data) (lam : option ext) : Problem := Problem_with_lam (prepared data) lam.
#[global] Arguments posed : simpl never.

Section Flawless.
  Variables (data : Data) (lam : option ext).
  Hypothesis flawless : flaws data = [].

  Notation p := (posed data lam).
  Notation q := (stated data).
  Notation n := (length (Data_y data)).
  Notation row i := (index (Data_y data) i).
  Notation is_penalised := (Shape_penalised (Data_shape data)).

  Lemma tests_pass :
    _lengths_agree data = true /\ _options_agree data = true /\ _is_ranked data = true /\
    (forall given (w : Q), In given (Data_weights data) -> In w given -> 0 <= w) /\
    (forall loss, In loss (Data_loss data) -> _is_convex loss data = true).
  Proof.
    revert flawless. unfold flaws. destruct (_lengths_agree data); [|easy].
    destruct (_options_agree data); [|easy].
    destruct (forallb _ (flat_map _ _)) eqn:signs; [|easy]. destruct (forallb _ (map _ _)) eqn:convex; [|easy].
    destruct (_is_ranked data); [|easy]. repeat split; [|now apply all_of].
    intros given w ? ?. rewrite <- (real_integer 0). now apply true_qle, (all_of_each _ _ _ signs given).
  Qed.

  Lemma lengths_agree :
    (0 < n)%nat /\ fits (Data_weights data) n /\ fits (Data_loss data) n /\
    fits (Data_lower data) n /\ fits (Data_upper data) n /\
    forall i, (i < n)%nat -> fits (index (_each (Data_weights data) n) i) (length (row i)).
  Proof.
    destruct tests_pass as [test _]. revert test. unfold _lengths_agree. cbv zeta.
    rewrite !andb_true_iff, !all_of.
    intros [[[[?%Nat.ltb_lt three] fourth] _] rows].
    assert (either : forall count, existsb (Nat.eqb count) [1%nat; n] = true -> count = 1%nat \/ count = n)
      by (intros count; cbn [existsb]; rewrite !orb_true_iff, !Nat.eqb_eq; intuition discriminate).
    assert (weights : fits (Data_weights data) n) by (apply either, three; now left).
    repeat split; try easy; try (apply either; auto with datatypes). intros i within.
    assert (also : (i < length (_each (Data_weights data) n))%nat) by now rewrite length_each.
    specialize (rows _ (in_combine_at i _ _ also within)). cbv beta iota in rows.
    now rewrite orb_true_iff, !Nat.eqb_eq in rows.
  Qed.

  (** The observations, in one list and point by point *)

  Definition given_loss i : Loss := index (_each (Data_loss data) n) i.
  Definition loss_at i : Loss := if is_penalised then HalfSquared else given_loss i.

  Definition pairs : list (nat * nat) := flat_map (fun i => map (pair i) (seq 0 (length (row i)))) (seq 0 n).

  Lemma flattened {A} `{Default A} (items : nat -> list A) :
    (forall i, (i < n)%nat -> length (items i) = length (row i)) ->
    flat_map items (seq 0 n) = map (fun '(i, k) => index (items i) k) pairs.
  Proof.
    intros lengths. unfold pairs. rewrite !flat_map_concat_map, concat_map, map_map. f_equal.
    apply map_ext_in. intros i ?%in_seq. rewrite map_map, <- lengths by lia. apply by_index.
  Qed.

  Lemma owners_are : Problem_owners p = map fst pairs.
  Proof.
    change (flat_map (fun '(i, values) => map (fun _ : Q => i) values) (enumerate (Data_y data)) =
      map fst pairs).
    rewrite enumerate_by_index, flat_map_of_map. unfold pairs.
    rewrite !flat_map_concat_map, concat_map, map_map.
    f_equal. apply map_ext. intros i. rewrite (by_index (row i)) at 1. now rewrite !map_map.
  Qed.

  Lemma weight_is i k : (i < n)%nat -> (k < length (row i))%nat ->
    Plain.w q i k = index (_each (index (_each (Data_weights data) n) i) (length (row i))) k.
  Proof.
    intros ? ?. unfold Plain.w. cbn [stated Plain.key_weights].
    now rewrite (pick_each _ n), (pick_given _ (length (row i))) by (easy || now apply lengths_agree).
  Qed.

  Lemma observations_listed :
    map (fun k => (owner p k, datum p k, weight p k, loss_of p k)) (observations p) =
    flat_map (fun i => map (fun k => (i, Plain.y q i k, Plain.w q i k, loss_at i)) (Plain.repeats q i))
      (seq 0 n).
  Proof.
    transitivity (map (fun '(i, k) => (i, Plain.y q i k, Plain.w q i k, loss_at i)) pairs).
    2: { unfold pairs. rewrite !flat_map_concat_map, concat_map, map_map. f_equal. apply map_ext. intros i.
         now rewrite map_map. }
    unfold observations, owner, datum, weight, loss_of.
    replace (Problem_losses p) with (map loss_at (Problem_owners p)).
    2: { change (Problem_losses p) with
           (if is_penalised then repeat HalfSquared (length (Problem_owners p))
            else map given_loss (Problem_owners p)).
         unfold loss_at. destruct is_penalised; [|easy]. induction (Problem_owners p); cbn; congruence. }
    change (Column_exact (Problem_y p)) with (flat_map (fun values => values) (Data_y data)).
    change (Column_exact (Problem_weights p)) with
      (flat_map (fun '(i, values) => _each (index (_each (Data_weights data) n) i) (@length Q values))
         (enumerate (Data_y data))).
    rewrite enumerate_by_index, (f_equal (flat_map _) (by_index (Data_y data))), !flat_map_of_map, !flattened
      by (easy || now intros; apply length_each, lengths_agree).
    rewrite owners_are, length_map, (f_equal (map (fun '(i, k) => (i, _, _, _))) (by_index pairs)), !map_map.
    apply map_ext_in. intros k [_ within]%in_seq. rewrite !(index_map _ pairs) by easy.
    pose proof (nth_In pairs default within) as member. fold (index pairs k) in member.
    apply in_flat_map in member as (i & ?%in_seq & (j & <- & ?%in_seq)%in_map_iff).
    now rewrite weight_is by lia.
  Qed.

  Lemma sum_of_observations (term : nat -> R -> R -> Loss -> R) :
    sum (observations p) (fun k => term (owner p k) (datum p k) (weight p k) (loss_of p k)) =
    sum (seq 0 n) (fun i =>
      sum (Plain.repeats q i) (fun k => term i (Plain.y q i k) (Plain.w q i k) (loss_at i))).
  Proof.
    pose proof (f_equal (fun all => sum all (fun '(i, y, w, loss) => term i y w loss)) observations_listed)
      as same.
    cbv beta in same. rewrite sum_map, sum_flat_map in same. rewrite same. apply sum_eq. intros.
    now rewrite sum_map.
  Qed.

  Lemma all_observations (claim : nat -> R -> R -> Loss -> Prop) :
    (forall k, In k (observations p) -> claim (owner p k) (datum p k) (weight p k) (loss_of p k)) <->
    forall i, In i (seq 0 n) -> forall k, In k (Plain.repeats q i) ->
      claim i (Plain.y q i k) (Plain.w q i k) (loss_at i).
  Proof.
    pose proof (f_equal (Forall (fun '(i, y, w, loss) => claim i y w loss)) observations_listed) as same.
    rewrite <- Forall_forall. transitivity (Forall (fun '(i, y, w, loss) => claim i y w loss)
      (map (fun k => (owner p k, datum p k, weight p k, loss_of p k)) (observations p)));
        [now rewrite Forall_map|].
    rewrite same, Forall_flat_map, Forall_forall.
    split; intros all i member; specialize (all i member); now rewrite Forall_map, Forall_forall in *.
  Qed.

  (** The loss *)

  Definition y_in_domain (loss : Loss) : Prop :=
    forall values (y : Q), In values (Data_y data) -> In y values -> in_domain loss y.

  Lemma convex_cases loss : In loss (Data_loss data) ->
    piecewise loss /\ loss <> HalfSquared \/
    length (Data_loss data) = 1%nat /\
      (likelihood loss /\ y_in_domain loss \/ loss = Chebyshev \/ exists matrix, loss = Quadratic matrix).
  Proof.
    intros test%tests_pass. revert test. unfold _is_convex, likelihood.
    destruct loss; cbn [piecewise Loss_level Loss_delta Loss_eps Loss_beta Loss_domain]; try easy;
      try (left; split; [|easy]; revert test; repeat (compare_one; cbn [andb]); easy || lra).
    all: rewrite ?andb_true_iff, Nat.eqb_eq; intros test; right; (split; [tauto|]); eauto;
      left; (split; [auto|]).
    all: intros values y one other; generalize (all_of_each _ _ _ (proj2 test) values y one other);
      unfold ele; cbn; repeat (compare_one; cbn); easy || lra.
  Qed.

  Lemma penalised_is_squared loss : is_penalised = true -> In loss (Data_loss data) -> loss = Squared.
  Proof.
    intros nearly member. destruct tests_pass as (_ & test & _ & _ & convex). specialize (convex _ member).
    revert test. unfold _options_agree. cbv zeta. rewrite nearly, !andb_true_iff. cbn [negb orb].
    rewrite all_of.
    intros [[[_ squared] _] _]. specialize (squared _ member). now destruct loss.
  Qed.

  Notation summed := (Plain.key_loss q = Plain.Summed (given_of (map pointwise (Data_loss data)))).

  Inductive kind_of_loss : Prop :=
  | greatest_error : Problem_loss p = Chebyshev -> Plain.key_loss q = Plain.Chebyshev -> is_penalised = false ->
      kind_of_loss
  | by_a_matrix matrix : Problem_loss p = Quadratic matrix -> Plain.key_loss q = Plain.Quadratic matrix ->
      is_penalised = false -> _is_convex (Quadratic matrix) data = true -> kind_of_loss
  | one_for_each : Problem_loss p = PerPoint -> summed -> (forall i, (i < n)%nat -> piecewise (loss_at i)) ->
      kind_of_loss
  | one_for_all : summed -> (forall i, (i < n)%nat -> loss_at i = Problem_loss p) ->
      piecewise (Problem_loss p) \/ likelihood (Problem_loss p) -> y_in_domain (Problem_loss p) -> kind_of_loss.

  Lemma given_loss_is_given i : (i < n)%nat -> In (given_loss i) (Data_loss data).
  Proof. apply each_is_given, lengths_agree. Qed.

  Lemma loss_has_a_kind : kind_of_loss.
  Proof.
    assert (whole : Problem_loss p = if is_penalised then HalfSquared
      else if (length (Data_loss data) =? 1)%nat then index (Data_loss data) 0 else PerPoint) by reflexivity.
    destruct is_penalised eqn:nearly.
    { apply one_for_all; unfold loss_at; rewrite ?whole, ?nearly; try easy; [|now left].
      pose proof (fun loss => penalised_is_squared loss nearly) as squared. cbn [stated Plain.key_loss].
      destruct (Data_loss data) as [|first]; [easy|]. now rewrite (squared first) by now left. }
    destruct (Nat.eqb_spec (length (Data_loss data)) 1) as [one|several].
    - destruct (Data_loss data) as [|loss [|]] eqn:given; try easy. change (Problem_loss p = loss) in whole.
      assert (member : In loss (Data_loss data)) by (rewrite given; now left).
      assert (same : forall i, (i < n)%nat -> loss_at i = Problem_loss p)
        by (intros; unfold loss_at, given_loss; now rewrite nearly, index_each, given).
      destruct (convex_cases loss member) as [[kind _]|[_ [[kind domain]|[->|[matrix ->]]]]].
      + apply one_for_all; [cbn [stated Plain.key_loss]; rewrite given | easy | |]; rewrite ?whole; auto;
          now destruct loss.
      + apply one_for_all; [cbn [stated Plain.key_loss]; rewrite given | easy | |]; rewrite ?whole; auto.
        now destruct kind as [-> | ->].
      + apply greatest_error; try easy. cbn [stated Plain.key_loss]. now rewrite given.
      + apply (by_a_matrix matrix); try easy; [cbn [stated Plain.key_loss]; now rewrite given|].
        now apply tests_pass.
    - apply one_for_each; [easy | |].
      + cbn [stated Plain.key_loss]. now destruct (Data_loss data) as [|[] [|]].
      + intros i ?%given_loss_is_given%convex_cases. unfold loss_at. rewrite nearly. tauto.
  Qed.

  Lemma matrix_is_semidefinite matrix : _is_convex (Quadratic matrix) data = true ->
    length matrix = n /\ (forall i, (i < n)%nat -> datum p i = Plain.y q i 0) /\
    (forall i j, Q2R (index (index matrix i) j) = index (index matrix j) i) /\ forall u, 0 <= form p matrix u u.
  Proof.
    unfold _is_convex. cbn [Loss_matrix Loss_pivots].
    rewrite range_from_0, !andb_true_iff, !all_of, !Nat.eqb_eq.
    intros [[[[_ count] lengths] mirrored] pivots].
    assert (square : forall i, (i < n)%nat -> length (row i) = 1%nat /\ length (index matrix i) = n).
    { intros i ?. specialize (lengths i ltac:(apply in_seq; lia)).
      now rewrite andb_true_iff, !Nat.eqb_eq, count in lengths. }
    assert (outside : forall i j, (n <= i \/ n <= j)%nat -> index (index matrix i) j = default).
    { intros i j ?. apply index_beyond. destruct (le_lt_dec n i) as [|within].
      - rewrite index_beyond by lia. cbn. lia.
      - rewrite (proj2 (square i within)). lia. }
    assert (symmetric : forall i j, Q2R (index (index matrix i) j) = index (index matrix j) i).
    { intros i j. destruct (le_lt_dec n i), (le_lt_dec n j); try now rewrite !outside by lia.
      apply true_qeq, (all_of_each _ _ _ mirrored i j); apply in_seq; lia. }
    repeat split; try easy.
    - pose proof (fun i within => proj1 (square i within)) as single. clear - single. intros i within.
      change (Q2R (index (flat_map (fun values => values) (Data_y data)) i) = index (row i) 0). f_equal.
      revert i within single. induction (Data_y data) as [|first rest IH]; intros i within single; [easy|].
      pose proof (single O (Nat.lt_0_succ _)). destruct first as [|? [|]]; try easy. destruct i; [easy|].
      apply IH; [cbn in within; lia|]. intros k ?. apply (single (S k)). cbn. lia.
    - intros u. change (0 <= square_form n (fun i j => index (index matrix i) j) u). rewrite <- count.
      apply pivots_show_semidefinite; [auto|]. intros pivot ?%pivots%true_qle. now rewrite <- (real_integer 0).
  Qed.

  Lemma data_are_valid : valid_data p.
  Proof.
    split.
    - apply (all_observations (fun i _ w _ => In i (points p) /\ 0 <= w)). intros i point k [_ ?]%in_seq.
      split; [easy|]. apply in_seq in point as [_ ?]. rewrite weight_is by easy.
      apply (proj1 (proj2 (proj2 (proj2 tests_pass))) (index (_each (Data_weights data) n) i));
        apply each_is_given; try easy; now apply lengths_agree.
    - destruct loss_has_a_kind as [-> _ _ | matrix -> _ _ ?%matrix_is_semidefinite | -> _ each |
        _ same kind domain].
      + easy.
      + tauto.
      + apply Forall_forall. intros loss (k & within & <-)%(In_nth _ _ default).
        apply (all_observations (fun _ _ _ loss => piecewise loss)); [intros i [_ ?]%in_seq; auto|].
        apply in_seq. split; [lia|]. revert within.
        change (Problem_losses p) with
          (if is_penalised then repeat HalfSquared (length (Problem_owners p))
            else map given_loss (Problem_owners p)).
        destruct is_penalised; now rewrite ?repeat_length, ?length_map.
      + enough (forall k, In k (observations p) -> loss_of p k = Problem_loss p /\
                  (piecewise (Problem_loss p) \/ likelihood (Problem_loss p)) /\
                    in_domain (Problem_loss p) (datum p k))
          by (destruct (Problem_loss p); try easy; now destruct kind as [|[]]).
        apply (all_observations (fun _ y _ loss => loss = Problem_loss p /\ _ /\ in_domain (Problem_loss p) y)).
        intros i [_ ?]%in_seq k [_ ?]%in_seq. repeat split; auto. apply (domain (row i)); now apply nth_In.
  Qed.

  Lemma picked_loss i : (i < n)%nat ->
    let loss := Plain.pick Plain.Squared (given_of (map pointwise (Data_loss data))) i in
    (forall y v, finite_cost (loss_at i) y v <-> Plain.finite_cost loss y v) /\
    (forall v, in_domain (loss_at i) v <-> Plain.in_domain loss v) /\
    (piecewise (loss_at i) \/ likelihood (loss_at i) ->
     forall y v, cost (loss_at i) y v = (if is_penalised then / 2 else 1) * Plain.cost loss y v).
  Proof.
    intros within. cbv zeta. rewrite (pick_each _ n) by (easy || apply lengths_agree). fold (given_loss i).
    apply given_loss_is_given in within. unfold loss_at. destruct is_penalised eqn:nearly.
    - rewrite (penalised_is_squared _ nearly within). repeat split. intros. cbn. lra.
    - apply tests_pass in within. split; [|split]; [now destruct (given_loss i)..|].
      intros kind y v. rewrite Rmult_1_l. destruct (given_loss i); try easy; now destruct kind as [|[]].
  Qed.

  Lemma misfit_agrees f : misfit p f = (if is_penalised then / 2 else 1) * Plain.misfit q f.
  Proof.
    assert (by_sum : summed -> (forall i, (i < n)%nat -> piecewise (loss_at i) \/ likelihood (loss_at i)) ->
      sum (observations p) (fun k => weight p k * cost (loss_of p k) (datum p k) (f (owner p k))) =
      (if is_penalised then / 2 else 1) * Plain.misfit q f).
    { intros key kind. unfold Plain.misfit. rewrite key. change (@Plain.sum) with (@sum).
      rewrite (sum_of_observations (fun i y w loss => w * cost loss y (f i))), sum_scale.
      apply sum_eq. intros i [_ within]%in_seq. rewrite sum_scale. apply sum_eq. intros k _.
      rewrite (proj2 (proj2 (picked_loss i within))) by auto. ring. }
    unfold misfit. destruct loss_has_a_kind as [-> key -> | matrix -> key -> convex | -> ? ? | ? same kind _].
    - unfold Plain.misfit. rewrite key, Rmult_1_l. change (@Plain.maximum) with (@maximum).
      pose proof (f_equal (fun all => maximum all (fun '(i, y, w, _) => w * Rabs (y - f i)))
        observations_listed) as same.
      cbv beta in same. rewrite maximum_map, maximum_flat_map in same. rewrite same.
      apply maximum_eq. intros. now rewrite maximum_map.
    - unfold Plain.misfit. rewrite key, Rmult_1_l. apply matrix_is_semidefinite in convex as (_ & single & _).
      apply sum_eq. intros i [_ ?]%in_seq. apply sum_eq. intros j [_ ?]%in_seq. now rewrite !single.
    - auto.
    - rewrite <- by_sum by (easy || now intros; rewrite same).
      destruct (Problem_loss p); try easy; now destruct kind as [|[]].
  Qed.

  Lemma finiteness_agrees f :
    finite_misfit p f /\ (forall i, In i (points p) -> in_domain (Problem_loss p) (f i)) <->
      Plain.finite_misfit q f.
  Proof.
    assert (by_sum : summed ->
      (forall i v, (i < n)%nat -> in_domain (Problem_loss p) v <-> in_domain (loss_at i) v) ->
      (forall k, In k (observations p) -> weight p k <> 0 ->
        finite_cost (loss_of p k) (datum p k) (f (owner p k))) /\
      (forall i, In i (points p) -> in_domain (Problem_loss p) (f i)) <-> Plain.finite_misfit q f).
    { intros key domain. unfold Plain.finite_misfit.
      rewrite key, (all_observations (fun i y w loss => w <> 0 -> finite_cost loss y (f i))). split.
      - intros [finite inside] losses i [= <-] point. pose proof (proj2 (proj1 (in_seq _ _ _) point)) as within.
        destruct (picked_loss i within) as (costs & domains & _).
        split; [now apply domains, domain, inside | intros; now apply costs, finite].
      - intros all. split; intros i point; pose proof (proj2 (proj1 (in_seq _ _ _) point)) as within;
          destruct (picked_loss i within) as (costs & domains & _), (all _ i eq_refl point) as [inside finite].
        + intros. now apply costs, finite.
        + now apply (domain i), domains. }
    unfold finite_misfit.
    destruct loss_has_a_kind as [-> key _ | matrix -> key _ _ | whole key each | key same kind _].
    1, 2: unfold Plain.finite_misfit; now rewrite key.
    - rewrite <- by_sum, whole; try easy. intros i v ?%each. rewrite whole. now destruct (loss_at i).
    - rewrite <- by_sum by (easy || now intros; rewrite same).
      destruct (Problem_loss p); try easy; now destruct kind as [|[]].
  Qed.

  Lemma point_weight_agrees i : In i (points p) -> point_weight p i = Plain.point_weight q i.
  Proof.
    intros [_ within]%in_seq. unfold point_weight.
    rewrite (sum_of_observations (fun j _ w _ => if (j =? i)%nat then w else 0)).
    rewrite <- (sum_at i n (Plain.point_weight q i)) by easy. apply sum_eq. intros j _.
    rewrite (Nat.eqb_sym i j).
    destruct (Nat.eqb_spec j i) as [->|]; [easy | now apply sum_zero].
  Qed.

  (** The bounds *)

  Lemma limit_agrees (given : list (option Q)) absent :
    fits given n -> (forall bound, absent <> Fin bound) ->
    let limits :=
      _each (map (fun one => match one with Some bound => Fin bound | None => absent end) given) n in
    length limits = n /\ forall i bound,
      index limits i = Fin bound <-> In i (seq 0 n) /\ Plain.pick None (given_of given) i = Some bound.
  Proof.
    intros fitting infinite. cbv zeta. set (read := fun one : option Q => _).
    assert (also : fits (map read given) n) by (unfold fits; now rewrite length_map).
    split; [now apply length_each|]. intros i bound. rewrite in_seq. destruct (le_lt_dec n i).
    - rewrite index_beyond by now rewrite length_each. split; [easy | lia].
    - rewrite <- (pick_given _ n NaN), (pick_each _ n), (pick_given _ n) by easy. specialize (infinite bound).
      destruct (index _ i); cbn; intuition (congruence || lia).
  Qed.

  Lemma bounds_are_valid : valid_bounds p.
  Proof. split; apply limit_agrees; easy || apply lengths_agree. Qed.

  Lemma bounds_agree f : within_bounds p f <-> Plain.within_bounds q f.
  Proof.
    destruct (limit_agrees (Data_lower data) NegInf) as [_ lower]; [apply lengths_agree | easy |].
    destruct (limit_agrees (Data_upper data) PosInf) as [_ upper]; [apply lengths_agree | easy |]. split.
    - intros within i bound point. unfold within_bounds in within. destruct (Problem_bounded p) eqn:flag.
      + destruct (within eq_refl) as [above below].
        split; intros; [now apply above, lower | now apply below, upper].
      + apply orb_false_elim in flag as [no_lower no_upper]. apply in_seq in point as [_ point].
        cbn [stated Plain.key_lower Plain.key_upper].
        rewrite !(pick_given _ n) by (easy || apply lengths_agree).
        split; intros given; [pose proof (none_of _ _ no_lower (Some bound)) as absent |
          pose proof (none_of _ _ no_upper (Some bound)) as absent]; apply False_ind, diff_true_false, absent;
          rewrite <- given; apply each_is_given; easy || apply lengths_agree.
    - intros within _. split; [intros i bound [point ?]%lower | intros i bound [point ?]%upper];
        now apply (within i bound point).
  Qed.
End Flawless.
