"""The ways to pick the next windows to label. Forms list them, so this loads no numerics."""

STRATEGIES = {
    "default": "Uncertain and varied",
    "bgmm": "BGMM as published",
    "uncertainty": "Least certain",
    "random": "Random",
}
