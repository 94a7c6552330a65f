"""From a feeder in any format to the buses, lines and generators of a case."""
