"""The seven nodes. Each converts its messages, calls its stage and publishes."""
