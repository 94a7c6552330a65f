"""Read MATPOWER case files."""
