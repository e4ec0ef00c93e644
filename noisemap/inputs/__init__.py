"""The project file, layers and tables. All tolerance for untidy files lives here."""
