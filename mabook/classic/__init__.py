"""The paper's method and its baselines, which chapters 1 to 9 teach."""
