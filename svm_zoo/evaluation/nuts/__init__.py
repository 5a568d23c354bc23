"""The custom steps beside NUTS, on one model."""
