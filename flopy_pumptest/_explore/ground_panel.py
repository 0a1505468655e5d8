"""The choice of model, what is added to it, and the site's few other entries."""

import base64
import re
from functools import partial
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import CheckboxGroup, FileInput, NumericInput, Select, TextInput

from .._site.access import first_stressed
from .._site.aquifers import Aquifer, HostAquifer, known_thickness
from .._site.models import NAMED_MODELS
from . import edits
from .session import Session
from .widgets import Quiet

_DETAILS = ("client", "place", "date", "analyst")
# "Leaky (Hantush and Jacob)": the list has no room for a model's whole label.
_MODELS = [(name, re.sub(r" .* \(", " (", model.label)) for name, model in NAMED_MODELS.items()]
_ENGINES = [("auto", "As the command line"), ("analytic", "Analytic"), ("mf6", "MODFLOW 6")]


class GroundPanel:
    def __init__(self, session: Session, quiet: Quiet) -> None:
        self._session, watch, wide = session, quiet.watch, {"sizing_mode": "stretch_width"}
        self._model = watch(Select(title="Model", **wide), "value", partial(self._act, self._switch))
        self._features = CheckboxGroup(
            inline=True,
            stylesheets=[".bk-input-group { flex-wrap: wrap; gap: 2px 10px; } label { margin: 0 !important; }"],
            **wide,
        )
        self._offered: list[str] = []
        watch(self._features, "active", partial(self._act, self._toggle))
        self._thickness = watch(NumericInput(mode="float", **wide), "value", partial(self._act, self._set_thickness))
        self._radius = watch(NumericInput(mode="float", **wide), "value", partial(self._act, self._set_radius))
        self._details = {key: TextInput(title=key.capitalize(), **wide) for key in _DETAILS}
        for key, entry in self._details.items():
            watch(entry, "value", partial(self._act, partial(self._set_detail, key)))
        self._logo = FileInput(title="Logo", accept=".png,.jpg,.jpeg,.svg", **wide)
        # Bokeh sends the content first, and its name after it.
        watch(self._logo, "filename", partial(self._act, self._set_logo))
        self._engine = Select(title="Engine of fits", options=_ENGINES, **wide)
        watch(self._engine, "value", partial(self._act, session.set_engine))
        self.model_layout = column(self._model, self._features, **wide)
        sizes = row(self._thickness, self._radius, **wide)
        self.site_layout = column(sizes, self._engine, *self._details.values(), self._logo, **wide)

    def refresh(self) -> None:
        site = self._session.open_bench.now.site
        aquifer, length, present = site.aquifer, site.units.length, edits.features_of(site)
        is_named = isinstance(aquifer, Aquifer)
        models = _MODELS if is_named else [(aquifer.model, aquifer.model.capitalize())]
        self._model.update(options=models, value=aquifer.model)
        is_pumped = any(test.rates or test.constant_head for test in site.tests)
        suits = {"inertia": any(test.slug for test in site.tests), edits.DRAINAGE: aquifer.model == "neuman"}
        suits |= dict.fromkeys(
            ("barrier", "river", "closed", "anisotropy"), is_pumped and not isinstance(aquifer, HostAquifer)
        )
        suits |= dict.fromkeys(("loss", "storage"), is_pumped)
        self._offered = [key for key in edits.FEATURE_NAMES if suits.get(key, True) or key in present]
        active = [i for i, key in enumerate(self._offered) if key in present]
        self._features.update(labels=[edits.FEATURE_NAMES[key] for key in self._offered], active=active)
        thickness = known_thickness(aquifer) if isinstance(aquifer, Aquifer) else None
        self._thickness.update(title=f"Aquifer thickness ({length})", value=thickness, visible=is_named)
        radius = site.wells[first_stressed(site)].radius
        self._radius.update(
            title=f"Tested well's radius ({length})", value=radius if isinstance(radius, float) else None
        )
        self._engine.value = self._session.engine
        for key, entry in self._details.items():
            entry.value = str(getattr(site.project, key) or "")

    def _act(self, action: Any, new: Any) -> None:
        self._session.act(partial(action, new))

    def _switch(self, model: str) -> None:
        self._session.open_bench.switch_model(model)

    def _toggle(self, active: list[int]) -> None:
        bench = self._session.open_bench
        site, wanted = bench.now.site, {self._offered[i] for i in active}
        present = edits.features_of(site)
        for feature in present - wanted:
            site = edits.without_feature(site, feature)
        for feature in wanted - present:
            site = edits.with_feature(site, feature)
        bench.become(site)

    def _set_thickness(self, thickness: float | None) -> None:
        bench = self._session.open_bench
        bench.change(edits.of_thickness(bench.now.site, thickness))

    def _set_radius(self, radius: float | None) -> None:
        bench = self._session.open_bench
        bench.change({("wells", first_stressed(bench.now.site), "radius"): radius})

    def _set_logo(self, name: str) -> None:
        if name:
            self._session.open_bench.set_logo(name, base64.b64decode(self._logo.value))

    def _set_detail(self, key: str, words: str) -> None:
        self._session.open_bench.change({("project", key): words.strip() or None})
