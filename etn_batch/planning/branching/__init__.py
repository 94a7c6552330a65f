"""Branch and bound over a relaxation."""
