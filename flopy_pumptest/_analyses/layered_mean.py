"""A fit of layered ground as the prior's mean of a field."""

from typing import Any

from .._core.errors import InputError, UnsupportedError
from .._results.fit import Result
from .._site.access import fault, field_of, is_volume
from .._site.aquifers import LayeredAquifer
from .._site.site import Site

# As a share of the thickness.
_ROUNDING = 1e-9


def with_layered_mean(site: Site, fit: Result) -> Site:
    """The fit's layers and Sy take the place of the site's means. Its variances and lengths stay."""
    if not isinstance(fit, Result) or not isinstance(fit.site.aquifer, LayeredAquifer):
        raise InputError('layered: must be the result of a fit with model = "layered"')
    if not fit.converged:
        raise InputError("layered: that fit did not converge, so its values are no estimates; mend it first")
    fitted = fit.site.with_values(fit._values, fixed=True).replace(units=site.units)
    _refuse_lacking(fitted)
    _check_ends(site, fitted)
    aquifer = field_of(site).to_dict()
    for name in ("K", "Ss"):
        aquifer[name] = {key: value for key, value in aquifer.get(name, {}).items() if key != "mean"}
    # The layers bring their own anisotropy.
    aquifer.pop("kz_kr", None)
    ground: dict[str, Any] = fitted.aquifer.to_dict()
    if "sy" in ground:
        aquifer["Sy"] = ground["sy"]
    return site.replace(aquifer=aquifer, layers=[layer.replace(head=None) for layer in fitted.layers])


def _check_ends(site: Site, fitted: Site) -> None:
    if not is_volume(site):
        raise fault(
            site, "aquifer: a layered mean needs three dimensions; give the wells screens, with a top and a bottom"
        )
    aquifer, top, bottom = field_of(site), fitted.layers[0].top, fitted.layers[-1].bottom
    slack = _ROUNDING * (top - bottom)
    if (aquifer.top or 0.0) > top + slack or (aquifer.bottom or 0.0) < bottom - slack:
        raise InputError(
            f"layered: the fit's layers, from {top:g} to {bottom:g}, do not cover the field, from {aquifer.top:g} to "
            f"{aquifer.bottom:g}; give both in one datum"
        )


def _refuse_lacking(fitted: Site) -> None:
    ground: dict[str, Any] = fitted.aquifer.to_dict()
    lacking = [f'{key} = "fixed_head"' for key in ("top", "base") if ground.get(key) == "fixed_head"]
    lacking += [key for key in ("drainage", "anisotropy", "outer") if key in ground]
    lacking += ["a free surface"] * (ground.get("top") == "free_surface") + ["boundaries"] * bool(fitted.boundaries)
    if lacking:
        raise UnsupportedError(
            f"layered: the fit has {', '.join(lacking)}, which a field would not take over; fit without, or copy its "
            "[[layers]] into the field's site and set the edges there"
        )
