/*
 * When the next step is due. Each module reports the timers that open, limit or raise a fault. A
 * timer that only permits something, or that runs for minutes, may be seen up to LONGEST_SLEEP_MS
 * late.
 */
#include "bmsd/core/core.h"
#include "bmsd/core/faults/conditions.h"

static void own_deadlines(const struct core *core, struct wake *wake)
{
    wake_soon_if(wake, core->has_changed);

    /* The units' time-out runs from the last step in which they were still starting. */
    wake_soon_if(wake, core->units_enabled.running && !core_units_are_up(core));

    if (!interlock_is_connected(&core->interlock))
        wake_at(wake, core->offered_ms + seconds_to_ms(core->settings.opening.wait_s));
}

int64_t core_wake_ms(const struct core *core)
{
    const struct settings *settings = &core->settings;
    struct wake wake = {core->now_ms, core->now_ms + LONGEST_SLEEP_MS};

    pack_deadlines(&core->pack, settings, &wake);
    rack_deadlines(&core->pack, settings, &wake);
    sensor_deadlines(&core->sensor, settings, &wake);

    static_readings_deadlines(&core->pack, settings, &wake);
    faults_deadlines(&core->faults, settings, &wake);
    strings_deadlines(&core->strings, settings, &wake);

    controls_deadlines(&core->controls, settings, &wake);
    precharge_deadlines(&core->precharge, settings, &wake);
    forcing_deadlines(&core->forcing, &wake);
    reclosing_deadlines(&core->reclosing, &wake);
    machine_deadlines(&core->machine, &wake);
    interlock_deadlines(&core->interlock, settings, &wake);

    charging_deadlines(&core->charging, &wake);
    discharging_deadlines(&core->discharging, &wake);
    charge_brake_deadlines(&core->brake, &wake);

    panel_deadlines(&core->panel, settings, &wake);
    prohelion_led_deadlines(core, &wake);
    own_deadlines(core, &wake);
    return wake.at_ms;
}
