"""Bytes as text, whatever saved them."""

import codecs

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
LEGACY_ENCODING = "cp1252"
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk")
# Windows-1252, with its five unassigned bytes kept, so that decoding can be undone.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_WESTERN_BYTES = {letter: byte for byte, letter in enumerate(_WESTERN)}


def decode(content: bytes, *, whole: bool = True) -> tuple[str, bool]:
    """The text, and whether its code page is a guess. If not `whole`, it may end mid-letter."""
    encoding = _wide_encoding(content)
    guessed = False
    try:
        errors = "replace" if encoding else "strict"
        text = codecs.getincrementaldecoder(encoding or "utf-8")(errors).decode(content, whole)
    except UnicodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_WESTERN)
        guessed = True
    return text.replace("\ufeff", "").rstrip("\x1a\0"), guessed


def _marked_encoding(head: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None)


def _wide_encoding(content: bytes) -> str | None:
    if (marked := _marked_encoding(content)) in ("utf-16", "utf-32"):
        return marked
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def other_decodings(text: str) -> list[str]:
    """What text read as Windows-1252 would be in other common code pages."""
    if text.isascii() or not set(text) <= _WESTERN_BYTES.keys():
        return []
    content = bytes(_WESTERN_BYTES[letter] for letter in text)
    return [content.decode(page, "replace") for page in ("utf-8", *_OTHER_CODE_PAGES)]


def encoding_of(head: bytes) -> str:
    """The encoding in which to stream a file that starts with these bytes."""
    if marked := _marked_encoding(head):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"


def decode_field(field: bytes) -> str:
    """EDF prescribes ASCII. Devices write UTF-8 or Latin-1."""
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode("latin-1")
