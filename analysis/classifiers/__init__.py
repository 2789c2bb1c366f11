"""Estimators fitted with scikit-learn, and the plain arrays that predict in their place."""
