"""The quadratic model of a problem at a point, on some of its variables."""

from almprec._types import Array, Index
from almprec.model.hessian import Hessian
from almprec.model.jacobian import Jacobian
from almprec.model.problem import Point, Problem


class Quadratic(Problem):
    """H and A are the Hessian and the Jacobian on the variables W; the others stay as they are."""

    def __init__(self, point: Point, H: Array, A: Array, W: Index) -> None:
        whole = point.problem
        self.point, self.H, self.A, self.J = point, H, A, Jacobian([A])
        self.x0, self.g = point.x[W], point.gradient[W]
        self.lower, self.upper = whole.lower[W], whole.upper[W]
        self.c_lower, self.c_upper = whole.c_lower, whole.c_upper
        self.n, self.m = W.size, whole.m

    def values(self, x: Array) -> tuple[float, Array]:
        d = x - self.x0
        return self.point.f + float(d @ (self.g + self.H @ d / 2)), self.point.c + self.A @ d

    def gradient(self, point: Point) -> Array:
        return self.g + self.H @ (point.x - self.x0)

    def jacobian(self, point: Point) -> Jacobian:
        return self.J

    def hessian(self, point: Point, sigma: float, y: Array) -> Hessian:
        return Hessian(sigma * self.H)
