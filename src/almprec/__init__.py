"""A preconditioned Augmented Lagrangian solver."""

from almprec._linear import preconditioner, solve

__all__ = ["preconditioner", "solve"]
