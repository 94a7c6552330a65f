"""Finds plans, and proves nothing."""
