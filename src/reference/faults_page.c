#include "bmsd/core/faults/faults.h"
#include "bmsd/reference/pages.h"

#include <stdio.h>

static void print_delay(const struct fault *fault)
{
    if (fault->delay_ms == FEEDBACK_DELAY)
        printf("`outputs.feedback_time_s`, plus a relay module's heartbeat time-out");
    else if (fault->curve != NULL)
        printf("[at most %g s in all](charging.md#too-much-current)", fault->delay_ms / 1000.0);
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
        [RECOVERS_ON_WAKING] = " until it is woken",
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
    if (fault->trips_at_start)
        printf("; no delay at the start");
    if (fault->is_of_string)
        printf(" ‡");
}

void print_faults_page(void)
{
    puts("<!-- " GENERATED_NOTE " -->\n"
         "# Faults\n\n"
         "A fault trips once its condition has held for its delay. A critical reading is read a\n"
         "second time and then opens the contactors with no delay and no wait for the current to\n"
         "fall. A latch survives a restart until `bmsctl ack` clears it; every other fault clears "
         "by\n"
         "itself, and bmsd then reconnects. \"Error\" is the REC master's number.\n\n"
         "\\* A unit that reports this number as its own error raises the fault too.\n\n"
         "‡ With `strings.drop_faulty`, only [the string concerned](strings.md) is taken out.\n\n"
         "| Name | Error | Applies | Condition | Delay | Effect | Remedy |\n"
         "|---|---|---|---|---|---|---|");

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        const struct fault *fault = &fault_table[id];

        printf("| `%s` | ", fault->name);
        if (fault->rec_error != 0)
            printf("%d", fault->rec_error);
        printf("%s | %s | %s | ", fault->takes_reports ? " *" : "",
               fault_scopes[fault->applies].description, fault->condition);
        print_delay(fault);
        printf(" | ");
        print_effects(fault);
        printf(" | %s |\n", fault->remedy);
    }
}
