"""Results stored in format 1: find them, and say which a corrected fault may have changed."""
