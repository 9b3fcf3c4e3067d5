# `make bench`. YAML reads 1.0e-8 as a number, but 1e-8 as text.
# The variable ALMPREC_BENCH may name another file to use instead of this one.

# The CUTEst benchmark. Each run may override any of these.
defaults:
  solvers: [almprec, almprec-gradients, ipopt, slsqp, trust-constr, nlopt]
  time_limit: 10      # seconds for each solve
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

# Solved first and untimed. almprec's compiled kernels load one by one, so it needs each path taken.
warm_up:
  almprec: &paths [HS71, HS118, "GILBERT:300", "CVXQP1:200", "DTOC4:200"]
  almprec-gradients: *paths
  others: [HS71]

# almprec runs with its defaults; Ipopt's options are in benchmarks/ipopt.py.
options:
  slsqp: {ftol: 1.0e-10, maxiter: 3000}
  trust-constr: {maxiter: 3000}
  nlopt: {constraint_tol: 1.0e-8, ftol_rel: 1.0e-12, xtol_rel: 1.0e-10, maxeval: 100000}

# How `python -m benchmarks.held_out` makes data/benchmarks/other.csv.
held_out:
  draw: {count: 150, seed: 0, max_n: 100, excluding: [small, medium]}
  best_f: {solvers: [ipopt, slsqp, nlopt], time_limit: 3, repeats: 1}

# Many variables and few dense constraints, on grids of k^d points.
large:
  timing: {time_limit: 300, repeats: 3, repeat_below: 10}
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
