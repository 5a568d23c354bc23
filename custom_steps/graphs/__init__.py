"""Reading, batching, differentiating and evaluating PyTensor graphs."""
