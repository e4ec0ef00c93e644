"""Levels on demand: tiles, the cache, threads, the cluster and the limits of a job."""
