#include "frames.h"

#include "bmsd/io/config/config.h"

struct settings frames_settings;
struct battery_report report;

void frames_use(const char *changes)
{
    frames_settings = make_settings(changes);
    report = (struct battery_report){
        .settings = &frames_settings, .soh_percent = 100, .connection = CONNECTION_CLOSED};
}

struct speaker frames_speaker(void)
{
    bool has_charger = frames_settings.charger.protocol != CHARGER_NONE;

    return speaker_of(&frames_settings, has_charger ? LISTENER_CHARGER : LISTENER_INVERTER);
}

void report_limits(double charge_v, double charge_a, double discharge_a, double discharge_v)
{
    report.charge_v = charge_v;
    report.charge_a = charge_a;
    report.discharge_a = discharge_a;
    report.discharge_v = discharge_v;
}

void report_alarm(enum alarm alarm)
{
    report.opening_alarms = BIT(alarm);
    report.limiting_alarms = BIT(alarm);
    report.all_alarms = BIT(alarm);
}

struct can_message frame_with_id(uint32_t id)
{
    struct speaker speaker = frames_speaker();
    struct frame_layout frame;

    for (size_t index = 0; index < speaker_frame_count(&speaker); index++) {
        if (speaker_frame(&speaker, index, &frame) && frame.id == id &&
            frame.kind != FRAME_RECEIVED)
            return frame_encode(&frame, &report);
    }
    fail_msg("%s has no frame %03X", speaker.protocol->name, id);
    return (struct can_message){0};
}

void assert_frame(const char *expected)
{
    struct can_message wanted = can_from_text(expected);
    struct can_message made = frame_with_id(wanted.id);
    char text[NAME_SIZE];

    text_format(text, sizeof text, "%s", can_to_text(&wanted));
    assert_string_equal(can_to_text(&made), text);
}

void assert_frame_but(const char *captured, const char *bytes)
{
    struct can_message wanted = can_from_text(captured);
    struct can_message made = frame_with_id(wanted.id);
    char differing[NAME_SIZE] = "";

    for (int byte = 0; byte < CAN_DATA_SIZE; byte++) {
        if (made.data[byte] != wanted.data[byte] || (byte < made.length) != (byte < wanted.length))
            text_append(differing, sizeof differing, "%s%d", differing[0] != '\0' ? " " : "", byte);
    }
    assert_int_equal(made.extended, wanted.extended);
    assert_string_equal(differing, bytes);
}

void assert_ids(int slot_ms, const char *expected)
{
    struct speaker speaker = frames_speaker();
    struct frame_layout frame;
    char ids[MESSAGE_SIZE] = "";

    for (size_t index = 0; index < speaker_frame_count(&speaker); index++) {
        if (speaker_frame(&speaker, index, &frame) && frame.kind != FRAME_RECEIVED &&
            frame.kind != FRAME_ANSWER)
            text_append(ids, sizeof ids, "%s%0*X", ids[0] != '\0' ? " " : "",
                        frame.extended ? 8 : 3, frame.id);
    }
    assert_string_equal(ids, expected);
    assert_int_equal(speaker.protocol->slot_ms, slot_ms);
}

struct settings settings_with_groups(const char *groups)
{
    struct settings settings;
    char text[4096];

    text_format(text, sizeof text,
                "battery = { chemistry = \"lfp\"; capacity_ah = 280; };\n"
                "units = { device = \"/dev/null\"; cells = 16; };\n"
                "outputs = { driver = \"gpio\"; chip = \"gpiochip0\";\n"
                "            negative = 17; precharge = 27; positive = 22; };\n%s\n",
                groups);
    assert_true(config_parse("bmsd.conf", text, &settings, stderr));
    return settings;
}
