"""Water stores on each HRU, corrected by a network that more rain can only raise."""
