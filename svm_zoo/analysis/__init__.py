"""From draws to labelled answers."""
