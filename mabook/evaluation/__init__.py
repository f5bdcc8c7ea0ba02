"""The error of an estimate, its bound, and Monte Carlo comparisons (chapters 8 and 9)."""
