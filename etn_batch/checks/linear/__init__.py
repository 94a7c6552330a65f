"""The check's own linear programmes, whose answers are verified by arithmetic."""
