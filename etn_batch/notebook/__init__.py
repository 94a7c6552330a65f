"""A case as a notebook has it: as DataFrames, with warnings, and on display."""
