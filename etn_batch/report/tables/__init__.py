"""A stored run as rows and findings."""
