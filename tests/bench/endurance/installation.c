#include "installation.h"

#include "draw.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WRITE(installation, ...)                                                                   \
    text_append((installation)->file, sizeof(installation)->file, __VA_ARGS__)
#define ONE_OF(random, list) ((list)[draw_whole(random, 0, (int)LENGTH_OF(list) - 1)])

bool has(const struct installation *installation, unsigned features)
{
    return (installation->features & features) != 0;
}

int installation_strings(const struct installation *installation)
{
    return has(installation, HAS_STRINGS) ? installation->units : 1;
}

double installation_max_a(const struct installation *installation, enum direction direction,
                          int strings)
{
    return fmin(installation->rate_c[direction] * installation->capacity_ah * strings,
                installation->inverter_a[direction]);
}

static int series_cells(const struct installation *installation)
{
    return installation->cells * installation->units / installation_strings(installation);
}

static bool maybe(struct installation *installation, uint32_t *random, double share,
                  unsigned features)
{
    bool is_drawn = draw_chance(random, share);

    installation->features |= is_drawn ? features : 0;
    return is_drawn;
}

static void draw_machine(struct installation *installation, uint32_t *random)
{
    static const char *const names[MACHINE_COUNT] = {"rec", "prohelion-48v", "prohelion-gen1",
                                                     "prohelion-gen2"};

    if (!maybe(installation, random, 0.67, IS_REC_MACHINE))
        installation->machine = (enum machine_id)draw_whole(random, MACHINE_48V, MACHINE_GEN2);
    WRITE(installation, "machine=%s ", names[installation->machine]);

    if (installation->machine != MACHINE_REC)
        WRITE(installation, "prohelion.interface=can2 prohelion.cell_frames=%s ",
              draw_chance(random, 0.2) ? "true" : "false");
    if (installation->machine == MACHINE_48V && maybe(installation, random, 0.6, IS_STANDALONE))
        WRITE(installation, "prohelion.standalone=true ");
    if (installation->machine == MACHINE_GEN1 || installation->machine == MACHINE_GEN2)
        maybe(installation, random, 0.7, IS_VEHICLE);
    maybe(installation, random, has(installation, IS_VEHICLE) ? 0.7 : 0.3, IS_NMC);
}

static void draw_modules(struct installation *installation, uint32_t *random)
{
    static const char *const makes[] = {"seplos-v3", "jk-pb", "pace", "eg4-ll"};
    static const int counts[] = {1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 6, 12};

    installation->units = ONE_OF(random, counts);
    installation->cells = has(installation, IS_NMC) ? 14 : draw_whole(random, 15, 16);
    installation->capacity_ah = draw_chance(random, 0.7) ? 100 : 200;
    installation->features |= installation->units > 1 ? HAS_STRINGS : 0;
    installation->timeout_s = ceil(1 + 2.2 * installation->units);
    if (has(installation, IS_REC_MACHINE))
        maybe(installation, random, 0.55, IS_RACK);
    WRITE(installation, "units.protocol=%s ", ONE_OF(random, makes));
}

static void draw_rec_strings(struct installation *installation, uint32_t *random)
{
    installation->units = draw_whole(random, 2, 4);
    installation->strings_apart_v = 0.05 * installation->cells;
    WRITE(installation, "battery.topology=parallel strings.max_difference_v=%g ",
          installation->strings_apart_v);

    if (!maybe(installation, random, 0.7, HAS_CONTROL | HAS_STRING_CONTACTORS))
        return;
    if (maybe(installation, random, 0.6, DROPS_STRINGS))
        WRITE(installation, "strings.drop_faulty=true ");
}

static void draw_rec_units(struct installation *installation, uint32_t *random)
{
    static const double capacities_ah[] = {20, 50, 100, 100, 200, 280};
    static const int counts[] = {2, 2, 3, 3, 4, 6, 8, 12};
    int usual_cells = has(installation, IS_NMC) ? 14 : 16;

    installation->units = 1;
    installation->cells = draw_chance(random, 0.6) ? usual_cells : draw_whole(random, 4, 16);
    installation->capacity_ah = ONE_OF(random, capacities_ah);

    if (!has(installation, IS_VEHICLE) && maybe(installation, random, 0.35, HAS_STRINGS)) {
        draw_rec_strings(installation, random);
    } else {
        maybe(installation, random, 0.35, HAS_CONTROL);
        if (installation->machine != MACHINE_48V &&
            draw_chance(random, has(installation, IS_VEHICLE) ? 0.4 : 0.12))
            installation->units = ONE_OF(random, counts);
    }
    installation->timeout_s = installation->units > 4 ? 5 : 3;
    WRITE(installation, "units.control=%s ", has(installation, HAS_CONTROL) ? "true" : "false");
}

static void draw_cells(struct installation *installation, uint32_t *random)
{
    bool is_nmc = has(installation, IS_NMC);
    double charge_v = is_nmc ? 4.1 : 3.45 + 0.05 * draw_whole(random, 0, 2);

    installation->max_v = is_nmc ? 4.2 : 3.65 + 0.1 * draw_whole(random, 0, 1);
    installation->critical_max_v = installation->max_v + 0.15;
    installation->max_hysteresis_v = is_nmc ? 0.05 : 0.1;
    installation->min_v = is_nmc ? 3.0 : 2.8;
    installation->empty_v = installation->min_v + (is_nmc ? 0.2 : 0.15);
    installation->min_hysteresis_v = 0.1;
    installation->critical_min_v = installation->min_v - 0.42;
    installation->max_c = 5 * draw_whole(random, 10, 11);
    installation->min_c[DIRECTION_CHARGE] = 0;
    installation->min_c[DIRECTION_DISCHARGE] = -20;

    WRITE(installation,
          "battery.chemistry=%s cell.critical_max_v=%g cell.max_v=%g cell.max_hysteresis_v=%g "
          "cell.charge_v=%g cell.empty_v=%g cell.min_v=%g cell.min_hysteresis_v=%g "
          "cell.critical_min_v=%g cell.max_temperature_c=%g cell.min_charge_temperature_c=%g "
          "cell.min_discharge_temperature_c=%g ",
          is_nmc ? "nmc" : "lfp", installation->critical_max_v, installation->max_v,
          installation->max_hysteresis_v, charge_v, installation->empty_v, installation->min_v,
          installation->min_hysteresis_v, installation->critical_min_v, installation->max_c,
          installation->min_c[DIRECTION_CHARGE], installation->min_c[DIRECTION_DISCHARGE]);
}

/* Only a Victron is taken to work at any low voltage; the others are made for 48 V. */
static const char *draw_protocol(const struct installation *installation, uint32_t *random)
{
    static const char *const for_48_v[] = {"victron", "victron", "sma",    "pylontech",
                                           "deye",    "sofar",   "solis",  "solax",
                                           "studer",  "tbb",     "growatt"};
    static const char *const for_high_voltage[] = {"pylontech-hv", "solis-hv"};
    double top_v = series_cells(installation) * installation->max_v;

    if (series_cells(installation) > 16)
        return ONE_OF(random, for_high_voltage);
    return top_v > 50 && top_v < 62 ? ONE_OF(random, for_48_v) : "victron";
}

static void draw_inverter(struct installation *installation, uint32_t *random)
{
    const char *protocol = draw_protocol(installation, random);
    double bank_ah = installation->capacity_ah * installation_strings(installation);

    installation->inverter_a[DIRECTION_CHARGE] =
        round(clamp(bank_ah * random_between(random, 0.3, 0.7), 10, 345));
    installation->inverter_a[DIRECTION_DISCHARGE] =
        round(clamp(bank_ah * random_between(random, 0.5, 1.2), 15, 345));
    installation->opening_wait_s = strcmp(protocol, "sma") == 0 ? 10 : 2;
    WRITE(installation,
          "inverter.protocol=%s inverter.interface=can0 inverter.max_charge_a=%g "
          "inverter.max_discharge_a=%g ",
          protocol, installation->inverter_a[DIRECTION_CHARGE],
          installation->inverter_a[DIRECTION_DISCHARGE]);
}

static void draw_vehicle(struct installation *installation, uint32_t *random)
{
    installation->inverter_a[DIRECTION_CHARGE] = INFINITY;
    installation->inverter_a[DIRECTION_DISCHARGE] = INFINITY;
    installation->opening_wait_s = 2;
    WRITE(installation, "inverter.protocol=none ");

    if (installation->machine == MACHINE_GEN2) {
        installation->features |= HAS_PORT;
        WRITE(installation, "outputs.charge_negative=5 outputs.charge_positive=6 ");
        WRITE(installation, "prohelion.charge_method=%s ",
              maybe(installation, random, 0.5, HAS_CHARGE_CONTROLLER) ? "evse" : "external");
        return;
    }

    WRITE(installation, "charger.protocol=elcon charger.interface=can0 charger.max_a=%g ",
          installation_max_a(installation, DIRECTION_CHARGE, 1));
    if (maybe(installation, random, 0.4, HAS_PILOT))
        WRITE(installation, "charger.pilot_chip=gpiochip1 charger.pilot_line=25 ");
}

static void draw_currents(struct installation *installation, uint32_t *random)
{
    installation->rate_c[DIRECTION_CHARGE] = 0.1 * draw_whole(random, 4, 6);
    installation->rate_c[DIRECTION_DISCHARGE] =
        has(installation, HAS_MODULES) ? 0.8 : 0.5 * draw_whole(random, 2, 3);
    if (has(installation, IS_VEHICLE))
        draw_vehicle(installation, random);
    else
        draw_inverter(installation, random);

    double most_a =
        installation_max_a(installation, DIRECTION_DISCHARGE, installation_strings(installation));
    double shunt_a = 10 * ceil(most_a * random_between(random, 0.2, 0.4));

    installation->critical_a = 2 * shunt_a;
    WRITE(installation,
          "battery.charge_rate_c=%g battery.discharge_rate_c=%g battery.shunt_a=%g "
          "battery.critical_current_a=%g opening.wait_s=%g ",
          installation->rate_c[DIRECTION_CHARGE], installation->rate_c[DIRECTION_DISCHARGE],
          shunt_a, installation->critical_a, installation->opening_wait_s);
}

static void draw_contactors(struct installation *installation, uint32_t *random)
{
    bool has_negative = draw_chance(random, 0.8);
    bool has_feedback = draw_chance(random, 0.4);

    if (maybe(installation, random, 0.25, HAS_RELAY_MODULE))
        WRITE(installation, "outputs.driver=canopen outputs.interface=can1 outputs.node=10 ");
    else
        WRITE(installation, "outputs.driver=gpio outputs.chip=gpiochip0 ");

    WRITE(installation, "outputs.precharge=1 %s", has_negative ? "outputs.negative=0 " : "");
    if (installation->machine == MACHINE_48V &&
        maybe(installation, random, 0.7, HAS_ONE_WAY_SWITCHES))
        WRITE(installation, "outputs.charge=3 outputs.discharge=4 ");
    else
        WRITE(installation, "outputs.positive=2 %s",
              has_feedback ? "outputs.positive_feedback=8 " : "");
    if (has_negative && has_feedback)
        WRITE(installation, "outputs.negative_feedback=9 ");

    if (has(installation, IS_REC_MACHINE) && maybe(installation, random, 0.25, HAS_PANEL))
        WRITE(installation, "outputs.remote_off=10 outputs.supply_good=11 %s",
              has(installation, HAS_MODULES) ? "" : "outputs.unit_enable=7 ");
    if (has(installation, IS_REC_MACHINE) && draw_chance(random, 0.4))
        WRITE(installation, "recovery.retry_s=%d ", 300 * draw_whole(random, 1, 3));
}

static void draw_precharge(struct installation *installation, uint32_t *random)
{
    installation->precharge_s = draw_whole(random, 2, 5);
    WRITE(installation, "precharge.time_s=%g ", installation->precharge_s);
    if (!maybe(installation, random, 0.3, HAS_LOAD_SENSOR))
        return;

    WRITE(installation, "precharge.timeout_s=%g ", installation->precharge_s + 1);
    if (maybe(installation, random, 0.5, HAS_IVT_S))
        WRITE(installation, "sensor.type=ivt-s sensor.interface=can3 %s",
              has(installation, HAS_PORT) ? "sensor.charger_input=3 " : "");
    else
        WRITE(installation, "sensor.type=iio sensor.load_path=/load sensor.scale_v=0.02 %s",
              has(installation, HAS_PORT) ? "sensor.charger_path=/port " : "");
}

void installation_draw(struct installation *installation, uint32_t *random)
{
    *installation = (struct installation){.machine = MACHINE_REC, .strings_apart_v = INFINITY};

    draw_machine(installation, random);
    if (!has(installation, IS_VEHICLE) && maybe(installation, random, 0.45, HAS_MODULES))
        draw_modules(installation, random);
    else
        draw_rec_units(installation, random);
    WRITE(installation,
          "units.device=/dev/null units.count=%d units.cells=%d units.timeout_s=%g "
          "battery.capacity_ah=%g ",
          installation->units, installation->cells, installation->timeout_s,
          installation->capacity_ah);

    draw_cells(installation, random);
    draw_currents(installation, random);
    if (has(installation, IS_RACK)) {
        WRITE(installation, "outputs.driver=none ");
        return;
    }
    draw_contactors(installation, random);
    draw_precharge(installation, random);
}

static void refuse(const struct installation *installation, const char *why)
{
    fprintf(stderr, "bmsd refuses %s\n%s\n", installation->file, why);
    abort();
}

void installation_settings(const struct installation *installation, struct settings *settings)
{
    struct findings findings = {0};
    struct problem problem;
    char text[sizeof installation->file];
    char *rest = NULL;

    *settings = (struct settings){0};
    text_format(text, sizeof text, "%s", installation->file);
    for (char *key = strtok_r(text, " =", &rest); key != NULL; key = strtok_r(NULL, " =", &rest)) {
        const struct setting *setting = setting_find(key);

        if (setting == NULL)
            refuse(installation, key);
        if (!setting_assign_text(settings, setting, strtok_r(NULL, " ", &rest), &problem))
            refuse(installation, problem.text);
    }

    settings_complete(settings, &findings);
    for (int index = 0; index < findings.count; index++) {
        if (findings.list[index].is_error)
            refuse(installation, findings.list[index].text);
    }
}
