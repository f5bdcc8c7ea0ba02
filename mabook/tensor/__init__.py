"""Tensors of any order: unfoldings and products, the CP decomposition, and its uniqueness."""
