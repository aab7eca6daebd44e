"""Vehicle logs: reading them, fitting scenarios to them, and replaying policies on them."""
