"""The machinery of `secure`: sealed delivery, secret shares, and circuits on them."""
