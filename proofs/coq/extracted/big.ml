include Z (* Zarith's integers, under a name that the extracted code does not use for a module of its own. *)
