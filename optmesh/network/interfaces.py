"""An interface: one radio of a router, as the deployment problem knows it."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from optmesh.base.errors import InputError, Place, join_names
from optmesh.base.records import NUMERIC, FrozenMapping, Name, Record
from optmesh.network.channels import DEFAULT_WIDTH_MHZ, WIDTHS_MHZ, channel_range
from optmesh.network.fields import ChannelNumber, ChannelNumbers, Price


def _band_as_text(band: Any) -> Any:
    """Accept a band as a number, which is what YAML makes of 2.4 without quotation marks."""
    is_number = isinstance(band, int | float) and not isinstance(band, bool)
    # A huge number is no band, and an integer may even be too large to format as a float.
    return f"{band:g}" if is_number and abs(band) < 1000 else band


Band = Annotated[
    Literal["2.4", "5", "6"],
    BeforeValidator(_band_as_text, json_schema_input_type=Literal["2.4", "5", "6"] | float),
]
_BusyShare = Annotated[float, Field(ge=0, lt=1), NUMERIC]


def _refuse_repeated_channels(busy: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Refuse two keys such as 1 and "01", of which the second would replace the first."""
    shares = validate(busy)
    if len(shares) < len(busy):
        raise InputError("lists a channel twice")
    return shares


_Busy = Annotated[
    FrozenMapping[ChannelNumber, _BusyShare], WrapValidator(_refuse_repeated_channels)
]


class Interface(Record):
    """One radio of a router. Only the deployment problem uses interfaces.

    Parameters
    ----------
    id : str or int
        The identifier by which links and plans refer to the radio. It is unique within its router.
    band : {"2.4", "5", "6"}
        The frequency band, in GHz.
    width_mhz : int, default 20
        The channel width in MHz: 5, 10 or 20, and outside the 2.4 GHz band also 40, 80 or 160.
    current_channel : int or None, default None
        The channel that the radio uses at present. It is required unless the radio has a price.
    allowed_channels : sequence of int or None, default None
        The only channels that a plan may give the radio. By default they are those that the
        network's country permits. The widths 5 and 10 have no default.
    busy : mapping of int to float, default {}
        By channel, the share of the time that other networks take at this radio. It is below 1.
    price : float or None, default None
        What it costs to add the radio. A radio with a price, even of 0, does not exist until a plan
        buys it.

    Raises
    ------
    InputError
        If a key is unknown, a value is invalid or missing, or a channel lies outside the band.

    Examples
    --------
    >>> import optmesh
    >>> radio = optmesh.Interface(id="radio0", band="2.4", current_channel=1, busy={1: 0.4})
    >>> optmesh.Node(id="church", interfaces=[radio]).interfaces[0].width_mhz
    20
    """

    _noun: ClassVar[str] = "interface"

    id: Name = Field(
        description="The identifier by which links and plans refer to the radio. It is unique "
        "within its router."
    )
    band: Band = Field(description="The frequency band, in GHz.")
    width_mhz: Annotated[int, NUMERIC] = Field(
        default=int(DEFAULT_WIDTH_MHZ),
        description="The channel width in MHz: 5, 10 or 20, and outside the 2.4 GHz band also 40, "
        "80 or 160.",
    )
    current_channel: ChannelNumber | None = Field(
        default=None,
        description="The channel that the radio uses at present. It is required unless the radio "
        "has a price.",
    )
    allowed_channels: ChannelNumbers | None = Field(
        default=None,
        description="The only channels that a plan may give the radio. By default they are those "
        "that the network's country permits.",
    )
    busy: _Busy = Field(
        default={},
        validate_default=True,
        exclude_if=lambda busy: not busy,
        description="By channel, the share of the time that other networks take at this radio.",
    )
    price: Price | None = Field(
        default=None,
        description="What it costs to add the radio. A radio with a price does not exist until a "
        "plan buys it.",
    )

    def model_post_init(self, _: Any) -> None:
        """Check the rules that involve several fields. pydantic calls this after validation."""
        self._check_width()
        if self.current_channel is not None:
            self._check_channel(self.current_channel, ("current_channel",))
        elif self.price is None:
            raise InputError("is required, unless the interface has a price", ("current_channel",))
        for index, channel in enumerate(self.allowed_channels or ()):
            self._check_channel(channel, ("allowed_channels", index))
        for channel in self.busy:
            self._check_channel(channel, ("busy", str(channel)))

    def _check_width(self) -> None:
        width = self.width_mhz
        if width not in WIDTHS_MHZ:
            raise InputError(
                f"must be one of {join_names(WIDTHS_MHZ)}, not {width}", ("width_mhz",)
            )
        if self.band == "2.4" and width > DEFAULT_WIDTH_MHZ:
            raise InputError(f"must be at most 20 at 2.4 GHz, not {width}", ("width_mhz",))
        if width < DEFAULT_WIDTH_MHZ and self.allowed_channels is None:
            raise InputError(f"is required at a width of {width} MHz", ("allowed_channels",))

    def _check_channel(self, channel: int, place: Place) -> None:
        numbers = channel_range(self.band)
        if channel not in numbers:
            cause = (
                f"channel {channel} is outside the {self.band} GHz band, whose channels are "
                f"{numbers[0]} to {numbers[-1]}"
            )
            raise InputError(cause, place)
