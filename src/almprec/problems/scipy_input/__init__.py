"""A problem from the arguments of `scipy.optimize.minimize`, in any of the forms it takes."""

from almprec.problems.scipy_input.problem import ScipyProblem as read_problem

__all__ = ["read_problem"]
