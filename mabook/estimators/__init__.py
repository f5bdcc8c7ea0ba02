"""The paper's method, the fit of a few paths and LMMSE, and what they share."""
