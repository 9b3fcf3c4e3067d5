# The large benchmarks: the outputs that `make bench` asks for.
LARGE_BENCH = []
