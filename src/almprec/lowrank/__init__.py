"""P = P_M + ρVVᵀ: the matrix B, the choice of its columns, and when to update it."""
