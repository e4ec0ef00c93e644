"""Which tracks a standard covers, and which standards cover the others."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.assessment.scenario_changes import active_sources, changes, same_walls, train_growth
from noisemap.assessment.standards import Standard, load_standard
from noisemap.compute.plan import Plan
from noisemap.emission.flows import Feature
from noisemap.inputs.project import BASE
from noisemap.inputs.scene import Scene
from noisemap.site.model import Site
from noisemap.site.tracks import track_numbers

HIGH_SPEED_KMH = 200.0  # as Japan's law defines a Shinkansen. From memory
HIGH_SPEED_TRAIN = "cnossos_high_speed"
KIND_OF_CLASS = {"high_speed": "high_speed", "monorail": "guideway", "guideway": "guideway", "funicular": "guideway"}
NO_TRACKS = pd.Index([], int)


class Scope(NamedTuple):
    """Sounding tracks, by their index in the layer."""

    of_its_kind: pd.Index = NO_TRACKS
    assessed: pd.Index = NO_TRACKS  # those of them whose status it covers
    heard: pd.Index = NO_TRACKS  # the assessed ones, with their exempt stretches
    only_busier: pd.Index = NO_TRACKS  # left out, since a few more trains are all that changes


def line_kinds(site: Site) -> pd.Series:
    """Return each sounding track's kind. A line that is fast anywhere is so all along, unless its class says not."""
    rail, trains = site.scene.layers["rail"], site.scene.traffic["rail"].rows
    flows = pd.DataFrame(
        [(flow.line, flow.speed_kmh, flow.family) for flow in site.flows_of("rail")], columns=["line", "kmh", "family"]
    )
    fast = pd.Series(rail.index.isin(flows.line[flows.kmh >= HIGH_SPEED_KMH]), rail.index)
    told = fast | (rail.line_class == "high_speed")
    # Its speed counts even where it has no room to get there, or does so only in a tunnel.
    top_kmh = [
        max(each.speed_kmh) if each else given
        for each, given in zip(trains.speed_profile, trains.speed_kmh, strict=True)
    ]
    told |= (rail.speed_kmh >= HIGH_SPEED_KMH) | rail.index.isin(trains.line[np.array(top_kmh) >= HIGH_SPEED_KMH])
    told |= (rail.train == HIGH_SPEED_TRAIN) & (rail.line_class == "")
    told |= rail.index.isin(trains.line[trains.train == HIGH_SPEED_TRAIN]) & (rail.line_class == "")
    if told.any():
        along = told.groupby(track_numbers(rail.geometry.to_numpy())).transform("any")
        fast |= along & (rail.line_class == "")
    guideway = ~rail.index.isin(flows.line[flows.family != "guideway"]) & (rail.line_class == "")
    kinds = rail.line_class.map(KIND_OF_CLASS).fillna("conventional").mask(guideway, "guideway")
    return kinds.mask(fast, "high_speed")[site.scene.audible("rail").index]


def with_exempt(scene: Scene, chosen: pd.Index) -> pd.Index:
    """Add the exempt stretches that are part of the chosen tracks, or of no other."""
    rail = scene.layers["rail"]
    exempt = (rail.status == "exempt") & rail.index.isin(scene.audible("rail").index)
    if chosen.empty or not exempt.any():
        return chosen
    track = track_numbers(rail.geometry.to_numpy())
    own, others = (np.isin(track, track[among]) for among in (rail.index.isin(chosen), rail.status != "exempt"))
    return chosen.union(rail.index[exempt & (own | ~others)])


def scope_of(plan: Plan, name: str, standard: Standard) -> Scope:
    scene = plan.scenes[name]
    if "rail" not in scene.layers:
        return Scope()
    kinds = plan.memo(line_kinds, plan.sites[name])
    of_its_kind = kinds.index[kinds.isin(standard.line_kinds)]
    status = scene.layers["rail"].status[of_its_kind]
    chosen, only_busier = status.isin(["", *standard.lines]), NO_TRACKS
    if standard.trains_factor and name != BASE and "rail" in plan.scenes[BASE].layers:
        multiplied = plan.memo(train_growth, plan.scenes[BASE], scene)[of_its_kind] >= standard.trains_factor - 1e-6
        if _only_counts_differ(plan, name):
            only_busier = of_its_kind[(status == "") & ~multiplied]
        chosen = (chosen & ~of_its_kind.isin(only_busier)) | (multiplied & (status == "existing"))
    assessed = of_its_kind[chosen]
    return Scope(of_its_kind, assessed, with_exempt(scene, assessed).intersection(of_its_kind), only_busier)


def _only_counts_differ(plan: Plan, name: str) -> bool:
    base, site = plan.sites[BASE], plan.sites[name]
    found = plan.memo(changes, base, active_sources(base.scene), site, False)
    rebuilt = any(portion.feature[0] == "rail" for portions in found for portion in portions)
    return not rebuilt and plan.memo(same_walls, base.scene, site.scene)


def as_features(tracks: Iterable[int]) -> frozenset[Feature]:
    return frozenset(("rail", int(index)) for index in tracks)


def of_another_kind(plan: Plan, name: str, standard: Standard) -> pd.Index:
    """Return the tracks that only their kind keeps out of a standard, apart from those that are marked existing."""
    if "rail" not in plan.scenes[name].layers:
        return NO_TRACKS
    status = plan.scenes[name].audible("rail").status
    judged = [each for each in standard.lines if each != "existing"]
    return status.index[status.isin(["", *judged])].difference(scope_of(plan, name, standard).of_its_kind)


def standards_instead(plan: Plan, name: str, standard: Standard, outside: frozenset[Feature]) -> list[str]:
    """Name those of a standard's `related` ones that cover the tracks `outside` it, or else any track or source."""
    left_out = outside or active_sources(plan.scenes[name], ["rail"]) or active_sources(plan.scenes[name])
    return [each for each in standard.related if left_out & _covered(plan, name, load_standard(each))]


def _covered(plan: Plan, name: str, standard: Standard) -> frozenset[Feature]:
    if standard.positions != "guideline_points":
        return active_sources(plan.scenes[name], {layer for each in standard.criteria for layer in each.layers})
    compares = name == BASE and any(criterion.curve for criterion in standard.criteria)
    tracks = scope_of(plan, name, standard).assessed
    # The base has nothing to be compared with, so an unmarked track there is no upgrade.
    return as_features(index for index in tracks if not compares or plan.scenes[name].layers["rail"].status[index])
