"""One scenario as an LP or MPS file, for a reviewer's own solver."""
