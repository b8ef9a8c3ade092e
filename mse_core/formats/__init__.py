"""Files in, descriptions out, and back."""
