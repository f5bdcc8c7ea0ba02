"""Readers and writers of path lists, measurement tables, sample tables and saved fits."""
