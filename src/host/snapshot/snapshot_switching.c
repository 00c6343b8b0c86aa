/* The part of the snapshot that decides the contactors. */
#include "bmsd/host/snapshot/snapshot.h"

/* A member of an enum that only ever grows at the end. */
static unsigned keep_member(struct archive archive, const char *name, unsigned member, int last)
{
    int number = (int)member;

    keep_int(archive, name, &number);
    return (unsigned)clamp(number, 0, last);
}

static bool keep_machine(struct archive archive, struct machine *machine, struct problem *problem)
{
    char name[NAME_SIZE];

    text_format(name, sizeof name, "%s", machine_state(machine)->name);
    keep_text(archive, "state", name, sizeof name);
    keep_int64(archive, "entered_ms", &machine->entered_ms);

    return machine_set_state(machine, name) ||
           problem_set(problem, "this release does not know the state %s", name);
}

static void keep_interlock(struct archive archive, struct interlock *interlock)
{
    keep_set(archive, "commanded", &interlock->commanded);
    keep_int(archive, "failed_precharges", &interlock->failed_precharges);
    keep_stopwatch(archive, "resistor_on", &interlock->resistor_on);
    keep_stopwatch(archive, "precharging", &interlock->precharging);
    keep_stopwatch(archive, "connected", &interlock->connected);
    keep_stopwatch(archive, "draining", &interlock->draining);
    keep_stopwatch(archive, "negative_alone", &interlock->negative_alone);
    keep_stopwatch(archive, "bypassed", &interlock->bypassed);
    keep_stopwatch(archive, "shutting_charge", &interlock->shutting[DIRECTION_CHARGE]);
    keep_stopwatch(archive, "shutting_discharge", &interlock->shutting[DIRECTION_DISCHARGE]);
    keep_int64(archive, "resistor_off_ms", &interlock->resistor_off_ms);
    keep_int64(archive, "opened_ms", &interlock->opened_ms);
}

static void keep_controls(struct archive archive, struct controls *controls)
{
    keep_set(archive, "requests", &controls->requests);
    keep_int64(archive, "heard_ms", &controls->commander.heard_ms);
    keep_int64(archive, "stepped_ms", &controls->stepped_ms);
    keep_int64(archive, "clear_ms", &controls->clear_ms);
    keep_int64(archive, "asked_ms", &controls->asked_ms);
    keep_flag(archive, "began_by_door", &controls->began_by_door);
    keep_flag(archive, "has_engaged", &controls->has_engaged);
    keep_int64(archive, "led_ms", &controls->commanded_ms);
    keep_int64(archive, "controller_heard_ms", &controls->charger.heard_ms);

    controls->goal = keep_member(archive, "goal", controls->goal, GOAL_DISCONNECT);
    controls->controller =
        keep_member(archive, "controller", controls->controller, CONTROLLER_EMERGENCY);
}

static void keep_sensor(struct archive archive, struct sensor *sensor)
{
    for (int quantity = 0; quantity < SENSED_COUNT; quantity++) {
        struct archive item = archive_item(archive, quantity);

        keep_number(item, "value", &sensor->samples[quantity].value);
        keep_int64(item, "at_ms", &sensor->samples[quantity].at_ms);
    }
}

static void keep_precharge(struct archive archive, struct precharge_watch *watch)
{
    watch->last_failure =
        keep_member(archive, "last_failure", watch->last_failure, FAILURE_COUNT - 1);
    keep_number(archive, "value", &watch->value);
    keep_flag(archive, "last_flowed_in", &watch->last_flowed_in);

    keep_number(archive, "start_v", &watch->start_v);
    keep_number(archive, "peak_a", &watch->peak_a);
    keep_int64(archive, "low_ms", &watch->low_ms);
    keep_flag(archive, "has_climbed", &watch->has_climbed);
    keep_stopwatch(archive, "flowing", &watch->flowing);
    keep_stopwatch(archive, "matching", &watch->matching);
    keep_stopwatch(archive, "live_while_open", &watch->live_while_open);
}

static void keep_account(struct archive archive, struct gen1_account *account)
{
    keep_int64(archive, "counted_ms", &account->counted_ms);
    keep_number(archive, "used_ah", &account->used_ah);
    keep_number(archive, "balance_ah", &account->balance_ah);
    keep_flag(archive, "is_at_top", &account->is_at_top);
    keep_flag(archive, "is_balanced", &account->is_balanced);
    keep_flag(archive, "is_valid", &account->is_valid);
}

bool keep_switching(struct archive archive, struct core *core, struct problem *problem)
{
    keep_interlock(archive_group(archive, "interlock"), &core->interlock);
    keep_controls(archive_group(archive, "controls"), &core->controls);
    keep_sensor(archive_group(archive, "sensor"), &core->sensor);
    keep_precharge(archive_group(archive, "precharge"), &core->precharge);
    keep_account(archive_group(archive, "account"), &core->account);

    return keep_machine(archive_group(archive, "machine"), &core->machine, problem);
}
