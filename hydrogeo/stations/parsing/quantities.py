"""The variables and units that station files name, in English, Spanish or Portuguese."""

import re
from dataclasses import dataclass, replace

from hydrogeo.core.units import KM2_PER_SQUARE_MILE, M_PER_FOOT, MM_PER_INCH
from hydrogeo.stations.parsing.headers import plain, word_set, words

_M3_PER_CUBIC_FOOT = M_PER_FOOT**3
_M3_PER_US_GALLON = 0.003785411784

_PERIODS = {
    "second": "s sec seg second segundo",
    "minute": "min minute minuto",
    "hour": "h hr hour hora",
    "day": "d day dia",
    "month": "mo mon month mes",
}

# Words that show a text to be a unit, though perhaps not one that can be converted.
_UNIT_WORD = re.compile(
    r"[a-z]{0,2}m[23]|ft[23]?|feet|pies|mm|cm|inch(es)?|gal(lons?|ones)?|gpm|acres?|af|taf|bcm|tmc|"
    r"lit(er|re|ro)s?|points|tips|tenths|hundredths|decimas|[hk]pa|mb(ar)?|cal|langleys?|cfs"
)
_PERIOD_WORD = re.compile(
    r"/\s*(s|se[cg]|min|hr?|hour|hora|d|d[ií]a|day|week|mes|month|yr|year|año)\b"
)

_WORDS_OF = {
    "pr": "p pp pr tp ppt pcp prcp prec precip precipitation precipitacion precipitacao rain "
    "rainfall lluvia chuva chuvas pluviometrico ptpm prectot prectotcorr precipitationcal "
    "precipitaciones",
    "tas": "t tas temp temperature temperatura tmean tavg tmed tmedia tm t2m tempmedia",
    "tmax": "tmax tmx tx tasmax tempmax tempmaxima",
    "tmin": "tmin tmn tn tasmin tempmin tempminima",
    "pet": "pet etp eto et0 evapotranspiration evapotranspiracion evapotranspiracao",
    "flow": "q qobs flow discharge streamflow caudal caudales gasto vazao vazoes descarga "
    "runoff escorrentia debit",
    "radiation": "rs radiation radiacion radiacao radmed srad rad",
    "wind": "wind viento vento vvmed u2 ws ws2m velmedia",
    "rh": "rh hr ur humidity humedad umidade rhmean hrmed hrmedia rh2m",
    "rhmax": "rhmax hrmax",
    "rhmin": "rhmin hrmin",
}
_VARIABLE_OF = {word: name for name, spellings in _WORDS_OF.items() for word in spellings.split()}
_EXTREME_OF = {
    **dict.fromkeys(("max", "maxima", "maximo", "maximum", "mx"), "max"),
    **dict.fromkeys(("min", "minima", "minimo", "minimum", "mn"), "min"),
}
_FILLERS = word_set(
    "de del do da daily diaria diario dia d monthly mensual mensal m total tt mean avg media "
    "medio med obs observed con convencional air aire relative relativa solar speed velocidad "
    "pm fao potential potencial reference referencia acumulada aut autoobservacao hourly "
    "horaria horario ar velocidade global sum na hora ant rel compensada 2m "
    "tot liquido liquida cumulative accumulated acumulado incremental"
)
# What stations also measure, and hydrogeo does not read.
_OTHER_MEASURES = word_set(
    "pressure presion pressao snow snowfall snwd swe nieve dew dewp dewpoint rocio orvalho "
    "stage level nivel sunshine insolacion insolacao heliofania evap evaporation evaporacion "
    "evaporacao gust racha rajada direction direccion direcao battery bateria dayl cloud "
    "nubosidad nebulosidade conductivity turbidity t2mdew qv2m ws10m wd10m gwettop"
)
# These name a water level, but not beside a variable: "altura de lluvia" is rain.
_LEVELS = word_set("altura escala tirante lvl height ht hauteur")
_OTHER_FILLERS = word_set(
    "depth water agua point punto ponto atmospheric atmosferica pan tanque surface rio river "
    "gage gauge hidrometrica hidrometrico"
)
_COUNT_OF_DAYS = re.compile(
    r"\bdias (con|de|com) (lluvia|chuva|precip)|\b(rainy?|wet) days\b"
    r"|\bdays (with|of) (rain|precip)"
)
_STATISTICS = word_set("mean median min max sum count std stddev variance")
_BRACKET = re.compile(r"\s*[(\[]([^()\[\]]+)[)\]]")
# Phrases that say how a variable was measured: "24 horas", or a dry bulb.
_PHRASES = re.compile(r"(?i)(?<![^\W_])(?:\d+\s*(?:h|hrs?|horas?|hours?)|bulbo seco)(?![^\W_])")
# What a bracket after a variable may say, other than its unit.
_NOT_UNITS = re.compile(
    r"observ|simul|medid|measur|estim|corr|raw|brut|natur|fill|rellen|comple|max|min"
)
# After a station's name, only these are surely a unit.
_UNIT_AFTER_NAME = re.compile(
    r"[\W_](mm(?:[/_](?:h|hr|d|day))?|(?<=_)in|inch|inches|pulgadas|cfs|m3[/_]?s|l/s|lps|hm3|deg[cf])$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    """A unit, as the factor and the offset that lead to the base unit of its quantity.

    The bases are mm for a depth, m³ for a volume, MJ/m² for energy, °C, m/s and %.
    """

    quantity: str
    factor: float = 1.0
    offset: float = 0.0
    per: str | None = None  # the period of a rate: "second", "minute", "hour", "day" or "month"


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


def parse_unit(text: str) -> Unit | None:
    """Read the unit that a text spells, or None.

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
    """Return the metres in the unit of height that a text mentions; 1 if it mentions none."""
    mentioned = set(re.findall(r"[a-z]+", " ".join(words(" ".join(texts)))))
    if mentioned & {"ft", "feet", "foot", "pies", "pes", "elevft", "altft"}:
        return M_PER_FOOT
    return 1000.0 if "km" in mentioned else 1.0


def km2_per_unit(*texts: str) -> float:
    """Return the km² in the unit of area that a text mentions; 1 if it mentions none."""
    mentioned = set(words(" ".join(texts)))
    sizes_km2 = {
        "mi mi2 sqmi mile miles": KM2_PER_SQUARE_MILE,
        "ha has hectares hectareas": 0.01,
        "acre acres": KM2_PER_SQUARE_MILE / 640,
        "m2": 1e-6,
    }
    return next((km2 for names, km2 in sizes_km2.items() if mentioned & set(names.split())), 1.0)


def split_unit(title: str) -> tuple[str, str | None]:
    """Split a title from the unit that it has in brackets, whether that unit is known or not.

    >>> split_unit("Barrios (gal/min)"), split_unit("Chalaco (Piura)")
    (('Barrios', 'gal/min'), ('Chalaco (Piura)', None))
    """
    for bracket in reversed(list(_BRACKET.finditer(title))):
        if looks_like_unit(bracket[1]):
            return title[: bracket.start()] + title[bracket.end() :], bracket[1]
    return title, None


def named_variable(title: str) -> tuple[str | None, str | None]:
    """Find the variable that a title names, and the unit that it states.

    >>> named_variable("Temp. Máx (°F)"), named_variable("Qobs_m3s"), named_variable("Rain Lake")
    (('tmax', '°F'), ('flow', 'm3s'), (None, None))
    """
    parts, unit = _words_and_unit(title)
    name = _variable_in(parts)
    if name is None and unit is None:
        return _variable_in_unknown_unit(title)
    return (name, unit) if name else (None, None)


def stated_unit(title: str) -> str | None:
    """Find the unit in a title, whether the title names a variable or a station."""
    after_name = _UNIT_AFTER_NAME.search(title)
    return split_unit(title)[1] or named_variable(title)[1] or (after_name and after_name[1])


def names_other_measure(title: str) -> bool:
    """Whether a title names something measured that is none of our variables.

    >>> names_other_measure("Snow depth (cm)"), names_other_measure("Snow Creek")
    (True, False)
    """
    if re.match("ALLSKY_|CLRSKY_|PS$|T2M_RANGE", title):  # NASA POWER
        return True
    if _COUNT_OF_DAYS.search(" ".join(words(title))):
        return True
    parts = set(_words_and_unit(_BRACKET.sub("", title))[0])
    measures = _OTHER_MEASURES if parts & set(_VARIABLE_OF) else _OTHER_MEASURES | _LEVELS
    rest = parts - measures - _FILLERS - _OTHER_FILLERS - {*_EXTREME_OF, *_VARIABLE_OF}
    return bool(parts & measures) and all(map(looks_like_unit, rest))


def names_statistic(title: str) -> bool:
    """Whether a title is one of the summaries of a zone, as GIS programs export them."""
    return title.lower() in _STATISTICS


def variable_and_station(title: str) -> tuple[str, str] | None:
    """Find the two halves of a title that joins a variable to a station, in either order.

    >>> variable_and_station("Tmax_Chalaco")
    ('tmax', 'chalaco')
    """
    parts = _words_and_unit(title)[0]
    for cut in (2, 1) if len(parts) > 1 else ():
        for variable, station in ((parts[:cut], parts[cut:]), (parts[-cut:], parts[:-cut])):
            if station and (name := _variable_in(variable)):
                return name, " ".join(station)
    return None


def mentioned_variables(text: str) -> set[str]:
    """List the variables that a sentence mentions by a whole word."""
    return {_VARIABLE_OF[word] for word in words(text) if len(word) > 3 and word in _VARIABLE_OF}


def _words_and_unit(title: str) -> tuple[list[str], str | None]:
    title, unit = split_unit(title)
    parts = words(_PHRASES.sub(" ", title))
    for length in (4, 3, 2, 1) if unit is None else ():
        ending = "".join(parts[-length:])
        if len(parts) > length and ending != "m" and parse_unit(ending):
            return parts[:-length], ending
    return parts, unit


def _variable_in(parts: list[str]) -> str | None:
    extremes = [_EXTREME_OF[part] for part in parts if part in _EXTREME_OF]
    names = {_VARIABLE_OF.get(p) for p in parts if p not in _FILLERS and p not in _EXTREME_OF}
    if len(names) != 1:
        return None
    name = names.pop()
    if extremes:  # a day's peak flow or heaviest hour is not its mean or its total
        return {"tas": "t" + extremes[0], "rh": "rh" + extremes[0]}.get(str(name))
    return name


def _variable_in_unknown_unit(title: str) -> tuple[str | None, str | None]:
    """Read "Rain (lines)" or "flow_gal_min". A bracket with a capital or a digit is a station."""
    bracketed = re.fullmatch(r"(.*?)[(\[]([a-z][^()\[\]\d]{2,})[)\]]", title)
    if bracketed and not _NOT_UNITS.match(bracketed[2]):
        name = _variable_in(words(bracketed[1]))
        return (name, bracketed[2]) if name else (None, None)
    parts = words(title)
    if len(parts) > 1 and looks_like_unit(parts[1]) and (name := _variable_in(parts[:1])):
        ending = " ".join(parts[1:])
        if not parse_unit(parts[1]):
            return name, ending
    return None, None
