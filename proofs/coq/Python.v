(* The meaning of the Python that the translator accepts. docs/proofs/translator.md lists the subset.

   A function here agrees with Python whenever Python does not raise an exception. Where Python
   would raise, as for an index out of range, it returns whatever is convenient. *)

From Coq Require Export String.
From Coq Require Export Arith Bool Lia List ZArith QArith Qabs.
From Coq Require Import Qround.
Export ListNotations.

Class Default (A : Type) := default : A.
#[global] Instance no_nat : Default nat := O.
#[global] Instance no_rational : Default Q := 0.
#[global] Instance no_bool : Default bool := false.
#[global] Instance no_string : Default string := EmptyString.
#[global] Instance no_list A : Default (list A) := [].
#[global] Instance no_option A : Default (option A) := None.
#[global] Instance no_pair A B `{Default A, Default B} : Default (A * B) := (default, default).
#[global] Instance no_function A B `{Default B} : Default (A -> B) := fun _ => default.

(* Rationals *)

Definition of_nat (n : nat) : Q := inject_Z (Z.of_nat n).
Definition qle (a b : Q) : bool := Qle_bool a b.
Definition qlt (a b : Q) : bool := negb (Qle_bool b a).
Definition qeq (a b : Q) : bool := Qeq_bool a b.
Definition qmax (a b : Q) : Q := if qlt a b then b else a.
Definition qmin (a b : Q) : Q := if qlt b a then b else a.
Definition qfloor (a : Q) : Q := inject_Z (Qfloor a).
Definition qceil (a : Q) : Q := inject_Z (Qceiling a).
Definition two_to (k : nat) : Q := inject_Z (2 ^ Z.of_nat k).

(* Rationals with the floats inf, -inf and nan *)

Inductive ext := Fin (q : Q) | PosInf | NegInf | NaN.
#[global] Instance no_ext : Default ext := NaN.

Definition elt (a b : ext) : bool :=
  match a, b with
  | Fin a, Fin b => qlt a b
  | NegInf, (Fin _ | PosInf) | Fin _, PosInf => true
  | _, _ => false
  end.

Definition eeq (a b : ext) : bool :=
  match a, b with
  | Fin a, Fin b => qeq a b
  | PosInf, PosInf | NegInf, NegInf => true
  | _, _ => false
  end.

Definition ele (a b : ext) : bool := elt a b || eeq a b.

Definition eadd (a b : ext) : ext :=
  match a, b with
  | Fin a, Fin b => Fin (a + b)
  | Fin _, c | c, Fin _ => c
  | PosInf, PosInf => PosInf
  | NegInf, NegInf => NegInf
  | _, _ => NaN
  end.

Definition escale (a : Q) (b : ext) : ext :=
  match b with
  | Fin b => Fin (a * b)
  | PosInf => if qlt 0 a then PosInf else if qlt a 0 then NegInf else NaN
  | NegInf => if qlt 0 a then NegInf else if qlt a 0 then PosInf else NaN
  | NaN => NaN
  end.

(* Lists, tuples of any length, and iterators *)

Definition index {A} `{Default A} (items : list A) (i : nat) : A := nth i items default.

(* items[i] = item *)
Fixpoint update {A} `{Default A} (items : list A) (i : nat) (item : A) {struct i} : list A :=
  match i with
  | O => item :: tl items
  | S k => hd default items :: update (tl items) k item
  end.

Definition nonempty {A} (items : list A) : bool := match items with [] => false | _ => true end.
Definition is_some {A} (item : option A) : bool := match item with None => false | _ => true end.
Definition range (start stop : nat) : list nat := seq start (stop - start).
Definition enumerate {A} (items : list A) : list (nat * A) := combine (seq 0 (length items)) items.
Definition pairwise {A} (items : list A) : list (A * A) := combine items (tl items).

(* zip(first, second, strict=True). Unlike zip, it drops nothing of the first. *)
Fixpoint zip_strict {A B} `{Default B} (first : list A) (second : list B) : list (A * B) :=
  match first with
  | [] => []
  | item :: rest => (item, hd default second) :: zip_strict rest (tl second)
  end.

Definition total (terms : list Q) : Q := fold_left Qplus terms 0.
Definition greatest (items : list Q) : Q := fold_left qmax (tl items) (hd 0 items).

Fixpoint running (so_far : Q) (terms : list Q) : list Q :=
  so_far :: match terms with [] => [] | term :: rest => running (so_far + term) rest end.
Definition accumulate (terms : list Q) : list Q :=
  match terms with [] => [] | term :: rest => running term rest end.

(* The binary search of the module bisect. Each turn narrows it, so `length items` turns are enough. *)
Fixpoint search (turns : nat) (passes : Q -> bool) (items : list Q) (low high : nat) : nat :=
  match turns with
  | S more =>
      let middle := Nat.div2 (low + high) in
      if (high <=? low)%nat then low
      else if passes (index items middle) then search more passes items (S middle) high
      else search more passes items low middle
  | O => low
  end.
Definition bisect_left (items : list Q) (x : Q) : nat :=
  search (length items) (fun item => qlt item x) items 0 (length items).
Definition bisect_right (items : list Q) (x : Q) : nat :=
  search (length items) (fun item => qle item x) items 0 (length items).

(* At most `fuel` turns of a loop. The translation then asks the condition again, and a function
   whose loop has not ended returns None. *)
Fixpoint while {State} (fuel : nat) (condition : State -> bool) (body : State -> State) (state : State) :=
  match fuel with
  | S more => if condition state then while more condition body (body state) else state
  | O => state
  end.
