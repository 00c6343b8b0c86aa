#include "bmsd/ctl/show_charger.h"

#include "bmsd/ctl/show.h"

#include <math.h>
#include <stdio.h>

/* As wide as the labels of the status. */
#define INDENT "            "

static void show_trouble(const json_t *object)
{
    if (field_text(object, "trouble")[0] == '\0')
        return;
    fputs(INDENT, stdout);
    print_plain(field_text(object, "trouble"));
    putchar('\n');
}

static void show_one(const json_t *charger)
{
    printf(INDENT "charger %.0f", field_number(charger, "number"));
    if (!field_is_true(charger, "heard")) {
        puts(" is silent: it has no mains, or no cable");
        return;
    }

    if (!isnan(field_number(charger, "current_a")))
        printf(" gives %.1f A at %.1f V", field_number(charger, "current_a"),
               field_number(charger, "voltage_v"));
    print_names("; errors: ", json_object_get(charger, "errors"));
    print_names("; warnings: ", json_object_get(charger, "warnings"));
    putchar('\n');
}

static void show_pilot(const json_t *pilot)
{
    if (!json_is_object(pilot))
        return;

    if (isnan(field_number(pilot, "duty_percent")))
        puts(INDENT "no control pilot is read");
    else
        printf(INDENT "the control pilot is at %.1f %%, which grants %.1f A\n",
               field_number(pilot, "duty_percent"), field_number(pilot, "current_a"));
    show_trouble(pilot);
}

void show_charger(const json_t *status)
{
    const json_t *charger = json_object_get(status, "charger");
    const json_t *list = json_object_get(charger, "chargers");
    double inverter_a = field_number(json_object_get(status, "inverter"), "charge_a");

    if (!json_is_object(charger))
        return;

    printf("Charger     %s: ", field_text(charger, "protocol"));
    if (isnan(field_number(charger, "charge_a")))
        puts("told nothing before the first full reading");
    else
        printf("up to %.1f A each: %s\n", field_number(charger, "charge_a"),
               field_text(charger, "explanation"));

    if (inverter_a < field_number(json_object_get(status, "limits"), "charge_a"))
        printf(INDENT "that leaves the inverter %.1f A\n", inverter_a);
    show_trouble(charger);
    for (size_t index = 0; index < json_array_size(list); index++)
        show_one(json_array_get(list, index));
    show_pilot(json_object_get(charger, "pilot"));
}
