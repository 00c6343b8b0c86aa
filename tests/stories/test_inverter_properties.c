/* What holds for every protocol, over seeded random values. Positions are from the documents. */
#include "../support/frames.h"
#include "../support/story.h"
#include "bmsd/proto/equipment/equipment.h"
#include "bmsd/proto/equipment/inverter.h"
#include "bmsd/sim/random.h"

enum {
    ROUNDS = 2000
};

/* The byte holds `stopped` under the mask when that direction is forbidden, and else does not. */
struct stop_flag {
    uint32_t id;
    int byte;
    uint8_t mask;
    uint8_t stopped;
};

struct subject {
    const char *settings; /* or groups, if they have a brace */
    struct stop_flag flags[DIRECTION_COUNT][2];

    /* For each alarm, the bits of that frame that a fault which opens flips; byte 0 is lowest. */
    uint32_t alarms_id;
    const uint64_t *alarms;
};

/* clang-format off */

#define PAIR(number) (UINT64_C(0x300000003) << (2 * (number)))
#define PAIRS(hidden)                                                                           \
    {PAIR(0) | (hidden), PAIR(1), PAIR(2), PAIR(3), PAIR(4), PAIR(5), PAIR(6), PAIR(7), PAIR(8), \
     PAIR(9) | (hidden), PAIR(10) | (hidden), PAIR(11), PAIR(12)}

static const uint64_t sma_alarms[ALARM_COUNT] = PAIRS(0);
static const uint64_t victron_alarms[ALARM_COUNT] = PAIRS(PAIR(11));

/* It has no bit for a general alarm, or for an imbalance. */
static const uint64_t pylontech_alarms[ALARM_COUNT] = {
    [ALARM_HIGH_VOLTAGE]       = 0x00020002, [ALARM_LOW_VOLTAGE]        = 0x00040004,
    [ALARM_HIGH_TEMPERATURE]   = 0x00080008, [ALARM_TOO_HOT_TO_CHARGE]  = 0x00080008,
    [ALARM_LOW_TEMPERATURE]    = 0x00100010, [ALARM_TOO_COLD_TO_CHARGE] = 0x00100010,
    [ALARM_DISCHARGE_CURRENT]  = 0x00800080, [ALARM_CHARGE_CURRENT]     = 0x01000100,
    [ALARM_SHORT_CIRCUIT]      = 0x08800880, [ALARM_CONTACTOR]          = 0x08000800,
    [ALARM_INTERNAL]           = 0x08000800,
};

static const uint64_t growatt_alarms[ALARM_COUNT] = {
    [ALARM_HIGH_VOLTAGE]       = 0x00100010, [ALARM_LOW_VOLTAGE]        = 0x00080008,
    [ALARM_HIGH_TEMPERATURE]   = 0x80008000, [ALARM_TOO_HOT_TO_CHARGE]  = 0x40004000,
    [ALARM_LOW_TEMPERATURE]    = 0x20002000, [ALARM_TOO_COLD_TO_CHARGE] = 0x10001000,
    [ALARM_DISCHARGE_CURRENT]  = 0x00800080, [ALARM_CHARGE_CURRENT]     = 0x00400040,
    [ALARM_SHORT_CIRCUIT]      = 0x00000020, [ALARM_CONTACTOR]          = 0x00000800,
    [ALARM_INTERNAL]           = 0x00000800, [ALARM_GENERAL]            = 0x00000800,
    [ALARM_IMBALANCE]          = 0x04000400,
};

#define BOTH_WORDS(bit) (UINT64_C(0x1000100000000) << (bit))

static const uint64_t pylontech_hv_alarms[ALARM_COUNT] = {
    [ALARM_LOW_VOLTAGE]        = BOTH_WORDS(0), [ALARM_HIGH_VOLTAGE]      = BOTH_WORDS(1),
    [ALARM_TOO_COLD_TO_CHARGE] = BOTH_WORDS(4), [ALARM_TOO_HOT_TO_CHARGE] = BOTH_WORDS(5),
    [ALARM_LOW_TEMPERATURE]    = BOTH_WORDS(6), [ALARM_HIGH_TEMPERATURE]  = BOTH_WORDS(7),
    [ALARM_CHARGE_CURRENT]     = BOTH_WORDS(8), [ALARM_DISCHARGE_CURRENT] = BOTH_WORDS(9),
    [ALARM_SHORT_CIRCUIT]      = BOTH_WORDS(9), [ALARM_CONTACTOR]         = 0x20000000,
    [ALARM_INTERNAL]           = 0x80000000,    [ALARM_GENERAL]           = 0x80000000,
    [ALARM_IMBALANCE]          = 0x80000000,
};

static const uint64_t one_code[ALARM_COUNT] = {2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2};

#define PYLONTECH(name)                                                           \
    {"inverter.protocol=" name, {{{0x35C, 0, 0x80, 0}}, {{0x35C, 0, 0x40, 0}}},   \
     0x359, pylontech_alarms}

#define CUSTOM_FRAMES                                                                  \
    "frames = ({ id = 0x181; period_ms = 200; order = \"big\"; fields = ("             \
    "  { quantity = \"charge_v\"; byte = 0; bits = 12; bit = 4; scale = 0.25; },"      \
    "  { quantity = \"charge_a\"; byte = 2; scale = 0.5; },"                           \
    "  { quantity = \"discharge_a\"; byte = 3; scale = -2; signed = true; },"          \
    "  { quantity = \"current_a\"; byte = 4; bits = 16; scale = 0.1; offset = -500; }," \
    "  { quantity = \"protection\"; byte = 6; bit = 1; },"                             \
    "  { quantity = \"charge_forbidden\"; byte = 7; when_true = 0x55; }); });"

#define CUSTOM_CHARGER(name)                                                           \
    {"inverter = { protocol = \"none\"; };"                                            \
     "charger = { protocol = \"" name "\"; interface = \"can0\"; " CUSTOM_FRAMES " };", \
     .flags = {{{0x181, 7, 0xFF, 0x55}}}}

static const struct subject subjects[] = {
    {"inverter.protocol=victron", .alarms_id = 0x35A, .alarms = victron_alarms},
    {"inverter.protocol=sma", .alarms_id = 0x35A, .alarms = sma_alarms},
    PYLONTECH("pylontech"),
    PYLONTECH("deye"),
    PYLONTECH("sofar"),
    PYLONTECH("solax"),
    PYLONTECH("studer"),
    PYLONTECH("tbb"),
    PYLONTECH("solis inverter.extra_frames=true"),
    {"inverter.protocol=growatt",
     {{{0x319, 0, 0x80, 0}, {0x311, 7, 0x40, 0}}, {{0x319, 0, 0x40, 0}, {0x311, 7, 0x20, 0}}},
     0x312, growatt_alarms},
    {"inverter.protocol=pylontech-hv units.count=8 units.cells=15",
     {{{0x4280, 0, 0xFF, 0xAA}}, {{0x4280, 1, 0xFF, 0xAA}}}, 0x4250, pylontech_hv_alarms},
    {"inverter.protocol=solis-hv units.count=8", {{{0x1876, 0, 0x01, 0x01}}}, 0x1877, one_code},
    {"inverter.protocol=rec", .alarms = NULL},
    {"inverter = { protocol = \"custom\"; interface = \"can0\"; " CUSTOM_FRAMES " };",
     .flags = {{{0x181, 7, 0xFF, 0x55}}}},
    {"inverter.protocol=none charger.protocol=elcon", .flags = {{{0x1806E5F4, 4, 0xFF, 1}}}},
    {"inverter.protocol=none charger.protocol=brusa-nlg5", .flags = {{{0x618, 0, 0x80, 0}}}},
    CUSTOM_CHARGER("zivan"),
    CUSTOM_CHARGER("piktronik"),
    CUSTOM_CHARGER("custom"),
};

/* clang-format on */

static uint32_t seed;

static void take_up(const struct subject *subject)
{
    bool is_file = strchr(subject->settings, '{') != NULL;

    frames_use(is_file ? "" : subject->settings);
    if (is_file)
        frames_settings = settings_with_groups(subject->settings);
    seed = 20260101;
}

static double between(double lowest, double highest)
{
    return random_between(&seed, lowest, highest);
}

/* From a thousandth to a million million, evenly over the powers of ten. */
static double any_size(void)
{
    return pow(10, between(-3, 12));
}

static double any_number(void)
{
    return between(0, 1) < 0.5 ? any_size() : -any_size();
}

TEST(every_protocol_is_a_subject)
{
    size_t count = CHARGER_ID_COUNT - 1;

    for (size_t index = 0; inverter_protocols[index] != NULL; index++)
        count++;
    assert_int_equal(LENGTH_OF(subjects), count);
}

/* No wrap */

static void report_anything(void)
{
    report_limits(any_size(), any_size(), any_size(), any_size());
    report.mains_a = any_size();
    report.soc_percent = any_size();
    report.soh_percent = any_size();
    report.voltage_v = any_number();
    report.current_a = any_number();
    report.mean_temperature_c = any_number();
    report.board_temperature_c = any_number();
    report.cells = (struct span){{any_number(), 12, 16}, {any_number(), 12, 16}};
    report.temperatures = (struct span){{any_number(), 12, 8}, {any_number(), 12, 8}};
    report.unit_voltages = (struct span){{any_number(), 12, 1}, {any_number(), 12, 1}};
    report.cell_numbers = (struct span_numbers){192, 300};
    report.nominal_v = any_size();
    report.installed_ah = any_size();
    report.online_ah = any_size();
    report.charged_wh = any_size();
    report.discharged_wh = any_size();
    report.cycles = any_size();
    for (int cell = 0; cell < MAX_CELLS_PER_UNIT; cell++)
        report.cells_v[cell] = any_number();
}

/* It reads as the value; or as the end of what its bits, or its listener, can hold on that side. */
static void assert_saturates(const struct can_field *field, const uint8_t *data)
{
    double value = datum_value(field->datum, field->argument, &report);
    double step = field_step(field);
    double steps = exp2(field->place.bits);
    double first = field->offset - (field->place.is_signed ? steps / 2 * step : 0);
    double last = first + (steps - 1) * step;
    double lowest = field->lowest != 0 ? field->lowest : fmin(first, last);
    double highest = field->highest != 0 ? field->highest : fmax(first, last);

    assert_near(field_read(field, data), clamp(value, lowest, highest), 1.001 * fabs(step));
}

static void assert_frame_saturates(const struct frame_layout *frame)
{
    struct can_message message = frame_encode(frame, &report);
    struct can_field field;

    for (size_t index = 0; frame_field(frame, &frames_settings, index, &field); index++) {
        if (field.datum > DATUM_COUNTER && field.place.bits > 0)
            assert_saturates(&field, message.data);
    }
}

TEST(no_value_wraps_or_spills_into_its_neighbours)
{
    for (size_t subject = 0; subject < LENGTH_OF(subjects); subject++) {
        take_up(&subjects[subject]);

        struct speaker speaker = frames_speaker();
        struct frame_layout frame;

        for (int round = 0; round < ROUNDS; round++) {
            report_anything();
            for (size_t row = 0; row < speaker_frame_count(&speaker); row++) {
                if (speaker_frame(&speaker, row, &frame) && frame.kind != FRAME_RECEIVED)
                    assert_frame_saturates(&frame);
            }
        }
    }
}

/* Stopping */

/* Hands every frame to the simulator's device, which has its own idea of the bytes. */
static struct heard_limits hear_all(struct world *world)
{
    struct speaker speaker = frames_speaker();
    struct frame_layout frame;

    for (size_t row = 0; row < speaker_frame_count(&speaker); row++) {
        if (speaker_frame(&speaker, row, &frame) && frame.kind != FRAME_RECEIVED) {
            struct can_message message = frame_encode(&frame, &report);

            sim_inverter_receive(&world->inverter, &frames_settings, &message, 0);
            sim_chargers_receive(&world->chargers, &frames_settings, &message, 0);
        }
    }
    return speaker.listener == LISTENER_CHARGER ? world->chargers.list[0].heard
                                                : world->inverter.heard;
}

static void assert_flags(const struct stop_flag flags[2], double heard_a)
{
    for (int index = 0; index < 2 && flags[index].id != 0; index++) {
        const struct stop_flag *flag = &flags[index];
        uint8_t byte = frame_with_id(flag->id).data[flag->byte];

        assert_int_equal((byte & flag->mask) == flag->stopped, heard_a == 0);
    }
}

/* A third are zero, and many are near the smallest step. */
static double any_limit_a(void)
{
    return between(0, 3) < 1 ? 0 : pow(10, between(-2, 2));
}

TEST(a_limit_is_never_raised_and_zero_goes_with_the_stop_flags)
{
    for (size_t index = 0; index < LENGTH_OF(subjects); index++) {
        const struct subject *subject = &subjects[index];

        take_up(subject);
        rig_init(&rig, &frames_settings, 1, 0);

        for (int round = 0; round < ROUNDS; round++) {
            double charge_a = any_limit_a();
            double discharge_a = any_limit_a();

            report_limits(56.8, charge_a, discharge_a, 47.2);
            equipment_share(&rig.controller.equipment.equipment, frames_speaker().listener, &report,
                            0);

            struct heard_limits heard = hear_all(&rig.world);

            assert_near(heard.charge_a, charge_a - 0.25, 0.2501);
            assert_flags(subject->flags[DIRECTION_CHARGE], heard.charge_a);
            if (frames_speaker().listener == LISTENER_INVERTER) {
                assert_near(heard.discharge_a, discharge_a - 1, 1.0001);
                assert_flags(subject->flags[DIRECTION_DISCHARGE], heard.discharge_a);
            }
        }
    }
}

/* Alarms */

static uint64_t bits_of(uint32_t id)
{
    struct can_message message = frame_with_id(id);
    uint64_t bits = 0;

    for (unsigned byte = 0; byte < CAN_DATA_SIZE; byte++)
        bits |= (uint64_t)message.data[byte] << (8 * byte);
    return bits;
}

static void assert_alarms(const struct subject *subject, uint64_t all_clear, unsigned alarms)
{
    uint64_t expected = 0;

    for (int alarm = 0; alarm < ALARM_COUNT; alarm++)
        expected |= (alarms & BIT(alarm)) != 0 ? subject->alarms[alarm] : 0;

    report.opening_alarms = alarms;
    report.limiting_alarms = alarms;
    report.all_alarms = alarms;
    assert_int_equal(bits_of(subject->alarms_id) ^ all_clear, expected);
}

TEST(each_alarm_is_raised_and_cleared_alone_and_in_any_company)
{
    for (size_t index = 0; index < LENGTH_OF(subjects); index++) {
        const struct subject *subject = &subjects[index];

        if (subject->alarms == NULL)
            continue;
        take_up(subject);

        uint64_t all_clear = bits_of(subject->alarms_id);

        for (int round = 0; round < ROUNDS; round++) {
            unsigned company = (unsigned)between(0, ANY_ALARM + 1);

            assert_alarms(subject, all_clear, round < ALARM_COUNT ? BIT(round) : company);
            assert_alarms(subject, all_clear, 0);
        }
    }
}

/* Through the whole controller */

static void watch_charge_voltage(double seconds, double empty_v, double full_v)
{
    bool has_charger = frames_speaker().listener == LISTENER_CHARGER;
    const struct sim_charger *charger = &rig.world.chargers.list[0];
    const struct sim_inverter *inverter = &rig.world.inverter;
    int64_t end_ms = rig.world.now_ms + seconds_to_ms(seconds);

    while (rig.world.now_ms < end_ms) {
        rig_run(&rig, rig.world.now_ms + MOTION_STEP_MS);

        if ((has_charger ? charger->heard_ms : inverter->heard_ms) != LONG_AGO_MS)
            assert_near(has_charger ? charger->heard.charge_v : inverter->heard.charge_v,
                        (empty_v + full_v) / 2, (full_v - empty_v) / 2);
    }
    assert_true(rig.world.now_ms - (has_charger ? charger->heard_ms : inverter->heard_ms) <= 1000);
}

TEST(the_charge_voltage_is_never_zero_whatever_befalls_the_battery)
{
    const char *const mishaps[][2] = {
        {"cell 1 7 reads 3.95", "cell 1 7 reads true"},
        {"cell 1 7 reads 2.6", "cell 1 7 reads true"},
        {"cell 1 7 reads 0", "cell 1 7 reads true"},
        {"cell 1 7 reads nan", "cell 1 7 reads true"},
        {"unit 1 silent", "unit 1 works"},
        {"temperature -10", "temperature 25"},
        {"temperature 60", "temperature 25"},
        {"inverter ignores\ndemand 60", "inverter obeys\ndemand 0"},
        {"soc 101", "soc 50"},
    };

    for (size_t index = 0; index < LENGTH_OF(subjects); index++) {
        take_up(&subjects[index]);
        seed += (uint32_t)index;
        rig_init(&rig, &frames_settings, seed, 0);

        /* An LFP cell is empty at 2.95 V and charged to 3.55 V. A step of rounding is allowed. */
        double empty_v = settings_series_cells(&frames_settings) * 2.95 - 0.25;
        double full_v = settings_series_cells(&frames_settings) * 3.55 + 0.001;

        watch_charge_voltage(20, empty_v, full_v);
        for (int round = 0; round < 24; round++) {
            size_t count = LENGTH_OF(mishaps);
            size_t mishap = (size_t)between(0, (double)count);

            story(mishaps[mishap][between(0, 1) < 0.6 ? 0 : 1]);
            watch_charge_voltage(between(1, 20), empty_v, full_v);
        }
    }
}

TEST(rec_raises_and_clears_its_error_number_with_the_place)
{
    const struct {
        const char *mishap;
        const char *mended;
        const char *bytes;
    } cases[] = {
        {"cell 1 7 reads 3.8", "cell 1 7 reads true", "\x01\x01\x07"},
        {"sensor 1 2 reads 60", "sensor 1 2 reads true", "\x04\x01\x02"},
        {"sensor 1 1 reads -5", "sensor 1 1 reads true", "\x07\x01\x01"},
        {"unit 1 silent", "unit 1 works", "\x09\x01\x00"},
    };

    frames_use("inverter.protocol=rec");
    story_start("inverter.protocol=rec");
    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        story("until connected");
        assert_true(battery_report_of(&rig.controller.core, &report));
        assert_memory_equal(frame_with_id(0x043).data + 5, "\0\0\0", 3);

        story(cases[index].mishap);
        story("wait 10");
        assert_true(battery_report_of(&rig.controller.core, &report));
        assert_memory_equal(frame_with_id(0x043).data + 5, cases[index].bytes, 3);
        story(cases[index].mended);
        story("wait 10");
    }
}
