"""Compiled kernels: arrays in, energy per receiver out."""
