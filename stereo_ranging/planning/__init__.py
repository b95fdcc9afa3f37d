"""Our path, how far it is seen to be free, and the lead."""
