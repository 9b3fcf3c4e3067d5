"""A preconditioned Augmented Lagrangian solver."""
