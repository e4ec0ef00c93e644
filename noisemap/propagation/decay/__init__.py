"""The decay method: the decay law, integrated along every line."""
