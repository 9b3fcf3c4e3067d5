"""The paper's inner solvers and Hessian models, which the presets of `minimize` select."""
