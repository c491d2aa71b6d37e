"""PNG and GIF pictures of a scene, drawn in software: they need no display or GPU."""
