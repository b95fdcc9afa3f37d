"""The one corner matcher. The pair check, the row alignment and the motion estimate all use it."""
