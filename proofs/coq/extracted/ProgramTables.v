(* The arithmetic, the complaints and the tables of Program.v mean what they should. *)

Require Export Ranked Program.
Require Import Lengths.
From Coq Require Import Permutation.
Notation sum := sum_in_duality.
Open Scope R_scope.

(** Arithmetic *)

Lemma real_reduce q : Q2R (reduce q) = q.
Proof.
  apply Qeq_eqR. destruct q as [a b]. unfold reduce, Qeq. cbn [Qnum Qden].
  pose proof (Z.gcd_nonneg a (Zpos b)) as sign.
  destruct (Z.gcd_divide_l a (Zpos b)) as [u top], (Z.gcd_divide_r a (Zpos b)) as [v bottom].
  set (common := Z.gcd a (Zpos b)) in *. clearbody common. assert (common <> 0%Z) by (intros ->; lia).
  rewrite top, bottom, !Z.div_mul, Z2Pos.id by (easy || nia). ring.
Qed.

Lemma real_min a b : Q2R (qmin a b) = Rmin a b.
Proof. unfold qmin, Rmin. destruct (qlt_spec b a), (Rle_dec a b); lra. Qed.

#[global] Hint Rewrite real_reduce real_min : real.

Lemma real_add_up {A} (items : list A) term : Q2R (add_up items term) = sum items (fun a => term a).
Proof.
  induction items as [|a items IH]; [apply real_integer|].
  now rewrite sum_cons, <- IH, <- Q2R_plus, <- (real_reduce (_ + _)).
Qed.

Lemma real_largest {A} (items : list A) term : Q2R (largest items term) = maximum items (fun a => term a).
Proof. induction items as [|a items IH]; [apply real_integer|]. simpl. now rewrite real_max, IH. Qed.

Lemma is_le a b : qle a b = true <-> a <= b.
Proof. destruct (qle_spec a b); split; (easy || lra). Qed.
Lemma is_lt a b : qlt a b = true <-> a < b.
Proof. destruct (qlt_spec a b); split; (easy || lra). Qed.
Lemma is_eq a b : qeq a b = true <-> Q2R a = b.
Proof. destruct (qeq_spec a b); split; easy. Qed.

#[global] Hint Rewrite andb_true_iff orb_true_iff is_le is_lt is_eq Nat.ltb_lt Nat.leb_le Nat.eqb_eq : tests.

(** Complaints *)

Lemma both_pass (earlier later : list complaint) : (earlier ;; later) = [] -> earlier = [] /\ later = [].
Proof. now destruct earlier. Qed.

Lemma passes fine kind text place : unless fine kind text place = [] -> fine = true.
Proof. now destruct fine. Qed.

Lemma all_pass {A} (turn : A -> list complaint) items :
  flat_map turn items = [] -> forall a, In a items -> turn a = [].
Proof. intros none a. now apply none_yielded. Qed.

Lemma all_true {A} (fine : A -> bool) items : forallb fine items = true -> forall a, In a items -> fine a = true.
Proof. apply forallb_forall. Qed.

(** Tables *)

Lemma get_column {A} (beyond : A) from i : get (column beyond from) i = pick beyond from i.
Proof. destruct from; [easy | apply get_array_of]. Qed.

Lemma in_points p i : In i (points p) <-> (i < size p)%nat.
Proof. unfold points, size. rewrite in_seq. lia. Qed.

Lemma data_at p i : In i (points p) ->
  get (data_table (tables_of p)) i =
  map (fun k => (pick 0%Q (pick (Shared 0%Q) (key_weights p) i) k, nth k (nth i (key_y p) []) 0%Q)) (repeats p i).
Proof.
  intros ?%in_points. cbn [tables_of data_table]. unfold observations_of.
  rewrite get_tabulate, get_array_of by easy.
  apply map_ext. intros k. now rewrite !get_column, get_array_of.
Qed.

Lemma grouped_members sorted : concat (map snd (grouped sorted)) = map snd sorted.
Proof.
  induction sorted as [|[a i] rest IH]; [easy|]. cbn [grouped map]. rewrite <- IH.
  destruct (grouped rest) as [|[b tie] later]; [|destruct (qeq a b)]; easy.
Qed.

Lemma grouped_positions (x_of : nat -> R) sorted :
  Forall (fun item => x_of (snd item) = Q2R (fst item)) sorted ->
  Forall (fun tie => snd tie <> [] /\ Forall (fun i => x_of i = Q2R (fst tie)) (snd tie)) (grouped sorted).
Proof.
  induction 1 as [|[a i] rest here _ IH]; [constructor|]. cbn [grouped].
  inversion IH as [|[b tie] later [? ?] ?]; [|destruct (qeq_spec a b)];
    repeat constructor; simpl in *; (easy || congruence).
Qed.

Lemma distinct_parts {A} (parts : list (list A)) part : NoDup (concat parts) -> In part parts -> NoDup part.
Proof.
  intros distinct (before & after & ->)%in_split. rewrite concat_app in distinct. simpl in distinct.
  induction (concat before); [|inversion distinct; auto].
  induction part; constructor; inversion distinct; auto using in_or_app.
Qed.

Definition real_x (t : tables) (k : nat) : R := x_of_tie t k.

Lemma tables_are_ranked p : let t := tables_of p in
  forallb (fun k => qlt 0 (spacing t k)) (steps t) = true -> ranked p (tie_total t) (members t) (real_x t).
Proof.
  intros t apart.
  assert (rising : forall k, (S k < tie_total t)%nat -> real_x t k < real_x t (S k)).
  { intros k ?. pose proof (all_true _ _ apart k ltac:(apply in_seq; lia)) as positive.
    apply is_lt in positive. unfold spacing, real_x in *. to_reals. lra. }
  assert (strictly : forall a b, (a < b < tie_total t)%nat -> real_x t a < real_x t b).
  { intros a b ?. apply Rlt_le_trans with (real_x t (S a)); [apply rising; lia|].
    apply rising_run; [lia|]. intros. apply Rlt_le, rising. lia. }
  assert (shuffled : Permutation (points p) (concat (map snd (ties_of p)))).
  { unfold ties_of. rewrite grouped_members.
    eapply Permutation_trans; [|apply Permutation_map, SortByX.Permuted_sort]. now rewrite map_map, map_id. }
  assert (placed : Forall (fun tie =>
    snd tie <> [] /\ Forall (fun i => x p i = Q2R (fst tie)) (snd tie)) (ties_of p)).
  { apply grouped_positions, Forall_forall. intros item member.
    apply (Permutation_in _ (Permutation_sym (SortByX.Permuted_sort _))), in_map_iff in member.
    destruct member as (i & <- & _). unfold x. destruct (key_x p); cbn [fst snd]; [now rewrite get_array_of|].
    unfold of_nat, inject_Z. now rewrite real_integer, INR_IZR_INZ. }
  rewrite Forall_forall in placed.
  assert (looked_up : forall k, get (tie_table t) k = nth k (ties_of p) (0%Q, [])) by apply get_array_of.
  assert (stored : forall k, (k < tie_total t)%nat -> In (get (tie_table t) k) (ties_of p))
    by (intros; rewrite looked_up; now apply nth_In).
  assert (covered : forall i, In i (points p) -> exists k, (k < tie_total t)%nat /\ In i (members t k)).
  { intros i (tie & (item & <- & member)%in_map_iff & ?)%(Permutation_in _ shuffled)%in_concat.
    destruct (In_nth _ _ (0%Q, []) member) as (k & ? & found). exists k. unfold members.
    now rewrite looked_up, found. }
  assert (at_x : forall k i, (k < tie_total t)%nat -> In i (members t k) -> x p i = real_x t k).
  { intros k i [_ each]%stored%placed. now apply (proj1 (Forall_forall _ _) each). }
  split; try easy.
  - intros k i within. split.
    + intros member. split; [|auto]. apply (Permutation_in _ (Permutation_sym shuffled)), in_concat.
      exists (members t k). split; [now apply (in_map snd), stored | easy].
    + intros [(other & ? & member)%covered same]. rewrite (at_x other) in same by easy.
      destruct (lt_eq_lt_dec k other) as [[| ->]|]; [|easy|];
        [specialize (strictly k other ltac:(lia)) | specialize (strictly other k ltac:(lia))]; lra.
  - intros k ?. apply (distinct_parts (map snd (ties_of p))); [|now apply (in_map snd), stored].
    apply (Permutation_NoDup shuffled), seq_NoDup.
  - now intros k [? _]%stored%placed.
Qed.

(* What `order_allowed` tests. *)
Record allowed (p : problem) (t : tables) : Prop := {
  in_order : ranked p (tie_total t) (members t) (real_x t);
  edges_allowed : forall edges, key_edges p = Some edges ->
    key_x p = None /\ is_isotonic p || is_nearly_isotonic p = true /\
    forall i j, In (i, j) edges -> (i < size p /\ j < size p)%nat /\ (sloped p = false \/ j = S i);
  isotonic_only : is_isotonic p = false -> key_ties p = Secondary /\ sloped p = false;
  smooth_only : is_nearly_isotonic p = false -> Q2R (key_smooth p) = 0;
  lam_only : nearly p = false -> key_lam p = None }.

Lemma order_is_allowed p : order_allowed p (tables_of p) = [] -> allowed p (tables_of p).
Proof.
  intros [apart%passes [ends%passes [alone%passes rest]%app_eq_nil]%app_eq_nil]%app_eq_nil.
  apply app_eq_nil in rest as [chain%passes [isotonic%passes [smooth%passes lam%passes]%app_eq_nil]%app_eq_nil].
  split.
  - now apply tables_are_ranked.
  - intros edges found. unfold edge_list in *. rewrite found in *. cbn [is_some negb orb] in alone.
    apply andb_prop in alone as [[? _]%andb_prop ?]. split; [now destruct (key_x p)|]. split; [easy|].
    intros i j member. pose proof (all_true _ _ ends _ member) as within. cbv beta iota in within.
    autorewrite with tests in within. split; [easy|]. destruct (sloped p); [right | now left].
    symmetry. apply Nat.eqb_eq, (all_true _ _ chain _ member).
  - intros other. rewrite other in isotonic. unfold is_secondary in isotonic.
    now destruct (key_ties p), (sloped p).
  - intros other. rewrite other in smooth. apply is_eq in smooth. now to_reals.
  - intros other. rewrite other in lam. now destruct (key_lam p).
Qed.

(** Plain.v looks at a fit only at the points, so separators may follow them. *)

Definition agree (p : problem) (f g : fit) : Prop := forall i, In i (points p) -> f i = g i.

Lemma maximum_eq {A} (items : list A) s t :
  (forall a, In a items -> s a = t a) -> maximum items s = maximum items t.
Proof. induction items; simpl; intros each; f_equal; auto. Qed.

Section Agreement.
  Variables (p : problem) (t : tables) (f g : fit).
  Hypotheses (form : allowed p t) (same : agree p f g).

  Lemma same_on_edges edges i j : key_edges p = Some edges -> In (i, j) edges -> f i = g i /\ f j = g j.
  Proof.
    intros (_ & _ & each)%(edges_allowed p t form) [[] _]%each. split; now apply same, in_points.
  Qed.

  Lemma same_misfit : misfit p f = misfit p g.
  Proof.
    unfold misfit.
    destruct (key_loss p); [apply sum_eq | apply maximum_eq | apply sum_eq]; intros i ->%same; try easy.
    apply sum_eq. now intros j ->%same.
  Qed.

  Lemma same_slope a b : In a (places p) -> In b (places p) -> slope p f a b = slope p g a b.
  Proof.
    assert (at_place : forall c, In c (places p) -> value_at p f c = value_at p g c).
    { intros c (i & ? & ?)%nodup_In%in_map_iff. apply same, (in_points_at p c).
      assert (In i (points_at p c)) by now apply in_points_at. destruct (points_at p c); simpl; tauto. }
    intros. unfold slope. now rewrite !at_place.
  Qed.

  Lemma same_objective lam : objective p lam f = objective p lam g.
  Proof.
    assert (bends : forall sign, penalty_on_bends p lam sign f = penalty_on_bends p lam sign g).
    { intros sign. apply sum_eq. intros a ?. apply sum_eq. intros b ?. destruct (is_step p a b); [|easy].
      apply sum_eq. intros c ?. now rewrite !same_slope. }
    unfold objective. rewrite same_misfit, !bends. destruct (key_shape p); try easy. f_equal.
    unfold penalty_on_steps. destruct (key_edges p) as [edges|] eqn:found.
    - apply sum_eq. intros [i j] member. now destruct (same_on_edges edges i j found member) as [-> ->].
    - apply sum_eq. intros a ?. apply sum_eq. intros b ?. now rewrite same_slope.
  Qed.

  Lemma same_finiteness : finite_misfit p f -> finite_misfit p g.
  Proof. intros finite losses i ? ?. rewrite <- same by easy. now apply finite. Qed.

  Lemma same_peak peak : peaks_at p peak f -> peaks_at p peak g.
  Proof. intros [? each]. split; [easy|]. intros i j ? ?. rewrite <- !same by easy. now apply each. Qed.

  Lemma same_feasibility lam : feasible p lam f -> feasible p lam g.
  Proof.
    assert (level : level_in_ties p f -> level_in_ties p g)
      by (intros each i j ? ?; rewrite <- !same by easy; now apply each).
    assert (curve : forall sign, curved p sign f -> curved p sign g).
    { intros sign [?%level each]. split; [easy|]. intros i j k ? ? ?. rewrite <- !same by easy. now apply each. }
    assert (means : forall a, mean_at p f a = mean_at p g a).
    { intros a. unfold mean_at. f_equal. apply sum_eq. now intros i [->%same _]%in_points_at. }
    assert (rising : monotone p f -> monotone p g).
    { unfold monotone. destruct (key_edges p) as [edges|] eqn:found.
      - intros each i j member. destruct (same_on_edges edges i j found member) as [<- <-]. auto.
      - destruct (key_ties p); [intros each | intros [each ?]; split; [|auto] | intros each];
          intros i j ? ?; rewrite <- ?means, <- ?same by easy; now apply each. }
    intros (shape & bounds & ?%same_finiteness). split; [|split; [|easy]].
    - unfold has_shape in *. destruct (key_shape p); try (destruct lam; now auto).
      destruct (key_mode p); [|destruct shape]; eauto using same_peak.
    - intros i bound ?. rewrite <- same by easy. now apply bounds.
  Qed.
End Agreement.
