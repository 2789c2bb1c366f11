"""Arithmetic on many windows at once, each in its own lane of the processor's vector registers.

Values that are *side by side* have the shape (blocks, values, `LANES`). Lanes never mix, so a
window's result is the same to the last bit whichever others come with it.

Every module here loads the compiler, so import them only where they are used.
"""
