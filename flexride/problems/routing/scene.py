"""The places, requests and fleet that are needed to draw a routing or shifts plan."""

from collections.abc import Sequence

from flexride.core.data_settings import DataSettings
from flexride.core.network import Network, parse_place
from flexride.core.plan import Plan
from flexride.core.routing.instance import RoutingInstance
from flexride.core.scene import (
    Scene,
    SceneRequest,
    SceneVehicle,
    make_scene,
    matrix_travel_function,
)
from flexride.core.sioux_falls import sioux_falls


def routing_scene(sources: DataSettings, instance: RoutingInstance, plan: Plan) -> Scene:
    places = instance.places
    rides = (
        SceneRequest(
            trip.id,
            places[trip.pickup.place],
            places[trip.dropoff.place],
            trip.seats,
            trip.pickup.earliest,
            trip.pickup.latest,
            trip.dropoff.earliest or None,
            trip.dropoff.latest,
        )
        for trip in instance.trips
    )
    fleet = {
        v.id: SceneVehicle(v.capacity, places[v.start], places[v.end]) for v in instance.vehicles
    }
    alike = next(iter(fleet.values())) if instance.numbered_fleet else None
    return make_scene(
        plan,
        rides,
        lambda vehicle: alike or fleet.get(vehicle),
        instance.network or _network_of(sources, places),
        matrix_travel_function(places, instance.travel),
        instance.clock,
    )


def _network_of(sources: DataSettings, places: Sequence[str]) -> Network | None:
    return sources.read_network() or (None if parse_place(places[0]) else sioux_falls())
