"""The Pyomo model: one investment block, shared by an operating block per snapshot."""
