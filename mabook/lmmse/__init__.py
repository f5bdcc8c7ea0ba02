"""LMMSE with a learnt spectrum (chapters 15 and 17).

Start with estimator.py, and then spectrum.py and posterior.py. A band needs taps.py as well. The
other files only save time or memory.
"""
