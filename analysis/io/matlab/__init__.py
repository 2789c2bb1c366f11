"""MATLAB files of every version: Kaggle's three layouts and a bare matrix."""
