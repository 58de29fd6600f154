"""Units as they are spelled in station files, in English, Spanish or Portuguese."""

import re
from dataclasses import dataclass, replace

from hydrogeo.core.units import KM2_PER_SQUARE_MILE, M_PER_FOOT, MM_PER_INCH
from hydrogeo.stations.parsing.headers import plain, words


@dataclass(frozen=True)
class Unit:
    """A unit, as the factor and the offset that lead to the base unit of its quantity.

    The bases are mm for a depth, m³ for a volume, MJ/m² for energy, °C, m/s and %.
    """

    quantity: str
    factor: float = 1.0
    offset: float = 0.0
    per: str | None = None  # the period of a rate: "second", "minute", "hour", "day" or "month"


_M3_PER_CUBIC_FOOT = M_PER_FOOT**3
_M3_PER_US_GALLON = 0.003785411784

# Spellings are plain: "0.1 mm" is 01mm, and "10^6 m³" is 106m3.
_AMOUNTS = {
    "mm mm24h milimetros millimeters millimetres kgm2 lm2": Unit("depth"),
    "cm centimetros centimeters centimetres": Unit("depth", 10),
    "in inch inches pulg pulgadas polegadas": Unit("depth", MM_PER_INCH),
    "tenthmm tenthsmm tenthsofmm tenthsofamm tenthsofmillimeters tenthsofamillimeter 01mm 110mm "
    "mm10 mmx10 decimasdemm decimasdemilimetro decimosdemm": Unit("depth", 0.1),
    "001in 1100in 001inch hundredthsofinches hundredthsofaninch": Unit("depth", MM_PER_INCH / 100),
    "m3 cubicmeters cubicmetres metroscubicos": Unit("volume"),
    "l lt lts litros liters litres": Unit("volume", 1e-3),
    "ml megalitres megaliters dam3 1000m3 103m3 milesdem3": Unit("volume", 1e3),
    "hm3 mm3 mmc mcm gl 106m3 millionm3 millonesdem3": Unit("volume", 1e6),
    "ft3 cuft cubicfeet": Unit("volume", _M3_PER_CUBIC_FOOT),
    "acft acreft acrefeet acrefoot": Unit("volume", 43_560 * _M3_PER_CUBIC_FOOT),
    "mjm2": Unit("energy"),
    "kjm2": Unit("energy", 1e-3),
    "jcm2": Unit("energy", 1e-2),
    "kwhm2 kwhrm2": Unit("energy", 3.6),
    "whm2": Unit("energy", 3.6e-3),
}
_PERIODS = {
    "second": "s sec seg second segundo",
    "minute": "min minute minuto",
    "hour": "h hr hour hora",
    "day": "d day dia",
    "month": "mo mon month mes",
}
_OTHERS = {
    "m meters metres metros": Unit("metres", 1000),  # of rain in reanalyses; never of flow
    "ins": Unit("depth", MM_PER_INCH),
    "cms cumec cumecs mcs": Unit("volume", per="second"),
    "lps": Unit("volume", 1e-3, per="second"),
    "cfs cusec cusecs": Unit("volume", _M3_PER_CUBIC_FOOT, per="second"),
    "kcfs": Unit("volume", 1000 * _M3_PER_CUBIC_FOOT, per="second"),
    "mgd": Unit("volume", 1e6 * _M3_PER_US_GALLON, per="day"),
    "lskm2 ls1km2": Unit("depth", 1e-6, per="second"),
    "m3skm2 m3s1km2": Unit("depth", 1e-3, per="second"),
    "wm2": Unit("energy", 1e-6, per="second"),
    "c degc oc celsius degreesc degreescelsius gradosc gradoscelsius": Unit("temperature"),
    "f degf of fahrenheit degreesf degreesfahrenheit": Unit("temperature", 5 / 9, -160 / 9),
    "k degk kelvin": Unit("temperature", 1, -273.15),
    "tenthc 01c 01oc 01degc tenthsofc tenthsofdegreesc decimasdec": Unit("temperature", 0.1),
    "ms ms1 mseg": Unit("speed"),
    "kmh kmh1 kph": Unit("speed", 1 / 3.6),
    "kmd kmday kmdia": Unit("speed", 1 / 86.4),
    "mph": Unit("speed", 0.44704),
    "kt knots nudos": Unit("speed", 1852 / 3600),
    "pct percent": Unit("share"),
}


def _units_by_spelling() -> dict[str, Unit]:
    amounts = {name: unit for names, unit in _AMOUNTS.items() for name in names.split()}
    rates = {
        spelling: replace(unit, per=period)
        for amount, unit in amounts.items()
        for period, names in _PERIODS.items()
        for name in names.split()
        for spelling in (
            amount + name,
            f"{amount}{name}1",
            f"{amount}per{name}",
            f"{amount}por{name}",
        )
    }
    del amounts["l"]  # a lone letter is more often part of a name
    others = {name: unit for names, unit in _OTHERS.items() for name in names.split()}
    return rates | amounts | others


_UNITS = _units_by_spelling()
# Words that show a text to be a unit, though perhaps not one that can be converted.
_UNIT_WORD = re.compile(
    r"[a-z]{0,2}m[23]|ft[23]?|feet|pies|mm|cm|inch(es)?|gal(lons?|ones)?|gpm|acres?|af|taf|bcm|tmc|"
    r"lit(er|re|ro)s?|points|tips|tenths|hundredths|decimas|[hk]pa|mb(ar)?|cal|langleys?|cfs"
)
_PERIOD_WORD = re.compile(
    r"/\s*(s|se[cg]|min|hr?|hour|hora|d|d[ií]a|day|week|mes|month|yr|year|año)\b"
)


def parse_unit(text: str) -> Unit | None:
    """The unit that a text spells, or None.

    >>> parse_unit("ML/day")
    Unit(quantity='volume', factor=1000.0, offset=0.0, per='day')
    """
    if text.strip("()[] ") == "M":  # a mark such as "manual", and not metres
        return None
    return _UNITS.get(plain(text.replace("%", "pct")))


def looks_like_unit(text: str) -> bool:
    """Whether a text is meant as a unit, known or not.

    >>> looks_like_unit("gal/min"), looks_like_unit("Piura"), looks_like_unit("1200 m")
    (True, False, False)
    """
    if parse_unit(text) or _PERIOD_WORD.search(text):
        return True
    is_measure = re.match(r"\s*(?!10+\b)[1-9][\d.,]*\s", text)  # such as the "420 km2" of a basin
    return not is_measure and any(_UNIT_WORD.fullmatch(word) for word in words(text))


def metres_per_unit(*texts: str) -> float:
    """The size of the unit of height that a title or a cell mentions: a foot, or else a metre."""
    mentioned = set(re.findall(r"[a-z]+", " ".join(words(" ".join(texts)))))
    if mentioned & {"ft", "feet", "foot", "pies", "pes", "elevft", "altft"}:
        return M_PER_FOOT
    return 1000.0 if "km" in mentioned else 1.0


def km2_per_unit(*texts: str) -> float:
    """The size of the unit of area that a title or a cell mentions; a km² if it mentions none."""
    mentioned = set(words(" ".join(texts)))
    sizes_km2 = {
        "mi mi2 sqmi mile miles": KM2_PER_SQUARE_MILE,
        "ha has hectares hectareas": 0.01,
        "acre acres": KM2_PER_SQUARE_MILE / 640,
        "m2": 1e-6,
    }
    return next((km2 for names, km2 in sizes_km2.items() if mentioned & set(names.split())), 1.0)
