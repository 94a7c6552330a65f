"""The constraints of each traffic model, in a module of its name, and what they share."""
