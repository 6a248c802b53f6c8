"""The models that the modern solver takes, and the files that describe them."""

from typing import TypeAlias

from .station import RateControl, ServerControl
from .tandem import NoWaitingTandem, Tandem

Model: TypeAlias = ServerControl | RateControl | Tandem | NoWaitingTandem
