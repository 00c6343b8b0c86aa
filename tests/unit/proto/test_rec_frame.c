/*
 * The requests are from REC's manuals. The replies were captured from a REC 1Q, and published in
 * aaronsb/REC-BMSManager.
 */
#include "../../support/support.h"
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/units/rec/rec_query.h"

#define CAPA_REPLY "55 00 01 09 34 2E 35 30 30 30 30 65 32 FB B4 AA"
#define CELL_COUNT "55 00 01 01 31 84 91 AA"
#define CELL_DATA                                                                                  \
    "55 00 01 38 F2 D2 7D 40 95 D4 7D 40 C5 DC 7D 40 DC D7 7D 40 53 E3 7D 40 FC A9 7D 40 "         \
    "BB B8 7D 40 F5 4A 7D 40 48 BF 7D 40 B0 E1 7D 40 D6 C5 7D 40 D0 B3 7D 40 64 CC 7D 40 "         \
    "17 B7 7D 40 F2 3C AA"

/* It ends at an AA inside the ninth cell. */
#define CUT_CELL_DATA                                                                              \
    "55 00 01 38 77 BE 7F 40 F3 8E 7F 40 25 97 7F 40 3A 92 7F 40 B3 9D 7F 40 81 95 7F 40 "         \
    "41 A4 7F 40 EF C9 7F 40 CE AA"

static struct rec_frame last_frame;

static int count_frames_in(const uint8_t *bytes, size_t length)
{
    struct rec_receiver receiver = {0};
    int frames = 0;

    for (size_t index = 0; index < length; index++)
        frames += rec_receive(&receiver, bytes[index], &last_frame) ? 1 : 0;
    return frames;
}

static int count_frames(const char *hex)
{
    uint8_t bytes[2 * REC_MAX_FRAME];

    return count_frames_in(bytes, from_hex(hex, bytes));
}

static void assert_request(int address, const char *instruction, const char *hex)
{
    struct rec_frame frame = rec_text_frame(address, 0, instruction);
    uint8_t expected[REC_MAX_FRAME];
    uint8_t actual[REC_MAX_FRAME];
    size_t length = from_hex(hex, expected);

    assert_int_equal(rec_frame_encode(&frame, actual), length);
    assert_memory_equal(actual, expected, length);
}

TEST(checksums_have_their_published_check_values)
{
    assert_int_equal(crc16_arc((const uint8_t *)"123456789", 9), 0xBB3D);
    assert_int_equal(crc32_ieee((const uint8_t *)"123456789", 9), 0xCBF43926);
}

TEST(requests_are_the_published_bytes)
{
    assert_request(1, "LCD1?", "55 01 00 05 4C 43 44 31 3F 46 D0 AA");
    assert_request(2, "LCD1?", "55 02 00 05 4C 43 44 31 3F 53 90 AA");
    assert_request(1, "*IDN?", "55 01 00 05 2A 49 44 4E 3F A6 FB AA");
    assert_request(1, "CAPA?", "55 01 00 05 43 41 50 41 3F 3B E0 AA");
    assert_request(1, "CELL?", "55 01 00 05 43 45 4C 4C 3F 5D 24 AA");
}

TEST(captured_capacity_is_450_ah)
{
    char text[NAME_SIZE];
    double capacity_ah = 0;

    assert_int_equal(count_frames(CAPA_REPLY), 1);
    assert_int_equal(last_frame.destination, 0);
    assert_int_equal(last_frame.sender, 1);

    text_format(text, sizeof text, "%.*s", last_frame.length, (const char *)last_frame.payload);
    assert_true(text_to_number(text, &capacity_ah));
    assert_near(capacity_ah, 450, 0);
}

TEST(captured_cells_decode_to_their_stated_voltages)
{
    const double stated_v[] = {3.9660, 3.9661, 3.9666, 3.9663, 3.9670, 3.9635, 3.9644,
                               3.9577, 3.9648, 3.9669, 3.9652, 3.9641, 3.9656, 3.9643};

    assert_int_equal(count_frames(CELL_COUNT), 1);
    assert_true(rec_frame_is_text(&last_frame, rec_queries[REC_CELL].count));
    assert_int_equal(count_frames(CELL_COUNT CELL_DATA), 2);
    assert_true(rec_data_fits(REC_CELL, &last_frame));

    struct reading reading = rec_decode(REC_CELL, &last_frame);

    assert_int_equal(reading.address, 1);
    assert_int_equal(reading.quantity, QUANTITY_CELLS);
    assert_int_equal(reading.count, 14);
    for (int index = 0; index < 14; index++)
        assert_near(reading.values[index], stated_v[index], 0.00005);
}

TEST(cut_capture_is_no_frame_though_its_cells_are_as_stated)
{
    const double stated_v[] = {3.9960, 3.9931, 3.9936, 3.9933, 3.9940, 3.9935, 3.9944, 3.9967};
    uint8_t bytes[REC_MAX_FRAME];

    assert_int_equal(count_frames(CUT_CELL_DATA), 0);

    from_hex(CUT_CELL_DATA, bytes);
    for (size_t index = 0; index < LENGTH_OF(stated_v); index++)
        assert_near(get_float_le(bytes + 4 + 4 * index), stated_v[index], 0.00005);
}

TEST(captured_lcd1_values_give_the_current)
{
    const double values[] = {3.9607, 3.9656, 0.5800781, 18.5, 55.48749, 0.7846351, 0.9897};
    struct rec_frame frame = {.sender = 1, .length = 28};

    for (size_t index = 0; index < LENGTH_OF(values); index++)
        put_float_le(frame.payload + 4 * index, values[index]);

    struct reading reading = rec_decode(REC_LCD1, &frame);

    assert_int_equal(reading.quantity, QUANTITY_CURRENT);
    assert_int_equal(reading.count, 1);
    assert_near(reading.values[0], 0.5800781, 1e-7);
}

TEST(a_cut_frame_or_a_false_start_does_not_swallow_the_next)
{
    assert_int_equal(count_frames(CUT_CELL_DATA CAPA_REPLY), 1);
    assert_int_equal(count_frames("55 00 01 FF" CAPA_REPLY), 1);
    assert_int_equal(count_frames("AA 55 55 00" CELL_COUNT "00 55" CELL_DATA), 2);
}

TEST(delimiters_in_a_payload_are_data)
{
    struct rec_frame frame = {.sender = 1, .length = REC_MAX_PAYLOAD};
    uint8_t bytes[REC_MAX_FRAME];

    for (int index = 0; index < REC_MAX_PAYLOAD; index++)
        frame.payload[index] = index % 2 != 0 ? 0x55 : 0xAA;

    assert_int_equal(count_frames_in(bytes, rec_frame_encode(&frame, bytes)), 1);
    assert_memory_equal(&last_frame, &frame, sizeof frame);
}

TEST(a_frame_is_found_after_any_amount_of_noise)
{
    uint8_t bytes[5 * REC_MAX_FRAME];

    for (size_t noise = 0; noise < (size_t)4 * REC_MAX_FRAME; noise++) {
        memset(bytes, 0x55, noise);
        assert_int_equal(count_frames_in(bytes, noise + from_hex(CELL_DATA, bytes + noise)), 1);
    }
}

TEST(every_single_flipped_bit_is_noticed)
{
    uint8_t bytes[REC_MAX_FRAME];
    size_t length = from_hex(CELL_DATA, bytes);

    for (size_t bit = 0; bit < 8 * length; bit++) {
        bytes[bit / 8] ^= (uint8_t)BIT(bit % 8);
        assert_int_equal(count_frames_in(bytes, length), 0);
        bytes[bit / 8] ^= (uint8_t)BIT(bit % 8);
    }
}

TEST(more_cells_than_a_unit_can_have_are_counted_but_not_stored)
{
    struct rec_frame frame = {.sender = 1, .length = 4 * 63};

    assert_int_equal(rec_decode(REC_CELL, &frame).count, 63);
}
