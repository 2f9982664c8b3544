(* The hypotheses of `file_sound` can be met, and the check can fail. *)

Require Import File.

(* y = (3, 2, 1) at x = (5, 7, 0), with the weights (1, 2, 1), an upper bound and a least slope. *)
Definition three_points : Data := {|
  Data_y := [[3]; [2]; [1]]%Q; Data_weights := [[1]; [2]; [1]]%Q; Data_x := Some [5; 7; 0]%Q;
  Data_edges := None; Data_loss := [Squared]; Data_increasing := true; Data_ties := "secondary";
  Data_lower := [None]; Data_upper := [None; Some 4%Q; None]; Data_min_slope := [1 # 10]%Q;
  Data_shape := ISOTONIC; Data_mode := None; Data_lam := None; Data_smooth := 0;
  Data_ranking := [[2]; [0]; [1]]%nat |}.

Definition offered (values : list Q) : Certificate :=
  make_Certificate default values [0; 8 # 5; 0]%Q None [] three_points.

Theorem hypotheses_can_be_met is_likelier :
  logarithms_compared three_points is_likelier /\
  Certificate_check is_likelier (offered [11 # 5; 12 # 5; 1]%Q) = [] /\
  Certificate_check is_likelier (offered [7 # 3; 7 # 3; 1]%Q) <> [].
Proof. split; [easy|]. split; now vm_compute. Qed.
