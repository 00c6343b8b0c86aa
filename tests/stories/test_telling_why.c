/* What the status says of each limiter and fault. The figures are those of the manual for LFP. */
#include "../support/story.h"
#include "bmsd/host/api/commands.h"
#include "bmsd/io/json_fields.h"

#define CONNECTED "until connected\nwait 5\n"
#define FULL "soc 99.7\nuntil connected\ndemand 50\nwait 600\n"
#define EMPTY "soc 2.5\nuntil connected\ndemand -20\nwait 60\n"
#define RACK "units.protocol=seplos-v3 units.count=2 battery.topology=parallel outputs.driver=none"

static json_t *status;

static void take_status(void)
{
    json_decref(status);
    status = json_object();
    put_core(status, &rig.controller.core);
}

/* Such as the field `charge_reason`. It is empty where that is null. */
static const char *limit_text(const char *limit, const char *field)
{
    char key[NAME_SIZE];

    text_format(key, sizeof key, "%s_%s", limit, field);
    return field_text(json_object_get(status, "limits"), key);
}

/* Limiters */

struct limiter {
    const char *changes;
    const char *story;
    const char *limit;
    const char *reason; /* the voltage has none */
    const char *explanation;
    const char *clears_when;
};

static void assert_each_is_explained(const struct limiter *limiters, size_t count)
{
    for (const struct limiter *limiter = limiters; limiter < limiters + count; limiter++) {
        story_start(limiter->changes);
        story_level_cells(0.5);
        story(limiter->story);
        take_status();

        assert_string_equal(limit_text(limiter->limit, "reason"), limiter->reason);
        assert_holds(limit_text(limiter->limit, "explanation"), limiter->explanation);
        assert_holds(limit_text(limiter->limit, "clears_when"), limiter->clears_when);
    }
}

/* clang-format off */

static const struct limiter ratings[] = {
    {"inverter.count=2 inverter.max_charge_a=40", CONNECTED "wait 1", "charge", "inverter_rating",
     "2 x 40 A", "inverter.max_charge_a"},
    {"", CONNECTED "wait 1", "discharge", "inverter_rating",
     "1 x 150 A", "inverter.max_discharge_a"},
    {"battery.charge_rate_c=0.2", CONNECTED "wait 1", "charge", "battery_rate",
     "0.2 C of 280 Ah", "battery.charge_rate_c"},
    {"battery.max_discharge_a=30", CONNECTED "wait 1", "discharge", "battery_maximum",
     "own maximum: 30 A", "battery.max_discharge_a"},
    {RACK, "unit 1 offers 20\nunit 2 offers 30\nwait 15", "charge", "battery_maximum",
     "what the units can carry: 2 x 20 A", "the weakest allows more"},
};

static const struct limiter cells[] = {
    {"", CONNECTED "sensor 1 2 reads 52\nwait 3", "charge", "temperature",
     "sensor 2 of unit 1 is at 52.0 °C; currents are reduced above 50.0 °C", "6.0 to 49.0 °C"},
    {"", CONNECTED "sensor 1 3 reads 4\nwait 3\nsensor 1 3 reads 5.5\nwait 3", "discharge",
     "temperature",
     "sensor 3 of unit 1 is at 5.5 °C; currents are reduced below 5.0 °C", "6.0 to 49.0 °C"},
    {"", CONNECTED "sensor 1 2 reads 52\nwait 3\nsensor 1 2 reads 49\nwait 20", "charge", "rising",
     "rising slowly", "reached 100 A"},
    {"", CONNECTED "demand 50\ncell 1 7 reads 3.56\nwait 20", "charge", "end_of_charge",
     "cell 7 of unit 1 is at 3.560 V; the target is 3.550 V", "every cell up to 3.540 V"},
    {"", FULL "cell 1 7 reads 3.558\nwait 2", "charge", "float",
     "cell 7 of unit 1 is at 3.558 V; the charge ended at 3.550 V",
     "every cell is down to 3.300 V and the SOC to 95 %"},
    {"", CONNECTED "demand -50\ncell 1 7 reads 2.97\nwait 20", "discharge", "nearly_empty",
     "cell 7 of unit 1 is at 2.970 V; the limit is 2.950 V at rest and 2.875 V under load",
     "every cell rests above 3.000 V"},
    {"", EMPTY "cell 1 7 reads 2.88\nwait 2", "discharge", "empty",
     "cell 7 of unit 1 is at 2.880 V; discharging ended at 2.950 V",
     "2.5 % has gone in, the SOC is 8 % and every cell rests at 3.000 V; or every cell rests at "
     "3.250 V"},
};

static const struct limiter stops[] = {
    {"", CONNECTED "cell 1 7 reads 3.76\nwait 1", "charge", "cell_over_voltage",
     "cell 7 of unit 1 is at 3.760 V; the limit is 3.750 V", "every cell is down to 3.550 V"},
    {"", CONNECTED "sensor 1 2 reads -3\nwait 3", "charge", "too_cold_to_charge",
     "sensor 2 of unit 1 is at -3.0 °C; charging needs 0.0 °C", "every sensor is up to 2.0 °C"},
    {"", "wait 1", "discharge", "disconnected", "contactors are open", "every unit is read"},
    {RACK, "wait 0.01", "discharge", "disconnected", "not yet read", "each has answered"},
    {"", "wait 7", "discharge", "precharging", "precharge resistor", "up to 4 s"},
    {"", CONNECTED "inverter ignores\ndemand 50\ncell 1 7 reads 3.76\nwait 4", "discharge",
     "disconnecting", "about to open", "closed again"},
};

static const struct limiter voltages[] = {
    {"", CONNECTED "demand 50\ncell 1 7 reads 3.56\nwait 20", "charge_v", "",
     "cell 7 of unit 1 is at 3.560 V; the target is 3.550 V", "every cell up to 3.540 V"},
    {"", FULL "wait 1", "charge_v", "", "the battery is full", "down to 3.300 V"},
    {"", CONNECTED "inverter feeds in\ndemand 50\ntemperature -5\nwait 20", "charge_v", "",
     "against a current limit of zero", "no fault forbids charging"},
    {"", CONNECTED "inverter feeds in\ndemand 90\ntemperature 3\nwait 40", "charge_v", "",
     "holds a charger to 30.0 A", "56.8 V"},
};

/* clang-format on */

TEST(each_rating_gives_its_figure_and_its_setting)
{
    assert_each_is_explained(ratings, LENGTH_OF(ratings));
}

TEST(each_taper_and_derate_gives_the_cell_its_value_the_threshold_and_what_ends_it)
{
    assert_each_is_explained(cells, LENGTH_OF(cells));
}

TEST(each_limit_of_zero_gives_its_cause_and_what_ends_it)
{
    assert_each_is_explained(stops, LENGTH_OF(stops));
}

TEST(a_lowered_charge_voltage_gives_its_cause_and_what_ends_it)
{
    assert_each_is_explained(voltages, LENGTH_OF(voltages));

    story_start(RACK);
    rig.world.units.rack.settings.cell.charge_v = 3.40; /* a module allows 50 mV more */
    story("wait 15");
    take_status();
    assert_string_equal(limit_text("charge_v", "explanation"),
                        "a unit allows only 3.450 V for each cell");
    assert_string_equal(limit_text("charge_v", "clears_when"), "it allows 3.550 V");
}

TEST(a_charge_voltage_that_is_as_configured_has_no_cause_and_none_quotes_a_stale_cell)
{
    story_start("");
    story(CONNECTED "wait 1");
    take_status();
    assert_string_equal(limit_text("charge_v", "explanation"), "");

    story("demand 50\n"
          "cell 1 7 reads 3.56\n"
          "wait 20\n"
          "unit 1 silent\n"
          "wait 4");
    take_status();
    assert_true(rig.controller.core.limits.charge_v < 56);
    assert_string_equal(limit_text("charge_v", "explanation"), "");
}

/* Faults */

/* The fault as the status has it, found at place 3 of unit 11 with 71 against a limit of 72. */
static const json_t *fault_in_status(enum fault_id id)
{
    story_start("");
    rig.controller.core.faults.states[id] = (struct fault_state){
        .active = true,
        .evidence = {11, 3, 71, 72, 73, .is_reported = fault_table[id].judge == NULL},
    };
    take_status();
    return json_array_get(json_object_get(status, "faults"), 0);
}

TEST(every_fault_gives_its_cause_its_place_what_clears_it_and_what_to_do)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const json_t *fault = fault_in_status(id);
        const char *message = field_text(fault, "message");
        enum evidence_place place = fault_table[id].place;

        assert_true(strlen(message) > 15 && strlen(field_text(fault, "remedy")) > 5);
        assert_true(strlen(field_text(fault, "clears_when")) > 5);
        if (fault_latches(&fault_table[id]))
            assert_holds(field_text(fault, "clears_when"), "bmsctl ack");

        if (place == PLACE_CONTACTOR)
            assert_holds(message, "positive");
        if (place == PLACE_CELL || place == PLACE_SENSOR) {
            bool is_surely_cell = place == PLACE_CELL && fault_table[id].judge != NULL;

            assert_holds(message, "unit 11");
            assert_holds(message, is_surely_cell ? "cell 3" : "sensor 3");
            assert_near(field_number(fault, place == PLACE_CELL ? "cell" : "sensor"), 3, 0);
        }
    }
}

/* Those whose threshold no setting moves, or whose value is only that time has passed. */
static const struct {
    enum fault_id id;
    const char *words;
} fixed_figures[] = {
    {FAULT_TEMPERATURE_SENSOR, "71.0 °C, not -55 to 125 °C"},
    {FAULT_CELL_MEASUREMENT, "71.000 V, outside 0.8 to 4.5 V"},
    {FAULT_CHARGE_NOT_STOPPED, "71.0 A went on charging against a limit of zero"},
    {FAULT_DISCHARGE_NOT_STOPPED, "71.0 A went on discharging against a limit of zero"},
    {FAULT_LIMIT_IGNORED, "71.0 A flows against a limit of zero"},
    {FAULT_CONTROLS_SILENT, "more than 72.0 s"},
};

static const char *fixed_words_of(enum fault_id id)
{
    for (size_t index = 0; index < LENGTH_OF(fixed_figures); index++) {
        if (fixed_figures[index].id == id)
            return fixed_figures[index].words;
    }
    return NULL;
}

TEST(every_fault_of_a_measured_quantity_gives_the_value_and_the_threshold)
{
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault *row = &fault_table[id];
        const char *message = field_text(fault_in_status(id), "message");

        if (fixed_words_of(id) != NULL) {
            assert_holds(message, fixed_words_of(id));
        } else if (row->symbol != NULL || (row->place == PLACE_CELL && row->judge != NULL)) {
            assert_holds(message, "71");
            assert_holds(message, "72");
        }
    }
}
