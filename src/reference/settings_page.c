#include "bmsd/core/counters.h"
#include "bmsd/core/settings/chemistry.h"
#include "bmsd/reference/pages.h"

#include <math.h>
#include <stdio.h>

static void print_setting(const struct setting *setting)
{
    char meaning[MESSAGE_SIZE];
    char values[MESSAGE_SIZE];
    char usual[MESSAGE_SIZE];

    describe_meaning(setting, meaning);
    describe_values(setting, values);
    describe_default(setting, usual);
    printf("| `%s`%s | %s | %s | %s | %s |\n", setting->key, setting->needs_restart ? " †" : "",
           meaning, values, usual,
           setting->rec_instruction != NULL ? setting->rec_instruction : "");
}

static void print_counters(void)
{
    puts("\n## Counters\n\n"
         "These are not in the file. `bmsctl get` and `bmsctl set` reach them.\n\n"
         "| Key | Meaning | Values | REC |\n|---|---|---|---|");

    for (size_t row = 0; row < counter_count; row++) {
        const struct counter *counter = &counters[row];

        printf("| `%s` | %s | ", counter->key, counter->help);
        if (counter->set == NULL)
            printf("read-only");
        else
            printf("%.10g to %.10g%s%s", counter->minimum, counter->maximum,
                   counter->unit[0] != '\0' ? " " : "", counter->unit);
        printf(" | %s |\n", counter->rec_instruction != NULL ? counter->rec_instruction : "");
    }
}

static void print_with_bound(double usual, double bound, int decimals)
{
    if (isnan(usual))
        printf(" required");
    else
        printf(" %.*f", decimals, usual);
    if (!isnan(bound))
        printf(" (%.*f)", decimals, bound);
    printf(" |");
}

static void print_chemistries(void)
{
    puts(
        "\n## Chemistries\n\n"
        "The defaults, and in brackets the furthest that a setting may go. The defaults for `lfp`\n"
        "are REC's. All else is bmsd's own choice for the family: check it against your cells'\n"
        "data sheet.\n\n"
        "| Name | Cells | REC `CHEM` | `max_v` | `max_hysteresis_v` | `charge_v` | `empty_v` | "
        "`min_v` | `min_charge_temperature_c` | `max_temperature_c` |\n"
        "|---|---|---|---|---|---|---|---|---|---|");

    for (int id = 0; id < CHEMISTRY_COUNT; id++) {
        const struct chemistry *chemistry = &chemistries[id];

        printf("| `%s` | %s | %d |", choice_name(setting_find("battery.chemistry")->choices, id),
               chemistry->description, chemistry->rec_number);
        print_with_bound(chemistry->max_v, chemistry->bears.max_v, 2);
        print_with_bound(chemistry->max_hysteresis_v, NAN, 2);
        print_with_bound(chemistry->charge_v, chemistry->bears.charge_v, 2);
        print_with_bound(chemistry->empty_v, NAN, 2);
        print_with_bound(chemistry->min_v, chemistry->bears.min_v, 2);
        print_with_bound(chemistry->min_charge_temperature_c,
                         chemistry->bears.min_charge_temperature_c, 0);
        print_with_bound(setting_find("cell.max_temperature_c")->default_number,
                         chemistry->bears.max_temperature_c, 0);
        putchar('\n');
    }
}

void print_settings_page(void)
{
    puts("<!-- " GENERATED_NOTE " -->\n"
         "# Settings\n\n"
         "[configuration.md](configuration.md) explains the file. `cell.max_v` is written\n"
         "`cell = { max_v = 3.65; };`. A key with † changes only with a restart. The last column "
         "names\n"
         "the REC master's instruction for the same setting.");

    for (size_t row = 0; row < settings_count; row++) {
        if (starts_group(row) > 0)
            printf(
                "\n## %.*s\n\n| Key | Meaning | Values | Default | REC |\n|---|---|---|---|---|\n",
                starts_group(row), settings_table[row].key);
        print_setting(&settings_table[row]);
    }
    print_counters();
    print_chemistries();
}
