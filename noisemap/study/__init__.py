"""The one pipeline: read, emit, propagate, assess, write."""
