"""The constraints of each feeder model, in a module of its name, and what they share."""
