"""Adding one piece of source, received along the current profile, to the receiver's energy."""

import math
from typing import Any, NamedTuple

from noisemap.acoustics.decay import RAIL_DIRECTIVITY_FLOOR
from noisemap.propagation.cnossos.kernel.attenuation import DIFFRACTION_CAP, DIVERGENCE
from noisemap.propagation.cnossos.kernel.path import Path, PathAttenuation, PathObstacles, propagate
from noisemap.propagation.cnossos.kernel.profile import follow, ground_at, integrals_to, make_edge, vertex_before
from noisemap.propagation.cnossos.kernel.records import (
    DIPOLE,
    DIRECT,
    ELEVATION_STEPS,
    LATERAL,
    OMNI,
    ON_DECK,
    ON_GROUND,
    REFLECTED,
    UNDER_DECK,
    Ray,
    SiteGeometry,
    Sources,
    Work,
)
from noisemap.propagation.jit.compiler import inline, kernel
from noisemap.propagation.jit.simd import LANES, Vec, exp_neg, load, splat, store
from noisemap.site.edges import DECK_SIDE, SAME_DECK_M


class Reflector(NamedTuple):
    """The top of the wall that reflects a leg, and that wall's owner. Then the same for one nearer to the receiver."""

    u: float
    z: float
    owner: int
    nearer_u: float
    nearer_z: float
    nearer_owner: int


NO_REFLECTOR = Reflector(-1.0, 0.0, 0, -1.0, 0.0, 0)


@inline
def path_to(vertex: Any, receiver_z: float, u: float, z: float, gs: float) -> Path:
    area, moment, g_integral = integrals_to(vertex, u)
    distance_m = math.sqrt(u * u + (z - receiver_z) ** 2)
    return Path(u, z, distance_m, area, moment, g_integral, gs if gs >= 0 else vertex.g, int(vertex.edge))


@inline
def source_z(vertex: Any, u: float, emitter: Any, deck_z: float) -> float:
    """A source on the ground follows the profile's own ground, so that no sampling of the terrain can bury it."""
    ground_z = ground_at(vertex, u)
    if emitter.mount == ON_GROUND:
        return ground_z + emitter.height_m
    return max(deck_z + emitter.height_m, ground_z + 0.05)


@kernel
def _mount_deck(geometry: SiteGeometry, work: Work, count: int, crossed: int, deck_z: float) -> tuple[int, int]:
    """Branch the profile onto the source's own deck, past the profile's end: sides as edges, floor as hard ground.

    Return the branch's last vertex (0 without one), and how many deck crossings come before it.
    """
    profile, decks, first = work.profile, work.decks, crossed
    for crossing in range(crossed - 1, -1, -1):
        edge = geometry.edges[decks[crossing].edge]
        if abs(edge.deck_z - deck_z) < SAME_DECK_M:
            if edge.kind == DECK_SIDE and decks[crossing].sign < 0:
                break
            first = crossing
    if first == crossed:
        return 0, crossed
    last = vertex_before(profile, count, decks[first].u)
    for crossing in range(first, crossed):
        if abs(geometry.edges[decks[crossing].edge].deck_z - deck_z) < SAME_DECK_M:
            vertex = profile[count]
            follow(profile[last], vertex, decks[crossing].u)
            vertex.ground_z, vertex.slope, vertex.g, vertex.roofs = deck_z, 0.0, 0.0, 0
            make_edge(profile, count, decks[crossing].z)
            last, count = count, count + 1
    return last, first


@inline
def spreading(piece: Any, emitter: Any, rise_m2: float, u: float) -> tuple[float, float]:
    """Return ∫ 1/d² over a piece of line, or 1/d² for a point, and the horizontal directivity."""
    if piece.length_m == 0:
        return 1 / max(u * u + rise_m2, emitter.nearest_m**2), 1.0
    rise_m2, pattern = max(rise_m2, emitter.nearest_m**2 - piece.across_m**2), emitter.pattern
    near_m2, far_m2 = piece.near_m2 + rise_m2, piece.far_m2 + rise_m2
    per_product = 1 / math.sqrt(near_m2 * far_m2)
    # The exact integral is length/product times γ/sin γ, where γ is the angle that the piece spans.
    angle2 = min(max((piece.length_m**2 - near_m2 - far_m2) * per_product + 2, 0.0), 1.0)
    spread = piece.length_m * per_product * (1 + angle2 / 6)
    if pattern == OMNI:
        return spread, 1.0
    if pattern == DIPOLE:  # round the track's axis
        cos2 = (piece.across_m**2 + rise_m2) * per_product
    else:  # in plan, as CNOSSOS-EU has it
        aside_m2 = max(emitter.nearest_m**2 - piece.across_m**2, 0.0)
        cos2 = (piece.across_m**2 + aside_m2) / ((piece.near_m2 + piece.far_m2) / 2 + aside_m2)
    return spread, RAIL_DIRECTIVITY_FLOOR + (1 - RAIL_DIRECTIVITY_FLOOR) * min(cos2, 1.0)


@inline
def _vertical_pattern(sources: Sources, pattern: int, rise: float) -> Vec:
    position = (rise + 1) * (ELEVATION_STEPS / 2)
    step = min(max(int(position), 0), ELEVATION_STEPS - 1)
    start = (pattern * (ELEVATION_STEPS + 1) + step) * LANES
    low = load(sources.vertical, start)
    return low + (load(sources.vertical, start + LANES) - low) * (position - step)


@inline
def sector_of(settings: Any, receiver: Any, xy: tuple[float, float]) -> float:
    """Return the direction from which a source's sound comes, in sectors clockwise from north."""
    if settings.sectors == 1:
        return 0.0
    return (math.atan2(receiver.x - xy[0], receiver.y - xy[1]) / (2 * math.pi) + 0.5) * 0.9999999 * settings.sectors


@inline
def _favourable_share(settings: Any, period: int, sector: float) -> float:
    if settings.sectors == 1:
        return settings.favourable[period, 0]
    before = settings.favourable[period, int(sector)]
    return before + (settings.favourable[period, int(sector) + 1] - before) * (sector - int(sector))


@inline
def add(
    geometry: SiteGeometry,
    sources: Sources,
    work: Work,
    emitter: int,
    attenuation: PathAttenuation,
    spread: float,
    travel_m: float,
    sector: float,
) -> None:
    """Add an emitter's power in every period, after divergence, the air and that period's mix of weather (2.5.9)."""
    settings = geometry.settings[0]
    factor = exp_neg(load(settings.air, 0) * travel_m) * (spread * DIVERGENCE)
    homogeneous, favourable = factor * attenuation.homogeneous, factor * attenuation.favourable
    target, power = sources.emitters[emitter].source * settings.periods * LANES, emitter * settings.periods * LANES
    for period in range(settings.periods):
        share, offset = _favourable_share(settings, period, sector), period * LANES
        heard = (homogeneous + (favourable - homogeneous) * share) * load(sources.power, power + offset)
        store(work.bands, target + offset, load(work.bands, target + offset) + heard)


@kernel
def record(
    settings: Any, work: Work, piece: Any, place: Any, path: Path, attenuation: PathAttenuation, spread: Any, route: int
) -> None:
    """`place` is the source's x, y and sector."""
    state = work.state[0]
    if state.logged == len(work.log):
        state.overflow = 1
        return
    row, stands_for_m = work.log[state.logged], piece.length_m * piece.weight
    row.x, row.y, row.z, row.distance_m, row.length_m = place[0], place[1], path.z, path.distance_m, stands_for_m
    row.spread, row.directivity = piece.weight * spread[0], spread[1]
    row.emitter, row.route = piece.emitter, route
    row.edges, row.path_difference_m = attenuation.edges, attenuation.path_difference_m
    row.travel_m = path.distance_m + (attenuation.path_difference_m if route == LATERAL else 0.0)
    store(row.homogeneous, 0, attenuation.homogeneous)
    store(row.favourable, 0, attenuation.favourable)
    for period in range(settings.periods):
        row.shares[period] = _favourable_share(settings, period, place[2])
    state.logged += 1


@kernel
def accumulate(
    geometry: SiteGeometry,
    sources: Sources,
    work: Work,
    ray: Ray,
    count: int,
    pieces: int,
    reflector: Reflector,
    receiver: Any,
) -> None:
    """Add the first `pieces` of `work.pieces`, which lie on a ray whose profile has `count` vertices."""
    profile, state = work.profile, work.state[0]
    for index in range(pieces):
        piece = work.pieces[index]
        emitter, u = sources.emitters[piece.emitter], piece.u
        last, crossed, screen = vertex_before(profile, count, u), int(state.decks), splat(1.0)
        z = source_z(profile[last], u, emitter, piece.deck_z)
        if reflector.u >= 0:
            screen = load(geometry.reflectance, reflector.owner * LANES)
            if reflector.nearer_u >= 0:
                screen *= load(geometry.reflectance, reflector.nearer_owner * LANES)
        while crossed and work.decks[crossed - 1].u >= u:
            crossed -= 1
        if emitter.mount != ON_GROUND and emitter.mount != UNDER_DECK:
            branch, crossed = _mount_deck(geometry, work, count, crossed, piece.deck_z)
            if branch:
                last = branch
            elif emitter.mount == ON_DECK and receiver.z < piece.deck_z:  # past no side, so through the slab
                screen *= 1 / DIFFRACTION_CAP
        path = path_to(profile[last], receiver.z, u, z, emitter.gs)
        own_deck_z = piece.deck_z if emitter.mount == UNDER_DECK else math.inf
        obstacles = PathObstacles(
            reflector.u, reflector.z, reflector.nearer_u, reflector.nearer_z, crossed, own_deck_z, receiver.soffit_z
        )
        found = propagate(profile, work.hull_points, path, obstacles, (work.decks, geometry.edges))
        if emitter.pattern > DIPOLE:
            screen *= _vertical_pattern(sources, emitter.pattern, found.rise)
        found = PathAttenuation(
            found.homogeneous * screen, found.favourable * screen, found.edges, found.path_difference_m, found.rise
        )
        spread, x, y = spreading(piece, emitter, (z - receiver.z) ** 2, u), ray.x + u * ray.dx, ray.y + u * ray.dy
        sector = sector_of(geometry.settings[0], receiver, (x, y))
        add(
            geometry, sources, work, piece.emitter, found, piece.weight * spread[0] * spread[1], path.distance_m, sector
        )
        if len(work.log):
            route = REFLECTED if reflector.u >= 0 else DIRECT
            record(geometry.settings[0], work, piece, (x, y, sector), path, found, spread, route)
