"""Reading what a command has printed as CSV."""

import csv
import io


def rows_of(result):
    assert result.status == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def column(result, key="offset_ns"):
    return [float(row[key]) for row in rows_of(result)]
