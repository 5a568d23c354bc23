"""Which step gets which variable, and the running of chains."""
