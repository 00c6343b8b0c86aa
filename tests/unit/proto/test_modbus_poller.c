/* What is asked of Modbus units, and when. */
#include "../../support/support.h"
#include "bmsd/proto/units/modules/module_poller.h"
#include "bmsd/sim/devices/modules.h"

static struct settings settings;
static struct modbus_poller poller;
static struct modbus_harvest harvest;

static void start(const char *changes)
{
    settings = make_settings(changes);
    modbus_poller_init(&poller, &settings, 0);
}

/* Checks the next request, and ends it so. */
static void expect(int address, int first, enum reply_outcome outcome)
{
    int64_t now_ms = poller.due_ms;
    struct modbus_request request = modbus_poller_request(&poller, now_ms);

    assert_int_equal(request.address, address);
    assert_int_equal(request.first, first);
    modbus_poller_finish(&poller, &(struct modbus_answer){.outcome = outcome}, now_ms, &harvest);
}

TEST(seplos_units_begin_at_0_and_get_200_ms_between_requests)
{
    start("units.protocol=seplos-v3 units.count=2");
    for (int address = 0; address <= 1; address++) {
        assert_false(poller.roll_call.finished);
        expect(address, 0x1365, OUTCOME_ANSWERED);
        expect(address, 0x1100, OUTCOME_ANSWERED);
        expect(address, 0x1000, OUTCOME_ANSWERED);
        expect(address, 0x1200, OUTCOME_ANSWERED);
    }
    assert_true(poller.roll_call.finished);
    assert_int_equal(poller.roll_call.present, BIT(1) | BIT(2));
    assert_int_equal(poller.due_ms, 8 * 200);
    expect(0, 0x1100, OUTCOME_ANSWERED);
}

TEST(a_lost_reply_is_asked_for_again_and_a_dead_unit_gets_one_try_a_round)
{
    start("units.protocol=eg4-ll units.count=2 units.addresses=[7,3]");
    expect(7, 0, OUTCOME_ANSWERED);
    expect(3, 0, OUTCOME_ANSWERED);

    expect(7, 0, OUTCOME_GARBLED);
    assert_int_equal(harvest.count, 0);
    expect(7, 0, OUTCOME_SILENT);
    expect(3, 0, OUTCOME_ANSWERED);
    expect(7, 0, OUTCOME_SILENT);
    expect(3, 0, OUTCOME_ANSWERED);
    assert_int_equal(poller.timeouts, 3);

    expect(7, 0, OUTCOME_ANSWERED);
    assert_int_equal(harvest.readings[0].address, 1);
}

TEST(settings_are_read_once_a_minute_and_a_unit_may_do_without_them)
{
    start("units.protocol=pace");
    expect(1, 60, OUTCOME_SILENT);
    while (poller.due_ms < 10000)
        expect(1, 0, OUTCOME_ANSWERED);

    int64_t asked_ms = poller.due_ms;

    expect(1, 60, OUTCOME_REFUSED);
    while (poller.due_ms < asked_ms + 60000)
        expect(1, 0, OUTCOME_ANSWERED);
    expect(1, 60, OUTCOME_ANSWERED);
    assert_int_equal(poller.timeouts, 0);
}

TEST(a_jk_that_refuses_its_further_sensors_is_still_read)
{
    start("units.protocol=jk-pb");
    expect(1, 0x1020, OUTCOME_ANSWERED);
    expect(1, 0x12D0, OUTCOME_REFUSED);
    expect(1, 0x1200, OUTCOME_ANSWERED);

    for (int index = 0; index < harvest.count; index++) {
        if (harvest.readings[index].quantity == QUANTITY_TEMPERATURES) {
            assert_int_equal(harvest.readings[index].count, 2);
            return;
        }
    }
    fail_msg("no temperatures");
}

TEST(sensors_that_a_jk_stops_giving_do_not_pass_for_fresh)
{
    start("units.protocol=jk-pb units.count=2");
    for (int address = 1; address <= 2; address++) {
        expect(address, 0x1020, OUTCOME_ANSWERED);
        expect(address, 0x12D0, OUTCOME_ANSWERED);
        expect(address, 0x1200, OUTCOME_ANSWERED);
    }

    /* The read at 0x1200 would hand the core the old sensors with the new. */
    expect(1, 0x12D0, OUTCOME_REFUSED);
    expect(1, 0x12D0, OUTCOME_REFUSED);
    expect(2, 0x12D0, OUTCOME_ANSWERED);
    expect(2, 0x1200, OUTCOME_ANSWERED);

    expect(1, 0x12D0, OUTCOME_ANSWERED);
    expect(1, 0x1200, OUTCOME_ANSWERED);
}

TEST(a_critical_reading_is_asked_for_again_before_any_other)
{
    start("units.protocol=eg4-ll units.count=3");
    expect(1, 0, OUTCOME_ANSWERED);
    modbus_poller_repeat(&poller);
    expect(1, 0, OUTCOME_ANSWERED);
    expect(2, 0, OUTCOME_ANSWERED);
}

/* What the poller relies on in every map */

static bool accepts(const struct modbus_request *request, const struct modbus_request *answered)
{
    size_t size = modbus_data_size(answered);
    uint8_t frame[MODBUS_FRAME_SIZE] = {(uint8_t)answered->address, (uint8_t)answered->function,
                                        (uint8_t)size};
    struct modbus_answer answer;

    return modbus_accept(request, frame, modbus_seal(frame, MODBUS_HEADER_SIZE + size), &answer);
}

TEST(a_late_reply_is_never_taken_for_another_block_or_unit)
{
    for (const struct unit_make *make = unit_makes; make < unit_makes + unit_make_count; make++) {
        const struct unit_driver *driver = unit_driver_of(make);

        for (size_t asked = 0; driver->modbus != NULL && asked < driver->query_count; asked++) {
            struct modbus_request request = modbus_request_for(&driver->queries[asked], 1);

            for (size_t late = 0; late < driver->query_count; late++) {
                struct modbus_request own = modbus_request_for(&driver->queries[late], 1);
                struct modbus_request other = modbus_request_for(&driver->queries[late], 0);

                assert_int_equal(accepts(&request, &own), asked == late);
                assert_false(accepts(&request, &other));
            }
        }
    }
}

TEST(the_time_out_is_reckoned_from_what_is_really_read)
{
    for (const struct unit_make *make = unit_makes; make < unit_makes + unit_make_count; make++) {
        const struct unit_driver *driver = unit_driver_of(make);
        size_t bytes = 0;
        int exchanges = 0;

        if (driver->modbus == NULL)
            continue;

        for (size_t index = 0; index < driver->query_count; index++) {
            struct modbus_request request = modbus_request_for(&driver->queries[index], 1);

            exchanges += driver->queries[index].is_slow ? 0 : 1;
            bytes += driver->queries[index].is_slow ? 0 : 8 + 5 + modbus_data_size(&request);
        }
        assert_false(driver->queries[driver->query_count - 1].is_slow);
        assert_int_equal(make->reply_ms, MODBUS_REPLY_MS);
        assert_int_equal(make->reading.exchanges, exchanges);
        assert_int_equal(make->reading.bytes, bytes);
    }
}
