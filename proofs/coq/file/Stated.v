(* The Python record `Data` of reference/kkt/plain.py, read as a problem of Plain.v. Only names change. *)

Require Export ShippedPrepared.
Require Plain.

Definition given_of {A} (items : list A) : Plain.given A :=
  match items with [item] => Plain.Shared item | _ => Plain.Each items end.

Definition pointwise (loss : Loss) : Plain.pointwise_loss :=
  match loss with
  | Absolute => Plain.Absolute
  | Quantile level => Plain.Quantile level
  | Expectile level => Plain.Expectile level
  | Huber delta => Plain.Huber delta
  | SILF eps beta => Plain.SILF eps beta
  | Poisson => Plain.Poisson
  | Bernoulli => Plain.Bernoulli
  | _ => Plain.Squared   (* The checker refuses any other than Squared in a sum. *)
  end.

Definition stated (data : Data) : Plain.problem := {|
  Plain.key_y := Data_y data;
  Plain.key_weights := given_of (map given_of (Data_weights data));
  Plain.key_x := Data_x data;
  Plain.key_edges := Data_edges data;
  Plain.key_loss :=
    match Data_loss data with
    | [Chebyshev] => Plain.Chebyshev
    | [Quadratic matrix] => Plain.Quadratic matrix
    | losses => Plain.Summed (given_of (map pointwise losses))
    end;
  Plain.key_increasing := Data_increasing data;
  Plain.key_ties :=
    if (Data_ties data =? "tertiary")%string then Plain.Tertiary
    else if (Data_ties data =? "primary")%string then Plain.Primary
    else Plain.Secondary;
  Plain.key_lower := given_of (Data_lower data);
  Plain.key_upper := given_of (Data_upper data);
  Plain.key_min_slope := given_of (Data_min_slope data);
  Plain.key_shape :=
    match Data_shape data with
    | ISOTONIC => Plain.Isotonic | UNIMODAL => Plain.Unimodal | CONVEX => Plain.Convex |
      CONCAVE => Plain.Concave
    | NEARLY_ISOTONIC => Plain.NearlyIsotonic
    | NEARLY_CONVEX => Plain.NearlyConvex | NEARLY_CONCAVE => Plain.NearlyConcave
    end;
  Plain.key_mode := Data_mode data;
  Plain.key_lam := Data_lam data;
  Plain.key_smooth := Data_smooth data |}.
