(* Arrays for the extracted checker. An array is a binary tree, so reading or writing an item takes a
   logarithmic time, where a list would take a linear one. *)

From Coq Require Import Arith Lia List ZArith.
Require Import Lengths.
Import ListNotations.

Section Arrays.
  Context {A : Type}.

  Inductive tree := Leaf | Node (left : tree) (item : option A) (right : tree).

  Fixpoint look (t : tree) (path : positive) : option A :=
    match t, path with
    | Leaf, _ => None
    | Node _ item _, xH => item
    | Node l _ _, xO rest => look l rest
    | Node _ _ r, xI rest => look r rest
    end.

  Fixpoint put (t : tree) (path : positive) (new : A) {struct path} : tree :=
    let '(l, item, r) := match t with Leaf => (Leaf, None, Leaf) | Node l item r => (l, item, r) end in
    match path with
    | xH => Node l (Some new) r
    | xO rest => Node (put l rest new) item r
    | xI rest => Node l item (put r rest new)
    end.

  (* The item at every place that was not written, and those that were. *)
  Definition array : Type := A * tree.

  Definition constant (item : A) : array := (item, Leaf).
  Definition get (a : array) (i : nat) : A :=
    match look (snd a) (Pos.of_succ_nat i) with Some item => item | None => fst a end.
  Definition set (a : array) (i : nat) (item : A) : array := (fst a, put (snd a) (Pos.of_succ_nat i) item).

  Fixpoint fill (a : array) (start : nat) (items : list A) : array :=
    match items with [] => a | item :: rest => fill (set a start item) (S start) rest end.
  Definition array_of (beyond : A) (items : list A) : array := fill (constant beyond) 0 items.
  Definition tabulate (beyond : A) (n : nat) (item : nat -> A) : array := array_of beyond (map item (seq 0 n)).

  Lemma look_put new path : forall t other,
    look (put t path new) other = if Pos.eqb path other then Some new else look t other.
  Proof. induction path; intros [|l item r] [other|other|]; simpl; now rewrite ?IHpath. Qed.

  Lemma get_set a i item j : get (set a i item) j = if Nat.eqb i j then item else get a j.
  Proof.
    unfold get, set. cbn [fst snd]. rewrite look_put.
    destruct (Nat.eqb_spec i j), (Pos.eqb_spec (Pos.of_succ_nat i) (Pos.of_succ_nat j)); (easy || lia).
  Qed.

  Lemma get_fill items : forall a start i,
    get (fill a start items) i = if Nat.ltb i start then get a i else nth (i - start) items (get a i).
  Proof.
    induction items as [|item items IH]; intros a start i; cbn [fill].
    - now destruct (Nat.ltb i start), (i - start).
    - rewrite IH, get_set.
      destruct (Nat.ltb_spec i start), (Nat.ltb_spec i (S start)), (Nat.eqb_spec start i); try (easy || lia).
      + now replace (i - start) with 0 by lia.
      + now replace (i - start) with (S (i - S start)) by lia.
  Qed.

  Lemma get_array_of beyond items i : get (array_of beyond items) i = nth i items beyond.
  Proof. unfold array_of. now rewrite get_fill, Nat.sub_0_r. Qed.

  Lemma get_tabulate beyond n item i : i < n -> get (tabulate beyond n item) i = item i.
  Proof.
    intros ?. unfold tabulate.
    rewrite get_array_of, (nth_indep _ _ (item 0)) by now rewrite length_map, length_seq.
    now rewrite map_nth, seq_nth.
  Qed.
End Arrays.

Arguments array : clear implicits.
