"""What a column holds, told by its English, Spanish or Portuguese header."""

import re
import unicodedata
from functools import lru_cache


def word_set(text: str) -> frozenset[str]:
    """Split a vocabulary that is written as one text into its words."""
    return frozenset(text.split())


_NAMES = {
    "date": "date dates fecha fechas data time datetime timestamp tiempo fechahora datahora "
    "fechaobservacion datamedicao fechamedicion fechayhora dataehora yyyymmdd startdate enddate "
    "fechainicio fechafin systemtimestart validtime",
    "year": "year yr yyyy ano anio anho agno anos years",
    "month": "month mon mes meses months",
    "day": "day dd dia dias days",
    "day_of_year": "doy yday jday dayofyear julianday diajuliano diadelano diadoano",
    "dekad": "dekad dekada decadia decena decendio",
    "hour": "hour hora hr horario horautc horamedicao horalocal hhmm",
    "minute": "minute minutes minuto minutos",
    "value": "value valor values valores dato obs valorobservado valormedida datavalue "
    "medicion medicao lectura leitura measurement reading",
    "label": "etiqueta element elemento",
    "parameter": "parametro parameter param",
    "variable": "variable variavel var",
    "unit": "unit units unidad unidades unidade unidadmedida unidaddemedida unitofmeasure uom",
    "flag": "flag flags qc quality qualifier calidad qualidade calificador",
    "id": "id code codigo cod clave stationid stationcode codigoestacion codestacion idestacion "
    "codigoestacao estacaocodigo gaugeid siteid siteno codestacao indicativo idema grdcno "
    "staid stnid monitoringlocationid sitenumber stationnumber stationno gageid locationid",
    "station": "station estacion estacao gauge gage site posto",
    "name": "name nombre nome stationname nombreestacion nomeestacao",
    "area": "areakm2 areakm superficiekm2 area superficie catchmentarea drainagearea "
    "areadrenagem areadedrenagem areadedrenaje drainareava",
    "lon": "lon long lng longitude longitud declongva",
    "lat": "lat latitude latitud declatva",
    "x": "x xutm utmx xm easting este leste coordx xcoord",
    "y": "y yutm utmy ym northing norte coordy ycoord",
    "elevation": "elev elevm elevation elevationm alt altitude altitud altitudm altura elevacion "
    "elevacao cota z msnm elevft altft altva",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}
# What may follow the title of a coordinate, a height or an area: its unit or its hemisphere.
_QUALIFIERS = word_set(
    "n s e w o north south east west norte sur sul este oeste dd deg dec degrees decimal grados "
    "graus m msnm masl ft feet pies km2 sqkm mi2 sqmi ha acres m2"
)


def plain(text: str) -> str:
    """Reduce a text to its letters and digits, in lower case and without accents.

    >>> plain(" Año_Código ")
    'anocodigo'
    """
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(character for character in decomposed if character.isalnum())


def words(text: str) -> list[str]:
    """List the plain words of a title.

    >>> words("Temp. Máx (°C)")
    ['temp', 'max', 'c']
    """
    return [plain(word) for word in re.findall(r"[^\W_º]+", unicodedata.normalize("NFC", text))]


@lru_cache(maxsize=2**16)
def role_of(header: str) -> str | None:
    """Find the role of a column, whatever unit follows it in brackets.

    >>> role_of("Altitud (msnm)"), role_of("Chalaco")
    ('elevation', None)
    """
    title = re.sub(r"[(\[].*", "", header)
    if role := _ROLE_OF.get(plain(title)):
        return role
    parts = words(title)
    while parts and parts[-1] in _QUALIFIERS:
        parts.pop()
    role = _ROLE_OF.get("".join(parts))
    return role if role in ("lon", "lat", "elevation", "area") else None
