"""SciPy's `workers`: the evaluations of f for one gradient, side by side."""

import multiprocessing
import pickle
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from numbers import Integral
from typing import Any

Mapper = Callable[..., Iterable[Any]]


def mapper(workers: Any, task: Any, resources: ExitStack) -> Mapper | None:
    """None for one evaluation after another. A pool of our own ends with `resources`."""
    if workers is None or callable(workers):
        return workers
    if not isinstance(workers, Integral) or not (workers == -1 or int(workers) > 0):
        raise ValueError(
            f"workers must be a positive integer, -1 or a function like map, not {workers!r}"
        )
    if workers == 1:
        return None
    try:
        pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            f"with workers={workers}, fun and args must be picklable: define fun at the top of a "
            f"module, or pass the map of a thread pool ({error})"
        ) from None
    pool = multiprocessing.Pool(None if workers == -1 else int(workers))
    return resources.enter_context(pool).map
