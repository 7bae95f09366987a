"""What is kept on disk: text files, keys, network files and recordings."""
