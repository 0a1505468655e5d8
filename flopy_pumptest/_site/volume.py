"""What is particular to a field in three dimensions."""

from collections.abc import Mapping, Sequence

from .aquifers import FieldAquifer, LayeredAquifer, Prior
from .checks import check_layers
from .faults import Faults
from .schema import Layer, Well
from .values import Estimate

# As a share of the thickness.
_ROUNDING = 1e-9


def has_depth(aquifer: FieldAquifer) -> bool:
    return aquifer.properties[1] == "Ss"


def with_depth(aquifer: FieldAquifer, wells: Mapping[str, Well], layers: Sequence[Layer]) -> FieldAquifer:
    """Screens, ports or layers ask for three dimensions, unless the field is given as T or S. Layers give its ends."""
    asked = layers or any(well.screen or well.ports for well in wells.values())
    if asked and not (has_depth(aquifer) or aquifer.T or aquifer.S):
        aquifer = aquifer.model_copy(update={"Ss": Prior()})
    if layers and has_depth(aquifer):
        ends = {"top": layers[0].top, "bottom": layers[-1].bottom}
        aquifer = aquifer.model_copy(update={key: end for key, end in ends.items() if getattr(aquifer, key) is None})
    return aquifer


def check_volume(aquifer: FieldAquifer, layers: Sequence[Layer], wells: Mapping[str, Well], faults: Faults) -> None:
    _check_constants(aquifer, faults)
    top, bottom = aquifer.top, aquifer.bottom
    for key in (key for key in ("top", "bottom") if getattr(aquifer, key) is None):
        reason = "a field with screens, ports or Ss has three dimensions"
        faults.add(f"aquifer.{key}", f"is missing; {reason}, so give the elevation of the aquifer's {key}")
    if top is None or bottom is None:
        return
    if top <= bottom:
        faults.add("aquifer.bottom", f"must be below top ({top:g}); these are elevations, not depths")
        return
    slack = _ROUNDING * (top - bottom)
    for name, well in wells.items():
        if well.screen and (well.screen[0] > top + slack or well.screen[1] < bottom - slack):
            remedy = "give elevations within it, not depths"
            faults.add(f"wells.{name}", f"is open outside the aquifer, which spans {top:g} to {bottom:g}; {remedy}")
        if isinstance(well.radius, Estimate):
            faults.add(f"wells.{name}.radius", "cannot be estimated in a field; give a number")
        for key in (key for key in ("K", "Ss") if well.ports and getattr(well, key)):
            faults.add(f"wells.{name}.{key}", "has no depth on a multiport string; give that port as a well of its own")
    if layers:
        _check_layers(layers, faults)
        if layers[0].top < top - slack or layers[-1].bottom > bottom + slack:
            faults.add("layers", f"must cover the aquifer from {top:g} to {bottom:g}; extend them, or move its ends")


def _check_constants(aquifer: FieldAquifer, faults: Faults) -> None:
    if aquifer.Sy and (aquifer.Sy.variance or aquifer.Sy.to_dict().keys() - {"mean", "variance"}):
        faults.add("aquifer.Sy", "is one value in three dimensions; give a number, or {} to estimate it")
    if isinstance(aquifer.kz_kr, Estimate) and aquifer.kz_kr.to_dict().keys() - {"start"}:
        faults.add("aquifer.kz_kr", "takes no bounds or group in a field; give a number, {} or { start = 0.1 }")


def _check_layers(layers: Sequence[Layer], faults: Faults) -> None:
    check_layers(LayeredAquifer(), layers, faults)
    for i, layer in enumerate(layers, 1):
        for key in (key for key in ("kh", "kv", "ss", "resistance") if isinstance(getattr(layer, key), Estimate)):
            faults.add(f"layers[{i}].{key}", "is the prior's mean in a field, and is not estimated; give a number")
        if layer.head is not None:
            faults.add(f"layers[{i}].head", "has no part in a field's drawdown; remove it")
        if layer.kh == 0 and layer.kv is None:
            faults.add(f"layers[{i}].kv", "is missing; in a field an aquitard needs one")
