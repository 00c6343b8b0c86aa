"""One client's requests do not use up what another needs."""

from bridged import TOKEN, WRITABLE
from harness import wait_for


def test_a_stream_of_acknowledgements_keeps_no_setting_from_changing(site):
    site.start(bridge={"http": WRITABLE})
    site.start_bridge()

    wait_for(lambda: site.call("POST", "/api/ack", None, TOKEN).code == 429, "a refusal")
    assert site.put("battery.max_charge_a", 50).code != 429
