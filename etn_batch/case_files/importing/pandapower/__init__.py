"""Read pandapower JSON files as plain data. Nothing in a file is run or imported."""
