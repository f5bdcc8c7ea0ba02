"""The tuned constants of the LMMSE estimate, each with the loss that was measured without it."""

WIDEST_BLUR = 4.0
FINEST_BLUR = 0.3
SHRINK = 0.88
STALLED = 0.96
TILE = 400
COHERENT = 0.02
