/* SunSpec's types, appended to a map. NaN becomes "not implemented", and nothing wraps. */
#pragma once

#include "bmsd/bridge/sunspec/sunspec.h"

enum {
    WHOLE = 0,                       /* the scale factor of a count */
    NOT_IMPLEMENTED_SIGNED = 0x8000, /* also a pad, and a scale factor that is not used */
};

void point_raw(struct register_map *map, long bits);
void point_unsigned(struct register_map *map, double value, int sf);
void point_signed(struct register_map *map, double value, int sf);
void point_wide(struct register_map *map, double value);

/* So many registers of unsigned points that bmsd does not have. */
void point_absent(struct register_map *map, int registers);

/* Cuts between characters, never inside one. */
void point_text(struct register_map *map, const char *text, size_t registers);

/* Returns what end_model() needs to fill in the length. */
int begin_model(struct register_map *map, int id);
void end_model(struct register_map *map, int start);

/* The finest scale factor, from `sf` up, at which `largest` is no more than `room`. */
int sf_for(double largest, double room, int sf);

struct extreme {
    double value;
    double string;
    double module;
    double position;
};

/* Start from `no_spread`. Of values of which one is unknown, nothing is known. */
struct spread {
    struct extreme lowest;
    struct extreme highest;
    double sum;
    int count;
};

extern const struct spread no_spread;

void spread_add(struct spread *spread, struct extreme here);

enum place {
    WITH_STRING = BIT(0),
    WITH_MODULE = BIT(1),
    WITH_POSITION = BIT(2),
};

/* The highest and then the lowest, each followed by its `places`; then the mean. */
void point_spread(struct register_map *map, struct spread spread,
                  void (*put_value)(struct register_map *, double, int), int sf, unsigned places);
