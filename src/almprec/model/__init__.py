"""The problem as the solver sees it, whatever form it was given in."""

from almprec.model.hessian import Hessian
from almprec.model.jacobian import Jacobian
from almprec.model.problem import Point, Problem

__all__ = ["Hessian", "Jacobian", "Point", "Problem"]
