"""Running a user's own method: the node that it is handed, and its messages."""
