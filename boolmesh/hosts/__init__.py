"""Parties on machines of their own: the public network file, and taking part in it."""
