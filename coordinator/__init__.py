"""Launches agents, watches them and collects their answers. It sees no equation or state."""
