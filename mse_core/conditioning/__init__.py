"""An assessment in; operating models, and a whole case around them, out."""
