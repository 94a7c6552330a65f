"""Deals scenarios to workers, on one machine or a cluster."""
