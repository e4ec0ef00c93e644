"""Source levels of trains and road traffic."""
