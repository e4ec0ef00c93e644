"""Survey sheets and sound level logs."""
