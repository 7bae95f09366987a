"""What all sides agree on: the plan, messages, links, keys and recordings. It sees no equation."""
