"""The keys in what a command prints or a route answers."""

import csv


def of_json(subject, data, path=""):
    if isinstance(data, list):
        for each in data:
            yield from of_json(subject, each, f"{path}[]")
    elif isinstance(data, dict):
        for key, value in data.items():
            yield f"{subject}: gives {path}.{key}"
            yield from of_json(subject, value, f"{path}.{key}")


def of_csv(subject, text, *, ordered=False):
    """`ordered` is for the files of which the manual gives the columns' order."""
    header = next(csv.reader(line for line in text.splitlines() if line[:1] != "#"), [])
    for position, title in enumerate(header, 1):
        yield f"{subject}: gives {title}" + f" as column {position}" * ordered
