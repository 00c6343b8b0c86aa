/*
 * The register maps against captured frames, and against bytes typed from the makers' documents.
 * Each capture is credited to the project that published it.
 */
#include "../../support/support.h"
#include "bmsd/proto/units/modules/module.h"
#include "bmsd/sim/devices/modules.h"

#define CHARGE BIT(DIRECTION_CHARGE)
#define DISCHARGE BIT(DIRECTION_DISCHARGE)

#define assert_value(value, expected) assert_near(module.values.numbers[value], expected, 1e-6)

static struct settings settings;
static struct module module;

static void start(const char *changes)
{
    settings = make_settings(changes);
    module_init(&module, unit_make_of(&settings, 1), unit_driver_of(unit_make_of(&settings, 1)), 1);
}

static struct modbus_request request_from(const char *hex)
{
    uint8_t bytes[MODBUS_FRAME_SIZE];
    uint8_t encoded[MODBUS_FRAME_SIZE];
    size_t length = from_hex(hex, bytes);
    struct modbus_request request = {bytes[0], (enum modbus_function)bytes[1],
                                     bytes[2] << 8 | bytes[3], bytes[4] << 8 | bytes[5]};

    modbus_request_encode(&request, encoded);
    assert_int_equal(modbus_seal(encoded, MODBUS_REQUEST_SIZE), length);
    assert_memory_equal(encoded, bytes, length);
    return request;
}

static struct modbus_answer replay(const char *request_hex, const char *reply_hex)
{
    struct modbus_request request = request_from(request_hex);
    struct modbus_answer answer;
    uint8_t reply[MODBUS_FRAME_SIZE];
    size_t length = from_hex(reply_hex, reply);

    assert_true(modbus_is_sealed(reply, length));
    assert_true(modbus_accept(&request, reply, length, &answer));
    if (answer.outcome == OUTCOME_ANSWERED)
        module_take_registers(&module, &request, answer.data);
    return answer;
}

/* Data with no frame around it. */
static void take(enum modbus_function function, int first, const char *hex)
{
    uint8_t data[MODBUS_FRAME_SIZE];
    int size = (int)from_hex(hex, data);
    struct modbus_request request = {1, function, first,
                                     function == READ_COILS ? 8 * size : size / 2};

    module_take_registers(&module, &request, data);
}

static struct reading reading_of(enum quantity quantity)
{
    struct reading reading;

    assert_true(module_reading(&module, &settings, quantity, &reading));
    return reading;
}

static void check_reading(enum quantity quantity, double step, const int *expected, size_t count)
{
    struct reading reading = reading_of(quantity);

    assert_int_equal(reading.count, count);
    for (size_t index = 0; index < count; index++)
        assert_near(reading.values[index], expected[index] * step, 1e-6);
}

#define LIST(...) (const int[]){__VA_ARGS__}, LENGTH_OF(((const int[]){__VA_ARGS__}))
#define assert_cells_mv(...) check_reading(QUANTITY_CELLS, 0.001, LIST(__VA_ARGS__))
#define assert_tenths_c(...) check_reading(QUANTITY_TEMPERATURES, 0.1, LIST(__VA_ARGS__))

static void assert_alarms(unsigned warnings, unsigned protections, unsigned open)
{
    check_reading(QUANTITY_OWN_ALARMS, 1, LIST((int)warnings, (int)protections, (int)open));
}

static void assert_refused(struct modbus_answer answer)
{
    assert_int_equal(answer.outcome, OUTCOME_REFUSED);
    assert_int_equal(answer.data[0], 2);
}

/* Seplos */

/* flip555/bms_connector */
TEST(a_lone_seplos_at_address_0)
{
    start("units.protocol=seplos-v3");
    replay("00 04 10 00 00 12 75 16",
           "00 04 24 14 9A FE DD 38 9A 3A 98 00 5D 03 C6 03 E7 00 07 0C E0 0B 93 0C E5 0C DB 0B 94 "
           "0B 93 00 00 00 96 00 96 03 E8 C0 5F");
    assert_value(VALUE_PACK_V, 52.74);
    assert_near(reading_of(QUANTITY_CURRENT).values[0], -2.91, 1e-6);
    assert_value(VALUE_REMAINING_AH, 144.90);
    assert_value(VALUE_CAPACITY_AH, 150);
    assert_value(VALUE_LIFETIME_AH, 930);
    assert_value(VALUE_SOC_PERCENT, 96.6);
    assert_value(VALUE_SOH_PERCENT, 99.9);
    assert_value(VALUE_CYCLES, 7);
    assert_value(VALUE_MEAN_CELL_V, 3.296);
    assert_value(VALUE_HIGHEST_CELL_V, 3.301);
    assert_value(VALUE_LOWEST_CELL_V, 3.291);
    assert_value(VALUE_MEAN_C, 23.2);
    assert_value(VALUE_HIGHEST_C, 23.3);
    assert_value(VALUE_LOWEST_C, 23.2);
    assert_value(VALUE_CHARGE_A, 150);
    assert_value(VALUE_DISCHARGE_A, 150);

    replay("00 04 11 00 00 12 74 EA",
           "00 04 24 0C DE 0C E5 0C E0 0C DE 0C E4 0C DD 0C DB 0C E1 0C E2 0C E2 0C E4 0C DF 0C E2 "
           "0C DF 0C DE 0C E2 0B 94 0B 93 4F 08");
    assert_cells_mv(3294, 3301, 3296, 3294, 3300, 3293, 3291, 3297, 3298, 3298, 3300, 3295, 3298,
                    3295, 3294, 3298);
    assert_tenths_c(233, 232);
}

/* syssi/esphome-seplos-bms, as are the next two */
TEST(a_seplos_with_a_large_capacity_and_reserved_sensors)
{
    start("units.protocol=seplos-v3");
    replay("01 04 10 00 00 11 34 C6",
           "01 04 22 14 CD FF 77 6B 40 80 E8 01 22 03 40 03 E7 00 0A 0C FF 0B 7F 0D 00 0C FF 0B 81 "
           "0B 7E 00 00 00 B4 00 B4 D3 2E");
    assert_value(VALUE_PACK_V, 53.25);
    assert_value(VALUE_CURRENT_A, -1.37);
    assert_value(VALUE_REMAINING_AH, 274.56);
    assert_value(VALUE_CAPACITY_AH, 330);
    assert_value(VALUE_SOC_PERCENT, 83.2);
    assert_value(VALUE_SOH_PERCENT, 99.9);
    assert_value(VALUE_CYCLES, 10);
    assert_value(VALUE_CHARGE_A, 180);
    assert_value(VALUE_DISCHARGE_A, 180);

    replay("01 04 11 00 00 1A 74 FD",
           "01 04 34 0C FF 0C FF 0D 00 0D 00 0D 00 0C FF 0D 00 0C FF 0D 00 0D 00 0D 00 0D 00 0D 00 "
           "0C FF 0C FF 0D 00 0B 82 0B 7F 0B 81 0B 7E 0A AB 0A AB 0A AB 0A AB 0B 8C 0B 7F 01 13");
    assert_cells_mv(3327, 3327, 3328, 3328, 3328, 3327, 3328, 3327, 3328, 3328, 3328, 3328, 3328,
                    3327, 3327, 3328);
    assert_tenths_c(215, 212, 214, 211);
    assert_value(VALUE_AMBIENT_C, 22.5);
    assert_value(VALUE_SWITCH_C, 21.2);
}

TEST(a_seplos_bank_has_its_low_words_first)
{
    start("units.protocol=seplos-v3");
    replay("00 04 20 00 00 1A 7B D0",
           "00 04 34 14 CD 00 00 FF F3 FF FF 6B 40 00 00 80 E8 00 00 01 22 00 00 80 E8 00 00 00 01 "
           "00 00 00 00 00 00 07 08 00 00 07 08 00 00 02 40 01 D0 00 01 00 0A 03 40 03 E7 F2 CC");
    assert_value(VALUE_PACK_V, 53.25);
    assert_value(VALUE_CURRENT_A, -1.3);
    assert_value(VALUE_CHARGE_A, 180);
    assert_value(VALUE_DISCHARGE_A, 180);
    assert_value(VALUE_CHARGE_PACK_V, 57.6);
    assert_value(VALUE_DISCHARGE_PACK_V, 46.4);
    assert_value(VALUE_PACKS_LINKED, 1);
    assert_value(VALUE_SOC_PERCENT, 83.2);

    assert_refused(replay("00 04 21 00 00 1A 7A 2C", "00 84 02 93 01"));
}

/* A bank's flags are bytes 8 to 17 of a pack's. bmsd takes "discharging" from the current. */
TEST(healthy_seplos_flags_raise_nothing_though_a_reserved_bit_is_set)
{
    start("units.protocol=seplos-v3");

    struct modbus_answer bank =
        replay("00 01 22 00 00 50 37 9F", "00 01 0A 01 00 00 00 00 00 00 43 00 00 7F E1");

    module_take_registers(&module, &(struct modbus_request){0, READ_COILS, 0x1240, 80}, bank.data);
    assert_alarms(0, 0, 0);

    /* The document's example. */
    start("units.protocol=seplos-v3");
    replay("00 01 12 00 00 90 38 CF",
           "00 01 12 00 00 00 00 00 00 00 00 10 00 00 00 00 00 00 03 00 00 6A 24");
    assert_alarms(0, 0, 0);
}

TEST(seplos_flags_and_limits_by_the_document)
{
    start("units.protocol=seplos-v3");
    take(READ_COILS, 0x1200, "0000 0000 00 00 FFFF 02 06 08 40 00 00 00 01 0F 00");
    assert_alarms(BIT(CAUSE_LOW_VOLTAGE), BIT(CAUSE_HIGH_VOLTAGE) | BIT(CAUSE_COLD_TO_CHARGE),
                  CHARGE);
    take(READ_COILS, 0x1200, "0000 0000 00 00 0000 01 00 00 10 40 00 00 02 00 80");
    assert_alarms(BIT(CAUSE_HOT_SWITCH), BIT(CAUSE_SHORT_CIRCUIT) | BIT(CAUSE_FIRE), DISCHARGE);

    /* The discharge limit comes first. */
    take(READ_INPUT, 0x100F, "0096 000A");
    take(READ_INPUT, 0x1365, "1680");
    check_reading(QUANTITY_OWN_LIMITS, 0.1, LIST(100, 1500, 36));
}

static double seplos_current_a(const char *limits)
{
    take(READ_INPUT, 0x1001, "FEDD");
    take(READ_INPUT, 0x100F, limits);
    return reading_of(QUANTITY_CURRENT).values[0];
}

TEST(a_large_seplos_board_counts_in_tenths_of_an_ampere)
{
    start("units.protocol=seplos-v3 units.board_a=300");
    assert_near(seplos_current_a("0096 0096"), -29.1, 1e-6);
    start("units.protocol=seplos-v3 units.board_a=200");
    assert_near(seplos_current_a("010E 010E"), -2.91, 1e-6);

    /* With no setting, 270 A gives it away for good. */
    start("units.protocol=seplos-v3");
    assert_near(seplos_current_a("00C8 00C8"), -2.91, 1e-6);
    assert_near(seplos_current_a("010E 0000"), -29.1, 1e-6);
    assert_near(seplos_current_a("000A 000A"), -29.1, 1e-6);
}

/* JK */

/* dnc392/rs485-bms-probe */
TEST(a_jk_with_eight_cells)
{
    start("units.protocol=jk-pb");
    replay("01 03 12 00 00 01 81 72", "01 03 02 0C D8 BD 1E");
    assert_cells_mv(3288);
    replay("01 03 12 00 00 10 41 7E",
           "01 03 20 0C D7 0C D7 0C D7 0C D7 0C D7 0C D7 0C D8 0C D7 00 00 00 00 00 00 00 00 00 00 "
           "00 00 00 00 00 00 26 C8");
    assert_cells_mv(3287, 3287, 3287, 3287, 3287, 3287, 3288, 3287);
}

/*
 * No Modbus capture of the rest is known. JK's own tool gets the same block in little-endian
 * (NEEY-electronic/JK), which this turns round by the widths in the document.
 */
static void take_jk_snapshot(void)
{
    static const char snapshot[] =
        "EE0CF30CF30CEE0CEB0CF60CF40CF70CF00CFA0CF10CEF0CFA0CF50CF10CF60C" /* 0x00 */
        "0000000000000000000000000000000000000000000000000000000000000000"
        "FFFF0000F30C0F00090433003500400043004E00580067007400790071006800" /* 0x40 */
        "65005B0045004100350000000000000000000000000000000000000000000000"
        "00000000000000000000D700000000002BCF0000A82F07003E210000D500D900" /* 0x80 */
        "000008000000004463EA0200C045040001000000EE770400640000001BD60300"
        "01010000000000000000000000000000FF00010000009D0317000000881F4040" /* 0xC0 */
        "00000000B71400000001000100060000C12F0D0000000000D700D400DA00";
    static const uint8_t wide[] = {0x40, 0x8C, 0x90, 0x94, 0x98, 0xA0,
                                   0xA8, 0xAC, 0xB0, 0xB4, 0xBC};
    static const uint8_t pairs[] = {0x48, 0xA6, 0xB8, 0xC0, 0xD0};
    uint8_t little[MODBUS_FRAME_SIZE];
    uint8_t big[MODBUS_FRAME_SIZE];
    int length = (int)from_hex(snapshot, little);

    for (int offset = 0; offset < length; offset++) {
        bool is_wide = memchr(wide, offset & ~3, sizeof wide) != NULL;
        bool is_pair = memchr(pairs, offset & ~1, sizeof pairs) != NULL;

        big[offset] = little[is_pair ? offset : offset ^ (is_wide ? 3 : 1)];
    }

    for (size_t index = 0; index < module.driver->query_count; index++) {
        struct modbus_request request = modbus_request_for(&module.driver->queries[index], 1);

        if (request.first >= 0x1200)
            module_take_registers(&module, &request, big + request.first - 0x1200);
    }
}

TEST(a_jk_counts_bytes_and_its_password_reminder_is_no_alarm)
{
    start("units.protocol=jk-pb");
    take_jk_snapshot();
    assert_cells_mv(3310, 3315, 3315, 3310, 3307, 3318, 3316, 3319, 3312, 3322, 3313, 3311, 3322,
                    3317, 3313, 3318);
    assert_value(VALUE_SWITCH_C, 21.5);
    assert_value(VALUE_PACK_V, 53.035);
    assert_value(VALUE_CURRENT_A, 8.510);
    assert_tenths_c(213, 217, 212, 218);
    assert_value(VALUE_SOC_PERCENT, 68);
    assert_value(VALUE_REMAINING_AH, 191.075);
    assert_value(VALUE_CAPACITY_AH, 280);
    assert_value(VALUE_CYCLES, 1);
    assert_value(VALUE_SOH_PERCENT, 100);
    assert_alarms(0, 0, 0);
}

TEST(jk_alarms_sensors_and_settings_by_the_document)
{
    start("units.protocol=jk-pb");
    take_jk_snapshot();

    take(READ_HOLDING, 0x1298, "FFFE 7960");
    assert_value(VALUE_CURRENT_A, -100);
    take(READ_HOLDING, 0x12A0,
         "000A 0800 0000 0000 00000000 00000000 00000000 00000000 00000000 00000000 0100");
    assert_alarms(0, BIT(CAUSE_LOW_VOLTAGE) | BIT(CAUSE_FAILURE), DISCHARGE);

    take(READ_HOLDING, 0x12D0, "2300");
    assert_tenths_c(213, 218);

    take(READ_HOLDING, 0x1020, "00000D7A 00000D2F 00000000 000186A0 00000000 00000000 000249F0");
    check_reading(QUANTITY_OWN_LIMITS, 0.01, LIST(10000, 15000, 345));

    /* The 24th cell is counted, though bmsd has no room for it. */
    take(READ_HOLDING, 0x122E, "0CE4");
    assert_int_equal(reading_of(QUANTITY_CELLS).count, 24);
}

/* PACE */

/* dnc392/rs485-bms-probe, from a JK that speaks this protocol */
TEST(pace_with_absent_cells_and_sensors)
{
    start("units.protocol=pace");
    replay("01 03 00 00 00 03 05 CB", "01 03 06 00 00 0A 45 00 42 B3 49");
    assert_value(VALUE_CURRENT_A, 0);
    assert_value(VALUE_PACK_V, 26.29);
    assert_value(VALUE_SOC_PERCENT, 66);

    replay("01 03 00 15 00 10 55 C2",
           "01 03 20 0C D7 0C D5 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 D2 00 D1 F8 30 "
           "F8 30 00 F1 00 D1 64 1A");
    assert_int_equal(reading_of(QUANTITY_CELLS).count, 8);
    assert_value(VALUE_CELL_V + 6, 3.287);
    assert_value(VALUE_CELL_V + 7, 3.285);
    assert_value(VALUE_SENSOR_C + 2, -200);
    assert_tenths_c(210, 209);
    assert_value(VALUE_SWITCH_C, 24.1);
    assert_value(VALUE_AMBIENT_C, 20.9);

    assert_refused(replay("01 03 00 00 00 31 84 1E", "01 83 02 C0 F1"));
}

TEST(pace_flags_and_trips_by_the_document)
{
    struct reading reading;

    start("units.protocol=pace");
    take(READ_HOLDING, 9, "0000 0000 9F00");
    assert_alarms(0, 0, 0);

    /* Bit 12 is not the same in the two words. */
    take(READ_HOLDING, 9, "1000 1000 0800");
    assert_alarms(BIT(CAUSE_AMBIENT), BIT(CAUSE_HOT_SWITCH), CHARGE);
    take(READ_HOLDING, 9, "8000 0002 0404");
    assert_alarms(BIT(CAUSE_LOW_SOC), BIT(CAUSE_LOW_VOLTAGE) | BIT(CAUSE_FAILURE), DISCHARGE);

    take(READ_HOLDING, 35, "F830");
    assert_false(module_reading(&module, &settings, QUANTITY_UNIT_TEMPERATURE, &reading));

    take(READ_HOLDING, 61, "E420 0000 0000 0000 0E74");
    take(READ_HOLDING, 77, "0064 0000 0000 006E");
    check_reading(QUANTITY_OWN_LIMITS, 0.1, LIST(900, 990, 36));

    /* A setting of zero is no order to stop. */
    take(READ_HOLDING, 77, "0000 0000 0000 0000");
    assert_true(isnan(reading_of(QUANTITY_OWN_LIMITS).values[OWN_DISCHARGE_A]));
}

/* EG4 */

/* gonzalop/wombatt */
TEST(an_eg4_with_four_of_six_sensors)
{
    start("units.protocol=eg4-ll");
    replay("02 03 00 00 00 27 05 E3",
           "02 03 4E 14 F6 00 78 0D 1A 0D 19 0D 1B 0D 1B 0D 1A 0D 1B 0D 1A 0D 1B 0D 1A 0D 1B 0D 1A "
           "0D 1A 0D 1A 0D 1B 0D 1A 0D 1A 00 19 00 1B 00 18 00 61 00 64 00 64 00 61 00 01 00 00 00 "
           "00 00 00 00 00 00 0B 15 75 2A 00 18 18 18 18 00 00 00 10 03 E8 00 00 4E 71");
    assert_value(VALUE_PACK_V, 53.66);
    assert_value(VALUE_CURRENT_A, 1.20);
    assert_cells_mv(3354, 3353, 3355, 3355, 3354, 3355, 3354, 3355, 3354, 3355, 3354, 3354, 3354,
                    3355, 3354, 3354);
    assert_value(VALUE_SWITCH_C, 25);
    assert_value(VALUE_MEAN_C, 27);
    assert_value(VALUE_HIGHEST_C, 24);
    assert_value(VALUE_CHARGE_A, 100);
    assert_value(VALUE_SOH_PERCENT, 100);
    assert_value(VALUE_SOC_PERCENT, 97);
    assert_value(VALUE_CYCLES, 11);
    assert_value(VALUE_CAPACITY_AH, 100);
    assert_tenths_c(240, 240, 240, 240);
    assert_alarms(0, 0, 0);
}

TEST(eg4_flags_and_frost_by_the_document)
{
    start("units.protocol=eg4-ll units.sensors=5");
    take(READ_HOLDING, 33, "00FB 0102 0000");
    assert_tenths_c(0, -50, 10, 20, 0);

    take(READ_HOLDING, 26, "2000 0000 0000");
    assert_alarms(0, 0, 0);
    take(READ_HOLDING, 26, "0002 2000 0000");
    assert_alarms(BIT(CAUSE_HIGH_VOLTAGE), BIT(CAUSE_SHORT_CIRCUIT), DISCHARGE);

    /* Nothing says that a failure has opened a switch. */
    take(READ_HOLDING, 26, "0000 0000 0002");
    assert_alarms(0, BIT(CAUSE_FAILURE), 0);
}
