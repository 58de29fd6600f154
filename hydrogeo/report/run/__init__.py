"""The report of a run: what it reads from the run folder, and one module for each subject."""
