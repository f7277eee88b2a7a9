#include "config/yaml/quantity.h"

#include "core/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

enum { LONGEST_NUMBER = 400 };

typedef struct {
    const char *name;
    double factor;
} Unit;

static Slice after(Slice text, size_t size) {
    return slice_trim((Slice){text.at + size, text.size - size});
}

static bool is_one_of(Slice text, size_t at, const char *characters) {
    return at < text.size && text.at[at] != '\0' && strchr(characters, text.at[at]);
}

static size_t skip_digits(Slice text, size_t at) {
    while (at < text.size && isdigit((unsigned char)text.at[at]))
        at++;
    return at;
}

/* Takes a decimal number off the front. strtod() alone would also take "nan", "inf" and hexadecimal. */
static bool take_decimal(Slice *text, double *value) {
    const size_t start = is_one_of(*text, 0, "+-") ? 1 : 0;
    const size_t point = skip_digits(*text, start);
    const bool has_point = is_one_of(*text, point, ".,");
    size_t end = has_point ? skip_digits(*text, point + 1) : point;
    if (end - start == (has_point ? 1U : 0U))
        return false;
    if (is_one_of(*text, end, "eE")) {
        const size_t exponent = end + (is_one_of(*text, end + 1, "+-") ? 2 : 1);
        if (skip_digits(*text, exponent) > exponent)
            end = skip_digits(*text, exponent);
    }
    if (end > LONGEST_NUMBER)
        return false;
    char digits[LONGEST_NUMBER + 1];
    memcpy(digits, text->at, end);
    digits[end] = '\0';
    if (has_point)
        digits[point] = '.';
    *value = strtod(digits, NULL);
    *text = after(*text, end);
    return true;
}

bool number_parse(Slice text, double *value, Error *error) {
    Slice rest = slice_trim(text);
    double number = 0;
    double divisor = 1;
    bool is_number = take_decimal(&rest, &number);
    if (is_number && is_one_of(rest, 0, "%")) {
        rest = after(rest, 1);
        divisor = 100;
    } else if (is_number && is_one_of(rest, 0, "/")) {
        rest = after(rest, 1);
        is_number = take_decimal(&rest, &divisor);
    }
    if (!is_number || rest.size > 0 || divisor == 0 || !isfinite(number / divisor))
        return FAIL(error, "'%.*s' is not a number; write it like 0.25, 25%% or 1/4", SLICE_ARGS(text));
    *value = number / divisor;
    return true;
}

/* Digits alone are read exactly, which a double could not do for a 64-bit seed. */
static bool parse_digits(Slice text, uint64_t *value) {
    uint64_t count = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (text.at[i] == '_' && i > 0)
            continue;
        if (!isdigit((unsigned char)text.at[i]) || __builtin_mul_overflow(count, 10, &count) ||
            __builtin_add_overflow(count, text.at[i] - '0', &count))
            return false;
    }
    *value = count;
    return true;
}

/* "1,000" and "1.000" are a thousand to some people and one to others. */
static bool may_group_thousands(Slice text) {
    const size_t point = skip_digits(text, 0);
    return point > 0 && text.at[0] != '0' && is_one_of(text, point, ".,") &&
           skip_digits(text, point + 1) == point + 4;
}

bool count_parse(Slice text, uint64_t *value, Error *error) {
    Slice rest = slice_trim(text);
    if (rest.size > 0 && parse_digits(rest, value))
        return true;
    double number = 0;
    if (may_group_thousands(rest) || !take_decimal(&rest, &number) || rest.size > 0 || number < 0 ||
        number >= 0x1p63 || number != floor(number))
        return FAIL(error, "'%.*s' is not a whole number from 0 up; write it like 25000 or 25_000",
                    SLICE_ARGS(text));
    *value = (uint64_t)number;
    return true;
}

static bool parse_with_unit(Slice text, const Unit *units, size_t unit_count, uint64_t *value) {
    Slice rest = slice_trim(text);
    double number = 0;
    if (may_group_thousands(rest) || !take_decimal(&rest, &number) || number < 0)
        return false;
    for (size_t i = 0; i < unit_count; i++) {
        const double amount = number * units[i].factor;
        if (strlen(units[i].name) == rest.size && strncasecmp(units[i].name, rest.at, rest.size) == 0 &&
            amount < 0x1p63) {
            /* Zero often means "off", so a small amount must not round to it. */
            *value = amount > 0 && amount < 1 ? 1 : (uint64_t)round(amount);
            return true;
        }
    }
    return false;
}

bool milliseconds_parse(Slice text, uint64_t *value, Error *error) {
    static const Unit UNITS[] = {{"", 1e3},  {"ms", 1},    {"s", 1e3},   {"sec", 1e3},
                                 {"m", 6e4}, {"min", 6e4}, {"h", 3.6e6}, {"d", 8.64e7}};
    return parse_with_unit(text, UNITS, COUNT_OF(UNITS), value) ||
           FAIL(error, "'%.*s' is not a length of time; write it like 500ms, 30s, 5m or 2h",
                SLICE_ARGS(text));
}

bool bytes_parse(Slice text, uint64_t *value, Error *error) {
    static const Unit UNITS[] = {{"", 1},         {"B", 1},       {"K", 0x1p10},  {"KB", 0x1p10},
                                 {"KiB", 0x1p10}, {"M", 0x1p20},  {"MB", 0x1p20}, {"MiB", 0x1p20},
                                 {"G", 0x1p30},   {"GB", 0x1p30}, {"GiB", 0x1p30}};
    return parse_with_unit(text, UNITS, COUNT_OF(UNITS), value) ||
           FAIL(error, "'%.*s' is not a size; write it like 4096, 64KB or 16MB", SLICE_ARGS(text));
}
