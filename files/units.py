"""Units of length and of cycle counts. Factors are decimal, so that 0.9 in is exactly 22.86 mm."""

from decimal import Decimal

MILLIMETRES = {
    "mm": Decimal(1),
    "cm": Decimal(10),
    "m": Decimal(1000),
    "um": Decimal("0.001"),
    "in": Decimal("25.4"),
    "mil": Decimal("0.0254"),
}
CYCLES = {"cycles": Decimal(1), "kilocycles": Decimal(1000), "megacycles": Decimal(1_000_000)}

_SPELLINGS = {
    "mm": "mm millimeter millimeters millimetre millimetres мм",
    "cm": "cm centimeter centimeters centimetre centimetres см",
    "m": "m meter meters metre metres м",
    "um": "um μm micron microns micrometer micrometers micrometre micrometres мкм",
    "in": 'in inch inches zoll "',
    "mil": "mil mils thou",
    "cycles": "cycle cycles cyc",
    "kilocycles": "k kc kcyc kcycle kcycles kilocycle kilocycles thousand thousands",
    "megacycles": "mcyc mcycle mcycles megacycle megacycles million millions",
}
UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
