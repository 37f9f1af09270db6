"""Long series of sparse steps, in compiled loops.

It is the same problem, tolerance and potentials as in `solver`, which takes over any step that
fails here. Importing Numba costs about as much as solving twenty steps the other way.
"""
