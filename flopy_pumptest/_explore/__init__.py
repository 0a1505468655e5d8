"""The interactive page. Its numbers come from the public calls, on the text of a site file."""
