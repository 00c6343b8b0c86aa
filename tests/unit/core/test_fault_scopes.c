/* Which faults apply to which installation. */
#include "../../support/bench.h"

/* One REC unit under the machine "rec", with three contactors and no inputs, lacks these. */
#define USUALLY_ABSENT                                                                             \
    "contactor_welded string_dropped contactor_not_closed critical_over_voltage "                  \
    "critical_under_voltage controls_silent contactor_supply isolation " OF_SENSOR OF_MODULES      \
        STAND_INS

#define OF_SENSOR                                                                                  \
    "precharge_over_current load_shorted load_open precharge_no_current load_not_rising "          \
    "current_not_falling load_too_high precharge_too_slow load_live load_lost sensor_silent "

#define OF_MODULES                                                                                 \
    "unit_fire unit_stops_charging unit_stops_discharging unit_protection unit_warning "           \
    "unit_left_out unit_idle unit_charge_voltage "

#define STAND_INS "limit_ignored charger_too_strong charge_lock "

/* The faults that apply to the first and not to the second. NULL stands for one that has all. */
static const char *only_in_first(const struct settings *first, const struct settings *second)
{
    static char names[2048];

    names[0] = '\0';
    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        if ((first == NULL || fault_applies(id, first)) && !fault_applies(id, second))
            text_append(names, sizeof names, "%s ", fault_table[id].name);
    }
    return names;
}

TEST(the_usual_installation_has_every_fault_but_these)
{
    struct settings usual = make_settings("");

    assert_string_equal(only_in_first(NULL, &usual), USUALLY_ABSENT);
}

TEST(each_change_to_it_adds_and_removes_these)
{
    static const struct {
        const char *changes;
        const char *added;
        const char *removed;
    } cases[] = {
        {"outputs.positive_feedback=4", "contactor_welded contactor_not_closed ", ""},
        {"outputs.supply_good=4", "contactor_supply ", ""},
        {"outputs.isolation_fault=4", "isolation ", ""},
        {"sensor.type=ivt-s sensor.interface=can1", OF_SENSOR, ""},
        {"battery.topology=parallel units.count=2 units.control=true strings.contactors=true "
         "strings.drop_faulty=true",
         "string_dropped ", ""},
        {"machine=prohelion-48v prohelion.interface=can1",
         "critical_over_voltage critical_under_voltage ", "deep_sleep "},
        {"machine=prohelion-gen1", "", ""},
        {"machine=prohelion-gen1 prohelion.interface=can1", "controls_silent ", ""},
        {"machine=prohelion-gen2 prohelion.interface=can1", "controls_silent ", ""},
        {"units.protocol=seplos-v3", OF_MODULES, "string_current string_voltage unit_unmoved "},
        {"units.protocol=seplos-v3 outputs.driver=none", OF_MODULES STAND_INS,
         "current_while_open string_current string_voltage under_voltage_lock deep_sleep "
         "charge_not_stopped discharge_not_stopped charge_over_current unit_unmoved "},
    };
    struct settings usual = make_settings("");

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        struct settings changed = make_settings(cases[index].changes);

        assert_string_equal(only_in_first(&changed, &usual), cases[index].added);
        assert_string_equal(only_in_first(&usual, &changed), cases[index].removed);
    }
}

TEST(a_fault_that_does_not_apply_stays_clear_although_its_condition_holds)
{
    bench_connect("");
    bench_set_odd_cell(1, 1, 4.2);
    bench_run(5000);
    assert_non_null(bench_fault("cell_over_voltage"));
    assert_null(bench_fault("critical_over_voltage"));
}
