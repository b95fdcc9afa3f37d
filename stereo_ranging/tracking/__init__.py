"""From ranged objects to tracks."""
