"""Benchmarks of almprec against other solvers. `make bench` runs them."""
