"""What a column holds, told by its English, Spanish or Portuguese header."""

import re
import unicodedata
from functools import lru_cache

_NAMES = {
    "date": "date dates fecha fechas data time datetime timestamp tiempo fechahora datahora "
    "fechaobservacion",
    "year": "year yr yyyy ano anio anho anos years",
    "month": "month mon mes meses months",
    "day": "day dd dia dias days",
    "hour": "hour hora hr horario",
    "value": "value valor values valores dato obs valorobservado",
    "label": "etiqueta element elemento",
    "parameter": "parametro parameter param",
    "variable": "variable variavel var",
    "unit": "unit units unidad unidades unidade unidadmedida",
    "id": "id code codigo cod clave stationid stationcode codigoestacion codestacion idestacion "
    "codigoestacao estacaocodigo gaugeid siteid siteno",
    "station": "station estacion estacao gauge gage site posto",
    "name": "name nombre nome stationname nombreestacion nomeestacao",
    "area": "areakm2 areakm superficiekm2 area superficie",
    "lon": "lon long lng longitude longitud",
    "lat": "lat latitude latitud",
    "x": "x xutm utmx xm easting este leste coordx xcoord",
    "y": "y yutm utmy ym northing norte coordy ycoord",
    "elevation": "elev elevm elevation elevationm alt altitude altitud altitudm altura elevacion "
    "elevacao cota z msnm",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}


def plain(text: str) -> str:
    """Lower-case letters and digits only.

    >>> plain(" Año_Código ")
    'anocodigo'
    """
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(character for character in decomposed if character.isalnum())


def words(text: str) -> list[str]:
    """The plain words of a title.

    >>> words("Temp. Máx (°C)")
    ['temp', 'max', 'c']
    """
    return [plain(word) for word in re.findall(r"[^\W_º]+", unicodedata.normalize("NFC", text))]


@lru_cache(maxsize=2**16)
def role_of(header: str) -> str | None:
    """The role of a column, whatever unit follows it in brackets.

    >>> role_of("Altitud (msnm)"), role_of("Chalaco")
    ('elevation', None)
    """
    return _ROLE_OF.get(plain(re.sub(r"[(\[].*", "", header)))
