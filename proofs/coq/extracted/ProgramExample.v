(* The theorems of ProgramSound.v are not vacuous: the checker does accept, and it does not accept everything. *)

Require Import ProgramSound.
Local Open Scope Q_scope.

(* y = (3, 1, 2) at x = (5, 0, 7), with the weights (1, 1, 2). In order of x, it is the chapter's example. *)
Definition unsorted (shape : shape_name) : problem := {|
  key_y := [[3 # 1]; [1]; [2 # 1]]; key_weights := Each [Shared 1; Shared 1; Shared (2 # 1)];
  key_x := Some [5 # 1; 0; 7 # 1]; key_edges := None; key_loss := Summed (Shared Plain.Squared);
  key_increasing := true; key_ties := Secondary; key_lower := Shared None; key_upper := Shared None;
  key_min_slope := Shared 0; key_shape := shape; key_mode := None; key_lam := None; key_smooth := 0 |}.

Theorem some_are_accepted :
  check_fit (unsorted Isotonic) (Build_evidence [7 # 3; 1; 7 # 3] [0; 4 # 3]) None = [] /\
  check_fit (unsorted Isotonic) (Build_evidence [5 # 2; 1; 5 # 2] [0; 1]) None <> [] /\
  check_path (unsorted NearlyIsotonic)
    [(0, Build_evidence [3 # 1; 1; 2 # 1] [0; 0]); (4 # 3, Build_evidence [7 # 3; 1; 7 # 3] [0; 2 # 3])] = [].
Proof. now vm_compute. Qed.
