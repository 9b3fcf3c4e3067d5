"""Where problems come from: SciPy-style calls, CUTEst and matrix files."""
