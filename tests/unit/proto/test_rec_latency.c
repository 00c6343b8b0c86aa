/* How often twelve REC units wake a host that sleeps for poller_rest_us(), in virtual time. */
#include "../../support/support.h"
#include "bmsd/proto/units/poller.h"
#include "bmsd/sim/devices/units.h"
#include "bmsd/sim/random.h"

enum {
    SHORTEST_REST_US = 1500,
    /* A process does not run at the very moment at which its timer ends. */
    WAKING_US = 70,
    /* The cells of twelve units, at 91 bytes each and 115200 baud. */
    SCAN_ON_WIRE_US = 94792,
};

static struct settings settings;
static struct plant plant;
static struct sim_units line;
static struct poller poller;

static struct {
    int64_t now_us;
    int64_t piece_us; /* the adapter hands over what it has at multiples of this */
    int least_latency_ms;
    int most_latency_ms;
    uint32_t random;
} host;

struct tally {
    int exchanges;
    int wake_ups; /* for replies; those that begin a scan are not counted */
    int cell_reads;
    int64_t cell_read_us;
};

static void set_latency(int least_ms, int most_ms)
{
    host.least_latency_ms = least_ms;
    host.most_latency_ms = most_ms;
}

static int64_t round_up(int64_t value, int64_t step)
{
    return (value + step - 1) / step * step;
}

static void wait_for_bytes(void)
{
    int64_t rest_us = poller_rest_us(&poller, host.now_us / 1000);

    if (rest_us >= SHORTEST_REST_US)
        host.now_us += round_up(rest_us, 1000);
    else
        host.now_us =
            earlier(round_up(earlier(sim_units_next_byte_us(&line), FAR_AHEAD_MS), host.piece_us),
                    1000 * poller_wake_ms(&poller));
    host.now_us += WAKING_US;
}

static void read_bytes(void)
{
    uint8_t bytes[UNIT_REPLY_SIZE];
    int64_t handed_over_us = host.now_us - host.now_us % host.piece_us;
    size_t length = sim_units_transmit(&line, handed_over_us, bytes, sizeof bytes);
    struct unit_reply reply;

    for (size_t index = 0; index < length; index++)
        poller_take_byte(&poller, bytes[index], host.now_us / 1000, &reply);
    poller_watch(&poller, host.now_us / 1000);
}

static void exchange(const struct unit_request *request, struct tally *tally)
{
    uint32_t latencies = (uint32_t)(host.most_latency_ms - host.least_latency_ms + 1);
    int64_t asked_us = host.now_us;
    struct rec_frame frame = {0};

    line.units[poller.rec.address - 1].latency_ms =
        host.least_latency_ms + (int)(random_next(&host.random) % latencies);
    for (size_t index = 0; index < request->length; index++)
        sim_units_receive(&line, &plant, request->bytes[index], host.now_us, &frame);

    for (tally->exchanges++; poller_status(&poller).is_asking; tally->wake_ups++) {
        wait_for_bytes();
        read_bytes();
    }
    if (rec_frame_is_text(&frame, "CELL?")) {
        tally->cell_reads++;
        tally->cell_read_us += host.now_us - asked_us;
    }
}

static struct tally run(int duration_s)
{
    struct tally tally = {0};
    struct unit_request request;

    for (int64_t end_us = host.now_us + 1000000LL * duration_s; host.now_us < end_us;) {
        if (poller_request(&poller, host.now_us / 1000, &request))
            exchange(&request, &tally);
        else
            host.now_us = 1000 * poller_wake_ms(&poller) + WAKING_US;
    }
    return tally;
}

static void start(int least_latency_ms, int most_latency_ms, int64_t piece_us, bool echoes)
{
    settings = make_settings("units.count=12");
    host.random = 1;
    plant_init(&plant, &settings, &host.random, 0);
    sim_units_init(&line, &settings, 1);
    poller_init(&poller, &settings, 0);
    line.echoes = echoes;
    host.now_us = 0;
    host.piece_us = piece_us;
    set_latency(least_latency_ms, most_latency_ms);
    run(10);
}

static double wake_ups_each(struct tally tally)
{
    return (double)tally.wake_ups / tally.exchanges;
}

static double scan_to_wire(struct tally tally)
{
    return 12.0 * (double)tally.cell_read_us / tally.cell_reads / SCAN_ON_WIRE_US;
}

static struct tally measure(void)
{
    struct tally tally = run(20);

    print_message("# %d to %d ms late: %d exchanges and %d wake-ups a second, scan %.2f\n",
                  host.least_latency_ms, host.most_latency_ms, tally.exchanges / 20,
                  tally.wake_ups / 20, scan_to_wire(tally));
    return tally;
}

TEST(a_prompt_bus_wakes_the_host_once_an_exchange_and_is_not_slowed)
{
    for (int echoes = 0; echoes <= 1; echoes++) {
        start(0, 0, 1, echoes);

        struct tally tally = measure();

        assert_true(wake_ups_each(tally) < 1.05);
        assert_true(scan_to_wire(tally) < 1.05);
    }
}

TEST(an_adapter_that_hands_over_once_a_millisecond_slows_a_scan_by_little)
{
    start(0, 0, 1000, false);

    struct tally tally = measure();

    assert_true(wake_ups_each(tally) < 1.4);
    assert_true(scan_to_wire(tally) < 1.15);
}

TEST(late_replies_cost_little_more_than_one_wake_up_each)
{
    for (int latency_ms = 1; latency_ms <= 8; latency_ms++) {
        start(latency_ms, latency_ms, 1000, latency_ms % 2 == 0);
        assert_true(wake_ups_each(measure()) < 1.4);
    }
}

TEST(a_latency_that_varies_leaves_room_in_160_wake_ups_a_second)
{
    start(2, 5, 1000, false);
    assert_true(measure().wake_ups / 20 <= 130);
}

TEST(a_latency_that_has_gone_is_forgotten_within_3_s)
{
    start(10, 10, 1, false);
    set_latency(0, 0);
    run(3);
    assert_true(scan_to_wire(run(1)) < 1.05);
}

TEST(one_very_late_reply_hardly_slows_the_next)
{
    struct rec_latency latency = {0};

    rec_latency_learn(&latency, rec_latency_allow_ms(&latency, 0), 300, true);
    assert_int_equal(rec_latency_allow_ms(&latency, 400), 2);
}
