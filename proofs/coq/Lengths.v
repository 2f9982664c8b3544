(* Three lemmas on lists that Coq 8.20 renamed. The old names are deprecated and earlier versions lack
   the new ones, so we prove them ourselves. *)

From Coq Require Import List.

Lemma length_app {A} (front back : list A) : length (front ++ back) = length front + length back.
Proof. induction front; simpl; congruence. Qed.

Lemma length_map {A B} (F : A -> B) items : length (map F items) = length items.
Proof. induction items; simpl; congruence. Qed.

Lemma length_seq size : forall start, length (seq start size) = size.
Proof. induction size; simpl; congruence. Qed.
