/* A reload or an upgrade. */
#include "../support/story.h"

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
