"""The case: its schema, its validation and its numeric form."""
