"""A model as matrices, and its warm relaxation in HiGHS."""
