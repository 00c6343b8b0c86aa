#include "bmsd/io/devices/gpio.h"

#include "bmsd/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/gpio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

struct gpio_request gpio_outputs_of(const struct settings *settings)
{
    return (struct gpio_request){
        .chip = settings->outputs.chip,
        .is_output = true,
        .active_low = settings_low_outputs(settings),
        .count = OUTPUT_COUNT,
        .lines = settings->outputs.lines,
    };
}

struct gpio_request gpio_inputs_of(const struct settings *settings)
{
    return (struct gpio_request){
        .chip = settings->outputs.chip,
        .active_low = settings_low_inputs(settings),
        .pull = (enum pull)settings->outputs.feedback_pull,
        .count = INPUT_COUNT,
        .lines = settings->outputs.inputs,
    };
}

struct gpio_request gpio_pilot_of(const struct settings *settings)
{
    return (struct gpio_request){
        .chip = settings->charger.pilot_chip,
        .active_low = settings->charger.pilot_active_low ? BIT(0) : 0,
        .times_edges = true,
        .count = 1,
        .lines = &settings->charger.pilot_line,
    };
}

static int open_chip_at(const char *path, struct gpiochip_info *chip)
{
    int fd = open(path, O_RDWR | O_CLOEXEC);

    if (fd >= 0 && ioctl(fd, GPIO_GET_CHIPINFO_IOCTL, chip) != 0)
        return close_and_fail(fd);
    return fd;
}

/* Chip numbers move between kernels; labels do not. */
static int open_chip_labelled(const char *label, struct gpiochip_info *chip,
                              struct problem *problem)
{
    char labels[MESSAGE_SIZE] = "";
    glob_t paths = {0};
    int fd = -1;

    glob("/dev/gpiochip*", 0, NULL, &paths);
    for (size_t index = 0; index < paths.gl_pathc && fd < 0; index++) {
        fd = open_chip_at(paths.gl_pathv[index], chip);
        text_append(labels, sizeof labels, "%s%s", index > 0 ? ", " : "",
                    fd >= 0 ? chip->label : "one that bmsd may not open");
        if (fd >= 0 && strcmp(chip->label, label) != 0)
            fd = close_and_fail(fd);
    }
    globfree(&paths);

    if (fd < 0) {
        *chip = (struct gpiochip_info){0};
        problem_set(problem, "no GPIO chip has the label %s; this system has %s", label,
                    labels[0] != '\0' ? labels : "none");
    }
    return fd;
}

static int open_chip(const char *name, struct gpiochip_info *chip, struct problem *problem)
{
    char path[PATH_SIZE + sizeof "/dev/"];

    if (name[0] != '/' && text_after(name, "gpiochip") == NULL)
        return open_chip_labelled(name, chip, problem);

    text_format(path, sizeof path, "%s%s", name[0] == '/' ? "" : "/dev/", name);

    int fd = open_chip_at(path, chip);

    if (fd < 0)
        problem_from_errno(problem, "cannot open the GPIO chip %s", path);
    return fd;
}

static uint64_t flags_of(const struct gpio_request *request)
{
    uint64_t flags = request->is_output ? GPIO_V2_LINE_FLAG_OUTPUT : GPIO_V2_LINE_FLAG_INPUT;

    if (request->times_edges)
        flags |= GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING;
    if (request->pull == PULL_UP)
        flags |= GPIO_V2_LINE_FLAG_BIAS_PULL_UP;
    if (request->pull == PULL_DOWN)
        flags |= GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN;
    return flags;
}

static bool check_line(int chip_fd, const struct gpiochip_info *chip, int line,
                       struct problem *problem)
{
    struct gpio_v2_line_info info = {.offset = (uint32_t)line};

    if (info.offset >= chip->lines)
        return problem_set(problem, "%s has no line %d, only 0 to %u", chip->name, line,
                           chip->lines - 1);
    if (ioctl(chip_fd, GPIO_V2_GET_LINEINFO_IOCTL, &info) == 0 &&
        (info.flags & GPIO_V2_LINE_FLAG_USED))
        return problem_set(problem, "line %d of %s is in use by \"%s\"", line, chip->name,
                           info.consumer);
    return true;
}

/* Returns the chip's descriptor if all the lines can be had, and otherwise -1. */
static int open_checked(const struct gpio_request *request, struct gpiochip_info *chip,
                        struct problem *problem)
{
    int chip_fd = open_chip(request->chip, chip, problem);

    for (int index = 0; chip_fd >= 0 && index < request->count; index++) {
        int line = request->lines[index];

        if (line != NOT_WIRED && !check_line(chip_fd, chip, line, problem))
            return close_and_fail(chip_fd);
    }
    return chip_fd;
}

bool gpio_inspect(const struct gpio_request *request, char device[PATH_SIZE],
                  struct problem *problem)
{
    struct gpiochip_info chip = {0};
    int chip_fd = open_checked(request, &chip, problem);

    if (chip.name[0] != '\0')
        text_format(device, PATH_SIZE, "/dev/%s", chip.name);
    return chip_fd >= 0 && close(chip_fd) == 0;
}

/* The kernel numbers only the lines that were requested. Returns the mask of them all. */
static uint64_t kernel_bits(const struct gpio_request *request, unsigned active, uint64_t *bits)
{
    uint64_t next = 1;

    *bits = 0;
    for (int index = 0; index < request->count; index++) {
        if (request->lines[index] == NOT_WIRED)
            continue;
        if (active & BIT(index))
            *bits |= next;
        next <<= 1U;
    }
    return next - 1;
}

int gpio_open(const struct gpio_request *request, struct problem *problem)
{
    struct gpio_v2_line_request lines = {.consumer = "bmsd", .config.flags = flags_of(request)};
    struct gpiochip_info chip = {0};
    int chip_fd = open_checked(request, &chip, problem);
    uint64_t active_low = 0;

    if (chip_fd < 0)
        return -1;

    for (int index = 0; index < request->count; index++) {
        if (request->lines[index] != NOT_WIRED)
            lines.offsets[lines.num_lines++] = (uint32_t)request->lines[index];
    }

    kernel_bits(request, request->active_low, &active_low);
    lines.event_buffer_size = request->times_edges ? MAX_PILOT_EDGES : 0;
    lines.config.num_attrs = 1;
    lines.config.attrs[0].mask = active_low;
    lines.config.attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_FLAGS;
    lines.config.attrs[0].attr.flags = lines.config.flags | GPIO_V2_LINE_FLAG_ACTIVE_LOW;

    if (ioctl(chip_fd, GPIO_V2_GET_LINE_IOCTL, &lines) != 0) {
        problem_from_errno(problem, "cannot have the lines of %s", chip.name);
        return close_and_fail(chip_fd);
    }
    close(chip_fd);
    if (request->times_edges)
        fcntl(lines.fd, F_SETFL, O_NONBLOCK);
    return lines.fd;
}

bool gpio_write(int fd, const struct gpio_request *request, unsigned active)
{
    uint64_t bits = 0;
    uint64_t mask = kernel_bits(request, active, &bits);
    struct gpio_v2_line_values values = {.bits = bits, .mask = mask};

    return ioctl(fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) == 0;
}

bool gpio_read(int fd, const struct gpio_request *request, unsigned *active)
{
    uint64_t bit = 0;
    struct gpio_v2_line_values values = {.mask = kernel_bits(request, 0, &bit)};

    if (ioctl(fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values) != 0)
        return false;

    *active = 0;
    for (int index = 0; index < request->count; index++) {
        kernel_bits(request, BIT(index), &bit);
        if (values.bits & bit)
            *active |= BIT(index);
    }
    return true;
}

int gpio_read_edges(int fd, struct pilot_edge edges[MAX_PILOT_EDGES])
{
    struct gpio_v2_line_event events[MAX_PILOT_EDGES];
    ssize_t length = read(fd, events, sizeof events);

    if (length <= 0)
        return length < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;

    int count = (int)((size_t)length / sizeof events[0]);

    for (int index = 0; index < count; index++)
        edges[index] = (struct pilot_edge){(int64_t)events[index].timestamp_ns,
                                           events[index].id == GPIO_V2_LINE_EVENT_RISING_EDGE};
    return count;
}
