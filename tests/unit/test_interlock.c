/* The interlock against a machine that proposes anything at any time. */
#include "bmsd/core/interlock.h"
#include "bmsd/sim/random.h"
#include "support.h"

enum {
    STEP_MS = 50,
    /* The defaults. */
    PRECHARGE_MS = 4000,
    COOLING_MS = 10000,
    WAIT_MS = 2000,
    LONGEST_RESISTOR_MS = 6000,
};

/* Keeps its own record of the outputs, and judges each step by the safety rules. */
struct judge {
    unsigned closed;
    int64_t now_ms;
    int64_t resistor_on_ms;
    int64_t resistor_off_ms;
    int64_t must_open_ms;
    int connections;
};

static bool has_resistor(unsigned closed)
{
    return contactors_include(closed, PRECHARGE_PATH);
}

static void judge_closing(struct judge *judge, const struct interlock_inputs *inputs,
                          unsigned closed)
{
    unsigned newly_closed = closed & ~judge->closed;

    if (newly_closed != 0)
        assert_true(inputs->may_close && !inputs->must_open);

    if (newly_closed & BIT(CONTACTOR_POSITIVE)) {
        assert_int_equal(judge->closed, PRECHARGE_PATH);
        assert_true(judge->now_ms - judge->resistor_on_ms >= PRECHARGE_MS);
        assert_true(inputs->feedback_agrees);
        judge->connections++;
    }
    if (closed & BIT(CONTACTOR_POSITIVE))
        assert_true(closed & BIT(CONTACTOR_NEGATIVE));
}

static void judge_resistor(struct judge *judge, unsigned closed)
{
    if (has_resistor(closed) && !has_resistor(judge->closed)) {
        assert_true(judge->now_ms - judge->resistor_off_ms >= COOLING_MS);
        judge->resistor_on_ms = judge->now_ms;
    }
    if (has_resistor(closed)) {
        assert_true(judge->now_ms - judge->resistor_on_ms <= LONGEST_RESISTOR_MS);
        judge->resistor_off_ms = judge->now_ms;
    }
}

static void judge_opening(struct judge *judge, const struct interlock_inputs *inputs,
                          unsigned closed)
{
    if (inputs->must_open_now)
        assert_int_equal(closed, 0);

    if (closed == 0)
        judge->must_open_ms = FAR_AHEAD_MS;
    else if (inputs->must_open)
        judge->must_open_ms = earlier(judge->must_open_ms, judge->now_ms);
    assert_true(judge->now_ms - judge->must_open_ms < WAIT_MS);
}

static bool one_in(uint32_t *random, uint32_t count)
{
    return random_next(random) % count == 0;
}

/* Mostly healthy, or it would never get as far as closing. */
static struct interlock_inputs any_inputs(uint32_t *random)
{
    return (struct interlock_inputs){
        .may_close = !one_in(random, 400),
        .must_open = one_in(random, 400),
        .must_open_now = one_in(random, 1000),
        .drained = one_in(random, 50),
        .feedback_agrees = !one_in(random, 400),
        .contactor_failed = one_in(random, 3000),
    };
}

TEST(no_proposal_breaks_a_safety_rule)
{
    const struct settings settings = make_settings("");
    struct judge judge = {.resistor_off_ms = LONG_AGO_MS, .must_open_ms = FAR_AHEAD_MS};
    struct interlock interlock;
    uint32_t random = 1;
    unsigned proposed = 0;

    interlock_init(&interlock);
    for (int step = 0; step < 1000000; step++) {
        struct interlock_inputs inputs = any_inputs(&random);

        if (one_in(&random, 60))
            proposed = one_in(&random, 2) ? BOTH_PATHS : random_next(&random) % 8;
        if (one_in(&random, 2000))
            interlock.failed_precharges = 0;

        bool is_latched = interlock.failed_precharges >= 3 && judge.closed == 0;

        judge.now_ms += STEP_MS;
        interlock_step(&interlock, &settings, &inputs, proposed, judge.now_ms);

        assert_true(!is_latched || interlock.commanded == 0);
        judge_closing(&judge, &inputs, interlock.commanded);
        judge_resistor(&judge, interlock.commanded);
        judge_opening(&judge, &inputs, interlock.commanded);
        judge.closed = interlock.commanded;
    }
    assert_true(judge.connections > 100);
}
