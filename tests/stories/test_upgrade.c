/* A reload or an upgrade. */
#include "../support/story.h"
#include "bmsd/host/snapshot/snapshot.h"

TEST(an_upgrade_at_100_a_full_or_empty_opens_nothing_and_moves_no_limit)
{
    const struct {
        const char *before;
        double charge_a;
        double discharge_a;
    } cases[] = {
        {"until connected\ndemand -100\nwait 30", 100, 150},
        {"soc 99.7\nuntil connected\ndemand 50\nwait 600", 0, 150},
        {"soc 2.5\nuntil connected\ndemand -20\nwait 60", 30, 0},
    };

    for (size_t index = 0; index < LENGTH_OF(cases); index++) {
        const struct heard_limits *heard = &rig.world.inverter.heard;

        story_start("cell.float_share=0 soc.method=rec");
        story_level_cells(0.5);
        story(cases[index].before);

        double charge_v = heard->charge_v;
        double soc_before = soc_percent(&rig.controller.core.soc);

        rig_reload(&rig);
        for (int64_t end_ms = rig.world.now_ms + 5000; rig.world.now_ms < end_ms;) {
            rig_advance(&rig, end_ms);
            assert_int_equal(rig.world.outputs & ALL_CONTACTORS, MAIN_PATH);
            assert_near(heard->charge_a, cases[index].charge_a, 0);
            assert_near(heard->discharge_a, cases[index].discharge_a, 0);
            assert_near(heard->charge_v, charge_v, 0.11);
        }
        assert_false(rig_is_changing(&rig));
        assert_string_equal(rig.controller.reload.error, "");
        assert_true(rig.world.now_ms - rig.world.inverter.heard_ms <= 1000);
        assert_near(soc_percent(&rig.controller.core.soc), soc_before, 0.1);
    }
}

TEST(reloading_again_and_again_with_12_units_opens_nothing)
{
    story_start("units.count=12 inverter.protocol=none units.baud=56000 outputs.driver=canopen "
                "soc.method=rec");
    story("until connected\ndemand -20\nwait 1");

    for (int64_t end_ms = rig.world.now_ms + 120000; rig.world.now_ms < end_ms;) {
        story("bmsd reloads");
        assert_string_equal(rig.controller.reload.error, "");
        assert_true(story_is_connected());
    }
    assert_int_equal(story_faults_raised(), 0);
    assert_true(rig.controller.reload.attempts > 300);
}

TEST(a_recording_that_the_card_has_refused_outlives_a_reload)
{
    story_start("");
    story("until connected\ncard fails\ncell 1 7 reads 3.8\nuntil open\nbmsd reloads");
    assert_string_equal(rig.controller.reload.error, "");

    story("card works\nwait 70");
    assert_non_null(recorder_find(&rig.card.events.recorder, 1));
}

static void assert_refused(const char *part, const char *group, const char *member,
                           const char *name)
{
    char messages[MESSAGE_SIZE] = "";
    FILE *stream = fmemopen(messages, sizeof messages - 1, "w");
    json_t *snapshot = snapshot_take(&rig.controller);

    json_object_set_new(json_object_get(json_object_get(snapshot, part), group), member,
                        json_string(name));
    assert_false(snapshot_check(snapshot, &rig.file, stream));
    fclose(stream);
    assert_holds(messages, "does not know");
    assert_holds(messages, "gremlin");
    json_decref(snapshot);
}

TEST(a_name_that_this_release_does_not_know_is_refused)
{
    story_start("battery.capacity_ah=100 outputs.driver=none units.protocol=pace");
    story("wait 5");
    assert_refused("core", "machine", "state", "gremlin");
    assert_refused("core", "interlock", "commanded", "negative gremlin");
    assert_refused("modbus", "1", "protections", "gremlin");
}
