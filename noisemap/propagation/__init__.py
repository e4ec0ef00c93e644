"""From sources in a site to energy at receivers. Each method has a folder with its builder and its kernel."""
