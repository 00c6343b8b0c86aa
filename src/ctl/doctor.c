#include "bmsd/ctl/doctor.h"

#include "bmsd/ctl/show.h"
#include "bmsd/io/config/config.h"
#include "bmsd/io/control_client.h"
#include "bmsd/io/json_text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

__attribute__((format(printf, 5, 0))) static void add(struct doctor *doctor, const char *result,
                                                      const char *subject, const char *remedy,
                                                      const char *format, va_list arguments)
{
    char finding[MESSAGE_SIZE];

    vsnprintf(finding, sizeof finding, format, arguments);
    json_array_append_new(doctor->checks,
                          json_pack("{s:s, s:s, s:o, s:o}", "result", result, "subject", subject,
                                    "finding", text_json(finding), "remedy", text_json(remedy)));
    if (!doctor->prints)
        return;

    printf("%-8s %-14s", result, subject);
    print_plain(finding);
    if (remedy != NULL) {
        printf("\n%23s-> ", "");
        print_plain(remedy);
    }
    putchar('\n');
    fflush(stdout);
}

void doctor_pass(struct doctor *doctor, const char *subject, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(doctor, "ok", subject, NULL, format, arguments);
    va_end(arguments);
}

void doctor_warn(struct doctor *doctor, const char *subject, const char *remedy, const char *format,
                 ...)
{
    va_list arguments;

    va_start(arguments, format);
    add(doctor, "warning", subject, remedy, format, arguments);
    va_end(arguments);
}

void doctor_fail(struct doctor *doctor, const char *subject, const char *remedy, const char *format,
                 ...)
{
    va_list arguments;

    doctor->failures++;
    va_start(arguments, format);
    add(doctor, "failed", subject, remedy, format, arguments);
    va_end(arguments);
}

static bool examine_configuration(struct doctor *doctor, const char *path)
{
    char *messages = NULL;
    char *rest = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&messages, &size);

    if (stream == NULL) {
        doctor_fail(doctor, "configuration", NULL, "there is no memory to check %s", path);
        return false;
    }

    bool is_valid = config_load(path, &doctor->settings, stream);

    fclose(stream);
    for (char *line = strtok_r(messages, "\n", &rest); line != NULL;
         line = strtok_r(NULL, "\n", &rest))
        (is_valid ? doctor_warn : doctor_fail)(doctor, "configuration", NULL, "%s", line);
    free(messages);

    if (is_valid)
        doctor_pass(doctor, "configuration", "%s is valid", path);
    return is_valid;
}

/* Returns false if a bmsd may be running although it does not answer. */
static bool examine_daemon(struct doctor *doctor, const char *socket_path)
{
    struct problem problem;

    doctor->status = client_ask(socket_path, json_pack("{s:s}", "command", "status"), &problem);
    if (doctor->status == NULL) {
        bool is_stopped = errno == ENOENT || errno == ECONNREFUSED;

        if (is_stopped)
            doctor_pass(doctor, "service", "bmsd is stopped, so its devices are tried directly");
        else
            doctor_fail(doctor, "service", "systemctl status bmsd", "%s", problem.text);
        return is_stopped;
    }

    const json_t *faults = json_object_get(doctor->status, "faults");

    doctor_pass(doctor, "service", "bmsd is running, in the state %s",
                field_text(doctor->status, "state"));
    for (size_t index = 0; index < json_array_size(faults); index++) {
        const json_t *fault = json_array_get(faults, index);

        (field_is_true(fault, "opens") ? doctor_fail : doctor_warn)(
            doctor, "fault", field_text(fault, "remedy"), "%s", field_text(fault, "message"));
    }
    return true;
}

json_t *doctor_examine(const char *config_path, const char *socket_path, bool prints)
{
    struct doctor doctor = {.checks = json_array(), .prints = prints};
    bool is_configured = examine_configuration(&doctor, config_path);

    if (examine_daemon(&doctor, socket_path) && is_configured) {
        examine_access(&doctor, config_path, R_OK);
        examine_units(&doctor);
        examine_buses(&doctor);
        examine_gpio(&doctor);
    }

    json_decref(doctor.status);
    return json_pack("{s:o, s:b}", "checks", doctor.checks, "healthy", doctor.failures == 0);
}
