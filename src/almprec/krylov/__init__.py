"""CG and MINRES, with one stopping rule: ‖b − Ax‖ ≤ rtol·‖b‖, confirmed on the true residual."""

from almprec.krylov.conjugate_gradients import cg
from almprec.krylov.minimal_residual import minres
from almprec.krylov.stopping import KrylovResult, KrylovStatus

__all__ = ["KrylovResult", "KrylovStatus", "cg", "minres"]
