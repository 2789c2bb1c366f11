"""The device's side of a stream. It needs no Django."""
