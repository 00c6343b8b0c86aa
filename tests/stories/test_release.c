/*
 * Takes over from what release 0.2.0 stored while it ran against `bmsd-sim serve`, as
 * run_release() in tests/system/test_upgrade.py sets it up. Run it from the top of the checkout.
 */
#include "../support/story.h"
#include "bmsd/host/snapshot/snapshot.h"
#include "bmsd/io/config/config.h"
#include "bmsd/io/files.h"

#define STORED "tests/system/stored/release-0.2.0/%s/%s"

static const struct installation {
    const char *name;
    const char *commands; /* that get it connected */
    const char *state;
} installations[] = {
    {"rec", "", "connected"},
    {"strings", "", "connected"},
    {"rack", "", "connected"},
    {"48v", "", "all_enabled"},
    {"gen1", "repeat 505 0000000000000000\nwait 10\nrepeat 505 7000000000000000", "run"},
    {"gen2",
     "repeat 6FA 0100000001000000\nwait 10\nrepeat 6FA 0200000001000000\nwait 5\n"
     "repeat 6FA 0400000001000000",
     "enabled"},
};

static json_t *load_snapshot(const char *name, struct settings *settings)
{
    char path[PATH_SIZE];

    text_format(path, sizeof path, STORED, name, "snapshot.json");

    json_t *snapshot = json_load_file(path, 0, NULL);

    assert_non_null(snapshot);
    assert_true(config_parse(path, snapshot_configuration(snapshot), settings, stderr));
    assert_true(snapshot_check(snapshot, settings, stderr));
    return snapshot;
}

static void put_state_on_card(const char *name)
{
    char path[PATH_SIZE];
    struct problem problem;
    size_t length = 0;

    text_format(path, sizeof path, STORED, name, "state.a");
    assert_true(file_read(path, rig.card.state, sizeof rig.card.state, &length, &problem));
}

/* The boot clock is set to the snapshot's last step, which is when the SOC was last counted. */
static void take_over(json_t *snapshot)
{
    const json_t *soc = json_object_get(json_object_get(snapshot, "core"), "soc");

    while (poller_status(&rig.controller.units.poller).is_asking)
        rig_advance(&rig, FAR_AHEAD_MS);

    rig.booted_ms = rig.world.now_ms - json_integer_value(json_object_get(soc, "since_ms"));
    rig_resume(&rig, snapshot);
}

static void assert_setting_and_soc_are_kept(void)
{
    assert_near(rig.controller.core.settings.inverter.max_charge_a, 42, 0);
    assert_near(soc_percent(&rig.controller.core.soc), 62, 1);
}

TEST(an_upgrade_from_0_2_0_keeps_the_contactors_closed_and_the_current_flowing)
{
    for (size_t index = 0; index < LENGTH_OF(installations); index++) {
        const struct installation *installation = &installations[index];
        struct settings settings;
        json_t *snapshot = load_snapshot(installation->name, &settings);

        rig_init(&rig, &settings, 1, 0);
        story("soc 62");
        story(installation->commands);
        story("wait 15\ndemand -50\nwait 5");

        unsigned closed = story_closed();

        put_state_on_card(installation->name);
        take_over(snapshot);
        for (int64_t end_ms = rig.world.now_ms + 20000; rig.world.now_ms < end_ms;) {
            rig_advance(&rig, end_ms);
            assert_int_equal(story_closed(), closed);
            assert_near(rig.world.plant.current_a, -50, 0.5);
        }
        assert_string_equal(machine_state(&rig.controller.core.machine)->name, installation->state);
        assert_int_equal(story_faults_raised(), 0);
        assert_setting_and_soc_are_kept();
    }
}

TEST(a_start_from_the_state_of_0_2_0_has_its_setting_and_its_soc)
{
    for (size_t index = 0; index < LENGTH_OF(installations); index++) {
        struct settings settings;

        json_decref(load_snapshot(installations[index].name, &settings));
        rig_init(&rig, &settings, 1, 0);
        story("soc 62\ngateway loses power");
        put_state_on_card(installations[index].name);
        story("wait 31");
        assert_setting_and_soc_are_kept();
    }
}
