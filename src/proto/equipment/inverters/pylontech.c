/* Pylontech's low-voltage protocol, version 1.2, and the inverters that REC's manual gives it to.
 */
#include "bmsd/proto/equipment/inverter.h"
#include "bmsd/proto/equipment/low_voltage.h"

#define HOT (BIT(ALARM_HIGH_TEMPERATURE) | BIT(ALARM_TOO_HOT_TO_CHARGE))
#define COLD (BIT(ALARM_LOW_TEMPERATURE) | BIT(ALARM_TOO_COLD_TO_CHARGE))
#define OVERLOAD (BIT(ALARM_DISCHARGE_CURRENT) | BIT(ALARM_SHORT_CIRCUIT))
#define SYSTEM (BIT(ALARM_INTERNAL) | BIT(ALARM_CONTACTOR) | BIT(ALARM_SHORT_CIRCUIT))

static void vary_least_limit(const struct inverter_settings *settings, struct can_field *field)
{
    field->lowest = settings->least_limit_a;
}

/* LG has this bit; Pylontech's document does not. */
static void vary_imbalance(const struct inverter_settings *settings, struct can_field *field)
{
    vary_alarm_order(settings, field);
    if (!settings->imbalance_flag)
        field->place.bits = 0;
}

static void vary_force_charge(const struct inverter_settings *settings, struct can_field *field)
{
    field->place.bit = (uint8_t)settings->force_charge_bit;
}

static void spell_pylon(const struct battery_report *report, char text[NAME_SIZE])
{
    spell_name(report, "PYLON", text);
}

static bool pad(const struct settings *settings, struct frame_layout *frame)
{
    if (settings->inverter.pad_frames)
        frame->length = CAN_DATA_SIZE;
    return true;
}

/* clang-format off */

static const struct can_field limits[] = {
    {DATUM_CHARGE_V,    LE_U16(0), .step = 0.1},
    {DATUM_CHARGE_A,    LE_S16(2), .step = 0.1, .vary = vary_least_limit},
    {DATUM_DISCHARGE_A, LE_S16(4), .step = 0.1, .vary = vary_least_limit},
    {DATUM_DISCHARGE_V, LE_U16(6), .step = 0.1},
    {0},
};

static const struct can_field soc[] = {
    {DATUM_SOC, LE_U16(0)},
    {DATUM_SOH, LE_U16(2)},
    {0},
};

static const struct can_field measurements[] = {
    {DATUM_VOLTAGE,          LE_S16(0), .vary = vary_voltage_step},
    {DATUM_CURRENT,          LE_S16(2), .step = 0.1},
    {DATUM_MEAN_TEMPERATURE, LE_S16(4), .step = 0.1},
    {0},
};

#define ALARM(datum, field_name, alarms, byte, bit) \
    {ANY_OF(datum, field_name, alarms), FLAG(byte, bit), .vary = vary_alarm_order}

#define ALARM_WORD(datum, prefix, byte)                                              \
    ALARM(datum, prefix "high_voltage", BIT(ALARM_HIGH_VOLTAGE), byte, 1),           \
    ALARM(datum, prefix "low_voltage", BIT(ALARM_LOW_VOLTAGE), byte, 2),             \
    ALARM(datum, prefix "high_temperature", HOT, byte, 3),                           \
    ALARM(datum, prefix "low_temperature", COLD, byte, 4),                           \
    ALARM(datum, prefix "discharge_current", OVERLOAD, byte, 7),                     \
    ALARM(datum, prefix "charge_current", BIT(ALARM_CHARGE_CURRENT), (byte) + 1, 0), \
    ALARM(datum, prefix "system", SYSTEM, (byte) + 1, 3),                            \
    {ANY_OF(datum, prefix "imbalance", BIT(ALARM_IMBALANCE)), FLAG((byte) + 1, 4),   \
     .vary = vary_imbalance}

/* A protection says that the battery has tripped, so a fault that stays connected only warns. */
static const struct can_field alarms[] = {
    ALARM_WORD(DATUM_PROTECTION, "protection_", 0),
    ALARM_WORD(DATUM_WARNING, "warning_", 2),
    {DATUM_MODULES,            U8(4)},
    {CONSTANT("letter_p", 'P'), U8(5)},
    {CONSTANT("letter_n", 'N'), U8(6)},
    {0},
};

static const struct can_field requests[] = {
    {DATUM_CHARGE_ALLOWED,     FLAG(0, 7)},
    {DATUM_DISCHARGE_ALLOWED,  FLAG(0, 6)},
    {DATUM_CHARGE_WANTED,      FLAG(0, 4), .vary = vary_force_charge},
    {DATUM_FULL_CHARGE_WANTED, FLAG(0, 3)},
    {0},
};

static const struct can_field name[] = {
    {TEXT("name", spell_pylon), LETTERS(0, 8), .padding = ' '},
    {0},
};

static const struct frame_layout frames[] = {
    {0x351, 8, "limits",       .fields = limits, .kind = FRAME_LIMITS},
    {0x355, 4, "soc",          .fields = soc},
    {0x356, 6, "measurements", .fields = measurements},
    {0x359, 7, "alarms",       .fields = alarms, .kind = FRAME_PROMPT},
    {0x35C, 2, "requests",     .fields = requests, .kind = FRAME_PROMPT},
    {0x35E, 8, "name",         .fields = name},
    KEEP_ALIVE_FRAME,
};

/* REC's manual gives Solis only the first four. */
static const struct frame_layout solis_frames[] = {
    {0x351, 8, "limits",       .fields = limits, .kind = FRAME_LIMITS},
    {0x355, 4, "soc",          .fields = soc},
    {0x356, 6, "measurements", .fields = measurements},
    {0x359, 7, "alarms",       .fields = alarms, .kind = FRAME_PROMPT},
    {0x35C, 2, "requests",     .fields = requests, .kind = FRAME_PROMPT, .is_extra = true},
    {0x35E, 8, "name",         .fields = name, .is_extra = true},
    KEEP_ALIVE_FRAME,
};

#define VARIANTS " voltage_step_v least_limit_a swap_alarms imbalance_flag force_charge_bit "

#define DIALECT(dialect, number, slot)                                                 \
    {.name = (dialect), .rec_number = (number), .slot_ms = (slot), FRAMES(frames),     \
     .adapt = pad, .variants = VARIANTS}

const struct can_protocol pylontech_protocol = DIALECT("pylontech", 7, 100);
const struct can_protocol deye_protocol      = DIALECT("deye", 7, 100);
const struct can_protocol sofar_protocol     = DIALECT("sofar", 7, 100);
const struct can_protocol solax_protocol     = DIALECT("solax", 3, 200);
const struct can_protocol studer_protocol    = DIALECT("studer", 4, 200);
const struct can_protocol tbb_protocol       = DIALECT("tbb", 8, 100);

/* clang-format on */

const struct can_protocol solis_protocol = {
    .name = "solis",
    .rec_number = 6,
    .slot_ms = 150,
    FRAMES(solis_frames),
    .adapt = pad,
    .variants = VARIANTS "extra_frames ",
};
