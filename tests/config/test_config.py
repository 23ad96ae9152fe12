import re
from pathlib import Path

import pytest

from timesteer.config.file import example_text, load_config
from timesteer.config.sections.base import Section
from timesteer.errors import InputError

DESCRIBED = (
    '"described"\nquery = "F?"\npattern = "(.*)"\nresolution = 1e-17\nlargest = 1e-9\ncommand = '
)


@pytest.fixture
def load(tmp_path):
    def load(old="", new="", encode=str.encode):
        assert old in example_text()
        (tmp_path / "lab.toml").write_bytes(encode(example_text().replace(old, new, 1)))
        return load_config(tmp_path / "lab.toml")

    return load


def test_the_example_is_valid_in_review_mode_with_paths_beside_it(load, tmp_path):
    config = load()
    assert config.steering.mode == "review"
    assert config.database.path == tmp_path / "timesteer.db"
    assert config.references["circular_t"].folder == tmp_path / "circular-t"


def test_the_examples_commented_keys_show_the_real_defaults(load):
    def uncommented(text):
        return re.sub(r"(?m)^# (\w+ = )", r"\1", text).encode()

    plain, spelt_out = load(), load(encode=uncommented)
    assert spelt_out.limits.max_rate_ns_per_day is not None
    assert plain.settings == spelt_out.settings
    assert plain.automatic_change_ns_per_day == spelt_out.automatic_change_ns_per_day
    different = {"limits": True, "automatic": {"max_change_ns_per_day"}}
    assert plain.model_dump(exclude=different) == spelt_out.model_dump(exclude=different)


def test_a_standard_needs_a_clock_and_a_reference_of_time_and_a_link_its_own_folder(load):
    def mistake(references, alone=False):
        def edited(text):
            text = re.sub(r"(?ms)^\[references.*?\n\n", "", text) if alone else text
            tables = (f"[references.{name}]\n{keys}\n" for name, keys in references.items())
            return (text + "".join(tables)).encode()

        try:
            load(encode=edited)
        except InputError as error:
            return str(error)
        return ""

    fountain = 'kind = "frequency-standard"\nfolder = "f"\nclock = "cs%d"'
    link = 'kind = "time-transfer"\nfolder = "%s"\n'
    assert not mistake({"f": fountain % 1, "a": link % "a", "b": link % "b"}, alone=True)
    assert "f.clock: there is no clock cs2" in mistake({"f": fountain % 2})
    assert "a frequency standard gives no time" in mistake({"f": fountain % 1}, alone=True)
    assert "a.folder: is also that of circular_t" in mistake({"a": link % "circular-t"})
    assert not mistake({"a": link % "x" + "column = 2", "b": link % "x" + "column = 3"})
    assert "a.delay_hours: must be greater" in mistake({"a": link % "a" + "delay_hours = -1"})


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("# Zürich\n" + text).encode("cp1252"),
        lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
)
def test_encodings_and_line_ends_do_not_matter(load, encode):
    assert load(encode=encode) == load()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bound_ns", "bond_ns", "steering.bond_ns: unknown key. Did you mean bound_ns?"),
        ("[sensors.room]", "[sensor.room]", "sensor: unknown key. Did you mean sensors?"),
        ("cable_delay_ns", "cable_ns", "counters.tic1.channels[0].cable_ns: unknown key. Did you"),
        ("remote =", "remot =", "references.common_view.remot: unknown key. Did you mean remote?"),
        ("sign = 1  # 1 if", "sing = 1  #", "actuator.sing: unknown key. Did you mean sign?"),
        ('"review"', '"auto"', "steering.mode: must be 'observe', 'review' or 'automatic'"),
        ("bound_ns = 100", "bound_ns = -1", "steering.bound_ns: must be greater than 0"),
        ("bound_ns = 100", "bound_ns = nan", "steering.bound_ns: must be a finite number"),
        ("bound_ns = 100", 'bound_ns = "100"', "steering.bound_ns: must be a number"),
        ("bound_ns = 100", "bound_ns = 1,5", "Use a decimal point"),
        ('"review"', "\u201creview\u201d", "straight quotes"),
        ("sign = 1  # 1 if", "sign = 0  #", "actuator.sign: must be 1 or -1"),
        ("sign = 1  # 1 if", "sign = true  #", "actuator.sign: must be a whole number"),
        ('code = "LAB"', "", "lab.code: is missing"),
        (
            'master = "cs1"',
            'master = "cs2"',
            "lab.master: there is no clock cs2. Did you mean cs1?",
        ),
        ('clock = "cs1"', 'clock = "cs2"', "lab.master: no counter channel measures cs1"),
        ("[sensors.room]", '[sensors."a b"]', "sensors.a b: a name has at most"),
        ("[sensors.room]", "[sensors.cs1]", "sensors.cs1: the name is already used"),
        ("USB3", "USB0", "actuator.port: /dev/ttyUSB0 is already used by counters.tic1.port"),
        ('"common-view"', '"gps"', "references.common_view.kind: must be one of"),
        ('kind = "circular-t"', "", "references.circular_t.kind: is missing"),
        ('local = "gps"', 'local = "gpx"', "references.common_view.local: there is no receiver"),
        ('folder = "partner"', "", "receivers.partner: needs either a port or a folder"),
        ("# max_change_ns_per_day = 3", "max_change_ns_per_day = 30", "must not exceed limits."),
        ("# interval_s = 10", "interval_s = 7200", "counters.tic1.interval_s: must be less than"),
        ('"sr620"', '"sr621"', "counters.tic1.driver: must be one of sr620, 53131a"),
        ('"sr620"', '"ticc"\ntimebase = "5MHz"', "timebase: does not apply to the driver ticc"),
        ('"sr620"', '"described"', "counters.tic1.unit: is missing"),
        ('"sr620"', '"described"\nunit = "s"\npattern = "[0-9]+"', "pattern: needs one group"),
        ('"sr620"', '"described"\nunit = "s"\npattern = "(a"', "not a regular expression"),
        ('"sr620"', '"described"\nunit = "s"\nquery = "A\\nB"', "query: must be one line"),
        ('"sr620"', '"log"\nunit = "s"\npath = "x"', "port: does not apply to the driver log"),
        ('"sr620"', '"sr620"\noptions = {a = 1}', "options.a: the driver sr620 has no options"),
        ('"sr620"', '"sr620"\nmultiplexer = {driver = "34970a"}', "multiplexer.port: is missing"),
        ('clock = "cs1"', 'clock = "cs1"\ninput = "111"', "input: is needed with a multiplexer"),
        ('clock = "cs1"', 'clock = "cs1"\ninput = "1);*RST"', "input: must be letters"),
        ("/dev/ttyUSB0", "tcp://counter", "must name a host and a port"),
        ("/dev/ttyUSB0", "GPIB0::3::INSTR", "visa:RESOURCE"),
        ('"hrog"', '"5071a"', "lab.master: is steered itself"),
        ('"hrog"', '"prs10"', "max_change_ns_per_day: must be more than the actuator's smallest"),
        ('"hrog"', DESCRIBED + '"F"', "actuator.command: needs {value}"),
        ('"hrog"', DESCRIBED + '"F {value:.1e}"', "actuator.command: writes too few digits"),
        ('"hrog"', DESCRIBED + '"F {value.real}"', "actuator.command: needs {value}"),
        ('folder = "partner"', 'folder = "p"\nurl = "http://h/{day}"', "{day} is not one of mjd"),
        ('folder = "partner"', 'folder = "p"\nurl = "file:///x"', "must begin with http"),
        ('folder = "partner"', 'folder = "p"\nurl = "http://a:b@h/"', "found 'http://…@h/'"),
        ('local = "gps"', 'local = "gps"\nlink = "ptb"', "link: there is no link ptb"),
        (
            "[actuator]",
            'link = "g"\n[links.g]\nfolder = "g"\nsystem = "G"\n[actuator]',
            "partner's lab",
        ),
        ('local = "gps"', 'local = "gps"\nsignal = "L3P"', "signal: gps gives L1C of the system G"),
        ('"mosaic-t"', '"mosaic-t"\nsignals = ["L1C", "L3P"]', "signal: gps gives L1C and L3P of"),
        ('"mosaic-t"', '"mosaic-t"\nsignals = ["L3E"]', "system: gps gives no signal of G"),
        ('"mosaic-t"', '"septentrio"', "receivers.gps.driver: must be"),
        (
            "# Give the antenna's",
            "position_m = [45.0, 7.5, 300] #",
            "position_m: is not on the ground",
        ),
        ('"mosaic-t"', '"ublox"\nsignals = ["L3P"]', "ublox gives L1C, L3C, L3E, and not L3P"),
        ('"mosaic-t"', '"mosaic-t"\nsignals = ["L3P", "L3C"]', "only one of L3P and L3C"),
        ('"mosaic-t"', '"mosaic-t"\ninternal_delay_ns = { P1 = 3 }', "lacks C1, which L1C needs"),
        ('"mosaic-t"', '"mosaic-t"\nsilence_hours = 3', "silence_hours: does not apply"),
        ('"mosaic-t"', '"mosaic-t"\nfolder = "out"', "go to output_folder"),
        (
            'folder = "partner"',
            'folder = "p"\ncable_delay_ns = 3',
            "applies only to raw observations",
        ),
        ('clock = "cs1"', 'clock = "partner"', "partner.driver: is missing, though tic1 measures"),
        ("[lab]", "[[lab]]", "lab: must be a table"),
    ],
)
def test_each_mistake_is_explained_by_its_key(load, old, new, message):
    with pytest.raises(InputError, match=f"lab.toml.*{re.escape(message)}"):
        load(old, new)


def test_gpib_instruments_may_share_an_adapter_but_not_an_address(load):
    def on_one_adapter(second):
        def encode(text):
            text = text.replace('"/dev/ttyUSB0"', '"tcp://adapter:1234"\ngpib_address = 3')
            return text.replace(
                '"/dev/ttyUSB1"', f'"tcp://adapter:1234"\ngpib_address = {second}'
            ).encode()

        return load(encode=encode)

    assert on_one_adapter(4).sensors["room"].line.gpib_address == 4
    with pytest.raises(InputError, match="already used"):
        on_one_adapter(3)


def test_all_mistakes_are_listed_at_once(load):
    with pytest.raises(InputError) as error:
        load("bound_ns = 100", "bound = 1\npull_days = 0\nexpiry_hours = 0")
    assert len(str(error.value).splitlines()) == 3


def test_limits_follow_the_masters_type_unless_they_are_given(load):
    assert load('type = "caesium"', 'type = "maser"').settings.limits.max_change_ns_per_day == 2
    given = load("# max_change_ns_per_day = 10", "max_change_ns_per_day = 1")
    assert given.settings.limits.max_change_ns_per_day == given.automatic_change_ns_per_day == 1


def test_every_key_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/configuration.md").read_text()
    public, keys = Section.__subclasses__(), set()
    for section in public:
        public += section.__subclasses__()
        keys |= (
            set()
            if section.__name__ in ("Config", "VirtualTimeSection")
            else section.model_fields.keys()
        )
    assert {key for key in keys if f"`{key}`" not in manual} == set()
