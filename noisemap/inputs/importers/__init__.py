"""From the files that publishers ship to layers in the schema's fields. Nothing here touches a project."""
