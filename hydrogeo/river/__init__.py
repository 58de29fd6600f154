"""The river: its nodes, their order, and carrying runoff down it."""
