"""Read the road, trip and node files of the TNTP format."""
