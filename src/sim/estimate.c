#include "bmsd/sim/estimate.h"

#include "bmsd/core/settings/settings.h"
#include "bmsd/core/soc/estimator.h"
#include "bmsd/io/csv.h"
#include "bmsd/io/files.h"

#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

/* A longer gap between two rows is a pause in the log, with an unknown current. */
#define LONGEST_INTERVAL_S 3600.0

#define LARGEST_TIME_S 1e11
#define HIGHEST_RATE_C 100.0

/* Current steps of at least this size, against which the sign of the current is checked. */
#define TELLING_STEP_C 0.05

const char estimate_help[] =
    "estimate reads a CSV file (- for standard input) with the columns time_s, current_a\n"
    "(positive charges), voltage_v (of one cell) and temperature_c. For each row it prints\n"
    "time_s, soc and soc_sigma, from 0 to 1.\n"
    "\n"
    "  --chemistry NAME  as battery.chemistry: lfp, nmc, nca, lipo, lto, ...\n"
    "  --capacity-ah N   the rated capacity\n"
    "  --initial-soc N   the SOC at the first row, from 0 to 1; unknown by default\n"
    "  --curve POINTS    as soc.curve, such as \"0:2.90 10:3.20 90:3.34 100:3.50\"\n";

enum column {
    TIME,
    CURRENT,
    VOLTAGE,
    TEMPERATURE,
};

static const char *const column_names[] = {"time_s", "current_a", "voltage_v", "temperature_c",
                                           NULL};

/* As typed. */
struct request {
    const char *chemistry;
    const char *capacity;
    const char *initial_soc;
    const char *curve;
    const char *path;
    bool wants_help;
};

struct job {
    struct ocv_curve curve;
    double capacity_ah;
    double initial_soc; /* NaN: unknown */
};

/* The command line */

static bool take_arguments(int count, char **arguments, struct request *request,
                           struct problem *problem)
{
    static const struct option options[] = {
        {"chemistry", required_argument, NULL, 'c'},
        {"capacity-ah", required_argument, NULL, 'a'},
        {"initial-soc", required_argument, NULL, 'i'},
        {"curve", required_argument, NULL, 'u'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };

    for (int option = 0; (option = getopt_long(count, arguments, ":h", options, NULL)) != -1;) {
        if (option == 'c')
            request->chemistry = optarg;
        else if (option == 'a')
            request->capacity = optarg;
        else if (option == 'i')
            request->initial_soc = optarg;
        else if (option == 'u')
            request->curve = optarg;
        else if (option == 'h')
            request->wants_help = true;
        else
            return problem_set(problem,
                               option == ':' ? "%s needs a value" : "estimate has no option %s",
                               arguments[optind - 1]);
    }

    request->path = optind == count - 1 ? arguments[optind] : "";
    return true;
}

static bool plan(const struct request *request, struct job *job, struct problem *problem)
{
    static struct settings settings;
    struct problem cause;

    if (request->chemistry == NULL || request->capacity == NULL || request->path[0] == '\0')
        return problem_set(problem, "estimate needs --chemistry, --capacity-ah and one file");
    if (!setting_assign_text(&settings, setting_find("battery.chemistry"), request->chemistry,
                             &cause))
        return problem_set(problem, "--chemistry: %s", cause.text);
    if (!text_to_number(request->capacity, &job->capacity_ah) || job->capacity_ah <= 0)
        return problem_set(problem, "--capacity-ah takes a number above 0, such as 2.5");
    if (request->initial_soc != NULL && (!text_to_number(request->initial_soc, &job->initial_soc) ||
                                         job->initial_soc < 0 || job->initial_soc > 1))
        return problem_set(problem, "--initial-soc takes a number from 0 to 1, such as 0.8");

    job->curve = ocv_curve_of(settings.battery.chemistry);
    if (request->curve != NULL && !ocv_curve_replace(&job->curve, request->curve, &cause))
        return problem_set(problem, "--curve %s", cause.text);
    return true;
}

/* The log */

static bool check_row(const struct job *job, const double *values, double previous_s,
                      struct problem *problem)
{
    if (fabs(values[TIME]) > LARGEST_TIME_S)
        return problem_set(problem, "time_s is %.15g; give seconds, not milliseconds",
                           values[TIME]);
    if (values[TIME] < previous_s)
        return problem_set(problem, "time_s goes back from %.15g to %.15g; sort the rows by time",
                           previous_s, values[TIME]);
    if (fabs(values[CURRENT]) > HIGHEST_RATE_C * job->capacity_ah)
        return problem_set(problem,
                           "current_a is %g, over %g C; give amperes, and check --capacity-ah",
                           values[CURRENT], HIGHEST_RATE_C);
    if (values[VOLTAGE] < 0.5 || values[VOLTAGE] > 5)
        return problem_set(
            problem, "voltage_v is %g; give the volts of one cell, or a string's over its cells",
            values[VOLTAGE]);
    if (values[TEMPERATURE] < -55 || values[TEMPERATURE] > 125)
        return problem_set(problem, "temperature_c is %g; give degrees Celsius",
                           values[TEMPERATURE]);
    return true;
}

static bool check_log(const struct job *job, const char *path, const struct csv_table *log,
                      struct problem *problem)
{
    double previous_s = -INFINITY;
    struct problem cause;

    for (const struct csv_row *row = log->rows; row < log->rows + log->count; row++) {
        if (!check_row(job, row->values, previous_s, &cause))
            return problem_set(problem, "%s:%d: %s", path, row->line, cause.text);
        previous_s = row->values[TIME];
    }
    return true;
}

/* Many testers count discharge as positive. A cell's voltage always rises with the true current. */
static bool seems_reversed(const struct job *job, const struct csv_table *log)
{
    double agreement = 0;

    for (const struct csv_row *row = log->rows + 1; row < log->rows + log->count; row++) {
        double step_a = row->values[CURRENT] - row[-1].values[CURRENT];

        if (fabs(step_a) >= TELLING_STEP_C * job->capacity_ah)
            agreement += step_a * (row->values[VOLTAGE] - row[-1].values[VOLTAGE]);
    }
    return agreement < 0;
}

static void warn(const struct job *job, const struct request *request, const struct csv_table *log)
{
    if (job->curve.count == 0)
        fprintf(stderr,
                "bmsd-sim: there is no measured curve for %s, so the current is only counted%s\n",
                request->chemistry,
                isnan(job->initial_soc) ? ", from 0.5; give --initial-soc or --curve" : "");
    if (seems_reversed(job, log))
        fputs("bmsd-sim: the voltage falls when current_a rises; a positive current must charge\n",
              stderr);
}

static void print_estimates(const struct job *job, const struct csv_table *log)
{
    static struct estimator estimator;
    double previous_s = log->rows[0].values[TIME];
    double soc = isnan(job->initial_soc) ? 0.5 : job->initial_soc;

    estimator_init(&estimator, job->capacity_ah);
    if (!isnan(job->initial_soc) || job->curve.count == 0)
        estimator_assume(&estimator, soc, isnan(job->initial_soc) ? UNKNOWN_SIGMA : TOLD_SIGMA);

    puts("time_s,soc,soc_sigma");

    for (const struct csv_row *row = log->rows; row < log->rows + log->count; row++) {
        struct load_sample sample = {
            .elapsed_s = row->values[TIME] - previous_s,
            .rate_c = row->values[CURRENT] / job->capacity_ah,
            .cell_v = row->values[VOLTAGE],
            .temperature_c = row->values[TEMPERATURE],
        };

        if (sample.elapsed_s > LONGEST_INTERVAL_S) {
            estimator_interrupt(&estimator);
            sample.elapsed_s = 0;
        }
        soc += estimator_count(&estimator, sample.rate_c, sample.elapsed_s);
        soc = estimator_step(&estimator, &job->curve, &sample, soc);

        previous_s = row->values[TIME];
        printf("%.15g,%.5f,%.5f\n", previous_s, soc, estimator_sigma(&estimator, soc));
    }
}

static bool run(const struct job *job, const struct request *request, struct problem *problem)
{
    const char *path = strcmp(request->path, "-") == 0 ? "/dev/stdin" : request->path;
    struct csv_table log;
    bool is_good =
        csv_read(path, column_names, &log, problem) && check_log(job, path, &log, problem);

    if (is_good) {
        warn(job, request, &log);
        print_estimates(job, &log);
    }
    csv_free(&log);

    if (is_good && (fflush(stdout) != 0 || ferror(stdout)))
        return problem_from_errno(problem, "the estimates cannot be written");
    return is_good;
}

int estimate_main(int count, char **arguments)
{
    struct request request = {.path = ""};
    struct job job = {.initial_soc = NAN};
    struct problem problem;
    bool is_understood = take_arguments(count, arguments, &request, &problem);

    if (request.wants_help) {
        printf("Usage: " ESTIMATE_USAGE "\n%s", estimate_help);
        return EXIT_SUCCESS;
    }
    if (!is_understood || !plan(&request, &job, &problem)) {
        fprintf(stderr, "bmsd-sim: %s\nTry 'bmsd-sim estimate --help'.\n", problem.text);
        return EX_USAGE;
    }
    if (!run(&job, &request, &problem)) {
        fprintf(stderr, "bmsd-sim: %s\n", problem.text);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
