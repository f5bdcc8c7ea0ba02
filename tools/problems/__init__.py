"""Write a sheet of numerical problems and its key: python -m tools.problems --seed 7."""
