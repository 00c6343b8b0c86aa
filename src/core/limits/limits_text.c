/* The reason for a limit, by name and in words. */
#include "bmsd/core/limits/limits.h"

/* What is being explained. */
struct subject {
    const struct limit_inputs *inputs;
    const struct settings *settings;
    const struct current_limit *limit;
    enum direction direction;
};

#define SAY(field, ...) text_format(field, sizeof(field), __VA_ARGS__)
#define ADD(field, ...) text_append(field, sizeof(field), __VA_ARGS__)

static void say_cell(struct limit_words *words, const char *cause, struct located cell)
{
    SAY(words->cause, "%s: cell %d of unit %d is at %.3f V", cause, cell.position, cell.unit,
        cell.value);
}

static const struct span *cells_of(const struct limit_inputs *inputs)
{
    return &inputs->pack->spans[QUANTITY_CELLS];
}

/* The ratings */

static const char *direction_word(const struct subject *subject)
{
    return subject->direction == DIRECTION_CHARGE ? "charge" : "discharge";
}

static void explain_inverter_rating(const struct subject *subject, struct limit_words *words)
{
    int inverters = subject->settings->inverter.count;

    SAY(words->cause, "the inverter's rating: %d x %g A", inverters,
        subject->limit->current_a / inverters);
    SAY(words->clears_when, "inverter.max_%s_a is changed", direction_word(subject));
}

static void explain_battery_rate(const struct subject *subject, struct limit_words *words)
{
    double capacity_ah = subject->settings->battery.capacity_ah * subject->inputs->pack->strings;

    SAY(words->cause, "the battery's rate: %g C of %g Ah", subject->limit->current_a / capacity_ah,
        capacity_ah);
    SAY(words->clears_when, "battery.%s_rate_c is changed", direction_word(subject));
}

static void explain_sharing(const struct sharing *sharing, struct limit_words *words)
{
    SAY(words->cause, "what the units can carry: %d x %g A%s", sharing->modules, sharing->each_a,
        sharing->is_warned ? ", halved by a warning" : "");
    SAY(words->clears_when, "%s",
        sharing->is_warned ? "the warning has passed"
                           : "more units carry the current, or the weakest allows more");
}

static bool is_set_by_critical_current(const struct subject *subject)
{
    const struct settings *settings = subject->settings;

    return subject->limit->current_a != (subject->direction == DIRECTION_CHARGE
                                             ? settings->battery.max_charge_a
                                             : settings->battery.max_discharge_a);
}

static void explain_battery_maximum(const struct subject *subject, struct limit_words *words)
{
    const struct pack_summary *pack = subject->inputs->pack;

    if (!is_below(subject->limit->current_a, pack->own_limit_a[subject->direction])) {
        explain_sharing(&pack->own_sharing[subject->direction], words);
        return;
    }
    if (is_set_by_critical_current(subject)) {
        SAY(words->cause, "a margin below the critical current: %g A", subject->limit->current_a);
        SAY(words->clears_when, "battery.shunt_a or battery.critical_current_a is changed");
        return;
    }

    SAY(words->cause, "the battery's own maximum: %g A", subject->limit->current_a);
    SAY(words->clears_when, "battery.max_%s_a is changed", direction_word(subject));
}

/* The cells */

static void explain_temperature(const struct subject *subject, struct limit_words *words)
{
    const struct settings *settings = subject->settings;
    const struct span *sensors = &subject->inputs->pack->spans[QUANTITY_TEMPERATURES];
    double hot_c = settings->cell.max_temperature_c - settings->cell.derate_margin_c;
    double cold_c = settings->cell.min_charge_temperature_c + settings->cell.derate_margin_c;
    bool is_hot = sensors->highest.value - hot_c > cold_c - sensors->lowest.value;
    struct located sensor = is_hot ? sensors->highest : sensors->lowest;

    SAY(words->cause, "the cells are near a temperature limit: sensor %d of unit %d is at %.1f °C",
        sensor.position, sensor.unit, sensor.value);
    ADD(words->cause, "; currents are reduced %s %.1f °C", is_hot ? "above" : "below",
        is_hot ? hot_c : cold_c);
    SAY(words->clears_when, "every sensor is at %.1f to %.1f °C", cold_c + DERATING_HYSTERESIS_C,
        hot_c - DERATING_HYSTERESIS_C);
}

static void explain_end_of_charge(const struct subject *subject, struct limit_words *words)
{
    const struct settings *settings = subject->settings;

    say_cell(words, "a cell is near the charge voltage", cells_of(subject->inputs)->highest);
    ADD(words->cause, "; the target is %.3f V", settings->cell.charge_v);
    SAY(words->clears_when,
        "that cell can take more, or the charge ends: with every cell up to %.3f V, or after 2 h "
        "at the target",
        settings->cell.charge_v - settings->cell.full_spread_v);
}

static void explain_float(const struct subject *subject, struct limit_words *words)
{
    const struct settings *settings = subject->settings;

    say_cell(words, "the battery is full", cells_of(subject->inputs)->highest);
    ADD(words->cause, "; the charge ended at %.3f V", settings->cell.charge_v);
    SAY(words->clears_when,
        "every cell is down to %.3f V and the SOC to %g %%, or a full charge is due",
        settings->cell.charge_v - settings->cell.charge_hysteresis_v,
        100 - settings->soc.full_hysteresis_percent);
}

static void explain_nearly_empty(const struct subject *subject, struct limit_words *words)
{
    struct discharge_marks marks = discharge_marks_of(subject->settings);

    say_cell(words, "a cell is nearly empty, or would sag too far",
             cells_of(subject->inputs)->lowest);
    ADD(words->cause, "; the limit is %.3f V at rest and %.3f V under load",
        subject->settings->cell.empty_v, marks.loaded_v);
    SAY(words->clears_when, "every cell rests above %.3f V, and can bear the full current",
        marks.recovered_v);
}

static void explain_empty(const struct subject *subject, struct limit_words *words)
{
    struct discharge_marks marks = discharge_marks_of(subject->settings);

    say_cell(words, "the battery is empty", cells_of(subject->inputs)->lowest);
    ADD(words->cause, "; discharging ended at %.3f V", subject->settings->cell.empty_v);
    SAY(words->clears_when,
        "%g %% has gone in, the SOC is %g %% and every cell rests at %.3f V; or every cell rests "
        "at %.3f V",
        marks.recharged_percent, marks.soc_percent, marks.recovered_v, marks.charged_v);
}

static void explain_rising(const struct subject *subject, struct limit_words *words)
{
    SAY(words->cause, "it is rising slowly after a lower limit");
    SAY(words->clears_when, "it has reached %g A", subject->limit->envelope_a);
}

/* The faults and the contactors */

static void explain_fault(const struct subject *subject, struct limit_words *words)
{
    enum fault_id id = subject->limit->fault;
    const struct evidence *evidence = &subject->inputs->faults->states[id].evidence;

    fault_report(id, evidence, words->cause, sizeof words->cause);
    fault_clears_when(id, evidence, words->clears_when, sizeof words->clears_when);
}

static void explain_disconnected(const struct subject *subject, struct limit_words *words)
{
    if (interlock_is_connected(subject->inputs->interlock)) {
        SAY(words->cause, "the contactors leave no path for a %s", direction_word(subject));
        SAY(words->clears_when, "that path is asked for, and has closed");
        return;
    }

    SAY(words->cause, "the contactors are open");
    SAY(words->clears_when,
        "every unit is read, no fault or command holds them open, and a precharge is complete");
}

static void explain_precharging(const struct subject *subject, struct limit_words *words)
{
    SAY(words->cause, "the precharge resistor cannot carry a load");
    SAY(words->clears_when, "the precharge is complete, which takes up to %g s",
        settings_precharge_s(subject->settings));
}

static void explain_disconnecting(const struct subject *subject, struct limit_words *words)
{
    SAY(words->cause, "the contactors are about to open");
    SAY(words->clears_when, "they have opened, and closed again");
}

/* Stands in for the reasons that speak of contactors, where there are none. */
static void explain_unswitched(const struct subject *subject, struct limit_words *words)
{
    bool is_stopping = subject->inputs->pack->complete;

    SAY(words->cause, "%s", is_stopping ? "bmsd is stopping" : "the units are not yet read");
    SAY(words->clears_when, "%s", is_stopping ? "it has started again" : "each has answered");
}

static const struct {
    const char *name;
    void (*explain)(const struct subject *subject, struct limit_words *words);
} reasons[] = {
    [LIMIT_INVERTER_RATING] = {"inverter_rating", explain_inverter_rating},
    [LIMIT_BATTERY_RATE] = {"battery_rate", explain_battery_rate},
    [LIMIT_BATTERY_MAXIMUM] = {"battery_maximum", explain_battery_maximum},
    [LIMIT_TEMPERATURE] = {"temperature", explain_temperature},
    [LIMIT_END_OF_CHARGE] = {"end_of_charge", explain_end_of_charge},
    [LIMIT_FLOAT] = {"float", explain_float},
    [LIMIT_NEARLY_EMPTY] = {"nearly_empty", explain_nearly_empty},
    [LIMIT_EMPTY] = {"empty", explain_empty},
    [LIMIT_RISING] = {"rising", explain_rising},
    [LIMIT_FAULT] = {NULL, explain_fault},
    [LIMIT_DISCONNECTED] = {"disconnected", explain_disconnected},
    [LIMIT_PRECHARGING] = {"precharging", explain_precharging},
    [LIMIT_DISCONNECTING] = {"disconnecting", explain_disconnecting},
};

enum limit_reason limit_loop_reason(const struct limit_inputs *inputs, enum direction direction)
{
    static const enum limit_reason charge_reasons[] = {
        [CHARGE_BULK] = LIMIT_RISING,
        [CHARGE_ABSORPTION] = LIMIT_END_OF_CHARGE,
        [CHARGE_FLOAT] = LIMIT_FLOAT,
    };

    if (direction == DIRECTION_CHARGE)
        return charge_reasons[inputs->charging->phase];
    return inputs->discharging->phase == DISCHARGE_NORMAL ? LIMIT_RISING : LIMIT_NEARLY_EMPTY;
}

const char *limit_reason_name(const struct current_limit *limit)
{
    return limit->reason == LIMIT_FAULT ? fault_table[limit->fault].name
                                        : reasons[limit->reason].name;
}

void limit_explain(const struct limits *limits, enum direction direction,
                   const struct limit_inputs *inputs, struct limit_words *words)
{
    const struct subject subject = {inputs, inputs->settings, &limits->currents[direction],
                                    direction};
    enum limit_reason reason = subject.limit->reason;
    bool is_open = reason == LIMIT_DISCONNECTED || reason == LIMIT_DISCONNECTING;

    if (is_open && !settings_can_disconnect(inputs->settings))
        explain_unswitched(&subject, words);
    else
        reasons[reason].explain(&subject, words);
}

/* The charge voltage */

static void explain_units_voltage(const struct subject *subject, struct limit_words *words)
{
    SAY(words->cause, "a unit allows only %.3f V for each cell",
        subject->inputs->pack->own_charge_v / settings_series_cells(subject->settings));
    SAY(words->clears_when, "it allows %.3f V", subject->settings->cell.charge_v);
}

static void explain_brake(const struct subject *subject, struct limit_words *words)
{
    SAY(words->cause, "a charger went on against a current limit of zero");
    SAY(words->clears_when, "no fault forbids charging");
}

static void explain_overrun(const struct subject *subject, struct limit_words *words)
{
    const struct settings *settings = subject->settings;

    SAY(words->cause, "it holds a charger to %.1f A, or is rising slowly after a lower limit",
        subject->inputs->charging->loop.current.value);
    SAY(words->clears_when, "the charger keeps to the current limit, and it has reached %.1f V",
        settings_series_cells(settings) * settings->cell.charge_v);
}

bool limit_explain_voltage(const struct limits *limits, const struct limit_inputs *inputs,
                           struct limit_words *words)
{
    const struct settings *settings = inputs->settings;
    const struct subject subject = {inputs, settings, &limits->currents[DIRECTION_CHARGE],
                                    DIRECTION_CHARGE};

    if (!is_below(limits->charge_v, settings_series_cells(settings) * settings->cell.charge_v))
        return false;

    if (!is_below(limits->charge_v, inputs->pack->own_charge_v))
        explain_units_voltage(&subject, words);
    else if (is_below(limits->charge_v, charging_voltage_v(inputs->charging, settings)))
        explain_brake(&subject, words);
    else if (inputs->charging->phase == CHARGE_BULK)
        explain_overrun(&subject, words);
    else
        reasons[limit_loop_reason(inputs, DIRECTION_CHARGE)].explain(&subject, words);
    return true;
}
