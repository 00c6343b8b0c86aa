/* Prints docs/settings.md or docs/faults.md from the tables. It is built, but not installed. */
#include "bmsd/core/chemistry.h"
#include "bmsd/core/faults.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

#define GENERATED "<!-- Made from the tables in src/core/ by scripts/update-docs. -->\n"

static void print_values(const struct setting *setting)
{
    if (setting->type == SETTING_SWITCH) {
        printf("`true`, `false`");
    } else if (setting->type == SETTING_TEXT) {
        printf("up to %zu characters", setting->size - 1);
    } else if (setting->type == SETTING_CHOICE) {
        for (const struct choice *choice = setting->choices; choice->name != NULL; choice++)
            printf("%s`%s`", choice == setting->choices ? "" : ", ", choice->name);
    } else {
        printf("%.10g to %.10g%s%s", setting->minimum, setting->maximum,
               setting->unit[0] != '\0' ? " " : "", setting->unit);
    }
}

static void print_default(const struct setting *setting)
{
    if (setting->required)
        printf("**required**");
    else if (setting->derived != NULL)
        printf("%s", setting->derived->description);
    else if (setting->default_text != NULL)
        printf("`%s`", setting->default_text);
    else if (setting->type == SETTING_CHOICE)
        printf("`%s`", choice_name(setting->choices, (int)setting->default_number));
    else if (setting->type == SETTING_SWITCH)
        printf("`false`");
    else if (setting->type == SETTING_TEXT || setting->default_number == NOT_WIRED)
        printf("none");
    else
        printf("%.10g", setting->default_number);
}

static void print_setting(const struct setting *setting)
{
    printf("| `%s` | %s", setting->key, setting->help);
    if (setting->only_with != NULL)
        printf(". Only with `%s`", setting->only_with->description);
    printf(" | ");
    print_values(setting);
    printf(" | ");
    print_default(setting);
    printf(" | %s |\n", setting->rec_instruction != NULL ? setting->rec_instruction : "");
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

static void print_settings(void)
{
    const char *group = "";

    puts(GENERATED
         "# Settings\n\n"
         "[configuration.md](configuration.md) explains the file. `cell.max_v` is written\n"
         "`cell = { max_v = 3.65; };`. The last column names the REC master's instruction\n"
         "for the same setting.");

    for (size_t row = 0; row < settings_count; row++) {
        const char *key = settings_table[row].key;
        size_t length = strcspn(key, ".");

        if (strncmp(key, group, length + 1) != 0) {
            group = key;
            printf(
                "\n## %.*s\n\n| Key | Meaning | Values | Default | REC |\n|---|---|---|---|---|\n",
                (int)length, key);
        }
        print_setting(&settings_table[row]);
    }
    print_chemistries();
}

static void print_delay(const struct fault *fault)
{
    if (fault->delay_ms == FEEDBACK_DELAY)
        printf("`outputs.feedback_time_s`, plus a relay module's heartbeat time-out");
    else if (fault->delay_ms == 0)
        printf("none");
    else
        printf("%g s", fault->delay_ms / 1000.0);
}

static void print_effects(const struct fault *fault)
{
    static const char *const directions[] = {"", "charging", "discharging", "both ways"};
    static const char *const recoveries[] = {
        [RECOVERS_WHEN_CLEAR] = "",
        [RECOVERS_AFTER_HOLD_OFF] = " for `opening.hold_off_s`",
        [RECOVERS_AFTER_RECONNECT] = " for `opening.reconnect_s`",
        [RECOVERS_ON_ACK] = " and **latches**",
    };

    if (fault->opens)
        printf("Opens%s%s", fault->opens_at_once ? " at once" : "", recoveries[fault->recovery]);
    else
        printf("Warns");

    if (fault->forbids != 0)
        printf("; 0 A %s", directions[fault->forbids]);
    if (fault->forbids_at_once != 0)
        printf(", %sfrom the first reading",
               fault->forbids_at_once == fault->forbids ? "" : "and for charging ");
}

static void print_faults(void)
{
    puts(GENERATED
         "# Faults\n\n"
         "A fault trips once its condition has held for its delay. A critical reading is read a\n"
         "second time and then opens the contactors with no delay and no wait for the current to\n"
         "fall. A latch survives a restart until `bmsctl ack` clears it; every other fault clears "
         "by\n"
         "itself, and bmsd then reconnects. \"Error\" is the REC master's number.\n\n"
         "| Name | Error | Condition | Delay | Effect | Remedy |\n|---|---|---|---|---|---|");

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault *fault = &fault_table[id];

        printf("| `%s` | ", fault->name);
        if (fault->rec_error != 0)
            printf("%d", fault->rec_error);
        printf(" | %s | ", fault->condition);
        print_delay(fault);
        printf(" | ");
        print_effects(fault);
        printf(" | %s |\n", fault->remedy);
    }
}

int main(int count, char **arguments)
{
    if (count == 2 && strcmp(arguments[1], "settings") == 0) {
        print_settings();
    } else if (count == 2 && strcmp(arguments[1], "faults") == 0) {
        print_faults();
    } else {
        fputs("Usage: bmsd-reference settings|faults\n", stderr);
        return EX_USAGE;
    }
    return EXIT_SUCCESS;
}
