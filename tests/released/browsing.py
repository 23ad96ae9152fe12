"""Reading all that a running laboratory serves."""

import html
import re
from urllib.parse import urljoin

API = "/api/v1"


def pages(client):
    """The answer to each link that leads on from the overview, by its address."""
    answers, waiting = {}, ["/"]
    for address in waiting:
        answers[address] = client.get(address)
        for link in re.findall(r'<a [^>]*href="([^"#:]+)"', answers[address].text):
            if (target := urljoin(address, html.unescape(link))) not in waiting:
                waiting.append(target)
    return answers


def api_reads(client):
    """The answer of each GET route of the API, by its path."""
    answers = {}
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        if "get" in methods and path.startswith(API):
            name = {"references": "circular_t", "tracks": "gps"}.get(path.split("/")[3], "cs6")
            address = re.sub(r"{number}", "2", path).replace("{name}", name)
            asked = {"rate_ns_per_day": -30} if path.endswith("trial") else {}
            answers[path] = client.get(address, params=asked)
    return answers
