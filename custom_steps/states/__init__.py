"""Steps for discrete states and their transitions."""
