"""The thresholds that decide what runs, and for how long.

A constant of one algorithm's own formulas stands beside that algorithm. These are read as
`settings.NAME` at each use, so that `benchmarks.rules` can switch a rule off.
"""

import math

# Routes ------------------------------------------------------------------------------------------

# Steps that predict the active bounds are fewer than interior ones, but less sure where many
# constraints interlock. Constraints are few up to this number, with so many variables for each.
FEW_CONSTRAINTS, VARIABLES_PER_CONSTRAINT = 200, 20
# With more variables and rows together, and a row for every second variable, SQP's quadratic
# program costs several times what differences of the gradients do.
SQP_UNKNOWNS = 150
# Each step of the limited-memory method takes dense factorizations of this order.
LIMITED_MEMORY_ROWS = 500
# With more sparse rows, those cost more than an interior step with a sparse factorization does.
SPARSE_ROWS = 50
# A Hessian from values alone takes 2n² of them. Beyond this n, that is too dear even for a restart.
DIFFERENCED_VARIABLES = 30


def are_few(rows: int, n: int) -> bool:
    return rows <= min(FEW_CONSTRAINTS, n / VARIABLES_PER_CONSTRAINT)


# Linear systems ----------------------------------------------------------------------------------

LARGEST_DENSE = 12_000  # unknowns: more than a gigabyte
MANY_ROWS = 0.6  # times n: with so many full rows, B costs more than a dense H
FULL_ROWS = 0.05  # the share of J's entries with which many rows fill a sparse factor

# Budgets, in steps. A run that needs more is likely to do better from a fresh start. --------------

STEPS = 300
STEPS_PER_VARIABLE = 10  # more for dense BFGS, which learns one direction in each
ACTIVE_SET_STEPS = 40  # those that have not found the active bounds by then seldom do
FINISHING_STEPS = 50  # to go on from a point that is almost a solution
FEASIBILITY_STEPS = 100  # without f, to see if any point is feasible

# Bound pushes: the distance from a start to its bounds, in units of x -----------------------------

BOUND_PUSH = 1e-2  # a bound that hides the way out traps any local method, so start well clear
RESTART_PUSH = 1e-4  # keeps most of what the last run has found
LEAST_PUSH = 1e-10  # a barrier needs only to be inside
WIDEST_PUSH = 0.1  # of a restart from far away

# A new x₀ is an update of a warm start if it is within so many times that one's distance from the
# constraints. It is then unlikely to lie in another basin.
UPDATE_RADIUS = 10.0

# Restarts ----------------------------------------------------------------------------------------

REFITS = 4  # of the finite differences, in one attempt
RESCALINGS = 10  # of a solution's surroundings; each gains a few orders of magnitude
DESCENTS = 10  # restarts from the point reached, on the way down from a pole
OUTDATED_SLOPE = 1e-10  # of a function, in its unit: at such a slope that unit has lost its meaning
NEARLY_FEASIBLE = 1e-4  # a violation from which a slow run is worth going on with
OFF_SADDLE = 0.01  # in units of x: how far from a saddle point the next run starts
# How far from x₀, in units of x, with what factor on ρ, and for how many steps. A larger ρ keeps
# clear of infeasible traps that a low f draws towards.
FRESH_STARTS: tuple[tuple[float, float, float], ...] = (0.1, 1e2, 500), (1.0, 1e4, math.inf)
