# Every key of format 1, on cases that take seconds.
aux: null
matrices: []
problems: []
aux_options: {}
folder: null
cutest: s2mpj
mirror: null
offline: true
download:
  timeout: 1
  deadline: 10
  matrices: ["http://127.0.0.1:9/{set}/{name}.mtx.gz"]
  sif: ["http://127.0.0.1:9/{name}.SIF"]
collection:
  bcspwr01: {set: bcspwr, digest: c2fd4d15808262bec3d3f6c52071c365c36d50153175bc5db684c45f67b945ad}
seeds: [0, 1]
linear: {condition: 1e3, lambda_min: 0.5, rtol: 1e-6, max_iterations: 500}
table1: {aux: sainv, n: 30, nonzeros: 6, rho: [1.5, 154.8], cases: [{m: 10, tau: [0.1, 0.001]}]}
figure1: {rho: 1.5}
table2:
  aux: ilu
  cases: [{n: 40, nonzeros: 3, m: 2, tau1: 0.1, tau2: 0.1, rho: [1, 1e4]}]
  own: [{m: 1, tau1: 0.1, tau2: 0.1, rho: [1]}]
figure2: {aux: exact, nonzeros: 4, decades: 1, rho: [1, 100], cases: [{n: 10, m: 3}, {n: 12, m: 4}]}
theory: {aux: sainv, tau: 0.2, rho: [1, 1e4], cases: [{n: 20, nonzeros: 4}]}
alm: {aux: ilu, tau: 1e-6, tol: 1e-8, maxiter: 50, max_inner: 2000, updates: tight}
updates:
  tight: {delta_m: 0.02, delta_v: 0.02}
  lax: {delta_m: 0.4, delta_v: 0.4}
judge: {violation: 1e-6, kkt: 1e-5, objective: 1e-6}
optima: {HS71: 17.0140173}
table3:
  shared: {problem: RING-10, method: QN, relax: or}
  runs: [{delta_m: 0.1, delta_v: 0.1, eps_v: 0.01, tau: 1e-6}, {update: once}, {krylov: direct}]
table4:
  shared: {problem: RING-10, method: QN}
  runs: [{rho: 100, count_plain: true}]
table5:
  shared: {count_plain: true}
  own: [NW]
  runs: [{problem: BT3, method: [NW, QN], updates: lax}, {problem: RING-10, paper: C4-1, method: NW}]
table6: {own: [SG], runs: [{problem: BT3, method: [SG, PSG]}]}
table7: {own: [SPG], runs: [{problem: HS41, method: SPG, max_inner: 2}, {problem: HS41, method: PSPG}]}
proposals:
  shared: {problem: RING-10, method: NW}
  runs: [{label: as given}, {label: ordered, order: true, max_columns: 2}]
variants:
  backends: [jacobi]
  matrices: [bcspwr01]
  m: [2]
  rho: [1]
  max_iterations: 500
  problems: [RING-10]
  method: NW
  time_limit: 30
