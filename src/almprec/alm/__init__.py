"""The Augmented Lagrangian method: Algorithm 1 in `outer`, and the solvers for its sub-problems."""
