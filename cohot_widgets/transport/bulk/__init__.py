"""The kernel of a long series of sparse steps, and what lets the solver run compiled on it.

Importing Numba costs about as much as solving twenty steps without it, so nothing imports these
modules until such a series comes.
"""
