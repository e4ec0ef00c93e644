"""One module per command. Each has `register(app)`, and imports the heavy layers only when it runs."""
