"""What we add to the paper's method, in the same form."""
