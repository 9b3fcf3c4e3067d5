"""Functions that are not smooth where a run has stalled: `abs`, `max`, a sort, a norm at zero."""

from almprec.alm.kinks.bundle import settle
from almprec.alm.kinks.detection import find

__all__ = ["find", "settle"]
