"""A problem from the arguments of `scipy.optimize.minimize`, in any of the forms it takes."""

from almprec.problems.scipy_input.derivatives import Hessian, Jacobian
from almprec.problems.scipy_input.problem import Point, Problem

__all__ = ["Hessian", "Jacobian", "Point", "Problem"]
