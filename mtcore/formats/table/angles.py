"""Latitudes and longitudes as people write them."""

import re

# English, and Indonesian: lintang utara and selatan, bujur timur and barat.
HEMISPHERES = {"n": 1, "north": 1, "lu": 1, "u": 1, "e": 1, "east": 1, "bt": 1, "t": 1}
HEMISPHERES |= {"s": -1, "south": -1, "ls": -1, "w": -1, "west": -1, "bb": -1, "b": -1}
HEMISPHERES |= dict.fromkeys(("norte", "nord", "este", "est", "leste", "ost", "oost"), 1)
HEMISPHERES |= dict.fromkeys(("sur", "sud", "süd", "sul", "oeste", "ouest"), -1)
HEMISPHERES |= {"lintang utara": 1, "lintang selatan": -1, "bujur timur": 1, "bujur barat": -1}
LETTER_O = re.compile(r"^[Oo](?=\s*\d)|(?<![A-Za-z])O$|(?<=[^\w.])o$")
"""West in Spanish, French and Portuguese, but east in German and Dutch. A small o on a digit is a degree sign."""
_SIDE = "|".join(map(re.escape, sorted(HEMISPHERES, key=len, reverse=True)))
_PART = r"\d+(?:[.,]\d*)?|\.\d+"
_ANGLE = re.compile(
    rf"""(?P<before>{_SIDE})?\s*(?P<sign>[-+−–])?\s*(?P<degrees>{_PART})
    (?:(?:\s*(?:[°º˚⁰^*:od]|deg)\s*|[\s_-]+)(?P<minutes>{_PART})
      (?:(?:\s*(?:['′’‘´`:m]|min)\s*|[\s_-]+)(?P<seconds>{_PART}))?)?
    \s*(?:[°º˚⁰'′’‘´`"″”“]{{1,2}}|deg|min|sec|[dom]|(?<=\d)s(?=\s*[a-z]))?[\s,]*(?P<after>{_SIDE})?""",
    re.VERBOSE | re.IGNORECASE,
)

_DOTTED = re.compile(r"(?<![\d.,])(\d{1,3})\.(\d\d?)\.(\d\d?(?:[.,]\d+)?)(?![\d.,])")  # 7.30.36
_DOTTED_MINUTES = re.compile(r"(?<![\d.,])(\d{1,3})\.(\d\d\.\d{3,})(?![\d.,])")  # S7.30.600
# A point for the degree sign, or the 0 that is left of a raised one: 7.15'36" and 7015'36". 11045' may be 110°45'.
_LOST_DEGREE_SIGN = re.compile(r"^(\D*)(?!1[0-7]0\d\d\D)(\d{1,3})[.0](\d\d['’′] ?\d)")
_IN_WORDS = {"derajat": "°", "menit": "'", "detik": '"'}
_PACKED = re.compile(r"(\d{1,3})(\d\d)(\d\d(?:[.,]\d*)?)")  # 073036, which needs its hemisphere


def parse_degrees(text: str) -> float:
    """Decimal or sexagesimal degrees; raises ValueError. The sign comes from the text, so `-0:30` is south."""
    text = re.sub(r"(\dm\s*[\d.,]+)s$", r"\1", text.strip())  # the s of 7d15m30s is not south
    if re.search("[A-Za-z]", text):
        text = _DOTTED_MINUTES.sub(r"\1 \2", text)
        text = re.sub("derajat|menit|detik", lambda found: _IN_WORDS[found[0]], text)
    text = _LOST_DEGREE_SIGN.sub(r"\1\2°\3", text)
    text = _DOTTED.sub(r"\1 \2 \3", text)
    found = _ANGLE.fullmatch(text) if len(text) < 60 and not LETTER_O.search(text) else None
    if not found or (found["before"] and found["after"]):
        raise ValueError(text)
    parts = [float(part.replace(",", ".")) for part in found.group("degrees", "minutes", "seconds") if part]
    side = HEMISPHERES.get((found["before"] or found["after"] or "").lower(), 0)
    if side and len(parts) == 1 and re.match(r"\d{4,5}[.,]", found["degrees"]):  # a GPS receiver's ddmm.mmm
        parts = list(divmod(parts[0], 100))
    elif side and len(parts) == 1 and (packed := _PACKED.fullmatch(found["degrees"])):
        if len(packed[1]) == 1 and not re.search(r"(?i)^L?[NSU]|[NSU]$", text):  # 10745E may be 107°45'
            raise ValueError(text)
        parts = [float(part.replace(",", ".")) for part in packed.groups()]
    negative = found["sign"] not in (None, "+")
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]) or (negative and side > 0):
        raise ValueError(text)
    return (-1 if negative or side < 0 else 1) * sum(part / 60**place for place, part in enumerate(parts))
