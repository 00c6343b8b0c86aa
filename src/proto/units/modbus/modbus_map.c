#include "bmsd/proto/units/modbus/modbus_map.h"

#include <string.h>

static const struct {
    int size;
    double lowest;
    double highest;
} types[] = {
    [TYPE_U8] = {1, 0, UINT8_MAX},   [TYPE_S8] = {1, INT8_MIN, INT8_MAX},
    [TYPE_U16] = {2, 0, UINT16_MAX}, [TYPE_S16] = {2, INT16_MIN, INT16_MAX},
    [TYPE_U32] = {4, 0, UINT32_MAX}, [TYPE_S32] = {4, INT32_MIN, INT32_MAX},
};

/* Places in the data. Each is -1 for what the request does not cover. */

static int register_offset(const struct modbus_map *map, const struct modbus_request *request,
                           int first)
{
    return (first - request->first) * (map->counts_bytes ? 1 : 2);
}

static int field_offset(const struct modbus_map *map, const struct modbus_request *request,
                        const struct modbus_field *field, int index)
{
    int size = types[field->type].size;
    int offset = register_offset(map, request, field->first) + index * size;
    bool is_covered = request->function == map->register_function && offset >= 0 &&
                      offset + size <= (int)modbus_data_size(request);

    return is_covered ? offset : -1;
}

/* In bits, of which the lowest of each byte comes first. */
static int flag_position(const struct modbus_map *map, const struct modbus_request *request,
                         const struct modbus_flag *flag)
{
    int position = flag->first + flag->bit - request->first;

    /* A register's high byte comes first. */
    if (map->flag_function != READ_COILS)
        position = 8 * register_offset(map, request, flag->first) + (flag->bit ^ 8);

    bool is_covered = request->function == map->flag_function && position >= 0 &&
                      position < 8 * (int)modbus_data_size(request);

    return is_covered ? position : -1;
}

/* Where a number has its `rank`th byte, counted from the most significant. */
static int byte_offset(const struct modbus_map *map, enum modbus_type type, int rank)
{
    return map->low_word_first && types[type].size == 4 ? rank ^ 2 : rank;
}

static int length_of(const struct modbus_field *field)
{
    return field->count > 0 ? field->count : 1;
}

/* Decoding */

static double get_number(const struct modbus_map *map, const struct modbus_field *field,
                         const uint8_t *bytes)
{
    double lowest = types[field->type].lowest;
    double raw = 0;

    for (int rank = 0; rank < types[field->type].size; rank++)
        raw = 256 * raw + bytes[byte_offset(map, field->type, rank)];
    if (raw > types[field->type].highest)
        raw += 2 * lowest;
    return (raw - field->zero) * field->step;
}

static void decode_flags(const struct modbus_map *map, const struct modbus_request *request,
                         const uint8_t *data, struct module_values *values)
{
    unsigned flags[FLAG_KIND_COUNT] = {0};
    bool has_any = false;

    for (const struct modbus_flag *flag = map->flags; flag < map->flags + map->flag_count; flag++) {
        int position = flag_position(map, request, flag);

        if (position >= 0 && (data[position / 8] & BIT(position % 8)))
            flags[flag->kind] |= BIT(flag->meaning);
        has_any = has_any || position >= 0;
    }
    if (has_any)
        memcpy(values->flags, flags, sizeof flags);
}

void modbus_decode(const struct modbus_map *map, const struct modbus_request *request,
                   const uint8_t *data, struct module_values *values)
{
    for (size_t row = 0; row < map->field_count; row++) {
        const struct modbus_field *field = &map->fields[row];

        for (int index = 0; index < length_of(field); index++) {
            int offset = field_offset(map, request, field, index);

            if (offset >= 0)
                values->numbers[(int)field->value + index] = get_number(map, field, data + offset);
        }
    }
    decode_flags(map, request, data, values);
}

/* Encoding */

static void put_number(const struct modbus_map *map, const struct modbus_field *field,
                       double number, uint8_t *bytes)
{
    int size = types[field->type].size;
    uint64_t raw = (uint64_t)llround(clamp(number / field->step + field->zero,
                                           types[field->type].lowest, types[field->type].highest));

    for (int rank = 0; rank < size; rank++)
        bytes[byte_offset(map, field->type, rank)] = (uint8_t)(raw >> (8 * (size - 1 - rank)));
}

void modbus_encode(const struct modbus_map *map, const struct modbus_request *request,
                   const struct module_values *values, uint8_t *data)
{
    memset(data, 0, modbus_data_size(request));

    for (size_t row = 0; row < map->field_count; row++) {
        const struct modbus_field *field = &map->fields[row];

        for (int index = 0; index < length_of(field); index++) {
            int offset = field_offset(map, request, field, index);
            double number = values->numbers[(int)field->value + index];

            if (offset >= 0 && !isnan(number))
                put_number(map, field, number, data + offset);
        }
    }

    for (const struct modbus_flag *flag = map->flags; flag < map->flags + map->flag_count; flag++) {
        int position = flag_position(map, request, flag);

        if (position >= 0 && (values->flags[flag->kind] & BIT(flag->meaning)))
            data[position / 8] |= (uint8_t)BIT(position % 8);
    }
}
