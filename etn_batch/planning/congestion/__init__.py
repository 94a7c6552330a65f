"""Planning under Beckmann's curves: a tree whose bounds come from assignments."""
