"""The largest inputs that are taken. Each is far above real use, and docs/formats.md lists it."""

from ratnav.errors import InputError

CHANNELS = 20_000
RATE = 500_000.0  # Hz
DURATION = 7 * 86_400.0  # s
TABLE_VALUES = 500_000_000
LINE = 1_000_000  # characters
YAML_SIZE = 1_000_000  # characters; and values, once its aliases are expanded
MAP_CELLS = 80_000_000  # of a Nav2 map
MAP_FLOOR = 100_000  # m^2 of it that are free
UNPACKED = 16_000_000_000  # bytes of a model, a map or a workbook


def require_within(name: object, what: str, value: float, limit: float, mend: str) -> None:
    """Refuse a value that is above its limit, or NaN."""
    if not value <= limit:
        raise InputError(f"{name}: has {value:,.0f} {what}, and the limit is {limit:,.0f}; {mend}")
