"""Questions about one scenario: the wall that it needs, the make-up of a level, a section across a line."""
