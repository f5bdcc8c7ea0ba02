"""Self-calibration: each sample is the channel times an unknown gain, or else is junk (chapter 19).

Start with loop.py. What the gain may do is in terms.py, and how that is chosen in evidence.py.
"""
