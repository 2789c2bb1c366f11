"""What kind of seizure it was, in the terms that lists, exports and the record share."""

from dataclasses import dataclass, replace

# The ILAE's 2025 classification, with its parent terms, by a short code.
TYPES = {
    "F": "Focal",
    "FPC": "Focal, preserved consciousness",
    "FIC": "Focal, impaired consciousness",
    "FBTC": "Focal to bilateral tonic-clonic",
    "U": "Unknown whether focal or generalized",
    "PC": "Unknown whether focal or generalized, preserved consciousness",
    "IC": "Unknown whether focal or generalized, impaired consciousness",
    "BTC": "Unknown whether focal or generalized, bilateral tonic-clonic",
    "G": "Generalized",
    "AS": "Absence",
    "TA": "Typical absence",
    "AA": "Atypical absence",
    "MA": "Myoclonic absence",
    "EMA": "Eyelid myoclonia, with or without absence",
    "GTC": "Generalized tonic-clonic",
    "MTC": "Myoclonic tonic-clonic",
    "ATC": "Absence to tonic-clonic",
    "GM": "Generalized myoclonic",
    "GC": "Generalized clonic",
    "GNM": "Generalized negative myoclonic",
    "GES": "Generalized epileptic spasms",
    "GT": "Generalized tonic",
    "GMA": "Generalized myoclonic-atonic",
    "GA": "Generalized atonic",
    "UC": "Unclassified",
}
SIDES = ("left", "right", "bilateral", "midline", "unclear")
REGIONS = (
    "frontal", "temporal", "central", "parietal", "occipital", "insular", "hemispheric", "diffuse",
)  # fmt: skip
SIGNS = {"clinical": "Clinical", "electrographic": "Electrographic only"}
MAX_LENGTHS = {"note": 2000, "listed_type": 200, "listed_onset": 200}
FREE_TEXT = tuple(MAX_LENGTHS)


@dataclass(frozen=True)
class Classification:
    """A seizure's kind. Whatever nobody has said is empty.

    Attributes
    ----------
    type
        A key of `TYPES`.
    side, region
        Of the onset: one of `SIDES`, and one of `REGIONS`.
    signs
        A key of `SIGNS`.
    note
        Free text.
    listed_type, listed_onset
        What a list's own columns said, word for word.
    """

    type: str = ""
    side: str = ""
    region: str = ""
    signs: str = ""
    note: str = ""
    listed_type: str = ""
    listed_onset: str = ""

    @property
    def coded(self) -> "Classification":
        """Without its free text, which can name a person."""
        return replace(self, **dict.fromkeys(FREE_TEXT, ""))

    @property
    def given(self) -> dict[str, str]:
        """Its fields that are not empty."""
        return {name: said for name, said in vars(self).items() if said}
