"""What the terminal can show."""

import os
import sys
import unicodedata
from dataclasses import dataclass

_ASCII = str.maketrans(
    {
        **dict.fromkeys("┤└┴┬├┼┌┐┘", "+"),
        **dict(zip("─│╎▲▼◀▶█▓▒░▀▄·•●×–—−…‘’“”", "-|:^v<>##=:'_.*ox---~''\"\"", strict=True)),
        **{"Ω": "ohm", "°": "deg", "ρ": "rho", "φ": "phi", "β": "beta", "γ": "g", "σ": "s", "µ": "u", "μ": "u"},
        **{"±": "+-", "²": "2", "√": "rt", "←": "<-", "→": "->", "↑": "^", "↓": "v", "≤": "<=", "≥": ">="},
        **{"α": "alpha", "θ": "theta", "λ": "lambda", "χ": "chi", "ε": "eps", "τ": "tau", "Φ": "Phi", "Δ": "d"},
        **{"≈": "~", "∞": "inf", "≠": "!=", "ω": "w", "π": "pi", "∂": "d", "○": "o", "◆": "#", "━": "=", "┃": "|"},
    }
)


@dataclass(frozen=True)
class Look:
    """`colours` is 0, 16 or 256."""

    ascii: bool = False
    colours: int = 256

    @classmethod
    def detect(cls, ascii: bool | None = None) -> "Look":
        """Guess from TERM, the locale and NO_COLOR. `ascii` overrides the guess."""
        env = os.environ
        term = env.get("TERM", "")
        if ascii is None:
            locale = (env.get("LC_ALL") or env.get("LC_CTYPE") or env.get("LANG") or "utf-8").lower()
            # Python turns a C locale into C.UTF-8 by setting LC_CTYPE, so LANG still tells.
            coerced = locale == "c.utf-8" and not env.get("LC_ALL") and env.get("LANG") in ("C", "POSIX")
            encoding = (getattr(sys.stdout, "encoding", None) or "utf-8").lower()
            ascii = "utf" not in locale or "utf" not in encoding or coerced or term.startswith(("linux", "vt", "ansi"))
        rich = "256" in term or "direct" in term or "kitty" in term or bool(env.get("COLORTERM")) or not term
        return cls(ascii, 0 if env.get("NO_COLOR") or term.startswith("vt") else 256 if rich else 16)

    def text(self, text: str) -> str:
        """Text with one cell to each character. Escape codes and other controls show as harmless signs."""
        if text.isascii() and text.isprintable():
            return text
        if self.ascii:
            parts = unicodedata.normalize("NFKD", text.replace("←→", "<>").replace("Ω·m", "ohm-m").translate(_ASCII))
            return "".join(c if " " <= c <= "~" else "?" for c in parts if not unicodedata.combining(c))
        shown = (c for c in unicodedata.normalize("NFC", text) if not unicodedata.combining(c))
        return "".join(
            c if c.isprintable() and unicodedata.east_asian_width(c) not in ("W", "F") else "?" for c in shown
        )
