"""Tables in: reading, transforming and checking them, and simulated economies."""
