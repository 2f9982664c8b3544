(* Write Program.v as OCaml, in program.ml. Every directive here is trusted, so there are few of them.

   Natural numbers and integers all become Zarith's integers, which do not overflow. ExtrOcamlBasic maps
   booleans, pairs, options and lists to OCaml's own. The strings are only the texts of complaints. *)

Require Import Program.
From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlNativeString.

Extract Inductive nat => "Big.t" [ "Big.zero" "Big.succ" ]
  "(fun zero succ n -> if Big.sign n = 0 then zero () else succ (Big.pred n))".
Extract Inductive positive => "Big.t"
  [ "(fun p -> Big.succ (Big.add p p))" "(fun p -> Big.add p p)" "Big.one" ]
  "(fun odd even one p -> if Big.equal p Big.one then one () else
     if Big.is_odd p then odd (Big.shift_right p 1) else even (Big.shift_right p 1))".
Extract Inductive Z => "Big.t" [ "Big.zero" "" "Big.neg" ]
  "(fun zero pos neg z -> if Big.sign z = 0 then zero () else if Big.sign z > 0 then pos z else neg (Big.neg z))".

Extract Constant Init.Nat.add => "Big.add".
Extract Constant Init.Nat.sub => "(fun a b -> Big.max Big.zero (Big.sub a b))".
Extract Constant Nat.eqb => "Big.equal".
Extract Constant Nat.leb => "Big.leq".
Extract Constant Pos.of_succ_nat => "Big.succ".
Extract Constant Pos.mul => "Big.mul".
Extract Constant Z.add => "Big.add".
Extract Constant Z.mul => "Big.mul".
Extract Constant Z.gcd => "Big.gcd".
Extract Constant Z.div => "(fun a b -> if Big.sign b = 0 then Big.zero else Big.fdiv a b)".
Extract Constant Z.compare => "(fun a b -> if Big.lt a b then Lt else if Big.gt a b then Gt else Eq)".

Extraction "program.ml" check_fit check_path.
