"""A scikit-learn classifier that the caller gives, in the place of a method's own."""
