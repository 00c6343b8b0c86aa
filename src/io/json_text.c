#include "bmsd/io/json_text.h"

#include "bmsd/core/base/timing.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *text_json(const char *text)
{
    if (text == NULL)
        return json_null();

    json_t *string = json_string(text);
    char *plain = string == NULL ? strdup(text) : NULL;

    if (plain == NULL)
        return string;

    for (char *letter = plain; *letter != '\0'; letter++) {
        if (!isascii((unsigned char)*letter))
            *letter = '?';
    }
    string = json_string(plain);
    free(plain);
    return string;
}

/* Units send binary32, in which 3.3 is 3.29999995: digits past the seventh are only its rounding.
 */
json_t *number_json(double number)
{
    if (!isfinite(number))
        return json_null();
    if (number == 0 || fabs(number) >= 1e6)
        return json_real(round(number) + 0.0);

    double scale = pow(10, fmin(6 - floor(log10(fabs(number))), 9));

    return json_real(round(number * scale) / scale + 0.0);
}

json_t *number_if(bool is_known, double number)
{
    return number_json(is_known ? number : NAN);
}

json_t *positive_or_null(int number)
{
    return number > 0 ? json_integer(number) : json_null();
}

json_t *age_json(int64_t then_ms, int64_t now_ms)
{
    return number_if(then_ms != LONG_AGO_MS, fmax(0, (double)(now_ms - then_ms) / 1000));
}

void json_put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}
