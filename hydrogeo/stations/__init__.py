"""Station records: reading them as people keep them."""
