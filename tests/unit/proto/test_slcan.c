#include "../../support/support.h"
#include "bmsd/proto/can/slcan.h"

/* The frames in a stream, as candump would write them. */
static const char *decode(const char *stream)
{
    static char frames[MESSAGE_SIZE];
    struct slcan_receiver receiver = {0};
    struct can_message message;

    frames[0] = '\0';
    for (; *stream != '\0'; stream++) {
        if (slcan_receive(&receiver, (uint8_t)*stream, &message))
            text_append(frames, sizeof frames, "%s ", can_to_text(&message));
    }
    return frames;
}

static void assert_line(const char *frame, const char *expected)
{
    struct can_message message = can_from_text(frame);
    char line[SLCAN_LINE_SIZE];

    assert_int_equal(slcan_encode(&message, line), strlen(expected));
    assert_string_equal(line, expected);
}

TEST(frames_are_written_as_lawicel_defines_them)
{
    assert_line("100#1133", "t10021133\r");
    assert_line("001#", "t0010\r");
    assert_line("1806E5F4#0102030405060708", "T1806E5F480102030405060708\r");
}

TEST(bit_rates_have_their_codes)
{
    char line[SLCAN_LINE_SIZE];

    assert_true(slcan_open_commands(250000, line));
    assert_string_equal(line, "\rC\rS5\rO\r");
    assert_true(slcan_open_commands(500000, line));
    assert_string_equal(line, "\rC\rS6\rO\r");
    assert_false(slcan_open_commands(83333, line));
}

TEST(frames_are_read_among_acknowledgements_and_with_time_stamps)
{
    assert_string_equal(decode("\rz\r\at70a105\rZ\rt18A1FFEA5F\r\nT0000030500000\r"),
                        "70A#05 18A#FF 00000305# ");
}

TEST(malformed_lines_are_passed_over)
{
    const char *const lines[] = {
        "t70A\r",    "t70A2051\r", "t70A10G\r", "t70A9000000000000000000\r",
        "tFFF105\r", "r70A1\r",    "t70A105\a", "T1806E5F48010203040506070800000000\r",
    };
    char stream[MESSAGE_SIZE];

    for (size_t index = 0; index < LENGTH_OF(lines); index++) {
        text_format(stream, sizeof stream, "%st70A17F\r", lines[index]);
        assert_string_equal(decode(stream), "70A#7F ");
    }
}
