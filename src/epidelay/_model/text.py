"""Text as people paste and save it, brought to the plain form that the parsers read."""

import codecs
import re
import unicodedata

from epidelay._errors import ModelError

_SIGNS = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑‒", "-"),
        **dict.fromkeys("×·⋅∙∗•\u2062", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("\t\r\n", " "),
        **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff\u00ad", ""),
        **dict.fromkeys("≤⩽", "<="),
        **dict.fromkeys("≥⩾", ">="),
    }
)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_FRACTION = re.compile("[¼-¾⅐-⅞]")
_TOML_PIECE = re.compile(
    r'''(?P<kept>"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*)'''
    r"""|[“„](?P<curly>[^“”"\n]*)[”“"]|[‘](?P<single>[^‘’\n]*)[’]"""
    r"|(?P<word>[\w-]+)|(?P<sign>[^\x00-\x7f])",
    re.DOTALL,
)


def plain_name(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and the Greek μ."""
    return name.strip() if name.isascii() else unicodedata.normalize("NFKC", name.translate(_SIGNS)).strip()


def plain_expression(text: str) -> str:
    text = _SUPERSCRIPT.sub(lambda found: f"^{found[0]} ", text)
    text = _FRACTION.sub(lambda found: f"({found[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def decode(raw: bytes, place: str) -> str:
    """Read UTF-8, or UTF-16 or UTF-32 as Windows saves them. A legacy code page is never guessed."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return re.sub("\r\n?", "\n", raw.decode(encoding))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ModelError(
            f"{place}, line {line}: this is not UTF-8 or UTF-16 text. Save the file again as UTF-8."
        ) from None


def plain_toml(text: str) -> str:
    """Make pasted text valid TOML: quote Greek keys, and mend signs, spaces and quotes outside strings."""
    return text if text.isascii() else _TOML_PIECE.sub(_mended, text)


def _mended(piece: re.Match[str]) -> str:
    match piece.lastgroup:
        case "curly":
            return f'"{piece["curly"]}"'
        case "single":
            return f"'{piece['single']}'"
        case "word" if not piece[0].isascii():
            return f'"{piece[0]}"'
        case "sign":
            return unicodedata.normalize("NFKC", piece[0]).translate(_SIGNS)
    return piece[0]
