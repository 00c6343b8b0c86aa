/* The lines of `bmsctl status` for Modbus units. */
#include "bmsd/ctl/show.h"

#include <math.h>
#include <stdio.h>

static void print_direction(const json_t *own, const char *name, const char *switch_key,
                            const char *limit_key)
{
    if (!field_is_true(own, switch_key))
        printf("; %s OFF", name);
    else if (isnan(field_number(own, limit_key)))
        printf("; %s on", name);
    else
        printf("; %s %.0f A", name, field_number(own, limit_key));
}

static void print_module(const json_t *unit)
{
    const json_t *module = json_object_get(unit, "module");
    const json_t *own = json_object_get(module, "own");

    printf("address %.0f: ", field_number(module, "address"));
    if (field_is_true(module, "left_out"))
        printf("LEFT OUT, ");
    if (!json_is_object(own)) {
        puts("silent");
        return;
    }

    printf("its SOC %.0f %%", field_number(own, "soc_percent"));
    if (!isnan(field_number(unit, "current_a")))
        printf(", %+.1f A", round(10 * field_number(unit, "current_a")) / 10 + 0.0);
    if (field_is_true(module, "idle"))
        printf(", IDLE");

    print_direction(own, "charge", "charge_switch", "charge_a");
    print_direction(own, "discharge", "discharge_switch", "discharge_a");
    print_names("; tripped: ", json_object_get(own, "protections"));
    print_names("; warns: ", json_object_get(own, "warnings"));
    print_names("; misreads: ", json_object_get(module, "doubts"));
    putchar('\n');
}

bool show_rack(const json_t *status)
{
    const json_t *units = json_object_get(status, "units");

    if (!json_is_object(json_object_get(json_array_get(units, 0), "module")))
        return false;

    for (size_t index = 0; index < json_array_size(units); index++) {
        printf("Unit %-7zu", index + 1);
        print_module(json_array_get(units, index));
    }
    return true;
}
