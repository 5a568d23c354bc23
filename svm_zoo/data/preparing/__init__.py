"""From tables to the checked and scaled series that a model is built on."""
