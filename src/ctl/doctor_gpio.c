/* The GPIO chip, and what happens to its lines when bmsd or the whole board stops. */
#include "bmsd/ctl/doctor.h"
#include "bmsd/ctl/show.h"
#include "bmsd/io/devices/gpio.h"
#include "bmsd/io/files.h"

#include <string.h>
#include <unistd.h>

static void examine_lines(struct doctor *doctor)
{
    const struct settings *settings = &doctor->settings;
    const char *trouble = field_text(json_object_get(doctor->status, "outputs"), "trouble");
    struct gpio_request outputs = gpio_outputs_of(settings);
    struct gpio_request inputs = gpio_inputs_of(settings);
    char device[PATH_SIZE] = "";
    struct problem problem;
    bool are_free =
        gpio_inspect(&outputs, device, &problem) && gpio_inspect(&inputs, device, &problem);

    if (device[0] != '\0')
        examine_access(doctor, device, R_OK | W_OK);

    if (doctor->status != NULL && trouble[0] != '\0')
        doctor_fail(doctor, "gpio", NULL, "%s", trouble);
    else if (doctor->status != NULL)
        doctor_pass(doctor, "gpio", "bmsd holds its lines");
    else if (are_free)
        doctor_pass(doctor, "gpio", "the lines exist on %s, and are free", device);
    else
        doctor_fail(doctor, "gpio", "gpioinfo lists the chips and their lines", "%s", problem.text);
}

static bool keeps_driving(const char *module)
{
    char path[PATH_SIZE];
    char text[NAME_SIZE];

    text_format(path, sizeof path, "/sys/module/%s/parameters/persist_gpio_outputs", module);
    return file_read_line(path, text, sizeof text) && strcmp(text, "Y") == 0;
}

static void examine_fail_safety(struct doctor *doctor)
{
    char watchdog[NAME_SIZE];

    if (keeps_driving("pinctrl_bcm2835") || keeps_driving("pinctrl_rp1"))
        doctor_warn(doctor, "gpio",
                    "add dtparam=strict_gpiod to /boot/firmware/config.txt, and reboot",
                    "this kernel goes on driving a line after its process has died");
    else
        doctor_pass(doctor, "gpio", "the kernel is not set to keep a dead process's lines driven");

    if (doctor->settings.outputs.lines[OUTPUT_HEARTBEAT] != NOT_WIRED)
        doctor_pass(doctor, "watchdog", "a heartbeat line is set up for a watchdog relay");
    else if (file_read_line("/sys/class/watchdog/watchdog0/state", watchdog, sizeof watchdog) &&
             strcmp(watchdog, "active") == 0)
        doctor_pass(doctor, "watchdog", "the hardware watchdog is running");
    else
        doctor_warn(
            doctor, "watchdog",
            "set RuntimeWatchdogSec=10 in /etc/systemd/system.conf, or wire outputs.heartbeat "
            "to a watchdog relay",
            "if the kernel hangs, nothing opens the contactors");
}

void examine_gpio(struct doctor *doctor)
{
    if (doctor->settings.outputs.driver != OUTPUT_DRIVER_GPIO)
        return;

    examine_lines(doctor);
    examine_fail_safety(doctor);
}
