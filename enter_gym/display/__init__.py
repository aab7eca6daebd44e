"""Numbers in words, and the style of figures. Only `drawing` needs Matplotlib."""
