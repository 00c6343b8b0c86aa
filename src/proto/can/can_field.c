#include "bmsd/proto/can/can_field.h"

#include <string.h>

/* Raw bits */

int place_size(struct field_place place)
{
    return (place.bit + place.bits + 7) / 8;
}

static uint64_t all_ones(struct field_place place)
{
    return (UINT64_C(1) << place.bits) - 1;
}

/* The byte of the frame that holds byte `index` of the word, counted from its low end. */
static unsigned byte_of(struct field_place place, int index)
{
    return place.byte + (unsigned)(place.is_big_endian ? place_size(place) - 1 - index : index);
}

static void put_raw(struct field_place place, int64_t raw, uint8_t data[CAN_DATA_SIZE])
{
    uint64_t word = ((uint64_t)raw & all_ones(place)) << place.bit;

    for (int index = 0; index < place_size(place); index++)
        data[byte_of(place, index)] |= (uint8_t)(word >> (8U * (unsigned)index));
}

static int64_t get_raw(struct field_place place, const uint8_t data[CAN_DATA_SIZE])
{
    uint64_t word = 0;

    for (int index = 0; index < place_size(place); index++)
        word |= (uint64_t)data[byte_of(place, index)] << (8U * (unsigned)index);

    uint64_t raw = word >> place.bit & all_ones(place);
    bool is_negative = place.is_signed && raw > all_ones(place) / 2;

    return (int64_t)(is_negative ? raw | ~all_ones(place) : raw);
}

uint64_t place_mask(struct field_place place)
{
    uint8_t data[CAN_DATA_SIZE] = {0};
    uint64_t mask = 0;

    put_raw(place, -1, data);
    for (unsigned index = 0; index < CAN_DATA_SIZE; index++)
        mask |= (uint64_t)data[index] << (8 * index);
    return mask;
}

static struct field_range raw_range(struct field_place place)
{
    uint64_t highest = all_ones(place);

    if (place.is_signed) {
        highest /= 2;
        return (struct field_range){-(double)highest, (double)highest};
    }
    return (struct field_range){0, (double)(place.bits >= 16 ? highest - 1 : highest)};
}

/* Values */

double field_step(const struct can_field *field)
{
    return field->step != 0 ? field->step : 1;
}

const char *field_name(const struct can_field *field)
{
    return field->name != NULL ? field->name : datum_table[field->datum].name;
}

const char *field_unit(const struct can_field *field)
{
    return field->unit != NULL ? field->unit : datum_table[field->datum].unit;
}

bool field_has_codes(const struct can_field *field)
{
    return field->when_true != field->when_false;
}

struct field_range field_range(const struct can_field *field)
{
    struct field_range raw = raw_range(field->place);
    double first = raw.lowest * field_step(field) + field->offset;
    double last = raw.highest * field_step(field) + field->offset;

    return (struct field_range){fmin(first, last), fmax(first, last)};
}

static double accepted(const struct can_field *field, double value)
{
    /* NaN would saturate, and that can be the largest current. */
    if (isnan(value))
        value = 0;
    if (field->lowest != 0)
        value = fmax(value, field->lowest);
    return field->highest != 0 ? fmin(value, field->highest) : value;
}

static int64_t raw_of(const struct can_field *field, double value)
{
    if (field->datum == DATUM_CONSTANT || field->datum == DATUM_COUNTER)
        return (int64_t)value;
    if (field_has_codes(field))
        return value != 0 ? field->when_true : field->when_false;

    struct field_range range = raw_range(field->place);
    double step = field_step(field);
    double shifted = accepted(field, value) - field->offset;
    double steps = datum_table[field->datum].rounds_down
                       ? whole_steps(shifted, fabs(step)) * copysign(1, step)
                       : shifted / step;

    return llround(clamp(steps, range.lowest, range.highest));
}

static void write_text(const struct can_field *field, const struct battery_report *report,
                       uint8_t data[CAN_DATA_SIZE])
{
    size_t size = (size_t)place_size(field->place);
    char text[NAME_SIZE];

    field->spell(report, text);

    const char *part = text + strnlen(text, field->argument);

    memset(data + field->place.byte, field->padding, size);
    memcpy(data + field->place.byte, part, strnlen(part, size));
}

void field_write(const struct can_field *field, const struct battery_report *report,
                 uint8_t data[CAN_DATA_SIZE])
{
    if (field->place.bits == 0)
        return;
    if (field->spell != NULL) {
        write_text(field, report, data);
        return;
    }

    double value = field->compute != NULL ? field->compute(report)
                                          : datum_value(field->datum, field->argument, report);

    put_raw(field->place, raw_of(field, value), data);
}

double field_read(const struct can_field *field, const uint8_t data[CAN_DATA_SIZE])
{
    int64_t raw = get_raw(field->place, data);

    if (field_has_codes(field))
        return raw == field->when_true;
    return (double)raw * field_step(field) + field->offset;
}
