"""Mistakes in a receiver's section."""

from timesteer.config.instrument_checks import Mistakes
from timesteer.config.model import Config
from timesteer.config.sections.references import CommonViewSection, ReceiverSection
from timesteer.gnss.pulses import LONGEST_INTERVAL_S
from timesteer.gnss.signals import SIGNALS
from timesteer.instruments.receivers import RECEIVERS
from timesteer.instruments.transport import kind_of

_OF_RAW_DATA = {"signals", "internal_delay_ns", "cable_delay_ns", "reference_delay_ns"}
_OF_A_DRIVER = {"calibration_id", "file_code", "output_folder"}


def receiver_mistakes(config: Config) -> Mistakes:
    yield from _signals_of_references(config)
    written: dict[tuple[object, ...], str] = {}
    for name, section in config.receivers.items():
        found = [*_source(section), *_signals(section)]
        yield from ((f"receivers.{name}{'.' * bool(key)}{key}", text) for key, text in found)
        place = config.output_folder_of(name), section.file_code
        if section.driver and written.setdefault(place, name) != name:
            yield f"receivers.{name}.file_code", f"must differ from that of {written[place]}."
        counter = config.counter_of(name)
        if counter and not section.driver:
            yield f"receivers.{name}.driver", f"is missing, though {counter} measures its pulse."
        elif counter and config.counters[counter].interval_s > LONGEST_INTERVAL_S:
            key = f"counters.{counter}.interval_s"
            yield key, f"must be at most {LONGEST_INTERVAL_S} for a receiver's pulse. 1 is best."


def _signals_of_references(config: Config) -> Mistakes:
    """What a receiver with a driver gives is known before its first track."""
    for name, view in config.references.items():
        if not isinstance(view, CommonViewSection):
            continue
        if not ((local := config.receivers.get(view.local)) and local.driver):
            continue
        given = [each for each in local.signals if SIGNALS[each].system == view.system]
        if not given:
            yield f"references.{name}.system", f"{view.local} gives no signal of {view.system}."
        elif view.signal not in given if view.signal else len(given) > 1:
            listed = " and ".join(given)
            text = f"{view.local} gives {listed} of the system {view.system}. Choose by this key."
            yield f"references.{name}.signal", text


def _source(section: ReceiverSection) -> Mistakes:
    given = section.model_fields_set
    if section.driver and section.folder:
        yield "folder", "is for files that come in. Those of a driver go to output_folder."
    elif section.driver and not (section.port and kind_of(section.port) in ("serial", "tcp")):
        yield "port", "must be a serial port's path, or tcp://HOST:PORT."
    elif (section.port is None) == (section.folder is None):
        yield "", "needs either a port or a folder."
    elif section.url and not section.folder:
        yield "url", "needs a folder, in which its files are kept."
    if section.driver and "silence_hours" in given:
        yield "silence_hours", "does not apply: with a driver, a minute of silence is reported."
    if not section.driver:
        yield from ((key, "applies only with a driver.") for key in sorted(given & _OF_A_DRIVER))
    if not (section.driver or section.position_m):
        text = "applies only to raw observations, which need position_m. CGGTTS has its own."
        yield from ((key, text) for key in sorted(given & _OF_RAW_DATA))


def _signals(section: ReceiverSection) -> Mistakes:
    names, delays = section.signals, section.internal_delay_ns
    possible = RECEIVERS[section.driver].signals if section.driver else tuple(SIGNALS)
    if strangers := [each for each in names if each not in possible]:
        yield "signals", f"{section.driver} gives {', '.join(possible)}, and not {strangers[0]}."
    elif len(set(names)) < len(names):
        yield "signals", "names a signal twice."
    elif section.driver and {"L3P", "L3C"} <= set(names):
        yield "signals", "can have only one of L3P and L3C, since their files have one name."
    for name in names if delays else ():
        if lacking := [code for code in SIGNALS[name].codes if code not in delays]:
            yield "internal_delay_ns", f"lacks {' and '.join(lacking)}, which {name} needs."
