"""The stand-in aircraft behind the rosbridge v2 protocol as ROS 2 speaks it, on the loopback port given."""

import asyncio
import json
import math
import sys

import genpy
import websockets
from aircraft import NAMESPACE, SERVICES, TOPICS, TRACKER_STEP, Aircraft
from mrs_types import CLASSES

PRIMITIVES = {"bool": bool, "string": str, "float64": (int, float), "int64": int}


def fields(message):
    """A ROS 2 header has no seq."""
    return {name: kind for name, kind in zip(message.__slots__, message._slot_types) if name != "seq"}


def to_json(value):
    if isinstance(value, genpy.Time):
        return {"sec": value.secs, "nanosec": value.nsecs}
    if isinstance(value, genpy.Message):
        return {name: to_json(getattr(value, name)) for name in fields(value)}
    if isinstance(value, (list, tuple)):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def from_json(value, kind):
    if kind == "time":
        return genpy.Time(value["sec"], value["nanosec"])
    if kind.endswith("[]"):
        return [from_json(item, kind[:-2]) for item in value]
    if kind not in PRIMITIVES:
        return filled(CLASSES[kind.split("/")[1]](), value)
    if not isinstance(value, PRIMITIVES[kind]):
        raise TypeError(f"{value!r} is no {kind}")
    return value


def filled(message, values):
    """Like rosbridge, it fails on a field that the type does not have."""
    kinds = fields(message)
    for name, value in values.items():
        setattr(message, name, from_json(value, kinds[name]))
    return message


def answer(request):
    service = request["service"].removeprefix(f"{NAMESPACE}/")
    try:
        arguments = filled(SERVICES[service]._request_class(), request["args"])
        values, result = to_json(aircraft.call(service, arguments)), True
    except (KeyError, TypeError) as error:
        values, result = repr(error), False
    echoed = {key: request[key] for key in ("id", "service")}
    return {"op": "service_response", "values": values, "result": result, **echoed}


async def serve(client, *_):
    async for text in client:
        request = json.loads(text)
        if request["op"] == "subscribe":
            topic = request["topic"].removeprefix(f"{NAMESPACE}/")
            assert request["type"].replace("/msg/", "/") == TOPICS[topic]._type
            subscribers[topic].add(client)
        elif request["op"] == "call_service":
            if aircraft.hangs_on(request["service"]):
                # A client's requests are served in turn, so it gets no more answers. Its topics flow on.
                await client.wait_closed()
                return
            await client.send(json.dumps(answer(request)))


async def main():
    async with websockets.serve(serve, "127.0.0.1", int(sys.argv[1])):
        while True:
            for topic, message in aircraft.tick():
                text = json.dumps({"op": "publish", "topic": f"{NAMESPACE}/{topic}", "msg": to_json(message)})
                await asyncio.gather(*(client.send(text) for client in subscribers[topic]), return_exceptions=True)
            await asyncio.sleep(TRACKER_STEP)


aircraft = Aircraft()
subscribers = {topic: set() for topic in TOPICS}
asyncio.run(main())
