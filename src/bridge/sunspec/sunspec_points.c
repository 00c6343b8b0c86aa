#include "bmsd/bridge/sunspec/sunspec_points.h"

#include <math.h>
#include <string.h>

void point_raw(struct register_map *map, long bits)
{
    if (map->count < SUNSPEC_MAX_REGISTERS)
        map->registers[map->count++] = (uint16_t)bits;
}

void point_unsigned(struct register_map *map, double value, int sf)
{
    point_raw(map,
              isnan(value) ? UINT16_MAX : lround(clamp(value / pow(10, sf), 0, UINT16_MAX - 1)));
}

void point_signed(struct register_map *map, double value, int sf)
{
    point_raw(map, isnan(value) ? NOT_IMPLEMENTED_SIGNED
                                : lround(clamp(value / pow(10, sf), -INT16_MAX, INT16_MAX)));
}

void point_wide(struct register_map *map, double value)
{
    uint32_t bits = isnan(value) ? UINT32_MAX : (uint32_t)clamp(value, 0, UINT32_MAX - 1.0);

    point_raw(map, (long)(bits >> 16));
    point_raw(map, (long)(bits & UINT16_MAX));
}

void point_absent(struct register_map *map, int registers)
{
    for (int index = 0; index < registers; index++)
        point_raw(map, UINT16_MAX);
}

void point_text(struct register_map *map, const char *text, size_t registers)
{
    const uint8_t *bytes = (const uint8_t *)text;
    size_t length = strnlen(text, 2 * registers);

    while (length > 0 && (bytes[length] & 0xC0) == 0x80)
        length--;
    for (size_t at = 0; at < 2 * registers; at += 2)
        point_raw(map, (at < length ? bytes[at] << 8 : 0) | (at + 1 < length ? bytes[at + 1] : 0));
}

int begin_model(struct register_map *map, int id)
{
    point_raw(map, id);
    point_raw(map, 0);
    return map->count;
}

void end_model(struct register_map *map, int start)
{
    map->registers[start - 1] = (uint16_t)(map->count - start);
}

int sf_for(double largest, double room, int sf)
{
    while (largest / pow(10, sf) > room)
        sf++;
    return sf;
}

const struct spread no_spread = {{NAN, NAN, NAN, NAN}, {NAN, NAN, NAN, NAN}, 0, 0};

void spread_add(struct spread *spread, struct extreme here)
{
    spread->sum += here.value;
    spread->count++;

    if (isnan(spread->sum))
        spread->lowest = spread->highest = no_spread.lowest;
    else if (spread->count == 1)
        spread->lowest = spread->highest = here;
    else if (here.value < spread->lowest.value)
        spread->lowest = here;
    else if (here.value > spread->highest.value)
        spread->highest = here;
}

void point_spread(struct register_map *map, struct spread spread,
                  void (*put_value)(struct register_map *, double, int), int sf, unsigned places)
{
    const struct extreme extremes[] = {spread.highest, spread.lowest};

    for (size_t index = 0; index < LENGTH_OF(extremes); index++) {
        put_value(map, extremes[index].value, sf);
        if (places & WITH_STRING)
            point_unsigned(map, extremes[index].string, WHOLE);
        if (places & WITH_MODULE)
            point_unsigned(map, extremes[index].module, WHOLE);
        if (places & WITH_POSITION)
            point_unsigned(map, extremes[index].position, WHOLE);
    }
    put_value(map, spread.count > 0 ? spread.sum / spread.count : NAN, sf);
}
