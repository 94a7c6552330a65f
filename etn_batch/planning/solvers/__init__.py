"""Hands a whole model to a general solver."""
