/* The strings in parallel: which of them conduct, and how they share the current. */
#include "bmsd/sim/plant/plant.h"

#include <math.h>

static bool is_cut_off(const struct plant_string *string)
{
    return string->is_switched_out || string->has_blown_fuse || string->blocked == BOTH_DIRECTIONS;
}

static double conductance_s(const struct plant_string *string)
{
    return is_cut_off(string) || string->is_reverse_biased ? 0 : 1 / string->resistance_ohm;
}

void plant_sum_strings(struct plant *plant)
{
    double total_s = 0;
    double short_circuit_a = 0;

    for (int index = 0; index < plant->string_count; index++) {
        double string_s = conductance_s(&plant->strings[index]);

        total_s += string_s;
        short_circuit_a += string_s * plant->strings[index].idle_v;
    }
    plant->resistance_ohm = total_s > 0 ? 1 / total_s : INFINITY;
    plant->idle_v =
        total_s > 0 ? short_circuit_a * plant->resistance_ohm : plant->strings[0].idle_v;
}

/* What all the strings take with that voltage across them. It rises with the voltage. */
static double current_at(const struct plant *plant, double terminal_v)
{
    double total_a = 0;

    for (int index = 0; index < plant->string_count; index++) {
        const struct plant_string *string = &plant->strings[index];
        double current_a = (terminal_v - string->idle_v) / string->resistance_ohm;
        enum direction direction = current_a > 0 ? DIRECTION_CHARGE : DIRECTION_DISCHARGE;

        if (!is_cut_off(string) && !(string->blocked & BIT(direction)))
            total_a += current_a;
    }
    return total_a;
}

/* A diode turns over at the current that puts the terminals at its own string's voltage. */
static bool diode_blocks(const struct plant *plant, const struct plant_string *string,
                         double wanted_a)
{
    double turning_a = current_at(plant, string->idle_v);

    if (string->blocked == BIT(DIRECTION_CHARGE))
        return wanted_a > turning_a;
    return wanted_a < turning_a || (wanted_a == turning_a && !plant->is_offered_charge);
}

bool plant_bias_diodes(struct plant *plant, double wanted_a)
{
    bool has_changed = false;

    for (int index = 0; index < plant->string_count; index++) {
        struct plant_string *string = &plant->strings[index];
        bool blocks = string->blocked != 0 && diode_blocks(plant, string, wanted_a);

        has_changed = has_changed || blocks != string->is_reverse_biased;
        string->is_reverse_biased = blocks;
    }
    if (has_changed)
        plant_sum_strings(plant);
    return isfinite(plant->resistance_ohm);
}

void plant_share_current(struct plant *plant)
{
    for (int index = 0; index < plant->string_count; index++) {
        struct plant_string *string = &plant->strings[index];
        double string_s = conductance_s(string);
        double pushing_v =
            plant->idle_v + plant->current_a * plant->resistance_ohm - string->idle_v;

        string->current_a = string_s > 0 ? pushing_v * string_s : 0;
    }
}
