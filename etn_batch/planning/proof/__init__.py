"""The ways to a bound, each of which takes turns with the search."""
