"""Running chains: their starts, warm-up, lengths and workers."""
