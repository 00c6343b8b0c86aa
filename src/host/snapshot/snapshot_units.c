/* The part of the snapshot that only Modbus units have. */
#include "bmsd/controller/unit_link.h"
#include "bmsd/core/settings/settings_modbus.h"

/* The successor begins that unit's turn again, with its settings. */
static void keep_poller(struct archive archive, struct modbus_poller *poller)
{
    keep_set(archive, "present", &poller->roll_call.present);
    keep_flag(archive, "scan_finished", &poller->roll_call.finished);
    keep_int64(archive, "due_ms", &poller->due_ms);
    keep_count(archive, "replies", &poller->replies);
    keep_count(archive, "timeouts", &poller->timeouts);

    keep_int(archive, "next_unit", &poller->next.unit);
    poller->next.unit = (int)clamp(poller->next.unit, 1, poller->settings->units.count);
}

static void keep_rack(struct archive archive, struct rack *rack)
{
    keep_set(archive, "left_out", &rack->left_out);
    keep_set(archive, "newly_counted", &rack->newly_counted);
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
    keep_stopwatch(archive, "objecting", &unit->objecting);
    keep_stopwatch(archive, "idling", &unit->idling);
    keep_flag(archive, "is_dismissed", &unit->is_dismissed);
    keep_flag(archive, "is_idle", &unit->is_idle);
}

void keep_modbus(struct archive archive, struct unit_bus *bus, struct rack *rack)
{
    struct modbus_poller *poller = &bus->modbus.poller;

    if (!settings_use_modbus(bus->settings))
        return;

    archive = archive_group(archive, "modbus");
    keep_poller(archive, poller);
    keep_rack(archive, rack);
    for (int unit = 1; unit <= bus->settings->units.count; unit++)
        keep_module(archive_item(archive, unit), &poller->modules[unit - 1],
                    &rack->units[unit - 1]);
}
