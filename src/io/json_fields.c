#include "bmsd/io/json_fields.h"

#include <math.h>

double field_number(const json_t *object, const char *key)
{
    const json_t *field = json_object_get(object, key);

    return json_is_number(field) ? json_number_value(field) : NAN;
}

const char *field_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text != NULL ? text : "";
}

bool field_is_true(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}
