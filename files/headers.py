"""What a column's header says: its role, its unit, and whether a crack size is a or 2a.

A header has a role only if every word of it is known for that role. So "Crack length (mm)" is a size,
while "Crack growth rate (mm/cycle)", "Initial crack" and "Cycles to failure" are left alone.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from striation.files.units import CYCLES, MILLIMETRES, UNIT_OF_WORD

_CRACK = "crack cracks cracklength cracksize flaw riss risslange risslaenge fissure grieta cricca трещины"
_SIZE = "length len size lange laenge longueur taille longitud lunghezza длина размер"
_NAME = "id name no nr num number ref code label serial nummer номер"
_FILLER = "of the de du la di della"

# For each role: words that name it, words that name it if no other column does, and words that may
# stand beside those.
_VOCABULARY = {
    "cycle": (
        "cycle cycles cyc ncycles cyclecount zyklus zyklen lastwechsel lastspiele lastspielzahl zyklenzahl "
        "schwingspiele schwingspielzahl ciclo ciclos cicli цикл циклы циклов",
        "n flights fc",
        "count counts counter number num no nr total cumulative cum accumulated elapsed load loading fatigue "
        "flight pressure pressurization pressurisation applied anzahl nombre numero число",
    ),
    "crack_mm": (
        f"{_CRACK} a a1 a2 2a halflength",
        f"{_SIZE} reading measurement",
        "half semi total full overall tip to measured observed indicated fatigue mean average avg left right "
        "front back side l r b 1 2 3 4 depth value detected surface optical visual dcpd compliance corrected",
    ),
    "panel": (
        "panel panelid specimen specimenid coupon eprouvette probeta provino образец образца панель",
        "sample part component item article serial test bauteil panneau",
        _NAME,
    ),
    "sensor": ("sensor sensorid capteur датчик", "", f"{_NAME} type"),
    "sd_mm": (
        "sd std stdev stddev deviation",
        "",
        f"standard dev {_CRACK} {_SIZE} a measurement reading sensor noise",
    ),
    "observed_at": (
        "observed timestamp datetime date datum zeitstempel fecha дата",
        "time zeit uhrzeit heure hora время",
        "at on and stamp measured measurement inspection inspected observation reading recorded local iso utc gmt",
    ),
    "id": ("id uuid", "", "record measurement reading"),
    "detected": ("detected", "", "crack"),
}
# The words of maintenance records. They count only where no column is known by the words above, since "Landings" beside
# "Cycles" is another count. For each role: words that name it, and further words that may stand beside them.
_TRADE = {
    "cycle": (
        "landings landing ldg ldgs lndgs csn tcsn tac tfc afc fcs pressurizations pressurisations landungen "
        "atterrissages aterrizajes",
        "aircraft airframe ac a c acft tot sincenew at inspection insp current",
    ),
    "crack_mm": (
        "indication indications ind defect discontinuity finding findings anzeige anzeigenlange",
        "ndt ndi hfec ec eddy ut max maximum longest reported estimated est",
    ),
    "observed_at": (
        "dt inspected inspection insp checked measured observation recorded read scanned examined when day done "
        "performed accomplished prufdatum pruefdatum messdatum inspektionsdatum gepruft",
        "inspn ndt ndi check exam examination scan survey meas obs taken carried out am der d'inspection inspeccion "
        "mesure controle осмотра контроля",
    ),
}
_WORDS = {role: [set(words.split()) for words in groups] for role, groups in _VOCABULARY.items()}
_TRADE_WORDS = {role: [set(words.split()) for words in groups] for role, groups in _TRADE.items()}
ROLES = tuple(_WORDS)
_DATE_FORMAT = re.compile(
    r"(?<![a-z])(?:(?:dd?|tt|jj(?:jj)?|mm{0,2}|aaaa|yy(?:yy)?)[ ./-]?){3}(?: ?hh:mm(?::ss)?)?(?![a-z])"
)

_UNITS = {"cycle": CYCLES, "crack_mm": MILLIMETRES, "sd_mm": MILLIMETRES}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_POWERS = {"thousand": r"10\^3|1e\+?0?3|1[,. ]?000|'000s?", "million": r"10\^6|1e\+?0?6|1(?:[,. ]?000){2}"}


@dataclass(frozen=True)
class Header:
    words: tuple[str, ...]
    role: str | None
    firm: bool
    units: frozenset[str]
    is_last_resort: bool = False
    """Whether the role is known only by the words of `_TRADE`."""

    @property
    def measures(self) -> Literal["a", "total"] | None:
        if "2a" in self.words:
            return "total"
        if {"half", "semi", "halflength"} & set(self.words):
            return "a"
        if {"total", "full", "overall"} & set(self.words) or self.words.count("tip") == 2:
            return "total"
        return "a" if "a" in self.words else None

    @property
    def has_unknown_factor(self) -> bool:
        """As in "a (0.01 mm)" or "N × 10^-3", where the factor could multiply or divide."""
        return any(re.fullmatch(r"x?(0\d*|\d+0|10\^.*|1e\d*)|hundreds?", word) for word in self.words)


def split_words(text: str) -> list[str]:
    """Lower-case words without accents.

    Unknown symbols stay inside their word: "?m" and "¦Ìm" are a damaged µm, and must not become metres.
    """
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.replace("№", " no ").replace("°", " "))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()
    for word, power in _POWERS.items():
        text = re.sub(rf"(?:\bx|×)? ?(?<![\d.,^])(?:{power})s?(?![\d.,])", f" {word} ", text)
    text = re.sub(r"\b2 ?[*·×x ] ?a\b", "2a", text)
    text = re.sub(r"\b(?:μ|micro|u)[ -]+(?=m)", "μ", text)
    words = re.findall(r"[^\s_.,;:()\[\]{}/#*×·–—-]+", text)
    # "Length in mm" is not in inches.
    return [w for w, after in zip(words, [*words[1:], ""], strict=False) if w != "in" or after not in UNIT_OF_WORD]


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    words = split_words(text)
    units = frozenset(UNIT_OF_WORD[word] for word in words if word in UNIT_OF_WORD) - {"cycles"}
    plain = {word for word in words if UNIT_OF_WORD.get(word) not in units} - set(_FILLER.split())
    if any(word.startswith(("kc", "kiloc", "mc", "megac")) and word in UNIT_OF_WORD for word in words):
        plain.add("cycles")
    if plain == {"crack", "detected"} and not units:
        return Header(tuple(words), "detected", True, units)
    if plain & {"load", "loading"} and not plain & _WORDS["cycle"][0]:
        return Header(tuple(words), None, False, units)  # a force in newtons
    for role, (firm, loose, beside) in _WORDS.items():
        if plain & (firm | loose) and plain <= firm | loose | beside and units <= _UNITS.get(role, {}).keys():
            return Header(tuple(words), role, bool(plain & firm), units)
    return _by_trade(text, words, plain, units)


def _by_trade(text: str, words: list[str], plain: set[str], units: frozenset[str]) -> Header:
    if (bare := _DATE_FORMAT.sub(" ", text.casefold())) != text.casefold():
        # The mm of dd/mm/yyyy is no unit.
        is_date = parse_header(bare).role == "observed_at"
        return Header(tuple(words), "observed_at" if is_date else None, False, frozenset(), True)
    # Cycles since new are the panel's count. Cycles since anything else start again.
    if {"since", "new"} <= plain:
        plain = plain - {"since", "new"} | {"sincenew"}
    for role, (names, further) in _TRADE_WORDS.items():
        firm, loose, beside = _WORDS[role]
        is_named = plain & (names | firm | loose) - {"a", "n"}
        if is_named and plain <= names | further | firm | loose | beside and units <= _UNITS.get(role, {}).keys():
            return Header(tuple(words), role, bool(plain & firm), units, True)
    return Header(tuple(words), None, False, units)
