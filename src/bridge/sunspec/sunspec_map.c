/*
 * Models 1, 802, 803 and 805, register by register, with each point's name from the SunSpec
 * Alliance's definitions. A module is one of bmsd's units.
 */
#include "bmsd/bridge/sunspec/sunspec_points.h"
#include "bmsd/core/readings/pack.h"

#include <math.h>

/* Scale factors. Clients read them once, so none depends on a reading. */
enum {
    PERCENT_SF = -1,
    CELL_V_SF = -3,
    UNIT_V_SF = -2,
    CURRENT_SF = -1,
    TEMPERATURE_SF = -1,
};

enum {
    LITHIUM_ION = 4,
    LOCAL_CONTROL = 1,
    CONNECT = 1,
    DISCONNECT = 2,
    STRING_ENABLED = BIT(0),
    STRING_CONTACTOR_CLOSED = BIT(1),
};

struct battery {
    const json_t *status;
    double sign; /* of a charging current */
    int voltage_sf;
    int power_sf;
    int strings;
    int units_in_string;
};

/* Units count from 0 here. */
static const json_t *unit_at(const struct battery *battery, int unit)
{
    return list_item(battery->status, "units", (size_t)unit);
}

static struct spread spread_of(const struct battery *battery, const char *key, int first, int units)
{
    struct spread spread = no_spread;

    for (int unit = first; unit < first + units; unit++) {
        const json_t *list = json_object_get(unit_at(battery, unit), key);
        int string = unit / battery->units_in_string + 1;
        int module = unit % battery->units_in_string + 1;

        /* As in bmsd, a dropped string is no part of the battery's extremes. */
        if (units > 1 && field_is_true(unit_at(battery, unit), "dropped"))
            continue;

        for (size_t index = 0; index < json_array_size(list); index++)
            spread_add(&spread,
                       (struct extreme){number_in(list, index), string, module, (double)index + 1});
    }
    return spread;
}

static int unit_count(const struct battery *battery)
{
    return battery->strings * battery->units_in_string;
}

static double figure(const struct battery *battery, const char *path)
{
    return number_at(battery->status, path);
}

/* A single string's figures are the battery's, and a parallel one's are its unit's. */
static double string_figure(const struct battery *battery, int string, const char *key)
{
    return field_number(battery->strings > 1 ? unit_at(battery, string) : battery->status, key);
}

static bool is_string_connected(const struct battery *battery, int string)
{
    return field_is_true(battery->status, "connected") &&
           !json_is_false(json_object_get(unit_at(battery, string), "contactor"));
}

static int connected_strings(const struct battery *battery)
{
    int count = 0;

    for (int string = 0; string < battery->strings; string++)
        count += is_string_connected(battery, string);
    return count;
}

static struct spread across_strings(const struct battery *battery, const char *key, double factor)
{
    struct spread spread = no_spread;

    for (int string = 0; string < battery->strings; string++)
        spread_add(&spread, (struct extreme){.value = factor * string_figure(battery, string, key),
                                             .string = string + 1});
    return spread;
}

static long balancing_cells(const struct battery *battery, int first, int units)
{
    size_t count = 0;

    for (int unit = first; unit < first + units; unit++)
        count += list_size(unit_at(battery, unit), "balancing_cells");
    return (long)count;
}

/* The models */

static void put_common(struct register_map *map, const struct bridge_settings *settings,
                       const json_t *status)
{
    int start = begin_model(map, 1);

    point_text(map, "bmsd", 16);                                                     /* Mn */
    point_text(map, settings->name, 16);                                             /* Md */
    point_text(map, field_text(json_object_get(status, "ratings"), "chemistry"), 8); /* Opt */
    point_text(map, field_text(status, "version"), 8);                               /* Vr */
    point_text(map, settings->id, 16);                                               /* SN */
    point_raw(map, 1);                                                               /* DA */
    point_raw(map, NOT_IMPLEMENTED_SIGNED);                                          /* Pad */
    end_model(map, start);
}

static void put_condition(struct register_map *map, const struct battery *battery, int64_t now_ms)
{
    const json_t *status = battery->status;
    double soc_percent = figure(battery, "soc_percent");

    point_unsigned(map, soc_percent, PERCENT_SF);                    /* SoC */
    point_unsigned(map, 100 - soc_percent, PERCENT_SF);              /* DoD */
    point_unsigned(map, figure(battery, "soh_percent"), PERCENT_SF); /* SoH */
    point_wide(map, figure(battery, "cycles"));                      /* NCyc */
    point_raw(map, sunspec_charge_state(status));                    /* ChaSt */
    point_raw(map, LOCAL_CONTROL);                                   /* LocRemCtl */
    point_raw(map, (long)(now_ms / 1000 % UINT16_MAX));              /* Hb */
    point_absent(map, 1);                                            /* CtrlHb */
    point_raw(map, 0);                                               /* AlmRst */
    point_raw(map, LITHIUM_ION);                                     /* Typ */
    point_raw(map, sunspec_state(status));                           /* State */
    point_absent(map, 3);                                            /* StateVnd, WarrDt */
    point_wide(map, sunspec_events(status, 0));                      /* Evt1 */
    point_wide(map, 0);                                              /* Evt2 */
    point_wide(map, sunspec_rec_errors(status, 0));                  /* EvtVnd1 */
    point_wide(map, 0);                                              /* EvtVnd2 */
}

static void put_readings(struct register_map *map, const struct battery *battery)
{
    struct spread cells = spread_of(battery, "cells_v", 0, unit_count(battery));
    double sign = battery->sign;

    point_unsigned(map, figure(battery, "voltage_v"), battery->voltage_sf);          /* V */
    point_unsigned(map, figure(battery, "limits.charge_v"), battery->voltage_sf);    /* VMax */
    point_unsigned(map, figure(battery, "limits.discharge_v"), battery->voltage_sf); /* VMin */
    point_spread(map, cells, point_unsigned, CELL_V_SF, WITH_STRING | WITH_MODULE);  /* CellV... */
    point_signed(map, sign * figure(battery, "current_a"), CURRENT_SF);              /* A */
    point_unsigned(map, figure(battery, "limits.charge_a"), CURRENT_SF);             /* AChaMax */
    point_unsigned(map, figure(battery, "limits.discharge_a"), CURRENT_SF);   /* ADisChaMax */
    point_signed(map, sign * figure(battery, "power_w"), battery->power_sf);  /* W */
    point_absent(map, 1);                                                     /* ReqInvState */
    point_raw(map, NOT_IMPLEMENTED_SIGNED);                                   /* ReqW */
    point_raw(map, figure(battery, "connected") == 1 ? CONNECT : DISCONNECT); /* SetOp */
    point_absent(map, 1);                                                     /* SetInvState */
}

static void put_battery(struct register_map *map, const struct battery *battery, int64_t now_ms)
{
    double capacity_ah = figure(battery, "ratings.capacity_ah");
    double nominal_v = figure(battery, "ratings.nominal_v");
    double charge_w = figure(battery, "ratings.max_charge_a") * nominal_v;
    double discharge_w = figure(battery, "ratings.max_discharge_a") * nominal_v;
    int capacity_sf = sf_for(capacity_ah, UINT16_MAX - 1, -1);
    int energy_sf = sf_for(capacity_ah * nominal_v, UINT16_MAX - 1, 0);
    int power_sf = battery->power_sf;
    int start = begin_model(map, 802);

    point_unsigned(map, capacity_ah, capacity_sf);           /* AHRtg */
    point_unsigned(map, capacity_ah * nominal_v, energy_sf); /* WHRtg */
    point_unsigned(map, charge_w, power_sf);                 /* WChaRteMax */
    point_unsigned(map, discharge_w, power_sf);              /* WDisChaRteMax */
    point_absent(map, 1);                                    /* DisChaRte */
    point_unsigned(map, 100, PERCENT_SF);                    /* SoCMax */
    point_unsigned(map, 0, PERCENT_SF);                      /* SoCMin */
    point_absent(map, 2);                                    /* SocRsvMax, SoCRsvMin */
    put_condition(map, battery, now_ms);
    put_readings(map, battery);

    point_raw(map, capacity_sf);            /* AHRtg_SF */
    point_raw(map, energy_sf);              /* WHRtg_SF */
    point_raw(map, power_sf);               /* WChaDisChaMax_SF */
    point_raw(map, NOT_IMPLEMENTED_SIGNED); /* DisChaRte_SF */
    point_raw(map, PERCENT_SF);             /* SoC_SF */
    point_raw(map, PERCENT_SF);             /* DoD_SF */
    point_raw(map, PERCENT_SF);             /* SoH_SF */
    point_raw(map, battery->voltage_sf);    /* V_SF */
    point_raw(map, CELL_V_SF);              /* CellV_SF */
    point_raw(map, CURRENT_SF);             /* A_SF */
    point_raw(map, CURRENT_SF);             /* AMax_SF */
    point_raw(map, power_sf);               /* W_SF */
    end_model(map, start);
}

static void put_string(struct register_map *map, const struct battery *battery, int string)
{
    int units = battery->units_in_string;
    int own_unit = battery->strings > 1 ? string + 1 : 0;
    bool is_dropped = field_is_true(unit_at(battery, string), "dropped");
    unsigned state = (is_dropped ? 0 : STRING_ENABLED) |
                     (is_string_connected(battery, string) ? STRING_CONTACTOR_CLOSED : 0);
    struct spread cells = spread_of(battery, "cells_v", string * units, units);
    struct spread sensors = spread_of(battery, "temperatures_c", string * units, units);
    double current_a = battery->sign * string_figure(battery, string, "current_a");

    point_raw(map, units);                                                          /* StrNMod */
    point_wide(map, state);                                                         /* StrSt */
    point_absent(map, 1);                                                           /* StrConFail */
    point_unsigned(map, string_figure(battery, string, "soc_percent"), PERCENT_SF); /* StrSoC */
    point_unsigned(map, string_figure(battery, string, "soh_percent"), PERCENT_SF); /* StrSoH */
    point_signed(map, current_a, CURRENT_SF);                                       /* StrA */
    point_spread(map, cells, point_unsigned, CELL_V_SF, WITH_MODULE);      /* StrCellV... */
    point_spread(map, sensors, point_signed, TEMPERATURE_SF, WITH_MODULE); /* StrModTmp... */
    point_raw(map, is_dropped);                                            /* StrDisRsn */
    point_absent(map, 2);                                                  /* StrConSt */
    point_wide(map, sunspec_events(battery->status, own_unit));            /* StrEvt1 */
    point_wide(map, 0);                                                    /* StrEvt2 */
    point_wide(map, sunspec_rec_errors(battery->status, own_unit));        /* StrEvtVnd1 */
    point_wide(map, 0);                                                    /* StrEvtVnd2 */
    point_absent(map, 2);                   /* StrSetEna, StrSetCon */
    point_raw(map, NOT_IMPLEMENTED_SIGNED); /* Pad1 */
    point_raw(map, NOT_IMPLEMENTED_SIGNED); /* Pad2 */
}

static void put_bank(struct register_map *map, const struct battery *battery)
{
    struct spread sensors = spread_of(battery, "temperatures_c", 0, unit_count(battery));
    struct spread voltages = across_strings(battery, "voltage_v", 1);
    struct spread currents = across_strings(battery, "current_a", battery->sign);
    int start = begin_model(map, 803);

    point_raw(map, battery->strings);           /* NStr */
    point_raw(map, connected_strings(battery)); /* NStrCon */
    point_spread(map, sensors, point_signed, TEMPERATURE_SF,
                 WITH_STRING | WITH_MODULE);                                       /* ModTmp... */
    point_spread(map, voltages, point_unsigned, battery->voltage_sf, WITH_STRING); /* StrV... */
    point_spread(map, currents, point_signed, CURRENT_SF, WITH_STRING);            /* StrA... */
    point_raw(map, balancing_cells(battery, 0, unit_count(battery)));              /* NCellBal */

    point_raw(map, CELL_V_SF);           /* CellV_SF */
    point_raw(map, TEMPERATURE_SF);      /* ModTmp_SF */
    point_raw(map, CURRENT_SF);          /* A_SF */
    point_raw(map, PERCENT_SF);          /* SoH_SF */
    point_raw(map, PERCENT_SF);          /* SoC_SF */
    point_raw(map, battery->voltage_sf); /* V_SF */

    for (int string = 0; string < battery->strings; string++)
        put_string(map, battery, string);
    end_model(map, start);
}

static void put_module(struct register_map *map, const struct battery *battery, int index)
{
    const json_t *unit = unit_at(battery, index);
    const json_t *cells_v = json_object_get(unit, "cells_v");
    int string = index / battery->units_in_string;
    struct spread cells = spread_of(battery, "cells_v", index, 1);
    struct spread sensors = spread_of(battery, "temperatures_c", index, 1);
    int start = begin_model(map, 805);

    /* Which cell a sensor sits on is not known. */
    sensors.lowest.position = sensors.highest.position = NAN;

    point_raw(map, string + 1);                                                     /* StrIdx */
    point_raw(map, index % battery->units_in_string + 1);                           /* ModIdx */
    point_raw(map, (long)json_array_size(cells_v));                                 /* NCell */
    point_unsigned(map, string_figure(battery, string, "soc_percent"), PERCENT_SF); /* SoC */
    point_absent(map, 4);                                                    /* DoD, SoH, NCyc */
    point_unsigned(map, field_number(unit, "voltage_v"), UNIT_V_SF);         /* V */
    point_spread(map, cells, point_unsigned, CELL_V_SF, WITH_POSITION);      /* CellV... */
    point_spread(map, sensors, point_signed, TEMPERATURE_SF, WITH_POSITION); /* CellTmp... */
    point_raw(map, balancing_cells(battery, index, 1));                      /* NCellBal */
    point_text(map, "", 16);                                                 /* SN */

    point_raw(map, PERCENT_SF);             /* SoC_SF */
    point_raw(map, NOT_IMPLEMENTED_SIGNED); /* SoH_SF */
    point_raw(map, NOT_IMPLEMENTED_SIGNED); /* DoD_SF */
    point_raw(map, UNIT_V_SF);              /* V_SF */
    point_raw(map, CELL_V_SF);              /* CellV_SF */
    point_raw(map, TEMPERATURE_SF);         /* Tmp_SF */

    for (size_t cell = 0; cell < json_array_size(cells_v); cell++) {
        point_unsigned(map, number_in(cells_v, cell), CELL_V_SF); /* CellV */
        point_raw(map, NOT_IMPLEMENTED_SIGNED);                   /* CellTmp */
        point_wide(map, is_balancing(unit, cell + 1));            /* CellSt */
    }
    end_model(map, start);
}

static struct battery battery_of(const struct bridge_settings *settings, const json_t *status)
{
    /* Twice the most that any setting can allow. */
    const double highest_current_a = 2000;

    int units = (int)clamp((double)list_size(status, "units"), 1, MAX_UNITS);
    int strings = (int)clamp(number_at(status, "ratings.strings"), 1, units);
    struct battery battery = {
        .status = status,
        .sign = settings->sunspec.discharge_positive ? -1 : 1,
        .strings = strings,
        .units_in_string = units / strings,
    };
    int cells = spread_of(&battery, "cells_v", 0, battery.units_in_string).count;
    double highest_v = cells * HIGHEST_PLAUSIBLE_CELL_V;

    battery.voltage_sf = sf_for(highest_v, UINT16_MAX - 1, UNIT_V_SF);
    battery.power_sf = sf_for(highest_v * highest_current_a, INT16_MAX, 0);
    return battery;
}

void sunspec_fill(struct register_map *map, const struct bridge_settings *settings,
                  const json_t *status, int64_t now_ms)
{
    const struct battery battery = battery_of(settings, status);

    map->count = 0;
    point_text(map, "SunS", 2);
    put_common(map, settings, status);
    put_battery(map, &battery, now_ms);
    put_bank(map, &battery);
    for (int unit = 0; unit < unit_count(&battery); unit++)
        put_module(map, &battery, unit);
    begin_model(map, UINT16_MAX);
}
