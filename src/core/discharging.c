#include "bmsd/core/discharging.h"

#include "bmsd/core/ramp.h"

/* From REC's manual. */
#define FLOOR_C 0.02
#define AT_REST_BELOW_C 0.05
#define EMPTY_PERCENT 3.0
#define UNDER_VOLTAGE_PERCENT 1.0
#define SOC_HYSTERESIS_PERCENT 5.0

/* Above `cell.empty_v`: where the ramp turns back, and where no count can call a cell empty. */
#define RECOVERED_V 0.05
#define CLEARLY_CHARGED_V 0.30

enum {
    CONFIRMATION_MS = 2500
};

const char *discharge_phase_name(enum discharge_phase phase)
{
    static const char *const names[] = {"normal", "low", "empty"};

    return names[phase];
}

/* Returns whether it has got there. `margin_v` is the lowest cell's height above empty. */
static bool ramp_to_empty(struct discharging *discharging, const struct settings *settings,
                          const struct pack_summary *pack, double margin_v, int64_t now_ms)
{
    double floor_a = FLOOR_C * settings->battery.capacity_ah * pack->strings;
    double max_a = settings_max_discharge_a(settings, pack->strings);
    bool is_low = is_below(margin_v, 0);
    enum ramp_way way = is_below(margin_v, RECOVERED_V) ? RAMP_HOLD : RAMP_UP;

    if (discharging->phase == DISCHARGE_NORMAL || !is_below(margin_v, CLEARLY_CHARGED_V))
        discharging->ramp_a = max_a;
    discharging->ramp_a = ramp_move(discharging->ramp_a, is_low ? RAMP_DOWN : way,
                                    now_ms - discharging->stepped_ms, floor_a, max_a);
    discharging->phase = is_low || discharging->ramp_a < max_a ? DISCHARGE_LOW : DISCHARGE_NORMAL;

    stopwatch_follow(&discharging->at_floor, is_low && discharging->ramp_a <= floor_a, now_ms);
    return stopwatch_reached(&discharging->at_floor, CONFIRMATION_MS, now_ms);
}

static bool has_recovered(const struct soc_counter *soc, double margin_v)
{
    bool is_recharged = !is_below(soc_percent(soc), EMPTY_PERCENT + SOC_HYSTERESIS_PERCENT);

    return !is_below(margin_v, is_recharged ? RECOVERED_V : CLEARLY_CHARGED_V);
}

static void calibrate_at_bottom(struct discharging *discharging, const struct settings *settings,
                                const struct pack_summary *pack, bool is_under_voltage,
                                struct soc_counter *soc, int64_t now_ms)
{
    bool is_at_rest =
        is_above(pack->current_a, -AT_REST_BELOW_C * settings->battery.capacity_ah * pack->strings);
    bool is_low = is_below(pack->open_circuit.lowest.value, settings->cell.empty_v);

    stopwatch_follow(&discharging->low_at_rest, is_at_rest && is_low, now_ms);

    if (is_at_rest && is_under_voltage)
        soc_calibrate(soc, UNDER_VOLTAGE_PERCENT);
    else if (stopwatch_reached(&discharging->low_at_rest, CONFIRMATION_MS, now_ms))
        soc_calibrate(soc, EMPTY_PERCENT);
}

void discharging_step(struct discharging *discharging, const struct settings *settings,
                      const struct pack_summary *pack, bool is_under_voltage,
                      struct soc_counter *soc, int64_t now_ms, struct event_list *events)
{
    double margin_v = pack->open_circuit.lowest.value - settings->cell.empty_v;

    if (!pack->live) {
        discharging->at_floor.running = false;
        discharging->low_at_rest.running = false;
    } else if (discharging->phase != DISCHARGE_EMPTY) {
        if (ramp_to_empty(discharging, settings, pack, margin_v, now_ms)) {
            discharging->phase = DISCHARGE_EMPTY;
            events_note(events, "discharge", pack->open_circuit.lowest.unit,
                        "a cell is empty, so discharging stops until the SOC is 8 %");
        }
    } else if (has_recovered(soc, margin_v)) {
        discharging->phase = DISCHARGE_NORMAL;
        events_note(events, "discharge", 0,
                    "the battery has been charged enough to discharge again");
    }

    if (pack->live)
        calibrate_at_bottom(discharging, settings, pack, is_under_voltage, soc, now_ms);
    discharging->stepped_ms = now_ms;
}
