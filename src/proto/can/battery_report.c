#include "bmsd/proto/can/battery_report.h"

#include "bmsd/version.h"

#define CURRENT_STEP_A 0.1
#define IDLE_WITHIN_A 0.5

double whole_steps(double value, double step)
{
    /* 16 x 3.55 is a hair below 56.8. */
    const double rounding = 1e-6;

    return floor(value / step + rounding);
}

bool allows_current(double limit_a)
{
    return whole_steps(limit_a, CURRENT_STEP_A) > 0;
}

int battery_report_flow(const struct battery_report *report)
{
    if (is_above(report->current_a, IDLE_WITHIN_A))
        return 1;
    return is_below(report->current_a, -IDLE_WITHIN_A) ? -1 : 0;
}

static void report_limits(const struct core *core, struct battery_report *report)
{
    double charge_a = core->limits.currents[DIRECTION_CHARGE].current_a;
    bool is_empty = core->faults.states[FAULT_CELL_UNDER_VOLTAGE].active ||
                    core->discharging.phase == DISCHARGE_EMPTY;

    report->charge_v = core->limits.charge_v;
    report->discharge_v = core->limits.discharge_v;
    report->charge_a = charge_a;
    report->discharge_a = core->limits.currents[DIRECTION_DISCHARGE].current_a;
    report->charge_wanted = is_empty && charge_a > 0;
    report->full_charge_wanted = soc_wants_full_charge(&core->soc) && charge_a > 0;
}

static int number_in_pack(const struct pack *pack, enum quantity quantity, struct located place)
{
    int number = place.position;

    for (int address = 1; address < place.unit; address++)
        number += pack_measurement(pack, address, quantity)->count;
    return number;
}

static struct span_numbers numbers_in_pack(const struct pack *pack, enum quantity quantity)
{
    const struct span *span = &pack->summary.spans[quantity];

    return (struct span_numbers){number_in_pack(pack, quantity, span->lowest),
                                 number_in_pack(pack, quantity, span->highest)};
}

static void report_units(const struct core *core, struct battery_report *report)
{
    int listed = (int)fmin(settings_series_cells(&core->settings), MAX_CELLS_PER_UNIT);
    int count = 0;

    report->unit_voltages = NO_SPAN;
    for (int address = 1; address <= MAX_UNITS; address++) {
        const struct measurement *cells = pack_measurement(&core->pack, address, QUANTITY_CELLS);
        struct located whole = {cells->trusted_sum, address, 1};

        if (!(core->pack.summary.units & BIT(address)))
            continue;

        span_include(&report->unit_voltages, (struct span){whole, whole});
        for (int cell = 0; cell < cells->trusted_count && count < listed; cell++)
            report->cells_v[count++] = cells->trusted[cell];
    }
}

static void report_readings(const struct core *core, struct battery_report *report)
{
    const struct pack_summary *pack = &core->pack.summary;
    double board_c = pack->spans[QUANTITY_UNIT_TEMPERATURE].highest.value;

    /* An unread current is the last real one, until open contactors make it zero for certain. */
    report->current_a = pack->current_live || core->interlock.commanded != 0 ? pack->current_a : 0;
    report->voltage_v = pack->voltage_v;
    report->cells = pack->spans[QUANTITY_CELLS];
    report->cell_numbers = numbers_in_pack(&core->pack, QUANTITY_CELLS);
    report->temperatures = pack->spans[QUANTITY_TEMPERATURES];
    report->sensor_numbers = numbers_in_pack(&core->pack, QUANTITY_TEMPERATURES);
    report->mean_temperature_c = pack->mean_temperature_c;

    /* Protection does not wait for the board's temperature, and not every unit has one. */
    report->board_temperature_c = isnan(board_c) ? report->temperatures.highest.value : board_c;
    report_units(core, report);
}

static bool is_graver(const struct fault *fault, enum fault_id than)
{
    return than == FAULT_COUNT || (fault->opens && !fault_table[than].opens);
}

static void report_error(const struct faults *faults, struct battery_report *report)
{
    enum fault_id gravest = FAULT_COUNT;

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if (faults->states[id].active && fault_table[id].rec_error != 0 &&
            is_graver(&fault_table[id], gravest))
            gravest = id;
    }
    if (gravest == FAULT_COUNT)
        return;

    report->error_number = fault_table[gravest].rec_error;
    report->error_unit = faults->states[gravest].evidence.unit;
    report->error_position = faults->states[gravest].evidence.position;
}

static void report_faults(const struct core *core, struct battery_report *report)
{
    const struct fault_effects *effects = &core->faults.effects;

    report->opening_alarms = effects->opening_alarms;
    report->limiting_alarms = effects->limiting_alarms;
    report->all_alarms = effects->all_alarms;
    report->rec_errors = effects->rec_errors;
    report_error(&core->faults, report);

    /* There is one limit, so what blocks one unit blocks them all. */
    for (int direction = 0; direction < DIRECTION_COUNT; direction++) {
        if (effects->zero_limits & BIT(direction))
            report->units_blocking[direction] = core->pack.summary.units_live;
    }
}

static enum connection connection_of(const struct interlock *interlock)
{
    if (interlock->draining.running)
        return CONNECTION_OPENING;
    if (interlock_is_connected(interlock))
        return CONNECTION_CLOSED;
    return interlock->commanded != 0 ? CONNECTION_PRECHARGING : CONNECTION_OPEN;
}

/* Some inverters stop charging when they read 100, so they do not until the charge has ended. */
static double reported_soc_percent(const struct core *core)
{
    return fmin(soc_percent(&core->soc), core->charging.phase == CHARGE_FLOAT ? 100 : 99);
}

bool battery_report_of(const struct core *core, struct battery_report *report)
{
    const struct settings *settings = &core->settings;
    const struct pack_summary *pack = &core->pack.summary;

    if (!pack->complete)
        return false;

    *report = (struct battery_report){
        .settings = settings,
        .soc_percent = reported_soc_percent(core),
        .soh_percent = soc_health_percent(&core->soc, settings),

        .connection = (int)connection_of(&core->interlock),
        .outputs = core->outputs,
        .is_balancing = balancing_is_active(&core->balancing),
        .is_asleep = core->faults.states[FAULT_DEEP_SLEEP].active,
        .units_online = pack->units_live,
        .units_offline = settings->units.count - pack->units_live,

        .nominal_v = settings_series_cells(settings) *
                     (settings->cell.charge_v + settings->cell.empty_v) / 2,
        .installed_ah = settings_capacity_ah(settings),
        .online_ah = settings->battery.capacity_ah * pack->strings,
        .charged_wh = core->soc.count.charged_wh,
        .discharged_wh = core->soc.count.discharged_wh,
        .cycles = core->soc.count.cycles,

        .version_major = BMSD_VERSION_MAJOR,
        .version_minor = BMSD_VERSION_MINOR,
    };
    report_limits(core, report);
    report_readings(core, report);
    report_faults(core, report);
    return true;
}
