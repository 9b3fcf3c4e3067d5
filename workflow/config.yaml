# Every grid, seed and limit of the experiments. config.schema.yaml says what each key may hold.
# Override values with `--config KEY=VALUE` or `--configfile FILE`; see docs/workflow.md.

# Set one of these three to redo the tables that depend on it, into a folder under custom/.
aux: null # another back end, in place of each table's own
matrices: [] # your Matrix Market files
problems: [] # CUTEst problems, as NAME or NAME:SIZE
aux_options: {} # further arguments for that back end's build()
folder: null # where to write, if not the default

cutest: auto # auto, pycutest or s2mpj

# Downloads. ALMPREC_MIRROR and ALMPREC_OFFLINE override the first two.
mirror: null
offline: false # if true, only the mirror is asked
download:
  timeout: 5 # seconds of silence
  deadline: 120 # seconds for one file
  matrices:
    - "https://sparse.tamu.edu/MM/HB/{name}.tar.gz"
    - "https://math.nist.gov/pub/MatrixMarket2/Harwell-Boeing/{set}/{name}.mtx.gz"
  sif:
    - "https://bitbucket.org/optrove/sif/raw/master/{name}.SIF"

# The digest is of the parsed matrix (reproduction.plumbing.fetch.digest), since the sources' headers differ.
collection:
  bcspwr01: {set: bcspwr, digest: c2fd4d15808262bec3d3f6c52071c365c36d50153175bc5db684c45f67b945ad}
  bcspwr02: {set: bcspwr, digest: f3a64b16862450eeb5d16a74c33b91cd9ec03f29692c6a2e9a7a8e6e9339856d}
  bcsstm03: {set: bcsstruc1, digest: 9494ad18e9a371d4400b5f52d55204e55a7e3997ec00dfc8d8443c04d133ec5d}
  494_bus: {set: psadmit, digest: ac6b00750ca1fdeb5081bacdd03cbf4eda0e459b4f65293b687437af1d530183}
  1138_bus: {set: psadmit, digest: a5f782b836b4f2b76938a61d7c57bbebc043ad80c98c02d2f2e5530c52110ad9}
  bcsstk08: {set: bcsstruc1, digest: 2bf3dc7d7097e7241807e3ef6d73231d9a2eb3d54ecaeb16f734f572bec610e2}
  bcsstk14: {set: bcsstruc2, digest: fc1532ac743206384212cc2a654670cccf4e54acd5a61ac6382d52e77f778259}
  bcsstk18: {set: bcsstruc2, digest: 7124b0fbeb1449f360e925708bb3ec79a9277ba8e47c6c7aa7b28ab1505b6b75}

# Linear algebra ---------------------------------------------------------------------------------

seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
linear:
  condition: 1.0e+4 # of a random M, whose largest eigenvalue is 1
  lambda_min: 0.1 # an M that is not positive definite is shifted to this smallest eigenvalue
  rtol: 1.0e-8
  max_iterations: 2000 # a longer run is "n/c"

table1:
  aux: sainv
  n: 100
  nonzeros: 10 # in a row of M, on average
  rho: [1.5, 15.5, 154.8, 1548.3, 15483]
  cases:
    - {m: 10, tau: [0.1, 0.001]}
    - {m: 50, tau: [0.1, 0.01]}

figure1:
  rho: 154.8 # Table 1's spectra at the nearest rho, for the first seed

table2:
  aux: sainv
  cases:
    - {n: 1000, nonzeros: 3.0, m: 1, tau1: 0.05, tau2: 0.075, rho: [1, 100, 1000]}
    - {n: 1000, nonzeros: 2.4, m: 100, tau1: 0.1, tau2: 0.1, rho: [100]}
    - {n: 1000, nonzeros: 2.4, m: 50, tau1: 0.1, tau2: 0.1, rho: [1, 100]}
    - {n: 2000, nonzeros: 1.9, m: 1, tau1: 0.05, tau2: 0.075, rho: [1, 1000]}
    - {matrix: bcspwr01, m: 20, tau1: 0.1, tau2: 0.1, rho: [1, 1.0e+4]}
    - {matrix: bcspwr01, m: 1, tau1: 0.18, tau2: 0.18, rho: [1, 100, 1.0e+4, 1.0e+5]}
    - {matrix: bcspwr02, m: 1, tau1: 0.18, tau2: 0.18, rho: [1, 100, 1.0e+4, 1.0e+6]}
    - {matrix: bcspwr02, m: 10, tau1: 0.1, tau2: 0.1, rho: [1, 1.0e+4]}
    - {matrix: bcspwr02, m: 30, tau1: 0.1, tau2: 0.1, rho: [1, 10]}
    - {matrix: bcsstm03, m: 1, tau1: 0.7, tau2: 0.7, rho: [1, 1.0e+6, 1.0e+7]}
  own: # for each of `matrices`
    - {m: 1, tau1: 0.1, tau2: 0.1, rho: [1, 100, 1.0e+4]}
    - {m: 10, tau1: 0.1, tau2: 0.1, rho: [1, 100, 1.0e+4]}

figure2:
  aux: exact
  nonzeros: 5
  decades: 2 # that the norms of V's columns span
  rho: [0.01, 1, 100, 1.0e+4]
  cases:
    - {n: 20, m: 8}
    - {n: 50, m: 20}

theory: # Theorem 3 and its consequences
  aux: sainv
  tau: 0.18
  rho: [1, 100, 1.0e+4, 1.0e+6]
  cases:
    - {n: 50, nonzeros: 5}
    - {matrix: bcspwr02}

# Optimization -----------------------------------------------------------------------------------
# A run is a problem, a method, and any options of almprec.minimize that differ from `alm`.
# RING-n is the stand-in for the paper's C4; `paper` is the row's name there.

alm:
  aux: ilu
  tau: 1.0e-7
  tol: 1.0e-8
  maxiter: 100 # outer iterations, and
  max_inner: 10000 # inner ones in all: the limits behind "n/c"
  updates: tight
updates:
  tight: {delta_m: 0.01, delta_v: 0.01}
  lax: {delta_m: 0.5, delta_v: 0.5}

judge: # what a run must reach, measured outside the solver
  violation: 1.0e-6
  kkt: 1.0e-5
  objective: 1.0e-6 # relative to max(1, |optimum|)
optima: # from Ipopt and a KKT check
  BT3: 4.09302326
  BT8: 1
  BT9: -1
  BT11: 0.82489178
  BT12: 6.18811881
  HS48: 0
  MAKELA4: 0
  AIRPORT: 47952.70168
  EXTRASIM: 1
  HS41: 1.92592593
  HS63: 961.715172
  HS90: 1.36265682
  HS105: 1136.307304
  HS111: -47.7610909
  HS112: -47.7610909
  LOOTSMA: 1.41421356

table3:
  shared: {problem: RING-10, method: QN, relax: or}
  runs:
    - {delta_m: 0.1, delta_v: 0.1, eps_v: 0.01, tau: 1.0e-6}
    - {delta_m: 0.1, delta_v: 0.01, eps_v: 0.01, tau: 1.0e-6}
    - {delta_m: 0.1, delta_v: 0.01, eps_v: 0.001, tau: 1.0e-6}
    - {delta_m: 0.1, delta_v: 0.01, eps_v: 0.001, tau: 1.0e-9}
    - {delta_m: 0.01, delta_v: 0.01, eps_v: 0.001, tau: 1.0e-6}
    - {delta_m: 0.2, delta_v: 0.01, eps_v: 0.001, tau: 1.0e-9}
    - {delta_m: 0.2, delta_v: 0.01, eps_v: 0.005, tau: 1.0e-9}
    - {delta_m: 0.5, delta_v: 0.01, eps_v: 0.005, tau: 1.0e-6}
    - {delta_m: 0.5, delta_v: 0.5, eps_v: 0.1, tau: 1.0e-3}
    - {delta_m: 0.5, delta_v: 0.5, eps_v: 0.01, tau: 1.0e-6}
    - {delta_m: 0.5, delta_v: 0.005, eps_v: 0.001, tau: 1.0e-3}
    - {delta_m: 0.05, delta_v: 0.01, eps_v: 0.001, tau: 1.0e-9}
    - {update: outer, relax: none}
    - {update: once, relax: none}
    - {krylov: direct, relax: none}

table4:
  shared: {problem: RING-10, method: QN}
  runs:
    - {rho: 100, delta_m: 0.1, delta_v: 0.1, count_plain: true}

table5:
  shared: {count_plain: true}
  own: [NW, QN] # the methods for each of `problems`
  runs:
    - {problem: RING-10, paper: C4-1, method: NW, updates: lax}
    - {problem: RING-10, paper: C4-1, method: NW}
    - {problem: RING-10, paper: C4-1, method: QN, updates: lax}
    - {problem: RING-10, paper: C4-1, method: QN}
    - {problem: RING-10, paper: C4-R-10, method: QN, rho: 100}
    - {problem: RING-20, paper: C4-R-20, method: QN, rho: 100}
    - {problem: RING-25, paper: C4-R-25, method: QN, rho: 100}
    - {problem: BT3, method: NW}
    - {problem: BT3, method: NW, updates: lax}
    - {problem: BT3, method: QN}
    - {problem: BT3, method: QN, updates: lax}
    - {problem: BT8, method: NW}
    - {problem: BT8, method: QN}
    - {problem: BT11, method: NW, updates: lax}
    - {problem: BT11, method: NW}

table6:
  shared: {}
  own: [SG, PSG]
  runs:
    - {problem: RING-10, paper: C4-1, method: [SG, PSG]}
    - {problem: [BT3, BT8, BT9, BT11, BT12, HS48, MAKELA4], method: [SG, PSG]}

table7:
  shared: {}
  own: [SPG, PSPG]
  runs:
    - {problem: AIRPORT, method: [SPG, PSPG]}
    - {problem: AIRPORT, method: PSPG, updates: lax}
    - {problem: [EXTRASIM, HS41, HS63, HS90, HS105], method: [SPG, PSPG]}
    - {problem: HS105, method: PSPG, updates: lax}
    - {problem: HS111, method: [SPG, PSPG]}
    - {problem: HS111, method: PSPG, updates: lax}
    - {problem: [HS112, LOOTSMA], method: [SPG, PSPG]}

proposals: # what the paper proposes and does not test
  shared: {problem: [RING-25, BT11, MAKELA4, HS118, AIRPORT, HS111], method: NW}
  runs:
    - {label: "all columns, as given"}
    - {label: "ordered by infeasibility", order: true}
    - {label: "K = 2 most infeasible", max_columns: 2}
    - {label: "K = 8 most infeasible", max_columns: 8}
    - {label: "norm > 0.01 or infeasible", relax: or, eps_v: 0.01, eps_c: 0.001}
    - {label: "norm > 10 or infeasible", relax: or, eps_v: 10, eps_c: 0.001}
    - {label: "norm > 0.01 and infeasible", relax: and, eps_v: 0.01, eps_c: 0.001}
    - label: M = σI, with P
      problem: &fewer [RING-25, BT11, MAKELA4, AIRPORT, HS111]
      method: GN
      update: always
    - {label: "M = σI, with QNCGNA", problem: *fewer, method: GN, preconditioner: qncgna}
    - {label: "PSPG from the start", problem: *fewer, method: PSPG}
    - {label: "PSPG once nearly feasible", problem: *fewer, method: PSPG, activate_below: 0.01}

variants: # every back end, with its default options
  backends: [] # empty for all of them
  matrices: [bcspwr01, bcspwr02, bcsstm03, 494_bus, 1138_bus, bcsstk08, bcsstk14, bcsstk18]
  m: [1, 5, 20]
  rho: [1, 1.0e+4]
  max_iterations: 1000
  problems: [RING-500, AIRPORT, HS111, BT11]
  method: NW
  time_limit: 30 # seconds for one case, after which the back end counts as hung
