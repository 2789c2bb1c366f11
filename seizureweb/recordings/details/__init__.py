"""The page that shows how a recording is read, and corrects it."""
