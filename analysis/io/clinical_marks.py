"""Which kind of clinical event a mark in a recording's own file is, from its words."""

import re

from analysis.io.strings import fold

BUTTON, MEDICATION, SPIKE, OTHER = "button", "medication", "spike", "other"

_DRUGS = (
    r"\w+(?:azepam|azolam|acetam|barbital|azepine?)|clobazam|\w*phenytoin\w*|valpro\w+|lacosamid\w*"
    r"|lamotrigin\w*|topiramat\w*|zonisamid\w*|perampanel|cenobamat\w*|propofol|ketamin\w*"
    r"|keppra|ativan|versed|valium|vimpat|dilantin"
)
_KINDS = {
    BUTTON: (
        r"\w*button\w*|(?:patient|pt|pat|nurse) (?:event|alarm|call|marker)s?|pb ?(?:event)?"
        r"|\w*(?:knopf|taster|taste|knop)|bouton\w*|pulsante|boton|pulsador"
    ),
    MEDICATION: rf"{_DRUGS}|medi[ck]\w+|meds?|dose|bolus|asms?|aeds?|mg|mcg",
    SPIKE: r"(?:poly)?spikes?|sharp waves?|ieds?",
}
# "Button test" is still a press, but "no spikes" is no spike, and "spike detector on" is none.
_NO_SPIKE = re.compile(r"\b(?:no|not|without|kein\w*|free|detect\w+|analysis)\b|\?")


def kind_of_mark(text: str) -> str:
    """`OTHER` unless the words are plain."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:500])
    words = " ".join(re.findall(r"[^\W\d_]+|\?", fold(spaced)))
    kind = next((k for k, said in _KINDS.items() if re.search(rf"\b(?:{said})\b", words)), OTHER)
    return OTHER if kind == SPIKE and _NO_SPIKE.search(words) else kind
