/* The archive of core/base/keep.h as a tree of JSON objects. */
#pragma once

#include "bmsd/core/base/keep.h"

#include <jansson.h>

struct json_archive {
    struct archive_format format;
    struct archive whole;
    json_t *object;
};

/* Returns the whole archive, which holds each field that lasts at least as long as `shortest`. */
const struct archive *json_archive_open(struct json_archive *archive, json_t *object,
                                        enum lifetime shortest, bool is_loading);
