"""Projects that run one container per agent, for Compose and for Kubernetes."""
