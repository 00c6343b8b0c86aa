#include "bmsd/io/devices/gpio_record.h"

#include "bmsd/io/files.h"

#include <errno.h>
#include <jansson.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    FORMAT_VERSION = 1,
    MAX_LINES = 32,
};

static void path_of(const char *socket_path, char path[PATH_MAX])
{
    text_format(path, PATH_MAX, "%s.lines", socket_path);
}

bool gpio_record_write(const char *socket_path, const struct gpio_request *request,
                       struct problem *problem)
{
    char path[PATH_MAX];
    char directory[PATH_MAX];
    json_t *lines = json_array();

    for (int index = 0; index < request->count; index++) {
        if (request->lines[index] != NOT_WIRED)
            json_array_append_new(lines, json_pack("{s:i, s:b}", "line", request->lines[index],
                                                   "active_low", request->active_low & BIT(index)));
    }

    json_t *record = json_pack("{s:i, s:s, s:o}", "format", FORMAT_VERSION, "chip", request->chip,
                               "lines", lines);
    char *text = json_dumps(record, 0);

    path_of(socket_path, path);
    path_of(socket_path, directory);

    bool written = text != NULL ? file_replace(dirname(directory), basename(path), text, problem)
                                : problem_set(problem, "cannot write %s", path);

    free(text);
    json_decref(record);
    return written;
}

static bool read_request(json_t *record, struct gpio_request *request, int lines[MAX_LINES])
{
    json_t *list = NULL;
    int format = 0;

    if (json_unpack(record, "{s:i, s:s, s:o}", "format", &format, "chip", &request->chip, "lines",
                    &list) != 0 ||
        format != FORMAT_VERSION || json_array_size(list) > MAX_LINES)
        return false;

    request->lines = lines;
    request->count = (int)json_array_size(list);
    for (int index = 0; index < request->count; index++) {
        int active_low = 0;

        if (json_unpack(json_array_get(list, (size_t)index), "{s:i, s:b}", "line", &lines[index],
                        "active_low", &active_low) != 0)
            return false;
        request->active_low |= active_low ? BIT(index) : 0;
    }
    return true;
}

/* Requesting an output drives it inactive. */
static bool switch_off(const struct gpio_request *request, struct problem *problem)
{
    /* The last thread of a killed bmsd may still be on its way out, and holding the lines. */
    const int tries = 20;
    const useconds_t pause_us = 50000;
    int fd = gpio_open(request, problem);

    for (int tried = 1; fd < 0 && tried < tries; tried++) {
        usleep(pause_us);
        fd = gpio_open(request, problem);
    }
    return fd >= 0 && close(fd) == 0;
}

bool gpio_record_switch_off(const char *socket_path, int *count, struct problem *problem)
{
    struct gpio_request request = {.is_output = true};
    int lines[MAX_LINES];
    char path[PATH_MAX];

    *count = 0;
    path_of(socket_path, path);
    if (access(path, F_OK) != 0 && errno == ENOENT)
        return true;

    json_t *record = json_load_file(path, 0, NULL);
    bool done = read_request(record, &request, lines)
                    ? switch_off(&request, problem)
                    : problem_set(problem, "cannot read %s", path);

    json_decref(record);
    if (done) {
        *count = request.count;
        unlink(path);
    }
    return done;
}
