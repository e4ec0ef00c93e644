"""Scripts that regenerate files kept in the repository."""
