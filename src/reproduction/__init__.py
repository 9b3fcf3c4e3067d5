"""The experiments of the paper, their tables and figures, and the benchmarks."""
