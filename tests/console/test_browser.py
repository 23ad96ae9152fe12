"""The pages in Chromium, served from a laboratory whose time the test moves."""

import threading

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from tests.bench import wait_for
from tests.console import plotted
from tests.console.browsing import launch, log_in
from tests.console.people import PASSWORD, with_accounts
from timesteer.config.sections.service import HttpSection
from timesteer.console.app import make_app
from timesteer.console.server import address_of, bind
from timesteer.daemon.service import Service
from timesteer.laboratory.master_change import note_new_master
from timesteer.simulation.publication import circular_t_text

expect.set_options(timeout=30_000)


@pytest.fixture
def visit(bench, quick_hashes, chromium):
    """Gives a page that is logged in, and shows proposal 1."""
    with_accounts(bench).daemon.store_readings()
    server = uvicorn.Server(uvicorn.Config(make_app(Service(bench.daemon)), log_config=None))
    with bind(HttpSection(port=0)) as listener, sync_playwright() as playwright:
        address, browser, errors = address_of(listener), launch(playwright, chromium), []
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        wait_for(lambda: server.started)

        def open_page(name, path="proposals/1", **options):
            page = browser.new_page(**options)
            page.on("pageerror", lambda error: errors.append(error))
            page.clock.install()  # the page refreshes when the test says so
            page.clock.pause_at(2**32)
            page.goto(f"{address}login?next={path}")
            log_in(page, name, PASSWORD)
            return page

        yield open_page
        browser.close()
        server.should_exit = True
        thread.join()
    assert errors == []


def button(page, name):
    return page.get_by_role("button", name=name)


def test_a_viewer_is_refused_and_a_rejections_markup_stays_text(bench, visit):
    viewer, markup = visit("guest"), "<img src=x onerror=alert(1)><b>too large</b>"
    expect(button(viewer, "Approve")).to_be_disabled()
    viewer.evaluate("document.querySelector('fieldset').disabled = false")
    button(viewer, "Approve").click()
    expect(viewer.get_by_text("guest is a viewer")).to_be_visible()
    assert bench.state_of(1) == "waiting"

    page = visit("first")
    page.get_by_label("Reason for rejecting").fill(markup)
    page.clock.run_for(10_001)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Proposal 1: rejected")).to_be_visible()
    expect(page.get_by_role("cell", name=markup)).to_be_visible()
    assert page.locator("main img, main b").count() == 0 and bench.settings_sent == []


def test_a_stale_page_approves_nothing_and_of_two_operators_one_decides(bench, visit):
    stale = visit("first")
    stale.get_by_label("Reason for rejecting").fill("half a thought")
    bench.run_days(1)
    button(stale, "Approve").click()
    expect(stale.get_by_text("cannot be approved: it is superseded")).to_be_visible()
    expect(stale.get_by_role("heading", name="Proposal 1: superseded")).to_be_visible()
    expect(stale.get_by_label("Reason for rejecting")).to_have_value("half a thought")
    assert bench.state_of(2) == "waiting"

    stale.get_by_role("link", name="proposal 2").click()
    pages = stale, visit("second", "proposals/2")
    for page in pages:
        button(page, "Approve").click()
    for page in pages:
        expect(page.get_by_role("heading", name="Proposal 2: approved")).to_be_visible()
    marks = sorted(page.locator("main output").first.inner_text()[0] for page in pages)
    assert marks == ["✓", "✗"] and bench.kinds(2).count("approved") == 1


def test_on_a_phone_every_form_works_and_nothing_spills_sideways(bench, visit):
    page = visit("first", viewport={"width": 360, "height": 700})

    def go(name):
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.get_by_role("navigation", name="Pages").get_by_role("link", name=name).click()

    rate = f"{bench.proposal.course.pull_rate_ns_per_day + 1:.2f}".replace(".", ",")
    page.get_by_label("Pull rate").fill(rate)
    button(page, "Show its forecast").click()
    page.get_by_label("Reason for the other rate").fill("gentler")
    button(page, "Propose this instead").click()
    expect(page.get_by_role("heading", name="Proposal 2: waiting")).to_be_visible()
    go("Sources")
    issue = circular_t_text(60_009, "SIM", {60_004: -12.5}).encode()
    page.get_by_label("File, up to").set_input_files(
        {"name": "cirt.422", "mimeType": "text/plain", "buffer": issue}
    )
    button(page, "Upload").click()
    expect(page.get_by_text("cirt.422 adds 1 to circular_t")).to_be_visible()
    go("Clocks")
    for label, text in (("From", "60002"), ("To", "60003"), ("Reason", "loose")):
        page.get_by_label(label, exact=True).fill(text)
    button(page, "Mark as bad").click()
    page.get_by_label("Exclusion", exact=True).fill("1")
    page.get_by_label("Why it was wrong").fill("tight")
    button(page, "Undo").click()
    expect(page.get_by_text("Exclusion 1 is undone")).to_be_visible()
    go("Overview")
    page.get_by_label("Reason for a hold").fill("work")
    button(page, "Hold steering").click()
    page.get_by_label("Why may steering go on").fill("done")
    button(page, "Resume steering").click()
    expect(page.get_by_text("Steering goes on")).to_be_visible()
    go("History")
    go("Proposals")
    button(page, "Log out").click()
    expect(page.get_by_role("link", name="Log in").first).to_be_visible()
    assert bench.kinds()[-2:] == ["hold", "resume"]


def test_abort_steps_and_a_handover_each_work_from_their_page(bench, visit):
    bench.approve()
    page = visit("first", "operate", viewport={"width": 360, "height": 700})

    def send(name, answer, **fields):
        for label, text in fields.items():
            page.get_by_label(label).fill(text)
        button(page, name).click()
        expect(page.get_by_text(answer).last).to_be_visible()
        bench.apply()

    expect(button(page, "Step the time")).to_be_hidden()
    send("Hold steering", "✓ Steering is on hold. The pull", **{"Reason for a hold": "work"})
    send("Abort the pull", "✓ The pull is to end", **{"Reason for ending": "enough"})
    resting = bench.proposal.course.hold_rate_ns_per_day
    assert bench.true_rate == pytest.approx(resting, abs=1e-3)
    page.get_by_label("All users").check()
    send("Step the time", "✓ The step is", **{"Step by": "-12.5", "Reason for the step": "off"})
    assert bench.lab.output.steps_ns == [-12.5]
    declared = {"When": "60003.5", "Time step, ns": "7", "What happened": "<b>a knock"}
    send("Declare the step", "✓ The step is recorded", **declared)
    expect(page.get_by_role("cell", name="+7 ns", exact=True)).to_be_visible()
    bench.act(note_new_master, bench.config, "cs5")
    page.reload()
    send("Hand over", "is ordered", **{"Another rate": "3"})
    assert bench.true_rate == pytest.approx(3, abs=1e-3)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.soak
def test_a_plot_zooms_to_a_single_reading_or_track_and_its_address_keeps_the_view(bench, visit):
    plotted.load(bench, *plotted.week())
    plotted.store_tracks(bench, ("G07", "<b>", plotted.SPIKE_NS, 41.5, -12.5))
    page = visit("guest", "readings/cs6?to=59907", viewport={"width": 360, "height": 800})
    summary, tip = page.locator("#summary"), page.get_by_role("tooltip")

    def place():
        """Of the spike, or the track, on the screen."""
        corner = page.locator("canvas").bounding_box()
        x, y = page.evaluate(
            "ms => [chart.xOf(ms), chart.yOf(Math.max(...chart.traces[0].y))]",
            plotted.SPIKE_NS / 1e6,
        )
        return corner["x"] + x, corner["y"] + y

    page.get_by_label("Remove the slope").check()
    page.get_by_label("From").fill("59900")
    page.keyboard.press("Enter")
    expect(summary).to_contain_text("10,369 readings, of which the least and the greatest")
    page.evaluate("scrollTo(0, 0)")
    x, y = place()
    page.mouse.move(x - 8, y)
    page.mouse.down()
    page.mouse.move(x + 8, y)
    page.mouse.up()
    page.clock.run_for(200)
    expect(summary).to_contain_text("all shown")
    zoomed = summary.inner_text()
    page.reload()
    expect(summary).to_have_text(zoomed)
    page.mouse.move(*place())
    expect(tip).to_contain_text("2022-11-19 00:16:40 UTC")
    page.get_by_role("link", name="gps, REFSYS").click()
    expect(summary).to_have_text("1 track, all shown.")
    page.evaluate("scrollTo(0, 0)")
    page.mouse.move(*place())
    expect(tip).to_contain_text("G07, GPS <b>, elevation 41.5°")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
