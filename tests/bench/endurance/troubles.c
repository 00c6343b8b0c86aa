#include "troubles.h"

#include <string.h>

#define OBEYS_AGAIN "inverter obeys; demand weather"

/* A unit is silent for long enough to open everything, so that a precharge follows. */
#define RECONNECTS "unit UNIT silent; until stopped 60; wait 1..20; unit UNIT works; "

/* clang-format off */
const struct trouble troubles[] = {
    {"none", .bout = "wait 600..3600"},

    /* Currents */
    {"overload",
     .bout = "inverter ignores; demand -7..-1.3_out; wait 20..600; " OBEYS_AGAIN "; wait 5..600",
     .most_bouts = 3},
    {"strong-charger",
     .bout = "inverter ignores; demand 1.3..5_in; wait 20..600; " OBEYS_AGAIN "; wait 5..600",
     .most_bouts = 3},
    {"motor-start",
     .bout = "inverter ignores; demand -3..-2_out; wait 0.3..1.5; demand -0.3_out; inverter obeys; "
             "wait 60..300",
     .ends = "demand weather", .most_bouts = 8},
    {"full-load", .soc_percent = {70, 90},
     .bout = "demand -1_out; wait 300..1200; demand weather"},
    {"short-circuit", .excludes = IS_RACK, .extra_weight = 3,
     .bout = "short on; wait 30..2400; short off; wait 5..300", .most_bouts = 2},
    {"shorted-rack", .needs = IS_RACK, .bout = "short on; wait 5..600; short off"},

    /* Temperatures */
    {"frost",
     .bout = "temperature -24..-2; demand 0.2..0.8_in; wait 120..1800; demand weather; "
             "wait 60..1800; temperature 20; wait 10..300", .most_bouts = 2},
    {"frost-ignored",
     .bout = "temperature -12..-2; inverter ignores; demand 0.1..0.6_in; wait 200..5000; "
             OBEYS_AGAIN "; temperature 20"},
    {"frost-and-clouds",
     .begins = "temperature -12..-2; inverter ignores",
     .bout = "demand 0.2..0.6_in; wait 25..58; demand 0; wait 1..6",
     .ends = OBEYS_AGAIN "; temperature 20", .most_bouts = 20},
    {"heat",
     .bout = "temperature 2..9_hot; wait 20..900; temperature 25; wait 10..600", .most_bouts = 4},
    {"hot-unit-falls-silent", .needs = HAS_STRINGS, .extra_weight = 1,
     .bout = "unit UNIT temperature 2..4_hot; wait 40..120; unit UNIT silent; wait 200..900; "
             "temperature 25; unit UNIT works"},
    {"cold-module", .needs = IS_RACK | HAS_STRINGS, .is_tolerable = true,
     .begins = "unit UNIT temperature -15..-8", .bout = "wait 60..600", .ends = "temperature 20"},

    /* Cells */
    {"loose-cell",
     .bout = "cell UNIT CELL resistance 10; inverter lag 0.5..8; demand -1..-0.4_out; "
             "wait 300..5000; cell UNIT CELL resistance 0.1; inverter lag 0.5; demand weather"},
    {"loose-cell-in-the-sun",
     .bout = "cell UNIT CELL resistance 20; inverter lag 0.5..8; demand 0.5..1_in; "
             "wait 300..5000; cell UNIT CELL resistance 0.05; inverter lag 0.5; demand weather"},
    {"runs-empty", .soc_percent = {6, 12}, .prepares = "cell UNIT CELL shifts -4..0",
     .bout = "demand -0.8..-0.2_out; wait 900..2400; demand weather"},
    {"runs-flat", .soc_percent = {6, 10}, .prepares = "cell UNIT CELL shifts -4..0",
     .bout = "inverter ignores; demand -0.3..-0.08_out; until open 2400; wait 1..3600; "
             OBEYS_AGAIN},
    {"dc-load-runs-flat", .soc_percent = {5, 8}, .prepares = "cell UNIT CELL shifts -3..0",
     .bout = "demand 0; dc load 0.05..0.2_out; wait 1200..5000; dc load 0; demand weather"},
    {"starts-empty", .soc_percent = {1, 4},
     .bout = "demand 0; wait 30..300; inverter ignores; demand 0.3..1_in; wait 20..200; "
             OBEYS_AGAIN},
    {"fills-up", .soc_percent = {88, 95}, .prepares = "cell UNIT CELL shifts 0..3",
     .bout = "demand 0.4..1_in; wait 1200..3600; demand weather"},
    {"overcharge", .soc_percent = {92, 96}, .prepares = "cell UNIT CELL shifts 0..2",
     .bout = "inverter ignores; demand 0.2..0.7_in; until stopped 2400; wait 10..2400; "
             OBEYS_AGAIN},
    {"solar-set-too-high", .soc_percent = {92, 96},
     .bout = "demand 0; solar holds 1..1.05_full; solar gives 0.2..0.5_in; until stopped 2400; "
             "wait 10..2400; solar gives 0; solar holds 0.95_full; demand weather"},

    /* Readings */
    {"silent-unit",
     .bout = "unit UNIT silent; wait 3..600; unit UNIT works; wait 10..600", .most_bouts = 4},
    {"flaky-unit",
     .bout = "unit UNIT silent; wait 4..30; unit UNIT works; wait 20..120", .most_bouts = 30},
    {"brief-dropout",
     .bout = "unit UNIT silent; wait 0.2..1; unit UNIT works; wait 20..120", .most_bouts = 12},
    {"adapter-unplugged",
     .bout = "adapter unplugged; wait 3..300; adapter plugged; wait 10..600", .most_bouts = 3},
    {"corrupt-replies", .bout = "adapter corrupts 1..10; wait 300..2400; adapter corrupts 0"},
    {"lost-replies", .bout = "adapter loses 1..6; wait 300..2400; adapter loses 0"},
    {"low-glitch",
     .bout = "cell UNIT CELL glitches 0.02..0.8_under; wait 30..200", .most_bouts = 8},
    {"high-glitch",
     .bout = "cell UNIT CELL glitches 0.02..0.25_over; wait 30..200", .most_bouts = 8},
    {"current-glitch", .bout = "current glitches -12..-2_out; wait 30..200", .most_bouts = 8},
    {"sense-wire",
     .bout = "cell UNIT CELL reads 0.1..0.5; wait 5..600; cell UNIT CELL reads true; wait 10..600",
     .most_bouts = 3},
    {"dead-sensor",
     .bout = "sensor UNIT 1 reads -100; wait 5..600; sensor UNIT 1 reads true; wait 10..600",
     .most_bouts = 3},
    {"frozen-unit", .bout = "unit UNIT frozen; wait 60..900; unit UNIT works"},
    {"reversed-shunt",
     .bout = "shunt SHUNT reversed; wait 300..2400",
     .ends = "shunt SHUNT mended; bmsd restarts; wait 20; owner acknowledges"},
    {"reversed-shunt-in-frost",
     .begins = "shunt SHUNT reversed; wait 10..300; temperature -4..-2; inverter ignores",
     .bout = "demand 0.2..0.5_in; wait 900..2400",
     .ends = OBEYS_AGAIN "; temperature 20; shunt SHUNT mended; bmsd restarts; wait 20; "
             "owner acknowledges"},

    /* Contactors, and the load side */
    {"weld", .excludes = IS_RACK,
     .bout = "until connected 600; contactor POLE welded; " RECONNECTS "wait 30..600; "
             "contactor POLE works"},
    {"stuck-contactor", .excludes = IS_RACK,
     .bout = "contactor POLE stuck; wait 5..1200; contactor POLE works"},
    {"relay-module-away", .needs = HAS_RELAY_MODULE,
     .bout = "module unplugged; wait 0.3..120; module plugged; wait 10..600", .most_bouts = 4},
    {"relay-module-restarts", .needs = HAS_RELAY_MODULE,
     .bout = "module restarts; wait 10..600", .most_bouts = 4},
    {"coil-supply", .needs = HAS_PANEL,
     .bout = "supply lost; wait 1..300; supply good; wait 10..600", .most_bouts = 4},
    {"silent-load-sensor", .needs = HAS_IVT_S,
     .bout = "sensor silent; wait 10..300; " RECONNECTS "wait 10..600; sensor works"},
    {"lamp-at-precharge", .excludes = IS_RACK,
     .bout = "dc load 0.1..3; " RECONNECTS "wait 120..4000; dc load 0"},
    {"solar-at-precharge", .excludes = IS_RACK,
     .bout = "solar gives 0.05..0.2_in; " RECONNECTS "wait 120..4000; solar gives 0"},

    /* Strings and modules */
    {"strings-apart", .needs = HAS_STRING_CONTACTORS, .extra_weight = 1,
     .prepares = "string UNIT shifts 0.3..12",
     .bout = RECONNECTS "wait 60..600"},
    {"uneven-strings", .needs = HAS_STRINGS, .soc_percent = {70, 90},
     .bout = "string UNIT resistance 2; demand -0.8..-0.5_out; wait 600..1800; " RECONNECTS
             "string UNIT resistance 0.5; demand weather"},
    {"strings-drift-apart", .needs = HAS_STRING_CONTACTORS | IS_NMC, .extra_weight = 3,
     .soc_percent = {80, 90},
     .bout = "string UNIT resistance 2.5; demand -1..-0.7_out; wait 900..1800; " RECONNECTS
             "string UNIT resistance 0.4; demand weather"},
    {"weak-string-runs-flat", .needs = DROPS_STRINGS, .extra_weight = 2, .soc_percent = {7, 9},
     .prepares = "cell UNIT CELL shifts -4..-2",
     .bout = "inverter ignores; demand -0.15..-0.08_out; until open 3000; wait 1..60; "
             OBEYS_AGAIN},
    {"blown-fuse", .needs = HAS_STRINGS,
     .bout = "string UNIT fuse blown; wait 30..300; string UNIT fuse mended"},
    {"faulty-string", .needs = DROPS_STRINGS | IS_REC_MACHINE, .is_tolerable = true,
     .begins = "cell UNIT CELL reads 0.02..0.25_over", .bout = "wait 60..600",
     .ends = "cell UNIT CELL reads true"},
    {"missing-string", .needs = DROPS_STRINGS | IS_REC_MACHINE, .is_tolerable = true,
     .begins = "unit UNIT silent", .bout = "wait 60..600", .ends = "unit UNIT works"},
    {"small-offers", .needs = HAS_MODULES | HAS_STRINGS, .soc_percent = {20, 50},
     .bout = "string UNIT resistance 4; modules offer 10..25; demand 1_in; wait 600..1200; "
             "string UNIT resistance 0.25; modules reset; demand weather"},
    {"module-blocks", .needs = HAS_MODULES,
     .bout = "unit UNIT blocks charge; wait 30..600; unit UNIT blocks discharge; wait 30..600; "
             "unit UNIT resets; wait 10..300", .most_bouts = 2},
    {"module-trips", .needs = HAS_MODULES,
     .bout = "unit UNIT trips hot; wait 30..600; unit UNIT resets; wait 10..300", .most_bouts = 3},

    /* People and equipment */
    {"remote-off", .needs = HAS_PANEL,
     .bout = "remote off; wait 1..600; remote on; wait 5..300", .most_bouts = 4},
    {"owner-stops-charging",
     .bout = "inverter ignores; demand 0.1..0.4_in; owner sets battery.max_charge_a 0; "
             "wait 30..300; owner resets battery.max_charge_a; " OBEYS_AGAIN},
    {"balancing-set-too-low", .needs = HAS_CONTROL, .soc_percent = {7, 14},
     .bout = "demand 0; owner sets cell.balance_end_v 2.5; wait 900..3600; "
             "owner resets cell.balance_end_v; demand weather"},
    {"reloads", .bout = "bmsd reloads; wait 1..300", .most_bouts = 10},
    {"dead-inverter", .excludes = IS_VEHICLE,
     .bout = "inverter dead; wait 10..1200; inverter obeys"},
    {"port-fails", .needs = HAS_PORT,
     .bout = "demand 0.5_in; wait 60..300; port fails; wait 5..300; port works; demand weather"},
    {"cable-left-in", .needs = HAS_PILOT,
     .bout = "demand -0.3_out; driver leaves cable; wait 120..600; driver unplugs; demand weather"},
};
/* clang-format on */

const size_t trouble_count = LENGTH_OF(troubles);

const struct trouble *trouble_find(const char *name)
{
    for (size_t index = 0; index < trouble_count; index++) {
        if (strcmp(troubles[index].name, name) == 0)
            return &troubles[index];
    }
    return NULL;
}

bool trouble_fits(const struct trouble *trouble, const struct installation *installation)
{
    return (installation->features & trouble->needs) == trouble->needs &&
           !has(installation, trouble->excludes);
}
