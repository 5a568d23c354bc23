"""Which step gets which variable."""
