/* Draws a run from its number: the machine, the wiring, the clock, and the ordinary day. */
#include "campaign.h"

#include "bmsd/sim/random.h"

#include <assert.h>
#include <stdarg.h>

enum {
    QUIET_RUN_MS = 40000,
    SHORTEST_RUN_MS = 15000,
};

int plan_pick(struct plan *plan, int lowest, int highest)
{
    return lowest + (int)(random_next(&plan->random) % (uint32_t)(highest - lowest + 1));
}

bool plan_chance(struct plan *plan, double share)
{
    return random_between(&plan->random, 0, 1) < share;
}

void plan_cue(struct plan *plan, int64_t at_ms, const char *format, ...)
{
    int index = plan->cue_count++;
    va_list arguments;

    assert(index < MAX_CUES);
    for (; index > 0 && plan->cues[index - 1].at_ms > at_ms; index--)
        plan->cues[index] = plan->cues[index - 1];

    plan->cues[index].at_ms = at_ms;
    va_start(arguments, format);
    vsnprintf(plan->cues[index].line, CUE_SIZE, format, arguments);
    va_end(arguments);
}

static void set(struct plan *plan, const char *changes)
{
    text_append(plan->changes, sizeof plan->changes, "%s ", changes);
}

static void draw_battery(struct plan *plan)
{
    plan->units = 1 << plan_pick(plan, 0, 2);
    plan->cells = 16 / plan->units;
    plan->latency_ms = plan_chance(plan, 0.3) ? plan_pick(plan, 1, 20) : 0;

    if (plan->machine != MACHINE_48V && plan_chance(plan, 0.02)) {
        plan->units = MAX_UNITS;
        plan->cells = 16;
        plan->latency_ms = 0;
        set(plan, "inverter.protocol=pylontech-hv");
    } else if (plan->machine == MACHINE_REC && plan_chance(plan, 0.2)) {
        plan->units = 2;
        plan->cells = 16;
        set(plan, "battery.topology=parallel");
    }

    text_append(plan->changes, sizeof plan->changes,
                "units.count=%d units.cells=%d battery.capacity_ah=%g cell.max_v=%g cell.min_v=%g "
                "battery.max_charge_a=%g battery.max_discharge_a=%g ",
                plan->units, plan->cells, CAPACITY_AH, CELL_MAX_V, CELL_MIN_V, MAX_CHARGE_A,
                MAX_DISCHARGE_A);
}

static void draw_machine(struct plan *plan)
{
    static const char *const machines[MACHINE_COUNT] = {
        [MACHINE_REC] = "machine=rec",
        [MACHINE_48V] = "machine=prohelion-48v prohelion.interface=can1",
        [MACHINE_GEN1] = "machine=prohelion-gen1 prohelion.interface=can1",
        [MACHINE_GEN2] = "machine=prohelion-gen2 prohelion.interface=can1",
    };

    set(plan, machines[plan->machine]);
    plan->contactors = BOTH_PATHS;

    if (plan->machine == MACHINE_48V && plan_chance(plan, 0.8)) {
        plan->contactors = PRECHARGE_PATH | ONE_WAY_SWITCHES;
        set(plan, "outputs.charge=5 outputs.discharge=6");
    } else if (plan->machine == MACHINE_GEN2 && plan_chance(plan, 0.3)) {
        plan->contactors |= PORT_PATH;
        plan->uses_port = true;
        set(plan, "outputs.charge_negative=5 outputs.charge_positive=6");
        set(plan, plan_chance(plan, 0.5) ? "prohelion.charge_method=evse" : "");
    } else if (plan_chance(plan, 0.3)) {
        set(plan, "outputs.driver=canopen");
    }
}

static void draw_sensors(struct plan *plan)
{
    if (plan_chance(plan, 0.5)) {
        for (enum contactor role = 0; role < CONTACTOR_COUNT; role++) {
            if (plan->contactors & BIT(role))
                text_append(plan->changes, sizeof plan->changes, "outputs.%s_feedback=%d ",
                            contactor_name(role), 8 + role);
        }
    }

    if (plan_chance(plan, 0.2))
        set(plan, "sensor.type=ivt-s sensor.interface=can2");
    else if (plan_chance(plan, 0.15))
        set(plan, "sensor.type=iio sensor.load_path=adc sensor.scale_v=0.2");
}

/* A third of the runs cross 2^32 ms, and a third the 2^31 s at which a 32-bit time_t ends. */
static void draw_clock(struct plan *plan)
{
    const int64_t edges_ms[] = {SHORTEST_RUN_MS, (int64_t)1 << 32, ((int64_t)1 << 31) * 1000};

    plan->clock_ms = edges_ms[plan_pick(plan, 0, 2)];
    plan->clock_ms -= plan_pick(plan, 0, SHORTEST_RUN_MS);
}

/* None of this is a fault. */
static void draw_day(struct plan *plan)
{
    static const char *const noises[] = {"corrupts", "loses", "delays"};

    plan_cue(plan, 0, "soc %d", plan_pick(plan, 20, 90));
    plan_cue(plan, 0, "inverter lag %.1f", plan_pick(plan, 1, 15) / 10.0);
    plan_cue(plan, 0, "demand %d", plan_pick(plan, -140, 55));

    int64_t step_ms = plan_pick(plan, 0, 30000);

    plan_cue(plan, step_ms, "demand %d", plan_pick(plan, -140, 55));
    if (plan_chance(plan, 0.3))
        plan_cue(plan, 0, "adapter echo on");
    if (plan_chance(plan, 0.5))
        plan_cue(plan, 0, "adapter %s 1", noises[plan_pick(plan, 0, 2)]);
}

void plan_draw(struct plan *plan, uint32_t number)
{
    *plan = (struct plan){
        .number = number,
        .random = (2 * number + 1) * 2654435761U,
        .machine = (enum machine_id)(number % MACHINE_COUNT),
    };

    /* The first draws of neighbouring numbers are alike. */
    for (int round = 0; round < 8; round++)
        random_next(&plan->random);

    draw_machine(plan);
    draw_battery(plan);
    draw_sensors(plan);
    draw_clock(plan);
    draw_day(plan);

    plan->has_trouble = plan_chance(plan, 0.9);
    plan->length_ms = plan->has_trouble ? SHORTEST_RUN_MS : QUIET_RUN_MS;
    if (!plan->has_trouble)
        return;

    for (int left = plan_pick(plan, 1, 3); left > 0; left--)
        plan_add_trouble(plan);
    if (plan_chance(plan, 0.25))
        plan_add_restart(plan);
}
