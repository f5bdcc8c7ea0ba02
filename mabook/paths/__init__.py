"""A few waves: one fit, with a search in two stages and one anywhere (chapters 10 and 14).

Start with two_stages.py or search.py, and then fit.py. Each other file says what it is for.
"""
