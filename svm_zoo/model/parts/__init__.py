"""The five parts. Each adds its variables to the current model and returns its tensors."""
