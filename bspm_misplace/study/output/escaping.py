"""Any text as LaTeX that needs no package."""

import unicodedata

_SYMBOLS = {
    **{letter: "\\" + letter for letter in "&%$#_"},
    "{": r"$\lbrace$", "}": r"$\rbrace$", "\\": r"$\backslash$", "~": r"$\sim$", "^": r"\^{}",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", '"': "''",
    "µ": r"$\mu$", "μ": r"$\mu$", "×": r"$\times$", "±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$",
    "°": r"$^\circ$", "–": "--", "—": "---", "−": "$-$", "’": "'", "‘": "`", "ß": r"\ss{}",
    "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "α": r"$\alpha$", "β": r"$\beta$",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r",
    "\u030c": "v", "\u0327": "c",
}  # fmt: skip


def escaped(text: str) -> str:
    """The text in ASCII that LaTeX prints as it reads. A letter that it lacks shows its code."""
    return "".join(map(_escaped_letter, unicodedata.normalize("NFC", " ".join(text.split()))))


def _escaped_letter(letter: str) -> str:
    if letter in _SYMBOLS or (letter.isascii() and letter.isprintable()):
        return _SYMBOLS.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return f"(U+{ord(letter):04X})"
