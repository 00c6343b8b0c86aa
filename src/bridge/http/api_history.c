/* The history for a chart, thinned to what a screen can show, and in full as CSV. */
#include "bmsd/bridge/http/http.h"
#include "bmsd/io/clock.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    DEFAULT_SPAN_S = 3600,
    CHART_POINTS = 750,
    CHART_ROWS = 2500, /* to be read for them, as long as there is a coarser tier */
    CSV_PAGE_ROWS = 64,
    CSV_BLOCK_SIZE = 16 * 1024,
};

static const double latest_s = 1e11;

/* The query */

static const char *argument(const struct http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

/* Leaves `value` as it is where the argument is absent. */
static bool read_whole(const struct http_request *request, const char *name, double lowest,
                       double highest, int64_t *value, struct problem *problem)
{
    const char *text = argument(request, name);
    double number = 0;

    if (text == NULL)
        return true;
    if (!text_to_number(text, &number) || number != floor(number) || number < lowest ||
        number > highest)
        return problem_set(problem, "%s must be a whole number from %.0f to %.0f", name, lowest,
                           highest);
    *value = (int64_t)number;
    return true;
}

static enum MHD_Result note_unknown(void *problem, enum MHD_ValueKind kind, const char *name,
                                    const char *value)
{
    static const char *const known[] = {"span_s", "to_s", "unit", "cell"};

    for (size_t index = 0; index < LENGTH_OF(known); index++) {
        if (strcmp(known[index], name) == 0)
            return MHD_YES;
    }
    problem_set(problem, "\"%.40s\" is not an argument; there are span_s, to_s, unit and cell",
                name);
    return MHD_NO;
}

/* Chooses the finest tier that reaches back so far, in no more than `most_rows`. */
static bool read_range(const struct http_request *request, int64_t most_rows,
                       struct history_range *range, struct problem *problem)
{
    int64_t now_s = clock_wall_ms() / 1000 + 1;
    int64_t span_s = DEFAULT_SPAN_S;

    *range = (struct history_range){.to_s = now_s};
    *problem = (struct problem){""};
    MHD_get_connection_values(request->connection, MHD_GET_ARGUMENT_KIND, note_unknown, problem);
    if (problem->text[0] != '\0' || !read_whole(request, "span_s", 1, 1e9, &span_s, problem) ||
        !read_whole(request, "to_s", 0, latest_s, &range->to_s, problem))
        return false;

    range->from_s = range->to_s - span_s;
    for (; range->tier < TIER_COUNT - 1; range->tier++) {
        const struct tier *tier = &tiers[range->tier];

        if (now_s - range->from_s <= (int64_t)tier->rows * tier->period_s &&
            span_s / tier->period_s <= most_rows)
            break;
    }

    /* The period that holds the start belongs to the range. */
    range->from_s -= range->from_s % tiers[range->tier].period_s;
    return true;
}

/* `*index` is 0 where no cell is asked for. */
static bool read_cell(const struct http_request *request, int *index, struct problem *problem)
{
    int64_t unit = 1;
    int64_t cell = 0;

    if (!read_whole(request, "unit", 1, MAX_UNITS, &unit, problem) ||
        !read_whole(request, "cell", 1, MAX_CELLS_PER_UNIT, &cell, problem))
        return false;
    *index = cell != 0 ? sample_cell_index((int)unit, (int)cell) : 0;
    return true;
}

/* JSON */

struct chart {
    int step_s;
    int cell_index;
    struct tally tally;
    json_t *rows;
};

static json_t *rounded_json(double value)
{
    return number_json(round(1000 * value) / 1000);
}

static void end_point(struct chart *chart)
{
    const struct sample *point = &chart->tally.sum;
    json_t *row = json_pack("[I]", (json_int_t)point->time_s);

    for (int column = 0; column < SAMPLE_COLUMNS; column++)
        json_array_append_new(row, rounded_json(point->values[column]));
    if (chart->cell_index != 0)
        json_array_append_new(row, rounded_json(point->values[chart->cell_index]));

    json_array_append_new(chart->rows, row);
    tally_empty(&chart->tally);
}

static bool add_to_chart(void *context, const struct sample *sample)
{
    struct chart *chart = context;

    if (tally_is_over(&chart->tally, sample->time_s, chart->step_s))
        end_point(chart);
    tally_add(&chart->tally, sample, chart->step_s);
    return true;
}

static json_t *columns_json(const struct chart *chart)
{
    json_t *columns = json_pack("[s]", "time_s");

    for (int column = 0; column < SAMPLE_COLUMNS; column++)
        json_array_append_new(columns, json_string(sample_columns[column].name));
    if (chart->cell_index != 0)
        json_array_append_new(columns, json_string("cell_v"));
    return columns;
}

/* A few points for each day would only zigzag between its day and its night. */
static int step_for(struct history_range range)
{
    const int day_s = 86400;
    int period_s = tiers[range.tier].period_s;
    int step_s = period_s * (int)((range.to_s - range.from_s) / period_s / CHART_POINTS + 1);

    return step_s <= day_s / 8 ? step_s : (step_s + day_s - 1) / day_s * day_s;
}

struct http_reply api_history(const struct http_request *request)
{
    struct history_range range;
    struct problem problem;
    struct chart chart = {0};

    if (!read_range(request, CHART_ROWS, &range, &problem) ||
        !read_cell(request, &chart.cell_index, &problem))
        return reply_error(MHD_HTTP_BAD_REQUEST, "%s", problem.text);

    chart.step_s = step_for(range);
    chart.rows = json_array();
    if (!history_read(&request->bridge->history, range, add_to_chart, &chart, &problem)) {
        json_decref(chart.rows);
        return reply_error(MHD_HTTP_SERVICE_UNAVAILABLE, "%s", problem.text);
    }

    if (chart.tally.sum.weight > 0)
        end_point(&chart);
    return reply_json(MHD_HTTP_OK,
                      json_pack("{s:I, s:I, s:i, s:o, s:o}", "from_s", (json_int_t)range.from_s,
                                "to_s", (json_int_t)range.to_s, "step_s", chart.step_s, "columns",
                                columns_json(&chart), "rows", chart.rows));
}

/* CSV, a page at a time: a slow download holds neither the history nor much memory. */

struct download {
    struct history *history;
    struct history_range left;
    bool has_column[SAMPLE_VALUES];
    bool has_header;

    FILE *stream; /* while a page is being written */
    int page_rows;
    char *page;
    size_t page_size;
    size_t page_sent;
};

static bool note_columns(void *context, const struct sample *sample)
{
    struct download *download = context;

    for (int index = SAMPLE_COLUMNS; index < SAMPLE_VALUES; index++)
        download->has_column[index] |= !isnan(sample->values[index]);
    return true;
}

static void write_header(struct download *download)
{
    char name[NAME_SIZE];

    fputs("time", download->stream);
    for (int index = 0; index < SAMPLE_VALUES; index++) {
        sample_value_name(index, name, sizeof name);
        if (download->has_column[index])
            fprintf(download->stream, ",%s", name);
    }
    fputc('\n', download->stream);
    download->has_header = true;
}

static bool write_row(void *context, const struct sample *sample)
{
    struct download *download = context;
    time_t seconds = (time_t)sample->time_s;
    char time_text[NAME_SIZE] = "";
    struct tm utc = {0};

    /* A restart leaves two rows for one period, and no page may end between them. */
    if (download->page_rows++ >= CSV_PAGE_ROWS && sample->time_s >= download->left.from_s)
        return false;
    if (sample->time_s >= download->left.from_s)
        download->left.from_s = sample->time_s + 1;

    gmtime_r(&seconds, &utc);
    strftime(time_text, sizeof time_text, "%Y-%m-%dT%H:%M:%SZ", &utc);
    fputs(time_text, download->stream);

    for (int index = 0; index < SAMPLE_VALUES; index++) {
        if (download->has_column[index])
            fputc(',', download->stream);
        if (download->has_column[index] && !isnan(sample->values[index]))
            fprintf(download->stream, "%.3f", sample->values[index]);
    }
    fputc('\n', download->stream);
    return true;
}

static bool turn_page(struct download *download)
{
    struct problem problem;

    free(download->page);
    download->page = NULL;
    download->page_sent = 0;
    download->page_rows = 0;
    download->stream = open_memstream(&download->page, &download->page_size);
    if (download->stream == NULL)
        return false;

    if (!download->has_header)
        write_header(download);

    bool is_read = history_read(download->history, download->left, write_row, download, &problem);

    return fclose(download->stream) == 0 && is_read;
}

static ssize_t send_block(void *context, uint64_t position, char *block, size_t room)
{
    struct download *download = context;

    if (download->page_sent == download->page_size && !turn_page(download))
        return MHD_CONTENT_READER_END_WITH_ERROR;

    size_t left = download->page_size - download->page_sent;
    size_t size = left < room ? left : room;

    memcpy(block, download->page + download->page_sent, size);
    download->page_sent += size;
    return size > 0 ? (ssize_t)size : MHD_CONTENT_READER_END_OF_STREAM;
}

static void end_download(void *context)
{
    struct download *download = context;

    free(download->page);
    free(download);
}

static struct http_reply start_download(const struct download *prepared)
{
    struct download *download = malloc(sizeof *download);
    struct MHD_Response *response = NULL;

    if (download != NULL) {
        *download = *prepared;
        response = MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, CSV_BLOCK_SIZE, send_block,
                                                     download, end_download);
    }
    if (response == NULL)
        free(download);
    return as_download(reply_with(MHD_HTTP_OK, CSV_TYPE, response), "history.csv");
}

struct http_reply api_history_csv(const struct http_request *request)
{
    struct download download = {.history = &request->bridge->history};
    struct problem problem;
    int cell_index = 0;

    if (!read_range(request, INT64_MAX, &download.left, &problem) ||
        !read_cell(request, &cell_index, &problem))
        return reply_error(MHD_HTTP_BAD_REQUEST, "%s", problem.text);

    for (int index = 0; index < SAMPLE_VALUES; index++)
        download.has_column[index] = index < SAMPLE_COLUMNS || index == cell_index;
    if (cell_index == 0 &&
        !history_read(download.history, download.left, note_columns, &download, &problem))
        return reply_error(MHD_HTTP_SERVICE_UNAVAILABLE, "%s", problem.text);
    return start_download(&download);
}
