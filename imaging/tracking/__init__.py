"""Objects in separate frames become tracks."""
