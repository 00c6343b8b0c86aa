#include "bmsd/proto/equipment/low_voltage.h"

static void spell_rec_name(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_name(report, "REC-BMS", text);
}

static void vary_capacity(const struct inverter_settings *settings, struct can_field *field)
{
    if (settings->remaining_capacity)
        field->datum = DATUM_REMAINING_AH;
}

/* clang-format off */

const struct can_field fine_soc_fields[] = {
    {DATUM_SOC, LE_U16(0)},
    {DATUM_SOH, LE_U16(2)},
    {DATUM_SOC, LE_U16(4), .step = 0.01, .name = "fine_soc_percent"},
    {0},
};

const struct can_field measurement_fields[] = {
    {DATUM_VOLTAGE,             LE_S16(0), .step = 0.01},
    {DATUM_CURRENT,             LE_S16(2), .step = 0.1},
    {DATUM_HIGHEST_TEMPERATURE, LE_S16(4), .step = 0.1},
    {0},
};

const struct can_field rec_name_fields[] = {
    {TEXT("name", spell_rec_name), LETTERS(0, 8)},
    {0},
};

const struct can_field identity_fields[] = {
    {DATUM_VERSION_MAJOR, U8(2)},
    {DATUM_VERSION_MINOR, U8(3)},
    {DATUM_CAPACITY_AH,   LE_U16(4), .vary = vary_capacity},
    {0},
};

/* clang-format on */
