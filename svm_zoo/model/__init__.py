"""The five parts, their priors, and the builder that joins them into a PyMC model."""
