"""The dashboard in Chromium, by keyboard alone."""

from selenium.webdriver.common.keys import Keys

from bridged import HOSTILE, LARGEST, TOKEN, WRITABLE
from browser import PHONE, Browser
from harness import wait_for

ROW = '[id="setting-inverter.max_charge_a"]'


def check_live_values(site, browser):
    browser.open("now")
    browser.wait_text("#state", "Connected")
    browser.wait_text("#charge", "−56.0 A")
    browser.wait_text("#outlook", "Empty in")

    # Sixteen half-full cells give about 52 V.
    assert 2.85 < float(browser.wait_text("#power", "kW").split()[0]) < 3
    browser.wait_text("#limits", "The inverter's rating: 1 x 100 A")
    browser.wait_text("#contactors tr", "Positive\tClosed\tClosed")
    browser.wait_text("#contactors tr", "Precharge\tOpen\tNot known")
    assert len(wait_for(lambda: browser.texts("#bars .bar"), "the bars")) == 16

    site.sim.do("demand 28")
    browser.wait_text("#outlook", "Full in")


def check_a_trip_and_its_plot(site, browser):
    site.sim.do("cell 1 7 reads 3.80")
    browser.wait_text("#notices", "Cell over voltage")
    browser.wait_text("#limits", "That ends when every cell")
    browser.wait_text("#contactors tr", "Positive\tOpen\tOpen")
    browser.wait_text("#bars .beyond", "3.800")

    browser.type('nav [href="#events"]', Keys.ENTER)
    trip = site.wait_event("cell_over_voltage")["trip"]
    browser.type(f'#event-list [href="#trip/{trip}"]', Keys.ENTER)
    browser.wait_text("#trip-head", "3.800 V")
    browser.wait_text("#trip-charts figcaption", "Highest 3.800 V")

    line = "document.querySelector('#trip-charts .plot .series-0').getBBox().height"
    assert browser.evaluate(line) > 60
    browser.type("#trip-charts .plot", Keys.HOME, Keys.ARROW_RIGHT * 6)
    assert "Highest 3.800" not in browser.wait_text("#trip-charts figcaption", "before the trip")
    site.sim.do("cell 1 7 reads true")
    site.wait_connected()


def check_a_change_needs_the_token(site, browser):
    browser.type('nav [href="#settings"]', Keys.ENTER)
    browser.wait_text(ROW, "The default · 5 to 345 A · from here 5 to 100 A")

    browser.type(f"{ROW} input", Keys.CONTROL + "a", Keys.NULL, "42", Keys.ENTER)
    browser.type("#token", "not-the-right-token", Keys.ENTER)
    browser.wait_text("#unlock-error", "That is not the token")
    browser.type("#token", Keys.ESCAPE)
    browser.wait_text(ROW, "Refused: not done without the token")
    assert site.setting("inverter.max_charge_a") == 100

    browser.type(f"{ROW} input", Keys.ENTER)
    browser.type("#token", TOKEN, Keys.ENTER)
    browser.wait_text(ROW, "Changed at run time, in place of 100 A")
    assert site.setting("inverter.max_charge_a") == 42

    browser.type(f"{ROW} input", Keys.CONTROL + "a", Keys.NULL, "101", Keys.ENTER)
    browser.wait_text(ROW, "never looser")


def check_text_stays_text(site, browser):
    assert "result" in site.ask("set", key="inverter.serial", value="<img src=x>")
    browser.open("events")
    browser.wait_text("#event-list", "set to <img src=x> through")
    assert browser.texts("h1") == [HOSTILE]
    assert browser.evaluate("document.querySelectorAll('img').length") == 1


def check_an_acknowledgement(site, browser):
    site.sim.do("current reads 1200")
    browser.wait_text("#notices", "latched")
    site.sim.do("current reads true")
    site.wait_status(lambda status: abs(status["current_a"]) < 1)

    browser.type("#acknowledge", Keys.ENTER)
    browser.wait_text("#acknowledged", "critical current")


def check_silence_shows_no_old_numbers(site, browser):
    browser.open("now")
    site.sim.do("unit 1 silent")
    browser.wait_text("#notices", "Readings are missing")
    browser.wait_text("#soc", "–")
    browser.wait_text("#charge", "Voltage\n–")

    site.stop_daemon()
    browser.wait_text("#notices", "bmsd is unreachable")
    assert browser.texts("#charge, #limits, #contactors, #bars") == []

    browser.open("history")
    wait_for(lambda: browser.texts("#history-charts .plot .line"), "the history's lines")
    browser.wait_text("#history-note", "A point for every 10 s")

    site.stop_bridge()
    browser.wait_text("#notices", "The gateway does not answer")


def test_an_owners_visit(site):
    bridge = {"name": HOSTILE, "http": WRITABLE, "clear_latches": True}
    site.bring_up("demand -56", bridge=bridge, outputs={"positive_feedback": 1})
    browser = Browser(site)

    check_live_values(site, browser)
    check_a_trip_and_its_plot(site, browser)
    check_a_change_needs_the_token(site, browser)
    check_text_stays_text(site, browser)
    check_an_acknowledgement(site, browser)
    check_silence_shows_no_old_numbers(site, browser)
    assert browser.errors() == []


def test_192_cells_fit_a_phone_and_names_from_a_later_bmsd_are_shown(site):
    relay = site.add_relay()
    site.bring_up("cell 11 9 reads 3.4", bridge={"http": WRITABLE}, **LARGEST)
    browser = Browser(site)
    browser.resize(*PHONE)

    for page, selector, count in [
        ("now", "#bars .bar", 192),
        ("cells", "#units .bar", 192),
        ("history", "#history-charts .grid", 6),
        ("events", "#event-list li", 3),
        ("settings", "#setting-list form", 20),
    ]:
        browser.open(page)
        wait_for(lambda: len(browser.texts(selector)) >= count, selector)
        assert browser.evaluate("document.documentElement.scrollWidth") <= PHONE[0], page

    browser.open("now")
    browser.wait_text("#bars", "3.400 V\nunit 11, cell 9")

    def from_the_future(command, reply):
        if command == "status":
            reply["result"].update(state="warming_up", heater={"trouble": "its fuse has blown"})
            reply["result"]["waits"] = [{"reason": "back_off", "message": "", "remaining_s": 240}]
            reply["result"]["contactors"] = {"heater_relay": {"commanded": True, "measured": False}}

    relay.alter = from_the_future
    browser.wait_text("#state", "Warming up")
    browser.wait_text("#notices", "Its fuse has blown")
    browser.wait_text("#notices", "Waiting after repeated trips")
    browser.wait_text("#notices", "min left")
    browser.wait_text("#contactors tr", "Heater relay\tClosed\tOpen")

    def without_contactors(command, reply):
        if command == "status":
            pilot = {"trouble": "the line is busy"}
            charger = {"charge_a": 8, "explanation": "the mains allow no more", "pilot": pilot}
            reply["result"].update(contactors={}, precharge="none", charger=charger)
            reply["result"].update(soc_sigma_percent=2)

    relay.alter = without_contactors
    browser.wait_text("#contactors", "bmsd cannot disconnect")
    browser.wait_text("#charge", "± 4 %")
    browser.wait_text("#limits", "The mains allow no more")
    browser.wait_text("#notices", "The line is busy")
    assert browser.errors() == []
