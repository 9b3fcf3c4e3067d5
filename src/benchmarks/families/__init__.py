"""Problems with many variables and few dense constraints, each written as its users would write it.

A family takes a size and a seed, and returns a `Case`. The data are synthetic; the structure and
the scaling follow the field.
"""

from collections.abc import Callable

from benchmarks.families import fields, learning, portfolios, resources
from benchmarks.families.case import Case

FAMILIES: dict[str, Callable[..., Case]] = {
    family.__name__: family
    for family in (
        portfolios.factor_portfolio,
        portfolios.lifted_portfolio,
        portfolios.dense_portfolio,
        learning.kernel_svm,
        learning.linear_svm,
        resources.survey_weights,
        resources.allocation,
        resources.wide_lp,
        learning.unmixing,
        fields.contact,
        fields.condensate,
        learning.mixture,
        fields.topology,
        learning.fair_classifier,
        fields.deblur,
    )
}
