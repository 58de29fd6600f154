"""What every part of hydrogeo shares: errors, messages, units, time steps, grids and files."""
