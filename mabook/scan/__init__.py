"""What every estimator past the core is given: the samples in the model's terms (chapter 14)."""
