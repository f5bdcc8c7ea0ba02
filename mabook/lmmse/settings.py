"""The constants of the LMMSE estimate, and what was lost with each one taken out.

Losses are in the median NMSE on CDL-A, from 200 pilots with both ends on 10 × 10 points.
"""

WIDEST_BLUR = 4.0  # cells, summed over the dimensions, in the first round. With 2, 6.5 dB
FINEST_BLUR = 0.3  # cells, in the last round and along the delay. With 0.45, 0.7 dB
SHRINK = 0.88  # of the blur from round to round. With 0.3, 9 dB
STALLED = 0.96  # of the held-out error two rounds before. With no early stop, 25% more time
COHERENT = 0.02  # squared correlation of neighbouring stops, above which a residual is not noise

LEAST_NOISE = 1e-8  # as a share of the power. Below this, rounding would spoil the Cholesky factor
TILE = 400  # stops for each dimension, in one covariance matrix: a limit on the work
BLOCK = 400  # stops in a block of the preconditioner: a limit on its memory
