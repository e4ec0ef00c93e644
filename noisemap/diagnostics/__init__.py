"""Looking into one scenario: the make-up of a level, and a section across a line."""
