"""One node: its formula, table and projection, the methods, and the process around them."""
