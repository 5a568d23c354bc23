"""Running chains: their steps, starts, workers and lengths, and when they may stop."""
