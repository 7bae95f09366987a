"""Secure multi-party computation (MPC) among semi-honest parties: two protocols, and circuits."""
