#include "bmsd/core/contactors/reclosing.h"

void reclosing_init(struct reclosing *reclosing)
{
    backoff_init(&reclosing->battery);
    backoff_init(&reclosing->charge_switch);
}

void reclosing_skip(struct reclosing *reclosing, int64_t now_ms)
{
    backoff_skip(&reclosing->battery, now_ms);
    backoff_skip(&reclosing->charge_switch, now_ms);
}

/* A precharge is of no use while neither switch could close after it. */
int64_t reclosing_due_ms(const struct reclosing *reclosing, const struct interlock *interlock,
                         unsigned switches_to_open)
{
    bool is_for_charge =
        !(interlock->commanded & POLES) && (switches_to_open & BIT(DIRECTION_DISCHARGE));

    return is_for_charge ? later(reclosing->battery.ends_ms, reclosing->charge_switch.ends_ms)
                         : reclosing->battery.ends_ms;
}

/* The contactors that are closed, and not about to open. */
static unsigned staying_closed(const struct interlock *interlock)
{
    unsigned closed = interlock->draining.running ? 0 : interlock->commanded;

    for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (interlock->shutting[direction].running)
            closed &= ~interlock_switches_for(BIT(direction));
    }
    return closed;
}

/* The machine gives this up by itself, with no fault, if the charger does not become ready. */
static bool is_precharging_port(const struct interlock *interlock,
                                const struct interlock_inputs *inputs)
{
    return interlock->commanded == BIT(CONTACTOR_CHARGE_NEGATIVE) && !inputs->waits_for_charger;
}

void reclosing_follow(struct reclosing *reclosing, const struct settings *settings,
                      const struct interlock_inputs *inputs, const struct interlock *before,
                      const struct interlock *after, int64_t now_ms)
{
    bool is_unfit = !inputs->may_close || inputs->must_open_now ||
                    is_precharging_port(before, inputs) ||
                    interlock_resistor_is_overdue(before, settings, now_ms);
    unsigned staying = staying_closed(after);
    unsigned tripped = staying_closed(before) & ~staying;

    if (!is_unfit)
        tripped &= interlock_switches_for(inputs->switches_to_open);

    bool needs_precharge =
        staying == 0 || ((tripped & ~BIT(CONTACTOR_CHARGE)) && !(staying & FEEDING_POLES));

    if (tripped & BIT(CONTACTOR_CHARGE))
        backoff_note_trip(&reclosing->charge_switch, now_ms);
    if (tripped != 0 && needs_precharge)
        backoff_note_trip(&reclosing->battery, now_ms);
}

void reclosing_deadlines(const struct reclosing *reclosing, struct wake *wake)
{
    wake_at(wake, reclosing->battery.ends_ms);
    wake_at(wake, reclosing->charge_switch.ends_ms);
}

void reclosing_keep(const struct archive *archive, struct reclosing *reclosing)
{
    backoff_keep(GROUP(archive, "battery"), &reclosing->battery);
    backoff_keep(GROUP(archive, "charge_switch"), &reclosing->charge_switch);
}
