# `make bench`. YAML reads 1.0e-8 as a number, but 1e-8 as text.
# The variable ALMPREC_BENCH may name a file whose sections replace those of this one.
# Times and their limits are CPU seconds.

# Parts run side by side, one to a core, and those under `first` start first, as they take longest.
# Those under `alone` have the machine to themselves: they are bound by memory, or read the wall clock.
schedule:
  first: [practice, applications, rules, tools, maros_meszaros, planted, small, values]
  alone: [growth, startup, linear, apply, membranes, setup]
  minutes: 20         # on the wall clock, after which a part is given up

# The CUTEst benchmark. Each run may override any of these.
defaults:
  solvers: [almprec, almprec-gradients, ipopt, slsqp, trust-constr, nlopt]
  time_limit: 10      # seconds for each solve
  limits: {trust-constr: 1, nlopt: 1} # less for the peers that would fill the run
  repeats: 3          # a solve is timed up to this often,
  repeat_below: 0.1   # while it has taken fewer seconds than this in all
  seed: null          # a number moves each start by up to spread × max(1, |x|)
  spread: 0.1

# `problems` names a file in data/benchmarks/, and `only: [HS71, BT3]` would pick from it.
runs:
  small: {problems: small}
  medium: {problems: medium, solvers: [almprec, ipopt], time_limit: 30}
  other: {problems: other, solvers: [almprec, almprec-gradients, ipopt]}
  perturbed: {problems: small, solvers: [almprec, ipopt], seed: 1}
  medium-gradients: {problems: medium, solvers: [almprec-gradients, ipopt-gradients], time_limit: 20}
  unconstrained: {problems: unconstrained, solvers: [almprec-gradients, l-bfgs-b]}
  unconstrained-large: {problems: unconstrained-large, solvers: [almprec-gradients, l-bfgs-b]}
  values: # no derivative at all, and evaluations are counted
    {problems: small, solvers: [almprec-values, slsqp-values, slsqp-values-default], count: true, repeats: 1}

# Solved first and untimed. almprec's compiled kernels load one by one, so it needs each path taken.
warm_up:
  almprec: &paths [HS71, HS118, "GILBERT:300", "CVXQP1:200", "DTOC4:200"]
  almprec-gradients: *paths
  almprec-values: [HS71, HS118]
  l-bfgs-b: [HS1]
  others: [HS71]

# almprec runs with its defaults; Ipopt's options are in src/benchmarks/peers/ipopt.py.
options:
  slsqp: &slsqp {ftol: 1.0e-10, maxiter: 3000}
  slsqp-values: *slsqp
  # Its own gtol, which is the judge's too. Its test on f would stop it short of that.
  l-bfgs-b: {ftol: 1.0e-15, maxiter: 100000, maxfun: 100000}
  trust-constr: {maxiter: 3000}
  nlopt: {constraint_tol: 1.0e-8, ftol_rel: 1.0e-12, xtol_rel: 1.0e-10, maxeval: 100000}

# How `python -m benchmarks.held_out` makes data/benchmarks/other.csv.
held_out:
  draw: {count: 150, seed: 0, max_n: 100, excluding: [small, medium]}
  best_f: {solvers: [ipopt, slsqp, nlopt], time_limit: 3, repeats: 1}

# How `python -m benchmarks.unconstrained` makes the lists of these names. `n` is a range.
unconstrained:
  draw:
    unconstrained: {count: 80, n: [1, 100], seed: 0, seconds: 2}
    unconstrained-large: {count: 24, n: [201, 1500], seed: 0, seconds: 3}
  best_f: {solvers: [ipopt, l-bfgs-b], time_limit: 1, repeats: 1}

# Many variables and few dense constraints, on grids of k^d points.
large:
  timing: {time_limit: 300, repeats: 3, repeat_below: 5}
  rho: 1.0e+4
  rtol: 1.0e-8
  m: [20, 100]
  grids:
    - {k: 64, d: 3, peers: [pyamg]}
    - {k: 300, d: 2, peers: [pyamg, splu]}
  matrices: [494_bus, 1138_bus, bcsstk08, bcsstk14, bcsstk18]
  matrix_peers: [pyamg, splu]
  apply: {k: 64, d: 3}
  membranes: # `rebuilding` is almprec with update="always"
    - {k: 10, d: 3, peers: [ipopt]}
    - {k: 16, d: 3, peers: [ipopt]}
    - {k: 24, d: 3, peers: [ipopt]}
    - {k: 32, d: 3, peers: [ipopt, rebuilding]}
    - {k: 46, d: 3, peers: [rebuilding]}
    - {k: 100, d: 3, peers: []}
    - {k: 30, d: 2, peers: [ipopt]}
    - {k: 100, d: 2, peers: [ipopt]}
    - {k: 300, d: 2, peers: [ipopt, rebuilding]}
    - {k: 1000, d: 2, peers: []}
  setup: [{k: 316, d: 2}, {k: 1000, d: 2}]

# The families of src/benchmarks/families. `only: [wide_lp]` would pick from them.
applications:
  seed: 0
  sizes: {}             # by family, in place of its default
  timing: {time_limit: 80, repeats: 3, repeat_below: 1.5}
  patience: 1.5         # a general peer is stopped at this many times the best one's time
  first_order_limit: 20 # for a peer that gets no Hessian
  solvers: [almprec, almprec-stated, piqp, by-hand, mma, ipopt, libsvm]
  warm_up_sizes: {n: 300, k: 8, N: 50, buses: 118, days: 300, hidden: 4}
  warm_up_steps: 30
  tighter: {ipopt: {tol: 1.0e-10}, uno: {dual_tolerance: 1.0e-10}} # after a success that falls short
  options:              # of a list of alternatives, the fastest counts on each problem
    ipopt: # QAMD is the better ordering with dense rows, and the worse on a mesh
      - &qamd {mu_strategy: adaptive, mumps_pivot_order: 6}
      - {mu_strategy: adaptive}
    mma: &mma {ftol_rel: 1.0e-6, maxeval: 100000}
    by-hand: &by-hand {rho: 1.0, rounds: 30, l-bfgs-b: {ftol: 1.0e-10, gtol: 1.0e-8}}

held_out_applications: {timing: {time_limit: 40, repeats: 3, repeat_below: 1.5}}

# The problems of src/benchmarks/practice, with these changes to the settings of `applications`.
practice:
  timing: {time_limit: 30, repeats: 3, repeat_below: 1.5}
  first_order_limit: 15
  solvers: [almprec, almprec-cold, piqp, ipopt-casadi, by-hand, mma, ipopt, uno, slsqp]
  loop: 100 # problems, where a case is a loop
  options:
    ipopt: [{mu_strategy: adaptive}, {mu_strategy: monotone}, *qamd]
    ipopt-casadi:
      - &warm
        warm_start_init_point: "yes"
        warm_start_bound_push: 1.0e-6
        warm_start_slack_bound_push: 1.0e-6
        warm_start_mult_bound_push: 1.0e-6
        mu_init: 1.0e-6
      - {<<: *warm, mu_strategy: adaptive}
      - {mu_strategy: adaptive}
      - {mu_strategy: monotone}
    mma: *mma
    by-hand: *by-hand
    slsqp: *slsqp

# Other instances of a family that is not convex, with these changes to `applications`.
seeds: {only: [topology], seeds: [1, 2, 3], solvers: [almprec, mma], first_order_limit: 60}

# Each pair is a problem of src/benchmarks/neighbour_problems.py, and the arguments of its two sides.
# The sizes lie on both sides of the thresholds of almprec.solver.settings, and of `Problem.small`.
neighbours:
  timing: {time_limit: 20, repeats: 3, repeat_below: 1}
  warm_up_steps: 30
  warm_up:
    - {problem: mesh, k: 16, ties: 1}
    - {problem: projection, n: 300, m: 60, entries: 4}
    - {problem: projection, n: 300, m: 5}
  constraints:
    a tie on a 28³ mesh: [{problem: mesh, k: 28}, {ties: 0}, {ties: 1}]
    "`thomson`, 500 or 510 charges": [{problem: practice, name: thomson}, {size: 500}, {size: 510}]
    50 short rows: [{problem: projection, n: 2000, entries: 4}, {m: 50}, {m: 51}]
    500 short rows: [{problem: projection, n: 2000, entries: 4}, {m: 500}, {m: 501}]
    500 full rows: [{problem: projection, n: 1000}, {m: 500}, {m: 501}]
    n full rows: [{problem: projection, n: 300}, {m: 300}, {m: 301}]
    150 variables and rows: [{problem: projection, n: 50}, {m: 100}, {m: 101}]
    n/2 full rows: [{problem: projection, n: 200}, {m: 100}, {m: 101}]
    200 short rows, sparse Hessian:
      [{problem: projection, n: 5000, entries: 4, given: sparse}, {m: 200}, {m: 201}]
    n/20 full rows, sparse Hessian: [{problem: projection, n: 2000, given: sparse}, {m: 100}, {m: 101}]
    n/20 full rows, full Hessian: [{problem: projection, n: 1000, given: full}, {m: 50}, {m: 51}]
    0.6n full rows, sparse Hessian: [{problem: projection, n: 1000, given: sparse}, {m: 600}, {m: 601}]
    n/20 entries in each row:
      [{problem: projection, n: 1000, m: 700, given: sparse}, {entries: 49}, {entries: 51}]
    30 variables, values alone: [{problem: projection, m: 5, given: values}, {n: 30}, {n: 31}]
    200 variables: [{problem: projection, m: 10}, {n: 200}, {n: 201}]
    200 variables, sparse Hessian: [{problem: projection, m: 10, given: sparse}, {n: 200}, {n: 201}]
  derivatives: # the second side has more
    "`d_optimal` with its Hessian":
      [{problem: practice, name: d_optimal, size: 12}, {hessian: false}, {hessian: true}]
    "`swing_up` with its Hessian":
      [{problem: practice, size: 300}, {name: swing_up_gradients}, {name: swing_up}]
    mixed units with `hessp`: [{problem: mixed_units, n: 1000}, {given: gradient}, {given: hessp}]
  interrupted: # a problem, and options of `minimize`
    in a projection: [{problem: projection, n: 2000, m: 500}, {time_limit: 0.1}]
    among short rows: [{problem: projection, n: 2000, m: 500, entries: 4}, {time_limit: 0.01}]
    on a mesh: [{problem: mesh, k: 64, ties: 1}, {time_limit: 0.5}]
    in a factorization: [{problem: mesh, k: 32, ties: 1}, {time_limit: 0.5, aux: exact}]

# Each family whose Hessian is not full, at its default size and with ten times the variables.
# `topology` ends at its default, as its filter is made from all n² distances.
growth:
  timing: {time_limit: 60, repeats: 1, repeat_below: 0}
  sizes:
    factor_portfolio: [20000, 200000]
    lifted_portfolio: [20000, 200000]
    linear_svm: [50000, 500000]
    survey_weights: [100000, 1000000]
    allocation: [200000, 2000000]
    wide_lp: [50000, 500000]
    contact: [120, 380]
    condensate: [200, 632]
    topology: [10, 32]
    fair_classifier: [20000, 200000]
    deblur: [128, 405]

# The front ends and the reusable solver. The sizes of the last three are finite elements, buses and
# points of the frontier.
tools:
  seed: 0
  timing: {time_limit: 60, repeats: 3, repeat_below: 1.5}
  sizes:
    {portfolio: 20000, svm: 15000, lasso: 15000, tall_lasso: 15000, reactor: 1000, power_flow: 1354, frontier: 100}
  ipopt: [{mu_strategy: adaptive}, {mu_strategy: monotone}]

# Each rule of the solver, with the names in almprec.solver and the values that switch it off.
rules:
  problems: small
  first: null # or only so many of that list
  practice: {swing_up: 100, nmpc_car: 50, power_flow: 300}
  timing: {time_limit: 5, repeats: 1, repeat_below: 0}
  "off":
    second-order corrections: {methods.interior_point.search._CORRECTIONS: 0}
    quality function: {methods.interior_point.direction._BLOCKED: 0}
    μ waits for the errors: {methods.interior_point.direction._AHEAD: 0}
    slack reset: {methods.interior_point.path._ROOM: .inf}
    row weights: {methods.interior_point.path.Path.weigh_rows: null}
    proximal term: {methods.interior_point.path._MOST_PROXIMAL: 0}
    restarts from the point reached: {settings.DESCENTS: 0}
    restarts near x0: {settings.FRESH_STARTS: []}
    runs after a refused certificate: {settings.RESCALINGS: 0}
  off_without_hessians:
    self-scaling of BFGS: {hessians.bfgs._SCALING: 1}
    second-order corrections in SQP: {methods.sqp.search._CORRECTIONS: 0}
    slight corrections wait for the next step: {methods.sqp.search._SLIGHT: 0}
    resets of B: {methods.sqp.iteration._RESETS: 0}

# Problems with a known answer. The sizes lie on both sides of the switch to sparse methods.
planted:
  first_seed: 100000
  timing: {time_limit: 5, repeats: 1, repeat_below: 0}
  suites:
    small: {sizes: [3, 50, 200], count: 300}
    large: {sizes: [201, 201, 1000, 5000], count: 120}
    scaled: {sizes: [3, 50, 200], count: 240, scaled: true}
    large and scaled: {sizes: [201, 201, 1000], count: 120, scaled: true}
    a constant in f: {sizes: [3, 50, 201], count: 120, offset: 1.0e+6}
    from the solution: {sizes: [3, 50, 201], count: 120, from_the_solution: true}

startup: {calls: [small, membrane, gradients, products, full, linear], time_limit: 120}

# The files are taken from `folder`. One that is missing is fetched into it: from ALMPREC_MIRROR or
# a folder maros-meszaros beside that, and else, unless ALMPREC_OFFLINE is set, from `url`.
maros_meszaros:
  folder: data/inputs/maros-meszaros
  url: https://raw.githubusercontent.com/osqp/osqp_benchmarks/5c79e870c4bd697383f66f5dff26aea29dc1ebfa/problem_classes/maros_meszaros_data/{name}.mat
  download: {timeout: 5, deadline: 120}
  timing: {time_limit: 20, repeats: 3, repeat_below: 0.1}
  warm_up_steps: 30
  options:
    ipopt: [{mu_strategy: adaptive}, {mehrotra_algorithm: "yes"}]
