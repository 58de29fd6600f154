"""The project file, the stages of a run, and the run folder."""
