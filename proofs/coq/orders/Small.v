(* Claims that hold of every positive number that is small enough. *)

Require Export Toolbox.
Open Scope R_scope.

Definition when_small (claim : R -> Prop) : Prop :=
  exists bound, 0 < bound /\ forall t, 0 < t <= bound -> claim t.

Lemma small_always (claim : R -> Prop) : (forall t, 0 < t -> claim t) -> when_small claim.
Proof. intros each. exists 1. split; [lra|]. intros t [? _]. auto. Qed.

Lemma small_both {one other : R -> Prop} (claim : R -> Prop) :
  when_small one -> when_small other -> (forall t, 0 < t -> one t -> other t -> claim t) -> when_small claim.
Proof.
  intros (a & ? & first) (b & ? & second) both. exists (Rmin a b). split; [now apply Rmin_pos|].
  pose proof (Rmin_l a b). pose proof (Rmin_r a b). intros t ?. apply both; [|apply first | apply second]; lra.
Qed.

Lemma small_implies {one : R -> Prop} (claim : R -> Prop) :
  when_small one -> (forall t, 0 < t -> one t -> claim t) -> when_small claim.
Proof. intros small implies. apply (small_both _ small small). auto. Qed.

Lemma small_each {A} (items : list A) (claim : A -> R -> Prop) :
  (forall x, In x items -> when_small (claim x)) -> when_small (fun t => forall x, In x items -> claim x t).
Proof.
  induction items as [|x items IH]; intros each; [now apply small_always|].
  apply (small_both _ (each x (in_eq _ _)) (IH (fun y later => each y (or_intror later)))).
  intros t _ ? ? y [<-|?]; auto.
Qed.

Lemma small_below rate gap : 0 < gap -> when_small (fun t => t * rate < gap).
Proof.
  intros ?. pose proof (Rabs_pos rate). pose proof (Rle_abs rate). exists (gap / (Rabs rate + 1)).
  assert (gap / (Rabs rate + 1) * (Rabs rate + 1) = gap) by (field; lra).
  split; [apply Rdiv_lt_0_compat; lra | intros t ?; nra].
Qed.

Lemma small_witness {claim} : when_small claim -> exists t, 0 < t /\ claim t.
Proof. intros (t & ? & each). exists t. split; [|apply each]; lra. Qed.
