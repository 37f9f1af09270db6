"""`Result`, the parameters that made it, its file and its advice."""
