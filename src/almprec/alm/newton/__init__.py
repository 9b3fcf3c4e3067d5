"""The default inner solvers: primal-dual Newton steps, inside the box or on its faces."""
