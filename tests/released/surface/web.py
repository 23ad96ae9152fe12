"""Routes, metrics and alerts."""

import re
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.released import browsing
from tests.released.laboratories import PASSWORD
from tests.released.surface import keys
from tests.released.surface.snapshot import takes

_RULES = Path(__file__).parents[3] / "deploy/prometheus/rules.yml"


def facts(client):
    yield from _described(client.get("/openapi.json").json())
    yield from _answered(client)
    yield from _metrics(client.get("/metrics").text)
    yield from (f"alert {name}" for name in re.findall(r"- alert: (\w+)", _RULES.read_text()))


def _described(api):
    def objects(schema):
        if "$ref" in schema:
            return [api["components"]["schemas"][schema["$ref"].rpartition("/")[2]]]
        return [found for each in schema.get("anyOf", ()) for found in objects(each)]

    def fields(message):
        for content in message.get("content", {}).values():
            for model in objects(content.get("schema", {})):
                yield from ((key, key in model.get("required", ())) for key in model["properties"])

    for path, methods in api["paths"].items():
        for method, route in methods.items():
            yield (subject := f"route {method.upper()} {path}")
            for each in route.get("parameters", ()):
                if each["in"] == "query":
                    name, choices = f"?{each['name']}", each["schema"].get("enum", ())
                    yield takes(subject, name, required=each["required"])
                    yield from (f"{subject}: {name} may be {choice}" for choice in choices)
            if body := route.get("requestBody"):
                yield takes(subject, "a body", required=body.get("required", False))
                yield from (takes(subject, f".{k}", required=needed) for k, needed in fields(body))
            yield from (f"{subject}: gives .{key}" for key, _ in fields(route["responses"]["200"]))


def _answered(client):
    for address, answer in browsing.pages(client).items():
        if answer.is_success:
            yield "route GET " + re.sub(r"/\d+$", "/{number}", address.partition("?")[0])
    for path, answer in (browsing.api_reads(client) | {"/healthz": client.get("/healthz")}).items():
        yield from keys.of_json(f"route GET {path}", answer.json())
    events = f"{browsing.API}/events?format=csv"
    yield from keys.of_csv(f"route GET {events}", client.get(events).text)
    yield from keys.of_json("route refusal", client.get(f"{browsing.API}/proposals/0").json())
    session, who = f"{browsing.API}/session", {"name": "duty", "password": PASSWORD}
    yield from keys.of_json(f"route POST {session}", client.post(session, json=who).json())


def _metrics(text):
    for family in text_string_to_metric_families(text):
        if family.name.startswith("timesteer_"):
            subject = f"metric {family.name}" + "_total" * (family.type == "counter")
            yield f"{subject}: is a {family.type}"
            yield from (f"{subject}: has the label {k}" for s in family.samples for k in s.labels)
