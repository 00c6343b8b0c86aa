#include "bmsd/ctl/show.h"

#include <math.h>
#include <stdio.h>

enum {
    BAR_WIDTH = 40
};

struct scale {
    double left_v;
    double right_v;
};

/* Between the trip limits all healthy cells look alike, so the bars close in on the cells. */
static struct scale scale_for(const json_t *cells)
{
    const double step_v = 0.05;
    double lowest_v = field_number(json_object_get(cells, "lowest_cell"), "voltage_v");
    double highest_v = field_number(json_object_get(cells, "highest_cell"), "voltage_v");

    if (isnan(lowest_v))
        return (struct scale){field_number(cells, "min_v"), field_number(cells, "max_v")};
    return (struct scale){(ceil(lowest_v / step_v - 0.2) - 1) * step_v,
                          (floor(highest_v / step_v) + 1) * step_v};
}

static bool is_at(const json_t *located, const json_t *unit, size_t cell)
{
    return field_number(located, "unit") == field_number(unit, "address") &&
           field_number(located, "cell") == (double)cell;
}

static const char *remark_on(const json_t *cells, const json_t *unit, size_t cell, double cell_v)
{
    if (is_above(cell_v, field_number(cells, "max_v")))
        return " ABOVE THE LIMIT";
    if (is_below(cell_v, field_number(cells, "min_v")))
        return " BELOW THE LIMIT";
    if (is_at(json_object_get(cells, "highest_cell"), unit, cell))
        return " highest";
    return is_at(json_object_get(cells, "lowest_cell"), unit, cell) ? " lowest" : "";
}

static void print_bar(struct scale scale, double cell_v)
{
    double share = clamp((cell_v - scale.left_v) / (scale.right_v - scale.left_v), 0, 1);

    for (int column = 0; column < BAR_WIDTH; column++)
        putchar(column < lround(share * BAR_WIDTH) ? '#' : '.');
}

static void print_details(const json_t *unit, size_t cell)
{
    const json_t *resistance = json_array_get(json_object_get(unit, "resistances_ohm"), cell - 1);
    const json_t *balancing = json_object_get(unit, "balancing_cells");

    if (json_is_number(resistance))
        printf(" %5.2f mOhm", 1000 * json_number_value(resistance));

    for (size_t index = 0; index < json_array_size(balancing); index++) {
        if ((size_t)json_integer_value(json_array_get(balancing, index)) == cell)
            printf(" balancing");
    }
}

static void print_temperature(const json_t *temperature)
{
    if (json_is_number(temperature))
        printf(" %.1f", json_number_value(temperature));
    else
        printf(" ?");
}

static void show_heading(const json_t *unit)
{
    const json_t *temperatures = json_object_get(unit, "temperatures_c");

    printf("Unit %.0f: sensors at", field_number(unit, "address"));
    for (size_t index = 0; index < json_array_size(temperatures); index++)
        print_temperature(json_array_get(temperatures, index));
    if (json_array_size(temperatures) == 0)
        print_temperature(NULL);

    printf(" °C, board at");
    print_temperature(json_object_get(unit, "board_temperature_c"));
    puts(" °C");
}

static void show_unit(const json_t *cells, const json_t *unit, struct scale scale)
{
    const json_t *voltages = json_object_get(unit, "cells_v");

    if (field_is_true(unit, "stale")) {
        printf("Unit %.0f: no live readings\n", field_number(unit, "address"));
        return;
    }

    show_heading(unit);
    for (size_t cell = 1; cell <= json_array_size(voltages); cell++) {
        const json_t *voltage = json_array_get(voltages, cell - 1);
        double cell_v = json_number_value(voltage);

        if (!json_is_number(voltage)) {
            printf("%4zu  no reading\n", cell);
            continue;
        }
        printf("%4zu  %.3f V  ", cell, cell_v);
        print_bar(scale, cell_v);
        print_details(unit, cell);
        puts(remark_on(cells, unit, cell, cell_v));
    }
}

void show_cells(const json_t *cells)
{
    const json_t *units = json_object_get(cells, "units");
    struct scale scale = scale_for(cells);
    double spread_v = field_number(json_object_get(cells, "highest_cell"), "voltage_v") -
                      field_number(json_object_get(cells, "lowest_cell"), "voltage_v");

    for (size_t index = 0; index < json_array_size(units); index++) {
        show_unit(cells, json_array_get(units, index), scale);
        putchar('\n');
    }

    if (!isnan(spread_v))
        printf("The cells are %.0f mV apart. ", 1000 * spread_v);
    printf("Bars: %.2f to %.2f V. Limits: %.2f and %.2f V.\n", scale.left_v, scale.right_v,
           field_number(cells, "min_v"), field_number(cells, "max_v"));
}
