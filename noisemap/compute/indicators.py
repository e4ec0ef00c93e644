"""How each kind of indicator is evaluated. A new kind needs a class in acoustics/indicators.py and an entry here."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.indicators import EVERY_HOUR, LAMAX, HourlyLeq, Indicator, Leq, Lmax, Percentile
from noisemap.arrays import FloatArray
from noisemap.compute.lamax import LamaxModel
from noisemap.compute.passbys import Passbys, report_train_lengths
from noisemap.compute.percentile_levels import PercentileModel
from noisemap.inputs.schema import SOURCE_LAYERS
from noisemap.inputs.settings import Settings
from noisemap.messages.findings import Findings
from noisemap.messages.text import Message
from noisemap.propagation.model import TOTAL, Channels, Model
from noisemap.propagation.registry import build_model
from noisemap.site.model import Site


class Quantity(NamedTuple):
    """An indicator of one source, or of the total."""

    source: str
    indicator: Indicator

    @property
    def name(self) -> str:
        return f"{self.source}_{self.indicator.name}"


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """`pick` takes 10^(L/10) from a model's energies. That is the site's own model, unless `derive` makes another."""

    pick: Callable[[FloatArray], FloatArray]
    derive: Callable[[Site], Model] | None = None
    shared_by: Hashable = None  # equal for the indicators that one derived model serves
    stage: str = ""  # what progress calls its work


@singledispatch
def evaluation(indicator: Indicator, sources: tuple[str, ...], settings: Settings, channels: Channels) -> Evaluation:
    """Return how to get an indicator of some of the channels' sources together."""
    raise TypeError(indicator)


@evaluation.register
def _(indicator: Leq, sources: tuple[str, ...], settings: Settings, channels: Channels) -> Evaluation:
    rows, weights = [channels.sources.index(source) for source in sources], channels.periods.weights(indicator)
    return Evaluation(pick=lambda energy: np.asarray(sum(energy[..., row, :] for row in rows) @ weights))


@evaluation.register
def _(indicator: Lmax, sources: tuple[str, ...], settings: Settings, channels: Channels) -> Evaluation:
    """Only trains have peaks."""
    return Evaluation(
        pick=lambda energy: energy[..., 0] * ("rail" in sources),
        derive=lambda site: LamaxModel(Passbys.of(site, indicator.span)),
        shared_by=(Lmax, indicator.span),
        stage="peaks",
    )


@evaluation.register
def _(indicator: HourlyLeq, sources: tuple[str, ...], settings: Settings, channels: Channels) -> Evaluation:
    rows = [channels.sources.index(source) for source in sources]
    return Evaluation(
        pick=lambda energy: np.asarray(energy[..., rows, indicator.hour].sum(axis=-1)),
        derive=lambda site: build_model(site, Channels(channels.sources, EVERY_HOUR)),
        shared_by=HourlyLeq,
    )


@evaluation.register
def _(indicator: Percentile, sources: tuple[str, ...], settings: Settings, channels: Channels) -> Evaluation:
    wanted = tuple(dict.fromkeys([*settings.percentiles, indicator]))

    def derive(site: Site) -> Model:
        flows = tuple(flow for flow in site.flows if flow.source in sources)
        steady = site.steady if SOURCE_LAYERS["sources"] in sources else ()
        return PercentileModel.of(replace(site, flows=flows, steady=steady), channels, wanted)

    return Evaluation(
        pick=lambda energy: energy[..., wanted.index(indicator)],
        derive=derive,
        shared_by=(wanted, sources),
        stage="percentiles",
    )


def averages(settings: Settings, channels: Channels) -> dict[str, tuple[str, Leq]]:
    """Return every source and average that is written out, by its name in the outputs."""
    pairs = [(source, average) for source in (*channels.sources, TOTAL) for average in settings.averages]
    return {Quantity(*pair).name: pair for pair in pairs}


def peaks(site: Site) -> list[Quantity]:
    """Return the peak levels that are written out."""
    return [Quantity("rail", LAMAX)] if site.settings.outputs.lamax and site.flows_of("rail") else []


def percentiles(site: Site) -> list[Quantity]:
    """Return the percentile levels that are written out, which is at receivers only."""
    return [Quantity(TOTAL, each) for each in site.settings.percentiles]


def report_indicators(site: Site, judged: Sequence[Indicator], findings: Findings) -> None:
    """Report what the site lacks for the indicators that are written out or judged, and what they assume."""
    outputs, kinds = site.settings.outputs, {type(each) for each in judged}
    if outputs.lamax and not site.flows_of("rail"):
        findings.note("skipped", "lamax_without_trains", Message("compute.lamax_without_trains"))
    elif outputs.lamax or Lmax in kinds:
        report_train_lengths(site, findings)
        message = Message("compute.lamax")
        findings.note("assumption", "lamax", message)
    if Percentile in kinds or (outputs.percentiles and "receivers" in site.scene.layers):
        report_percentiles(site, findings)
    elif outputs.percentiles:
        findings.note("skipped", "percentiles_nowhere", Message("compute.percentiles_nowhere"))


def report_percentiles(site: Site, findings: Findings) -> None:
    report_train_lengths(site, findings)
    message = Message("compute.percentiles")
    findings.note("assumption", "percentiles", message)
