"""Measurements of speed, memory and accuracy. docs/performance.md and docs/validation.md hold their results."""
