"""Steps for paths: log volatilities with their laws, and missing values."""
