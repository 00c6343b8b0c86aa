/* What is asked of Modbus units, and when. */
#include "../../support/support.h"
#include "bmsd/proto/units/poller.h"
#include "bmsd/sim/devices/modules.h"

static struct settings settings;
static struct poller poller;
static struct unit_reply reply;

static void start(const char *changes)
{
    settings = make_settings(changes);
    poller_init(&poller, &settings, 0);
}

/* Checks the next request, and ends it so. */
static void expect(int address, int first, enum reply_outcome outcome)
{
    int64_t now_ms = poller_wake_ms(&poller);
    struct unit_request request;

    assert_false(poller_request(&poller, now_ms - 1, &request));
    assert_true(poller_request(&poller, now_ms, &request));
    assert_int_equal(request.read.address, address);
    assert_int_equal(request.read.first, first);
    poller_take_registers(&poller, &(struct modbus_answer){.outcome = outcome}, now_ms, &reply);
}

TEST(seplos_units_begin_at_0_and_get_200_ms_between_requests)
{
    start("units.protocol=seplos-v3 units.count=2");
    for (int address = 0; address <= 1; address++) {
        assert_false(poller_status(&poller).roll_call.finished);
        expect(address, 0x1365, OUTCOME_ANSWERED);
        expect(address, 0x1100, OUTCOME_ANSWERED);
        expect(address, 0x1000, OUTCOME_ANSWERED);
        expect(address, 0x1200, OUTCOME_ANSWERED);
    }
    assert_true(poller_status(&poller).roll_call.finished);
    assert_int_equal(poller_status(&poller).roll_call.present, BIT(1) | BIT(2));
    assert_int_equal(poller_wake_ms(&poller), 8 * 200);
    expect(0, 0x1100, OUTCOME_ANSWERED);
}

TEST(a_lost_reply_is_asked_for_again_and_a_dead_unit_gets_one_try_a_round)
{
    start("units.protocol=eg4-ll units.count=2 units.addresses=[7,3]");
    expect(7, 0, OUTCOME_ANSWERED);
    expect(3, 0, OUTCOME_ANSWERED);

    expect(7, 0, OUTCOME_GARBLED);
    assert_int_equal(reply.count, 0);
    expect(7, 0, OUTCOME_SILENT);
    expect(3, 0, OUTCOME_ANSWERED);
    expect(7, 0, OUTCOME_SILENT);
    expect(3, 0, OUTCOME_ANSWERED);
    assert_int_equal(poller_status(&poller).timeouts, 3);

    expect(7, 0, OUTCOME_ANSWERED);
    assert_int_equal(reply.readings[0].address, 1);
}

TEST(settings_are_read_once_a_minute_and_a_unit_may_do_without_them)
{
    start("units.protocol=pace");
    expect(1, 60, OUTCOME_SILENT);
    while (poller_wake_ms(&poller) < 10000)
        expect(1, 0, OUTCOME_ANSWERED);

    int64_t asked_ms = poller_wake_ms(&poller);

    expect(1, 60, OUTCOME_REFUSED);
    while (poller_wake_ms(&poller) < asked_ms + 60000)
        expect(1, 0, OUTCOME_ANSWERED);
    expect(1, 60, OUTCOME_ANSWERED);
    assert_int_equal(poller_status(&poller).timeouts, 0);
}

TEST(a_jk_that_refuses_its_further_sensors_is_still_read)
{
    start("units.protocol=jk-pb");
    expect(1, 0x1020, OUTCOME_ANSWERED);
    expect(1, 0x12D0, OUTCOME_REFUSED);
    expect(1, 0x1200, OUTCOME_ANSWERED);

    for (int index = 0; index < reply.count; index++) {
        if (reply.readings[index].quantity == QUANTITY_TEMPERATURES) {
            assert_int_equal(reply.readings[index].count, 2);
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
    poller_repeat(&poller, &reply.readings[0]);
    expect(1, 0, OUTCOME_ANSWERED);
    expect(2, 0, OUTCOME_ANSWERED);
}

/* The least time for a round */

TEST(a_lone_module_is_read_twice_a_second)
{
    start("units.protocol=eg4-ll");
    for (int round = 1; round <= 3; round++) {
        expect(1, 0, OUTCOME_ANSWERED);
        assert_int_equal(poller_wake_ms(&poller), 500 * round);
    }
}

TEST(a_full_bus_waits_only_for_the_gaps)
{
    start("units.protocol=eg4-ll units.count=5");
    for (int turn = 0; turn < 15; turn++) {
        assert_int_equal(poller_wake_ms(&poller), 100 * turn);
        expect(turn % 5 + 1, 0, OUTCOME_ANSWERED);
    }
}

TEST(neither_a_retry_nor_the_second_read_of_a_critical_value_waits_for_the_round)
{
    start("units.protocol=eg4-ll");
    expect(1, 0, OUTCOME_ANSWERED);
    poller_repeat(&poller, &reply.readings[0]);
    assert_int_equal(poller_wake_ms(&poller), 100);
    expect(1, 0, OUTCOME_ANSWERED);

    for (int retry = 0; retry < 4; retry++) {
        assert_int_equal(poller_wake_ms(&poller), 500 + 100 * retry);
        expect(1, 0, OUTCOME_GARBLED);
    }
}

/* Loses `lost` replies in a row from number `first_lost` on. Returns the oldest that a reading got.
 */
static int64_t oldest_reading_ms(int first_lost, int lost)
{
    int64_t read_ms[MAX_UNITS + 1][QUANTITY_COUNT] = {0};
    int64_t oldest_ms = 0;
    struct unit_request request;

    poller_init(&poller, &settings, 0);
    for (int number = 0; number < 200; number++) {
        bool is_lost = number >= first_lost && number < first_lost + lost;
        struct modbus_answer answer = {.outcome = is_lost ? OUTCOME_SILENT : OUTCOME_ANSWERED};
        int64_t now_ms = poller_wake_ms(&poller);

        assert_true(poller_request(&poller, now_ms, &request));
        now_ms +=
            modbus_timeout_ms(&request.read, poller.bus.baud) - (is_lost ? 0 : MODBUS_REPLY_MS);
        poller_take_registers(&poller, &answer, now_ms, &reply);

        for (const struct reading *read = reply.readings; read < reply.readings + reply.count;
             read++) {
            if (now_ms - read_ms[read->address][read->quantity] > oldest_ms)
                oldest_ms = now_ms - read_ms[read->address][read->quantity];
            read_ms[read->address][read->quantity] = now_ms;
        }
    }
    return oldest_ms;
}

TEST(two_lost_replies_stay_within_the_least_time_out_of_any_make_and_count)
{
    char changes[MESSAGE_SIZE];

    for (const struct unit_make *make = unit_makes; make < unit_makes + unit_make_count; make++) {
        for (int count = 1; unit_driver_of(make)->modbus != NULL && count <= 12; count++) {
            text_format(changes, sizeof changes, "units.protocol=%s units.count=%d", make->name,
                        count);
            start(changes);
            for (int first_lost = 0; first_lost < 12; first_lost++)
                assert_true(oldest_reading_ms(first_lost, 2) <
                            seconds_to_ms(settings.units.timeout_s));
        }
    }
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
        assert_int_equal(make->reply_ms, MODBUS_REPLY_MS);
        assert_int_equal(make->reading.exchanges, exchanges);
        assert_int_equal(make->reading.bytes, bytes);
    }
}
