"""Published and reference values, and the runs that recompute ours."""
