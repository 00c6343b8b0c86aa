/* The poller against units whose every reply says which request it answers. */
#include "../../support/support.h"
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/units/rec/rec_poller.h"
#include "bmsd/sim/random.h"

enum {
    /* Four cells and four sensors: the two replies then have the same shape. */
    VALUES = 4,
    WIRE_MS = 8,
    LOST = -1,
};

struct reply {
    int64_t due_ms;
    int address;
    char instruction[8];
    int serial;
};

static struct {
    struct rec_poller poller;
    int64_t now_ms;
    int (*delay_ms)(int address, const char *instruction);
    bool echoes;
    uint32_t random;

    struct reply pending[256];
    size_t pending_count;
    int64_t busy_until_ms[MAX_UNITS + 1];

    int requests;
    int requests_to[MAX_UNITS + 1];
    struct reply last_request;
    struct reading last_reading;
    int readings[MAX_UNITS + 1][QUANTITY_COUNT];
    int64_t cells_read_ms[MAX_UNITS + 1];
    int64_t longest_gap_ms[MAX_UNITS + 1];
} bus;

static unsigned answering;

static int prompt_delay(int address, const char *instruction)
{
    return (answering & BIT(address)) != 0 ? WIRE_MS : LOST;
}

static void start(const char *changes)
{
    struct settings settings = make_settings(changes);
    struct bus_settings line = settings_bus(&settings);

    memset(&bus, 0, sizeof bus);
    bus.delay_ms = prompt_delay;
    answering = pack_expected_units(&settings);
    rec_poller_init(&bus.poller, &settings, &line, 0);
}

static void forget_counts(void)
{
    memset(bus.readings, 0, sizeof bus.readings);
    memset(bus.requests_to, 0, sizeof bus.requests_to);
    memset(bus.longest_gap_ms, 0, sizeof bus.longest_gap_ms);
}

/* Whatever is read must be the answer to the very last request. */
static void check_reading(const struct reading *reading)
{
    const char *const instructions[] = {"CELL?", "LCD1?", "PTEM?", "BTEM?", "ERRO?"};
    int address = reading->address;

    assert_int_equal(address, bus.last_request.address);
    assert_string_equal(instructions[reading->quantity], bus.last_request.instruction);
    if (reading->quantity != QUANTITY_ERROR)
        assert_near(reading->values[0], bus.last_request.serial, 0);

    bus.last_reading = *reading;
    bus.readings[address][reading->quantity]++;
    if (reading->quantity == QUANTITY_CELLS) {
        int64_t gap_ms = bus.now_ms - bus.cells_read_ms[address];

        if (gap_ms > bus.longest_gap_ms[address])
            bus.longest_gap_ms[address] = gap_ms;
        bus.cells_read_ms[address] = bus.now_ms;
    }
}

static void deliver(const struct rec_frame *frame)
{
    uint8_t bytes[REC_MAX_FRAME];
    size_t length = rec_frame_encode(frame, bytes);
    struct reading reading;

    for (size_t index = 0; index < length; index++) {
        if (rec_poller_receive(&bus.poller, bytes[index], bus.now_ms, &reading))
            check_reading(&reading);
    }
}

static void answer(const struct reply *reply)
{
    struct rec_frame count = rec_text_frame(0, reply->address, "1");
    struct rec_frame data = {.sender = (uint8_t)reply->address, .length = 4 * VALUES};

    if (strcmp(reply->instruction, "LCD1?") == 0) {
        count = rec_text_frame(0, reply->address, "28");
        data.length = 28;
    } else if (strcmp(reply->instruction, "LCD3?") == 0) {
        count = rec_text_frame(0, reply->address, "8");
        data.length = 8;
    } else if (strcmp(reply->instruction, "BTEM?") == 0) {
        data.length = 4;
    } else if (strcmp(reply->instruction, "ERRO?") == 0) {
        count = rec_text_frame(0, reply->address, "4");
        data.length = 4;
    }

    for (size_t offset = 0; offset < data.length; offset += 4)
        put_float_le(data.payload + offset, reply->serial);
    deliver(&count);
    deliver(&data);
}

static void take_request(const uint8_t *bytes)
{
    struct reply reply = {.address = bytes[1], .serial = ++bus.requests};

    memcpy(reply.instruction, bytes + 4, bytes[3]);
    bus.last_request = reply;
    bus.requests_to[reply.address]++;

    if (bus.echoes) {
        struct rec_frame echo = rec_text_frame(reply.address, 0, reply.instruction);

        deliver(&echo);
    }

    int delay_ms = bus.delay_ms(reply.address, reply.instruction);
    int64_t *busy_until_ms = &bus.busy_until_ms[reply.address];

    if (delay_ms == LOST || bus.pending_count == LENGTH_OF(bus.pending))
        return;

    /* A unit answers in the order in which it was asked. */
    reply.due_ms =
        bus.now_ms + delay_ms > *busy_until_ms ? bus.now_ms + delay_ms : *busy_until_ms + 1;
    *busy_until_ms = reply.due_ms;
    bus.pending[bus.pending_count++] = reply;
}

static void run(int64_t duration_ms)
{
    uint8_t bytes[REC_MAX_FRAME];

    for (int64_t end_ms = bus.now_ms + duration_ms; bus.now_ms < end_ms; bus.now_ms++) {
        for (size_t index = bus.pending_count; index > 0; index--) {
            if (bus.pending[index - 1].due_ms == bus.now_ms) {
                answer(&bus.pending[index - 1]);
                bus.pending[index - 1] = bus.pending[--bus.pending_count];
            }
        }

        if (bus.now_ms < rec_poller_wake_ms(&bus.poller))
            continue;
        if (rec_poller_request(&bus.poller, bus.now_ms, bytes) > 0)
            take_request(bytes);

        /* Or the daemon would spin. */
        assert_true(rec_poller_wake_ms(&bus.poller) > bus.now_ms);
    }
}

static void run_until_request(const char *instruction)
{
    int before = bus.requests;

    for (int waited_ms = 0;
         bus.requests == before || strcmp(bus.last_request.instruction, instruction) != 0;
         waited_ms++) {
        assert_true(waited_ms < 5000);
        run(1);
    }
}

static void assert_roll_call(unsigned present, bool finished)
{
    assert_int_equal(rec_poller_roll_call(&bus.poller).present, present);
    assert_int_equal(rec_poller_roll_call(&bus.poller).finished, finished);
}

TEST(the_scan_tries_every_address_and_then_leaves_the_empty_ones_alone)
{
    start("units.count=2");
    run(3000);
    assert_roll_call(BIT(1) | BIT(2), false);
    run(2500);
    assert_roll_call(BIT(1) | BIT(2), true);
    for (int address = 3; address <= 12; address++)
        assert_true(bus.requests_to[address] >= 1);

    forget_counts();
    run(10000);
    for (int address = 3; address <= 12; address++)
        assert_int_equal(bus.requests_to[address], 0);
}

TEST(a_missing_unit_ends_the_scan_and_is_found_when_it_comes)
{
    start("units.count=3");
    answering = BIT(1) | BIT(3);
    run(8000);
    assert_roll_call(BIT(1) | BIT(3), true);

    answering |= BIT(2);
    run(6000);
    assert_roll_call(BIT(1) | BIT(2) | BIT(3), true);
}

TEST(an_extra_unit_is_found_and_forgotten_once_it_has_gone)
{
    start("");
    answering |= BIT(12);
    run(6000);
    assert_roll_call(BIT(1) | BIT(12), true);

    answering = BIT(1);
    run(6000);
    assert_roll_call(BIT(1), true);
}

TEST(an_extra_unit_is_found_on_a_bus_that_is_powered_late)
{
    start("");
    answering = 0;
    run(20000);
    answering = BIT(1) | BIT(2);
    run(7000);
    assert_roll_call(BIT(1) | BIT(2), true);
}

TEST(twelve_units_give_their_cells_and_the_current_at_4_hz)
{
    start("units.count=12");
    bus.echoes = true;
    run(5000);
    forget_counts();
    run(20000);

    assert_in_range(bus.readings[1][QUANTITY_CURRENT], 79, 81);
    for (int address = 1; address <= 12; address++) {
        assert_in_range(bus.readings[address][QUANTITY_CELLS], 79, 81);
        assert_in_range(bus.readings[address][QUANTITY_TEMPERATURES], 16, 21);
        assert_in_range(bus.readings[address][QUANTITY_UNIT_TEMPERATURE], 8, 11);
    }
    assert_int_equal(bus.readings[2][QUANTITY_CURRENT], 0);
}

static int knows_no_erro(int address, const char *instruction)
{
    return strcmp(instruction, "ERRO?") == 0 ? LOST : prompt_delay(address, instruction);
}

TEST(units_that_never_answer_one_query_are_still_read_in_time)
{
    start("units.count=12");
    bus.delay_ms = knows_no_erro;
    run(5000);
    forget_counts();
    run(180000);

    for (int address = 1; address <= 12; address++) {
        assert_in_range(bus.readings[address][QUANTITY_CELLS], 3 * 180, 4 * 180 + 20);
        assert_true(bus.longest_gap_ms[address] <= 1500);
    }
}

static int loses_one_temperature(int address, const char *instruction)
{
    if (strcmp(instruction, "PTEM?") != 0)
        return prompt_delay(address, instruction);
    bus.delay_ms = prompt_delay;
    return LOST;
}

TEST(a_request_is_given_350_ms_and_then_made_again)
{
    start("");
    run(6000);
    bus.delay_ms = loses_one_temperature;
    run_until_request("PTEM?");

    int requests = bus.requests;

    forget_counts();
    run(350);
    assert_int_equal(bus.requests, requests);
    run(60);
    assert_int_equal(bus.readings[1][QUANTITY_TEMPERATURES], 1);
}

TEST(silent_units_do_not_starve_the_rest)
{
    start("units.count=12");
    run(5000);
    answering = BIT(1) | BIT(12);
    run(10000);
    forget_counts();
    run(20000);

    /* One time-out of 350 ms in each second leaves time for three readings. */
    assert_true(bus.readings[12][QUANTITY_CELLS] >= 3 * 20 - 2);
    assert_true(bus.longest_gap_ms[12] <= 250 + 350 + 50);
    assert_true(bus.readings[12][QUANTITY_TEMPERATURES] >= 10);

    answering = BIT(13) - BIT(1);
    run(2000);
    for (int address = 1; address <= 12; address++)
        assert_true(bus.now_ms - bus.cells_read_ms[address] <= 300);
}

static int unit_2_is_slow(int address, const char *instruction)
{
    return address == 2 ? 340 : prompt_delay(address, instruction);
}

TEST(a_slow_unit_does_not_starve_the_rest)
{
    start("units.count=4");
    bus.delay_ms = unit_2_is_slow;
    run(8000);
    forget_counts();
    run(30000);

    for (int address = 1; address <= 4; address++) {
        assert_in_range(bus.longest_gap_ms[address], 250, 1500);
        assert_true(bus.readings[address][QUANTITY_TEMPERATURES] >= 8);
    }
}

static int no_board_sensor(int address, const char *instruction)
{
    return strcmp(instruction, "BTEM?") == 0 ? LOST : prompt_delay(address, instruction);
}

TEST(a_query_that_is_never_answered_does_not_cost_the_cells)
{
    start("units.count=12");
    bus.delay_ms = no_board_sensor;
    run(200000);

    for (int address = 1; address <= 12; address++) {
        assert_true(bus.longest_gap_ms[address] < 1500);
        assert_true(bus.readings[address][QUANTITY_CELLS] >= 3 * 200);
    }
}

static int any_delay(int address, const char *instruction)
{
    uint32_t roll = random_next(&bus.random) % 100;

    if (roll < 10)
        return LOST;
    return roll < 40 ? 300 + (int)(random_next(&bus.random) % 1200) : WIRE_MS;
}

/* check_reading() is the judge. */
TEST(no_late_reply_is_ever_taken_for_the_answer_to_another_request)
{
    for (uint32_t seed = 1; seed <= 20; seed++) {
        start(seed % 2 != 0 ? "" : "units.count=3");
        bus.random = seed;
        bus.delay_ms = any_delay;
        run(200000);
        assert_true(bus.poller.timeouts > 100);
        assert_true(bus.readings[1][QUANTITY_CELLS] > 10);
    }
}

static int always_late(int address, const char *instruction)
{
    return address == 1 ? 500 : LOST;
}

TEST(a_unit_that_is_always_late_gives_no_reading_at_all)
{
    start("");
    bus.delay_ms = always_late;
    run(60000);
    assert_true(bus.requests_to[1] > 50);
    assert_int_equal(bus.last_reading.address, 0);
}

TEST(a_repeat_goes_before_everything_that_is_due)
{
    start("units.count=12");
    run(5000);
    while (bus.poller.address != 0)
        run(1);

    rec_poller_repeat(&bus.poller, &(struct reading){.address = 7, .quantity = QUANTITY_CELLS});
    run(1);
    assert_int_equal(bus.last_request.address, 7);
    assert_string_equal(bus.last_request.instruction, "CELL?");
}

static int no_latency(int address, const char *instruction)
{
    return address == 1 ? 1 : LOST;
}

/* A request has 12 bytes, the count 8 and four cells 23. Each takes 10 bits at 115200 baud. */
TEST(the_rest_of_a_reply_takes_the_wire_time_of_what_came_the_last_time)
{
    const struct rec_frame count = rec_text_frame(0, 1, "1");
    uint8_t request[REC_MAX_FRAME];

    for (int echoes = 0; echoes <= 1; echoes++) {
        start("units.cells=4");
        bus.echoes = echoes;
        bus.delay_ms = no_latency;
        run(10000);

        assert_int_equal(rec_poller_request(&bus.poller, bus.now_ms, request), 12);
        assert_memory_equal(request + 4, "CELL?", 5);
        assert_near((double)rec_poller_remaining_us(&bus.poller, bus.now_ms), 3733, 1);

        take_request(request);
        deliver(&count);
        assert_near((double)rec_poller_remaining_us(&bus.poller, bus.now_ms), 1997, 1);
    }
}

TEST(nobody_rests_while_a_decision_waits_or_the_length_is_unknown)
{
    start("");
    run(1);
    assert_int_equal(bus.requests, 1);
    assert_int_equal(rec_poller_remaining_us(&bus.poller, bus.now_ms), 0);

    run(10100);
    rec_poller_repeat(&bus.poller, &(struct reading){.address = 1, .quantity = QUANTITY_CELLS});
    run_until_request("CELL?");
    assert_int_equal(rec_poller_remaining_us(&bus.poller, bus.now_ms), 0);
}

TEST(the_gap_setting_keeps_the_line_quiet_after_a_reply)
{
    start("units.count=12 units.gap_ms=20");
    run(10000);
    assert_in_range(bus.requests, 300, 10000 / (WIRE_MS + 20) + 1);
}
