/* The plant's physics, against values that follow from Ohm's law, heat and the documents. */
#include "../support/story.h"

#include "bmsd/sim/actions.h"

#define RACK "battery.capacity_ah=100 outputs.driver=none units.protocol="

static struct plant *plant(void)
{
    return &rig.world.plant;
}

static unsigned tripped(int address)
{
    return rig.world.units.rack.modules[address - 1].tripped;
}

static double current_in_status_a(void)
{
    struct problem problem;
    json_t *status = rig_ask(&rig, json_pack("{s:s}", "command", "status"), &problem);
    double current_a = json_number_value(json_object_get(status, "current_a"));

    json_decref(status);
    return current_a;
}

/* So that nothing opens, whatever flows. */
static void start_welded(void)
{
    story_start("");
    story("until connected\ncontactor negative welded\ncontactor positive welded\n"
          "bmsd stops\ninverter ignores");
}

TEST(the_resistance_doubles_with_each_20_degrees_of_cold)
{
    story_start("");

    double warm_ohm = plant()->resistance_ohm;

    story("temperature -15\nwait 1");
    assert_near(plant()->resistance_ohm, warm_ohm, 1e-9);
    story("resistance follows temperature\nwait 1");
    assert_near(plant()->resistance_ohm / warm_ohm, 4, 0.01);
    story("temperature 25\nunit 1 temperature 5\nwait 1");
    assert_near(plant()->resistance_ohm / warm_ohm, 2, 0.01);
}

TEST(a_string_has_the_voltage_of_its_cells_from_full_to_empty)
{
    start_welded();
    story("soc 101\ncell 1 3 soc 99\nresistance follows temperature\ndemand -280");

    for (int step = 0; step < 120; step++) {
        double sum_v = 0;

        story("wait 30");
        for (int cell = 1; cell <= 16; cell++)
            sum_v += plant_cell_v(plant(), 1, cell);
        assert_near(plant()->idle_v + plant()->current_a * plant()->resistance_ohm, sum_v, 1e-9);
    }
}

/* rise = rated rise x (I / rated I)^2 x (1 - exp(-t / time constant)) */
TEST(the_power_path_warms_with_the_square_of_the_current)
{
    start_welded();
    story("soc 90\nwiring carries 100\ndemand -200\nwait 120");
    assert_near(plant()->heat.rise_k[PART_CONTACTORS], 50 * 4 * (1 - exp(-1)), 0.2);
    assert_near(plant()->heat.rise_k[PART_CONDUCTORS], 45 * 4 * (1 - exp(-0.4)), 0.2);
    assert_true(plant_is_overheated(plant(), PART_CONTACTORS));
    assert_false(plant_is_overheated(plant(), PART_CONDUCTORS));

    story("demand 0\nwait 120");
    assert_near(plant()->heat.rise_k[PART_CONTACTORS], 50 * 4 * (1 - exp(-1)) * exp(-1), 0.2);
}

/* Charging a capacitor through a resistor leaves as much in the one as in the other: C V^2 / 2. */
TEST(a_precharge_leaves_the_capacitors_energy_in_the_resistor)
{
    story_start("");
    story("resistor bears 250\nuntil connected");

    double capacitance_f = 0.25 / plant()->precharge_ohm;
    double energy_j = capacitance_f * pow(plant()->idle_v, 2) / 2;

    /* At this rating a joule is a kelvin. The plant's steps are a fifth of the time constant. */
    assert_near(plant()->heat.rise_k[PART_RESISTOR], energy_j, 0.2 * energy_j);
}

TEST(the_resistor_overheats_if_it_stays_on_a_short_circuit)
{
    story_start("");
    story("bmsd stops\nshort on\ncontactor negative welded\ncontactor precharge welded\nwait 12");
    assert_false(plant_is_overheated(plant(), PART_RESISTOR));
    story("wait 12");
    assert_true(plant_is_overheated(plant(), PART_RESISTOR));
}

TEST(a_dc_load_divides_the_voltage_with_the_resistor_and_then_draws_its_current)
{
    story_start("");
    story("dc load 2\nbmsd stops\ncontactor negative welded\ncontactor precharge welded\nwait 3");
    assert_near(plant()->bus_v / plant()->idle_v, 0.5, 0.02);
    story("contactor positive welded\nwait 1");
    assert_near(plant()->current_a, -2, 0.01);
}

TEST(a_solar_charger_holds_an_open_bus_and_charges_up_to_its_voltage)
{
    story_start("");
    story("bmsd stops\nsolar holds 54\nsolar gives 40\nwait 1");
    assert_near(plant()->bus_v, 54, 0.01);
    story("dc load 80\nwait 1");
    assert_near(plant()->bus_v, plant()->idle_v / 2, 0.1);

    story("dc load 0\ncontactor negative welded\ncontactor positive welded\nwait 1");
    assert_near(plant()->current_a, 40, 0.01);
    story("soc 98\nwait 60");
    assert_near(plant()->current_a, 0, 0.01);
}

TEST(an_inverter_that_starts_from_the_sun_charges_through_a_one_way_switch)
{
    story_start("machine=prohelion-48v outputs.charge=5 outputs.discharge=6");
    story("bmsd stops\ncontactor negative welded\ncontactor charge welded\ninverter ignores\n"
          "demand 20\nwait 1");
    assert_near(plant()->current_a, 0, 0);
    story("inverter starts from sun\nwait 1");
    assert_near(plant()->current_a, 20, 0);
}

TEST(a_reversed_shunt_reads_the_other_sign)
{
    story_start("");
    story("until connected\ndemand 30\nshunt 1 reversed\nwait 3");
    assert_near(current_in_status_a(), -30, 0.1);
    story("shunt 1 mended\nwait 3");
    assert_near(current_in_status_a(), 30, 0.1);
}

/* REC's converter has 18 bits, so it reads 2^17 steps either way. */
TEST(a_shunt_reads_no_further_than_its_converter)
{
    story_start("units.shunt_coefficient=0.00390625");
    story("until connected\ninverter ignores\ndemand -600\nwait 1");
    assert_near(current_in_status_a(), -512, 0.1);
    story("shunt 1 saturates 100\nwait 1");
    assert_near(current_in_status_a(), -100, 0.1);
}

/* PACE's current is 16 bits with a sign, in steps of 10 mA. */
TEST(a_module_reads_no_further_than_its_register)
{
    story_start(RACK "pace");
    story("soc 80\nwait 5\ninverter ignores\ndemand -400\nwait 2");
    assert_near(plant()->current_a, -400, 0.01);
    assert_near(current_in_status_a(), -327.68, 0.01);
}

TEST(a_module_breaks_a_short_circuit_flags_it_and_tries_again_after_a_minute)
{
    story_start(RACK "seplos-v3");
    story("wait 5\nshort on\nwait 0.2\nshort off");
    assert_true(tripped(1) & BIT(CAUSE_SHORT_CIRCUIT));
    story("inverter ignores\ndemand -20\nwait 58");
    assert_near(plant()->current_a, 0, 0);
    story("wait 4");
    assert_int_equal(tripped(1), 0);
    assert_near(plant()->current_a, -20, 0.01);
}

TEST(a_module_bears_an_overload_for_ten_seconds_unless_it_is_unprotected)
{
    story_start(RACK "jk-pb");
    story("wait 5\ninverter ignores\ndemand -130\nwait 9");
    assert_int_equal(tripped(1), 0);
    story("wait 2");
    assert_int_equal(tripped(1), BIT(CAUSE_DISCHARGE_CURRENT));
    assert_near(plant()->current_a, 0, 0);

    story("unit 1 resets\nunit 1 unprotected\nwait 30");
    assert_near(plant()->current_a, -130, 0.01);
}

TEST(a_cold_module_blocks_the_charge_and_passes_the_load_through_its_diode)
{
    story_start(RACK "jk-pb units.count=2");
    story("wait 5\ninverter ignores\nunit 1 temperature -6\ndemand 40\nwait 1");
    assert_int_equal(tripped(1), BIT(CAUSE_COLD_TO_CHARGE));
    assert_near(plant()->strings[0].current_a, 0, 0);
    assert_near(plant()->strings[1].current_a, 40, 0.01);

    story("demand -40\nwait 1");
    assert_near(plant()->strings[0].current_a, -20, 3);
    story("unit 1 temperature -1\nwait 1");
    assert_int_equal(tripped(1), BIT(CAUSE_COLD_TO_CHARGE));
    story("unit 1 temperature 1\nwait 1");
    assert_int_equal(tripped(1), 0);
}

TEST(a_module_trips_for_heat_and_for_a_high_cell_and_recovers)
{
    story_start(RACK "eg4-ll");
    story("wait 5\ntemperature 66\nwait 1");
    assert_int_equal(tripped(1), BIT(CAUSE_HOT_TO_CHARGE) | BIT(CAUSE_HOT_TO_DISCHARGE));
    story("temperature 25\ncell 1 2 soc 101\nwait 1");
    assert_int_equal(tripped(1), BIT(CAUSE_HIGH_VOLTAGE));
    story("cell 1 2 soc 90\nwait 1");
    assert_int_equal(tripped(1), 0);
}

/* Without its last byte, a frame whose CRC ends in 0 has a right CRC too. */
TEST(the_simulated_master_waits_for_the_last_byte_of_a_reply)
{
    const struct modbus_request request = {1, READ_HOLDING, 0, 4};
    struct modbus_master master = {.is_asking = true, .request = request, .deadline_ms = 1000};
    struct modbus_answer answer;
    uint8_t frame[13] = {1, READ_HOLDING, 8};

    story_start(RACK "pace");
    while (modbus_seal(frame, 11) == sizeof frame && frame[12] != 0)
        frame[9 + (frame[9] == UINT8_MAX)]++;
    memcpy(master.received, frame, sizeof frame);

    master.length = sizeof frame - 1;
    assert_false(modbus_master_listen(&master, &rig.world, &answer));
    master.length++;
    assert_true(modbus_master_listen(&master, &rig.world, &answer));
}
