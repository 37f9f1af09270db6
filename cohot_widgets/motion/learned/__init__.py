"""Learn the motion of unlabelled points.

A few neighbours are recognised in the next frame by their pattern (`constellations`). From those
links a Gaussian process predicts the points around them, whose partners become links in turn
(`kriging`). `step` judges the outcome on predictions that did not see the point itself.
"""
