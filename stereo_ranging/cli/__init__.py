"""The `stereo-ranging` command."""
