/* The pollers' and the rack's part of the snapshot. */
#include "bmsd/host/snapshot/snapshot.h"

/* A unit that may still owe a reply is handed over as out of step, which costs one request. */
static void keep_polled_unit(struct archive archive, struct polled_unit *unit)
{
    bool is_clean = unit->in_step && unit->owed == 0;
    bool fence_is_lcd3 = unit->fence == REC_LCD3;

    keep_flag(archive, "is_clean", &is_clean);
    keep_flag(archive, "fence_is_lcd3", &fence_is_lcd3);
    keep_int64(archive, "tried_ms", &unit->tried_ms);
    keep_int64(archive, "patience_ends_ms", &unit->retries_end_ms);

    if (archive.is_loading) {
        unit->in_step = is_clean;
        unit->fence = fence_is_lcd3 ? REC_LCD3 : REC_LCD1;
        unit->fence_tries = 1;
    }
}

static void keep_rec_poller(struct archive archive, struct rec_poller *poller)
{
    keep_set(archive, "present", &poller->present);
    keep_set(archive, "unscanned", &poller->unscanned);
    keep_set(archive, "strings_closed", &poller->strings_closed);
    keep_count(archive, "replies", &poller->replies);
    keep_count(archive, "timeouts", &poller->timeouts);

    for (int address = 1; address <= MAX_UNITS; address++)
        keep_polled_unit(archive_item(archive, address), &poller->units[address - 1]);
}

/* The successor begins that unit's turn again, with its settings. */
static void keep_module_poller(struct archive archive, struct module_poller *poller, int count)
{
    int next_unit = poller->next.index + 1;

    keep_set(archive, "present", &poller->roll_call.present);
    keep_flag(archive, "scan_finished", &poller->roll_call.finished);
    keep_int64(archive, "due_ms", &poller->due_ms);
    keep_count(archive, "replies", &poller->replies);
    keep_count(archive, "timeouts", &poller->timeouts);

    keep_int(archive, "next_unit", &next_unit);
    poller->next.index = (int)clamp(next_unit, 1, count) - 1;
}

static void keep_rack(struct archive archive, struct rack *rack)
{
    keep_set(archive, "left_out", &rack->left_out);
    keep_set(archive, "newly_counted", &rack->has_new_soc);
    keep_stopwatch(archive, "warned_of_charging", &rack->warned[DIRECTION_CHARGE]);
    keep_stopwatch(archive, "warned_of_discharging", &rack->warned[DIRECTION_DISCHARGE]);
}

static void keep_module(struct archive archive, struct polled_module *polled,
                        struct rack_unit *unit)
{
    keep_int(archive, "failures", &polled->failures);
    keep_flag(archive, "has_large_board", &polled->module.has_large_board);

    keep_numbers(archive, "settings", &polled->module.values.numbers[VALUE_MAX_CHARGE_A],
                 VALUE_TRIP_CELL_V - VALUE_MAX_CHARGE_A + 1);

    keep_stopwatch(archive, "leaking_in", &unit->leaking[DIRECTION_CHARGE]);
    keep_stopwatch(archive, "leaking_out", &unit->leaking[DIRECTION_DISCHARGE]);
    keep_stopwatch(archive, "objecting", &unit->stopping_discharge);
    keep_stopwatch(archive, "idling", &unit->idling);
    keep_flag(archive, "is_dismissed", &unit->is_acknowledged);
    keep_flag(archive, "is_idle", &unit->is_idle);
}

void keep_units(struct archive archive, struct poller *poller, struct rack *rack)
{
    const struct bus_settings *bus = &poller->bus;

    if (bus->make->has_own_schedule) {
        keep_rec_poller(archive_group(archive, "poller"), &poller->rec);
        return;
    }

    archive = archive_group(archive, "modbus");
    keep_module_poller(archive, &poller->modules, bus->count);
    keep_rack(archive, rack);
    for (int index = 0; index < bus->count; index++)
        keep_module(archive_item(archive, bus->first_unit + index), &poller->modules.modules[index],
                    &rack->units[bus->first_unit + index - 1]);
}
