"""Linear algebra and Metropolis-Hastings parts that the kernels share."""
