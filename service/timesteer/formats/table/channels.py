"""A table whose rows belong to several channels or clocks, by a label in each."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from timesteer.errors import InputError
from timesteer.formats.table.columns import Column
from timesteer.formats.table.layout import Layout

_OF_A_COUNTER = re.compile(r"(?i)ch(an(nel)?)?[ _]?([a-h]|\d\d?)")
_OF_A_CLOCK = re.compile(r"[A-D]|(?i:cs|hm|rb|clk|clock|maser|in(put)?)[ _-]?\w{1,4}")


class Channel(NamedTuple):
    """Only the rows that have this label in that column."""

    column: Column
    label: str
    others: frozenset[str]  # rows with any further label are reported


class Channels(NamedTuple):
    column: Column
    labels: list[str]

    def chosen(self, wanted: Sequence[str], name: str) -> Channel:
        if len(wanted or self.labels) > 1:
            raise InputError(
                f"{name}: its rows belong to several channels: {', '.join(self.labels[:12])}. "
                f"Choose one, as with --column {self.labels[0]}."
            )
        return Channel(
            self.column, (wanted or self.labels)[0], frozenset(map(str.casefold, self.labels))
        )


def find_channels(layout: Layout, asked: Sequence[str] = ()) -> Channels | None:
    """By its title, by a counter's own labels, or by labels that take turns. Flags do not.

    Any column of words will do, if one of them is asked for.
    """
    for column in layout.others:
        counts, cells = Counter(column.filled), column.sample[: layout.head_rows]
        labelled = column.kind in ("text", "number") and column.whole and not column.measure
        titled = labelled and column.title.role == "channel"
        if not counts or (column.kind != "text" and not titled):
            continue
        labels = [label for label, count in counts.items() if count > 1 or titled]
        named = {label.casefold() for label in counts} & set(map(str.casefold, asked))
        if (
            column.kind == "text"
            and (titled or named)
            and 2 * len(column.filled) > len(column.sample)
        ):
            return Channels(column, list(counts))
        counters = [label for label in counts if _OF_A_COUNTER.fullmatch(label)]
        if 2 * sum(map(counts.__getitem__, counters)) > len(column.sample):
            return Channels(column, counters)
        if len(labels) < 2 or 2 * sum(map(counts.__getitem__, labels)) < len(column.sample):
            continue
        turns = sum(a != b for a, b in pairwise(cells)) >= 0.8 * (len(cells) - 1)
        if titled and 2 * len(labels) <= len(column.sample):
            return Channels(column, labels)
        if column.kind == "text" and column.title.role not in ("note", "side"):
            clocks = all(map(_OF_A_CLOCK.fullmatch, labels))
            if (turns and clocks) or _share_dates(layout, column):
                return Channels(column, labels)
    return None


def _share_dates(layout: Layout, column: Column) -> bool:
    if not layout.dating:
        return False
    stamps = list(zip(*(term.column.sample for term in layout.dating.terms), strict=True))
    return len(set(zip(stamps, column.sample, strict=True))) > 1.3 * len(set(stamps))
