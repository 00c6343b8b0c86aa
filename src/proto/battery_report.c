#include "bmsd/proto/battery_report.h"

#include "bmsd/version.h"

/* An unread current is the last real one, until open contactors make it zero for certain. */
static double reported_current_a(const struct core *core)
{
    const struct pack_summary *pack = &core->pack.summary;

    return pack->current_live || core->interlock.commanded != 0 ? pack->current_a : 0;
}

bool battery_report_of(const struct core *core, struct battery_report *report)
{
    const struct settings *settings = &core->settings;
    const struct pack_summary *pack = &core->pack.summary;
    const struct fault_effects *effects = &core->faults.effects;
    double charge_a = core->limits.currents[DIRECTION_CHARGE].current_a;
    bool is_empty = core->faults.states[FAULT_CELL_UNDER_VOLTAGE].active ||
                    core->discharging.phase == DISCHARGE_EMPTY;

    if (!pack->complete)
        return false;

    *report = (struct battery_report){
        .charge_v = core->limits.charge_v,
        .discharge_v = core->limits.discharge_v,
        .charge_a = charge_a,
        .discharge_a = core->limits.currents[DIRECTION_DISCHARGE].current_a,
        .charge_wanted = is_empty && charge_a > 0,
        .full_charge_wanted = soc_wants_full_charge(&core->soc) && charge_a > 0,

        .soc_percent = soc_percent(&core->soc),
        .soh_percent = soc_health_percent(&core->soc, settings),
        .voltage_v = pack->voltage_v,
        .current_a = reported_current_a(core),
        .mean_temperature_c = pack->mean_temperature_c,
        .cells = pack->spans[QUANTITY_CELLS],
        .temperatures = pack->spans[QUANTITY_TEMPERATURES],

        .opening_alarms = effects->opening_alarms,
        .limiting_alarms = effects->limiting_alarms,
        .all_alarms = effects->all_alarms,

        .units_online = pack->units_live,
        .units_offline = settings->units.count - pack->units_live,

        .installed_ah = settings_capacity_ah(settings),
        .online_ah = settings->battery.capacity_ah * pack->strings,
        .charged_wh = core->soc.count.charged_wh,
        .discharged_wh = core->soc.count.discharged_wh,

        .name = settings->inverter.name,
        .serial = settings->inverter.serial,
        .version_major = BMSD_VERSION_MAJOR,
        .version_minor = BMSD_VERSION_MINOR,
        .modules = settings->inverter.modules,
        .pad_frames = settings->inverter.pad_frames,
    };

    /* There is one limit, so what blocks one unit blocks them all. */
    for (int direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (effects->forbidden & BIT(direction))
            report->units_blocking[direction] = pack->units_live;
    }
    return true;
}
