"""A case from files and to files: its own sheets, and other tools' networks."""
