"""Report a jump in a receiver's tracks as they arrive. Their daily value is up to a day away."""

from timesteer.gnss.schedule import TRACK_S
from timesteer.instants import instant_of, instant_text, mjd_of
from timesteer.laboratory.context import Context
from timesteer.metrology.track_jumps import jumps_in
from timesteer.store import findings, progress, time_steps, tracks
from timesteer.store.findings import TRACK_JUMP, Finding
from timesteer.units import NS_PER_DAY, NS_PER_SECOND

_NEWS_DAYS, _LONGEST_GAP_DAYS = 10, 60  # before the newest track that has arrived
_SAME_NS, _REMEMBERED = 3 * TRACK_S * NS_PER_SECOND // 2, 200


def watch_tracks(context: Context, receiver: str) -> None:
    name = f"{progress.TRACKS} {receiver}"
    with context.database.read() as connection:
        mark = progress.mark(connection, name) or {"track": 0, "newest_ns": None, "jumps": []}
        if not (days := tracks.days_touched(connection, [receiver], mark["track"])):
            return
        end_ns, known_ns = instant_of(max(days) + 1), mark["newest_ns"]
        start_ns = min(instant_of(min(days)), known_ns or end_ns) - 2 * NS_PER_DAY
        start_ns = max(start_ns, end_ns - _LONGEST_GAP_DAYS * NS_PER_DAY)
        found = tracks.between(connection, receiver, start_ns, end_ns)
        last_id, stepped_ns = tracks.last_id(connection), time_steps.last_sent_ns(connection)
    told, news = mark["jumps"], []
    for jump in jumps_in(found):
        ordered = jump.before_ns <= stepped_ns <= jump.end_ns + _SAME_NS
        if ordered or jump.start_ns < end_ns - _NEWS_DAYS * NS_PER_DAY:
            continue
        near = (ns for at, ns in told if jump.before_ns - _SAME_NS < at < jump.end_ns + _SAME_NS)
        if not any(ns * jump.size_ns > 0 for ns in near):
            told.append((jump.start_ns, jump.size_ns))
            text = (
                f"The tracks of {receiver} jumped by {jump.size_ns:+.0f} ns at "
                f"{instant_text(jump.start_ns)}."
            )
            news.append(Finding(receiver, TRACK_JUMP, mjd_of(context.time.now_ns()), text))
    newest_ns = max(known_ns or 0, int(found.start_ns.max(initial=0)))
    with context.database.write() as connection:
        if news:
            findings.report(connection, context.stamp(), "track_jump", news, same_days=-1)
        reached = {"track": last_id, "newest_ns": newest_ns, "jumps": told[-_REMEMBERED:]}
        progress.set_mark(connection, name, reached)
