"""The benchmark: scenarios, baselines, and the call that scores any estimator (chapter 9)."""
