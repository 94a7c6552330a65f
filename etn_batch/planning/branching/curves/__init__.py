"""Branch and bound under Beckmann's curves."""
