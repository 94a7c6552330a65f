"""Trips between zones, from a list, a matrix or an OMX file."""
