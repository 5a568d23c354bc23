"""``svmvar`` and ``declare``, which turn a table and some parts into a PyMC model."""
