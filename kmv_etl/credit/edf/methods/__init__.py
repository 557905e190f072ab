"""Each module here defines one `METHOD`, and is discovered. All else follows from those."""

from kmv_etl.credit.edf.method import Method
from kmv_etl.domain.discovery import modules_in
from kmv_etl.domain.frames import EDF_KEY, NUMBER

_FOUND: list[Method] = [module.METHOD for module in modules_in(__name__).values()]
METHODS = {method.name: method for method in sorted(_FOUND, key=lambda method: method.number)}
INPUTS = {one.name: one for method in METHODS.values() for one in method.inputs}
AMOUNTS = list(dict.fromkeys(name for method in METHODS.values() for name in method.reads))

#: The number of an EDF that the bank's own table gave.
TABLE = 2
NAMES = {method.number: method.name for method in METHODS.values()} | {TABLE: "table"}
#: By number, the name of each method whose EDF holds from one statement to the next.
FROM_STATEMENTS = {method.number: method.name for method in _FOUND if not method.priced}

#: A stored EDF, with the inputs that it used.
EDF_ROW = EDF_KEY | dict.fromkeys(INPUTS, NUMBER)
