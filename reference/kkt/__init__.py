"""The checker, and the certificates that it checks. Nothing here imports a solver.

Start with constraints.py, which writes every convex problem as a loss plus linear constraints, then
checker.py, which tests the Karush-Kuhn-Tucker (KKT) conditions. plain.py and prepared.py lead from a
certificate's file to what those two read.
"""
