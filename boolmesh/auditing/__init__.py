"""The privacy audit: give the attacks an observer's view, and say what they made of it."""
