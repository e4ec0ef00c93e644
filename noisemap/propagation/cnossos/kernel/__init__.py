"""The detailed method: CNOSSOS-EU propagation in octave bands. docs/architecture.md explains the algorithm."""
