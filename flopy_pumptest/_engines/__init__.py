"""What an engine is, the engines themselves, and the choice among them."""
