"""Where problems come from: SciPy-style calls, CUTEst and Matrix Market files."""
