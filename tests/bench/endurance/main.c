/* The endurance campaign's command line. docs/endurance.md describes the campaign. */
#include "summary.h"

#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <sysexits.h>
#include <unistd.h>

_Static_assert(sizeof(struct run_result) <= PIPE_BUF, "the jobs' results must not interleave");

enum {
    MOST_JOBS = 256
};

struct request {
    struct run_options options;
    uint32_t first;
    uint32_t last;
    uint32_t jobs;
    bool lists_costs;
};

static void usage(void)
{
    fputs("usage: endurance [OPTION]... FIRST [LAST]\n\n"
          "  --trouble NAME   give every episode this trouble alone\n"
          "  --short          end each run after its first episode\n"
          "  --trace          print all that happens\n"
          "  --costs          print each run's simulated time and processor time\n"
          "  --jobs N         share the runs among N processes\n"
          "  --flaw NAME      put a flaw into bmsd: ignore-frost, never-reconnect, chatter,\n"
          "                   imagine-heat or blame-a-weld\n\n"
          "The troubles are:\n",
          stderr);
    for (size_t index = 0; index < trouble_count; index++)
        fprintf(stderr, "  %s\n", troubles[index].name);
    exit(EX_USAGE);
}

static uint32_t count_in(const char *text)
{
    double number = 0;

    if (!text_to_number(text, &number) || number < 1 || number > 1e9 || number != floor(number))
        usage();
    return (uint32_t)number;
}

static bool take_option(struct request *request, int option)
{
    switch (option) {
    case 't':
        request->options.trouble = trouble_find(optarg);
        return request->options.trouble != NULL;
    case 'f':
        request->options.flaw = flaw_find(optarg);
        return request->options.flaw != NULL;
    case 's':
        request->options.is_short = true;
        return true;
    case 'v':
        request->options.trace = stdout;
        return true;
    case 'c':
        request->lists_costs = true;
        return true;
    case 'j':
        request->jobs = count_in(optarg);
        return request->jobs <= MOST_JOBS;
    default:
        return false;
    }
}

static struct request parse(int argc, char **argv)
{
    static const struct option options[] = {
        {"trouble", required_argument, NULL, 't'},
        {"flaw", required_argument, NULL, 'f'},
        {"jobs", required_argument, NULL, 'j'},
        {"short", no_argument, NULL, 's'},
        {"trace", no_argument, NULL, 'v'},
        {"costs", no_argument, NULL, 'c'},
        {0},
    };
    struct request request = {.jobs = 1};

    for (int option = 0; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (!take_option(&request, option))
            usage();
    }
    if (argc - optind < 1 || argc - optind > 2)
        usage();

    request.first = count_in(argv[optind]);
    request.last = count_in(argv[argc - 1]);
    if (request.last < request.first)
        usage();
    return request;
}

static void describe_replay(const struct run_options *options, const char *program, char *command,
                            size_t size)
{
    text_format(command, size, "%s --trace%s", program, options->is_short ? " --short" : "");
    if (options->trouble != NULL)
        text_append(command, size, " --trouble %s", options->trouble->name);
    if (options->flaw != NULL)
        text_append(command, size, " --flaw %s", options->flaw->name);
}

/* Runs in a process of its own, so that an abort in bmsd loses no more than this job's runs. */
static void do_job(const struct request *request, uint32_t job, int results)
{
    static struct run run;

    for (uint32_t number = request->first + job; number <= request->last; number += request->jobs) {
        run_play(&run, number, &request->options);
        fflush(stdout);
        if (write(results, &run.result, sizeof run.result) != (ssize_t)sizeof run.result)
            exit(EXIT_FAILURE);
    }
    exit(EXIT_SUCCESS);
}

/* Returns the pipe on which their results come. */
static int start_jobs(const struct request *request)
{
    int ends[2];

    if (pipe(ends) != 0) {
        perror("endurance: pipe");
        exit(EXIT_FAILURE);
    }
    for (uint32_t job = 0; job < request->jobs; job++) {
        if (fork() == 0) {
            close(ends[0]);
            do_job(request, job, ends[1]);
        }
    }
    close(ends[1]);
    return ends[0];
}

static bool have_jobs_succeeded(void)
{
    bool have_succeeded = true;

    for (int status = 0; wait(&status) > 0;)
        have_succeeded = have_succeeded && status == 0;
    return have_succeeded;
}

/* `done` counts each job's results. Returns whether any job has stopped short. */
static bool report_lost_runs(const struct request *request, const uint32_t *done,
                             const char *command)
{
    bool has_lost = false;

    for (uint32_t job = 0; job < request->jobs; job++) {
        uint32_t next = request->first + job + done[job] * request->jobs;

        if (next <= request->last) {
            printf("A job died in run %u, and its later runs are missing. To replay it: %s %u\n",
                   next, command, next);
            has_lost = true;
        }
    }
    return has_lost;
}

int main(int argc, char **argv)
{
    static struct summary summary;
    static char command[PATH_MAX];
    struct request request = parse(argc, argv);
    struct run_result result;
    uint32_t done[MOST_JOBS] = {0};
    int results = start_jobs(&request);

    describe_replay(&request.options, argv[0], command, sizeof command);
    summary.command = command;
    while (read(results, &result, sizeof result) == (ssize_t)sizeof result) {
        if (request.lists_costs)
            printf("cost of run %u: %.2f h in %.2f s, features %05X\n", result.number,
                   (double)result.simulated_ms / 3.6e6, result.processor_s, result.features);
        done[(result.number - request.first) % request.jobs]++;
        summary_add(&summary, &result);
    }
    summary_print(&summary);

    bool has_lost_runs = report_lost_runs(&request, done, command);

    return have_jobs_succeeded() && !has_lost_runs && summary.failed_runs == 0 ? EXIT_SUCCESS
                                                                               : EXIT_FAILURE;
}
