"""Steps for coefficients, covariances and other parameters."""
