/*
 * What every make must keep to, and a made-up make on the common poller. Its requests are ":", the
 * address, a letter and a carriage return. Each frame of a reply is "!", the same address and
 * letter, decimal numbers after commas, and a carriage return.
 */
#include "../../support/support.h"
#include "bmsd/core/settings/settings_units.h"
#include "bmsd/proto/units/poller.h"

#include <stdlib.h>

enum {
    CELLS_IN_FRAME = 4
};

static size_t encode(const struct unit_question *question, uint8_t bytes[UNIT_REQUEST_SIZE])
{
    text_format((char *)bytes, UNIT_REQUEST_SIZE, ":%02d%c\r", question->address,
                question->query->command);
    return strlen((char *)bytes);
}

/* Returns how many numbers there are in the whole frames that answer the question. */
static int parse(const struct unit_question *question, const struct heard_bytes *heard,
                 double *numbers)
{
    char text[UNIT_REPLY_SIZE + 1] = {0};
    char start[NAME_SIZE];
    int count = 0;

    memcpy(text, heard->bytes, heard->length);
    text_format(start, sizeof start, "!%02d%c", question->address, question->query->command);

    for (char *next = strstr(text, start); next != NULL && strchr(next, '\r') != NULL;
         next = strstr(next, start)) {
        for (next += strlen(start); *next == ',' && count < MODULE_CELLS; count++)
            numbers[count] = strtod(next + 1, &next);
    }
    return count;
}

static enum reply_outcome frame(const struct unit_question *question,
                                const struct heard_bytes *heard)
{
    double numbers[MODULE_CELLS];
    int wanted = question->query->command == 'C' ? question->cells : 3;

    return parse(question, heard, numbers) >= wanted ? OUTCOME_ANSWERED : OUTCOME_SILENT;
}

static void decode(const struct unit_question *question, const struct heard_bytes *heard,
                   struct module_values *values)
{
    double numbers[MODULE_CELLS] = {0};
    int count = parse(question, heard, numbers);

    if (question->query->command == 'C') {
        values->numbers[VALUE_CELL_COUNT] = count;
        for (int index = 0; index < count; index++)
            values->numbers[VALUE_CELL_V + index] = numbers[index] / 1000;
    } else {
        values->numbers[VALUE_CURRENT_A] = numbers[0];
        values->numbers[VALUE_SENSOR_C] = numbers[1];
        values->flags[FLAG_CONDUCTS] = (unsigned)numbers[2];
    }
}

static const struct unit_query queries[] = {
    {'C', .quantities = BIT(QUANTITY_CELLS)},
    {'S',
     .quantities = BIT(QUANTITY_CURRENT) | BIT(QUANTITY_TEMPERATURES) | BIT(QUANTITY_OWN_ALARMS)},
};

static const struct unit_driver made_up_driver = {
    .queries = queries,
    .query_count = LENGTH_OF(queries),
    .bytes = &(const struct byte_transport){encode, frame, decode},
};

static const struct unit_make made_up_make = {
    .name = "made-up",
    .traits = MODULE_TRAITS,
    .reply_ms = 500,
    .least_round_ms = 500,
    .reading = {.exchanges = 2, .bytes = 96},
};

static struct settings settings;
static struct poller poller;
static struct unit_reply reply;
static int64_t now_ms;

/* The bus has the last two units of the largest battery, and the first of them has 8 cells. */
static void start(void)
{
    const struct bus_settings bus = {
        .make = &made_up_make,
        .baud = 9600,
        .gap_ms = 20,
        .first_unit = MAX_UNITS - 1,
        .count = 2,
        .addresses = {7, 3},
    };

    settings = make_settings("units.protocol=pace");
    settings.units.cells = (struct per_unit){MAX_UNITS, {[MAX_UNITS - 2] = 8, MAX_CELLS_PER_UNIT}};
    now_ms = 0;
    poller_init_bus(&poller, &settings, &bus, &made_up_driver, now_ms);
}

static void expect_request(const char *text)
{
    struct unit_request request;

    do
        now_ms = poller_wake_ms(&poller);
    while (!poller_request(&poller, now_ms, &request));

    assert_false(request.is_modbus_read);
    assert_int_equal(request.length, strlen(text));
    assert_memory_equal(request.bytes, text, request.length);
}

static void hear(const char *text)
{
    for (; *text != '\0'; text++)
        poller_take_byte(&poller, (uint8_t)*text, now_ms, &reply);
}

static void assert_reading(int index, int unit, enum quantity quantity, int count, double last)
{
    assert_true(index < reply.count);
    assert_int_equal(reply.readings[index].address, unit);
    assert_int_equal(reply.readings[index].quantity, quantity);
    assert_int_equal(reply.readings[index].count, count);
    assert_near(reply.readings[index].values[count - 1], last, 1e-9);
}

#define EIGHT_CELLS "!07C,3301,3302,3303,3304\r!07C,3305,3306,3307,3308\r"

TEST(a_make_with_bytes_of_its_own_gives_readings_under_the_numbers_of_the_battery)
{
    start();
    expect_request(":07C\r");
    hear(EIGHT_CELLS);
    assert_reading(0, MAX_UNITS - 1, QUANTITY_CELLS, 8, 3.308);

    expect_request(":07S\r");
    assert_int_equal(now_ms, 20);
    hear("!07S,-12.5,21,2\r");
    assert_reading(0, MAX_UNITS - 1, QUANTITY_OWN_ALARMS, OWN_ALARMS_LENGTH, BIT(DIRECTION_CHARGE));
    assert_reading(1, MAX_UNITS - 1, QUANTITY_CURRENT, 1, -12.5);
    assert_reading(2, MAX_UNITS - 1, QUANTITY_TEMPERATURES, 1, 21);

    expect_request(":03C\r");
    for (int cells = 0; cells < MAX_CELLS_PER_UNIT; cells += CELLS_IN_FRAME)
        hear("!03C,3300,3300,3300,0\r");
    assert_reading(0, MAX_UNITS, QUANTITY_CELLS, MAX_CELLS_PER_UNIT, 0);
    assert_int_equal(poller_status(&poller).roll_call.present, BIT(MAX_UNITS - 1) | BIT(MAX_UNITS));
}

TEST(its_reply_is_found_after_an_echo_a_late_reply_and_more_noise_than_is_kept)
{
    start();
    expect_request(":07C\r");
    hear(":07C\r!03C,1,1,1,1\r!07S,0,0,0\r");
    for (int index = 0; index < UNIT_REPLY_SIZE; index++)
        hear("?");
    assert_true(poller_status(&poller).is_asking);

    hear(EIGHT_CELLS);
    assert_reading(0, MAX_UNITS - 1, QUANTITY_CELLS, 8, 3.308);
}

TEST(it_is_asked_again_after_silence_and_after_a_critical_reading)
{
    start();
    expect_request(":07C\r");
    hear(EIGHT_CELLS);
    poller_repeat(&poller, &reply.readings[0]);
    expect_request(":07C\r");
    expect_request(":07C\r");
    assert_int_equal(now_ms, 20 + 500 + 100 + 20);

    expect_request(":03C\r");
    assert_int_equal(poller_status(&poller).timeouts, 2);
}

TEST(spare_frames_delay_the_next_request_but_endless_noise_does_not)
{
    start();
    expect_request(":07C\r");
    hear(EIGHT_CELLS);
    for (now_ms = 10; now_ms < poller_wake_ms(&poller); now_ms += 10)
        hear("!07C,0,0,0,0\r");
    assert_in_range(now_ms, 500 + 100, 500 + 100 + 20);
    assert_int_equal(poller_status(&poller).replies, 1);
}

TEST(the_host_may_sleep_through_a_reply_that_has_begun)
{
    start();
    expect_request(":07C\r");
    hear(EIGHT_CELLS);
    poller_repeat(&poller, &reply.readings[0]);
    expect_request(":07C\r");
    assert_int_equal(poller_rest_us(&poller, now_ms), 0);

    hear("!0");
    assert_int_equal(poller_rest_us(&poller, now_ms), 50000);
    assert_int_equal(poller_rest_us(&poller, now_ms + 60), 0);
}

/* The real makes */

static void hear_rec(const struct rec_frame *heard)
{
    uint8_t bytes[REC_MAX_FRAME];
    size_t length = rec_frame_encode(heard, bytes);

    for (size_t index = 0; index < length; index++)
        poller_take_byte(&poller, bytes[index], 0, &reply);
}

static void answer_rec(const char *count, uint8_t length)
{
    struct rec_frame count_frame = rec_text_frame(REC_CLIENT_ADDRESS, 1, count);
    struct unit_request request;

    assert_true(poller_request(&poller, 0, &request));
    assert_int_equal(request.bytes[1], 1);
    hear_rec(&count_frame);
    hear_rec(&(struct rec_frame){.sender = 1, .length = length});
}

TEST(rec_units_on_a_later_bus_keep_their_addresses_and_get_the_numbers_of_the_battery)
{
    settings = make_settings("units.count=3 battery.topology=parallel");

    struct bus_settings bus = settings_bus(&settings);

    bus.first_unit = 3;
    bus.count = 1;
    poller_init_bus(&poller, &settings, &bus, unit_driver_of(bus.make), 0);
    answer_rec("28", 28);
    answer_rec("1", 16);
    assert_reading(0, 3, QUANTITY_CELLS, 4, 0);
    assert_int_equal(poller_status(&poller).roll_call.present, BIT(3));

    /* Cells at 0 V may be a short circuit, so the current is read first. */
    poller_repeat(&poller, &reply.readings[0]);
    answer_rec("28", 28);
    assert_reading(0, 3, QUANTITY_CURRENT, 1, 0);
}

TEST(each_row_agrees_with_its_driver)
{
    for (const struct unit_make *make = unit_makes; make < unit_makes + unit_make_count; make++) {
        const struct unit_driver *driver = unit_driver_of(make);

        assert_true((driver->modbus != NULL) != (driver->bytes != NULL));
        assert_int_equal(driver->own_poller != NULL, make->has_own_schedule);
        assert_true(!make->has_own_schedule || make->highest_address <= MAX_UNITS);
        assert_in_range(driver->query_count, 1, MAX_QUERIES);
        assert_false(driver->queries[driver->query_count - 1].is_slow);
        assert_non_null(driver->setup);
        assert_in_range(make->most_cells, MIN_CELLS_PER_UNIT, MODULE_CELLS);

        /* No measurement goes unread. */
        assert_in_range(make->least_round_ms, 0, make->measuring_ms);
    }
}

static int errors_for(int count, int cells)
{
    struct findings findings = {0};

    settings = make_settings("");
    settings.units.count = count;
    settings.units.cells.values[0] = cells;
    settings_check_units(&settings, &findings);
    return findings.errors;
}

TEST(more_units_or_cells_than_a_make_can_have_are_refused)
{
    assert_int_equal(errors_for(12, 16), 0);
    assert_int_equal(errors_for(13, 16), 1);
    assert_int_equal(errors_for(12, 17), 1);
}
