"""The ensemble, which blends the hybrid with the neural networks."""
