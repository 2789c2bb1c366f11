"""The ways to pick the next windows to label. Forms list them, so this loads no numerics."""

STRATEGIES = {
    "default": "Default",
    "bgmm": "BGMM as published",
    "uncertainty": "Least certain",
    "random": "Random",
}
_DEFAULTS = {"detection": "Default (uncertain and varied)", "prediction": "Default (random)"}


def strategy_title(strategy: str, purpose: str) -> str:
    return _DEFAULTS[purpose] if strategy == "default" else STRATEGIES[strategy]
