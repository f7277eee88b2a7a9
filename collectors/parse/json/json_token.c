#include "collectors/parse/json/json_token.h"

#include "core/base/memory.h"
#include "core/base/unicode.h"

enum { UNICODE_ESCAPE_SIZE = 6, REPLACEMENT_CHARACTER = 0xfffd };

static const char ESCAPE_LETTERS[] = "\"\\/bfnrt";
static const char ESCAPED_CHARACTERS[] = "\"\\/\b\f\n\r\t";

static bool read_unicode_escape(const char *at, const char *end, uint32_t *unit) {
    if (end - at < UNICODE_ESCAPE_SIZE || at[0] != '\\' || at[1] != 'u')
        return false;
    *unit = 0;
    for (size_t i = 2; i < UNICODE_ESCAPE_SIZE; i++) {
        const char digit = ascii_lower(at[i]);
        if (!is_digit(digit) && (digit < 'a' || digit > 'f'))
            return false;
        *unit = *unit << 4 | (uint32_t)(is_digit(digit) ? digit - '0' : digit - 'a' + 10);
    }
    return true;
}

const char *skip_json_escape(const char *at, const char *end) {
    uint32_t unit = 0;
    if (end - at >= 2 && at[1] != '\0' && strchr(ESCAPE_LETTERS, at[1]))
        return at + 2;
    return read_unicode_escape(at, end, &unit) ? at + UNICODE_ESCAPE_SIZE : NULL;
}

/* At least one. */
static const char *skip_digits(const char *start, const char *end) {
    const char *at = start;
    while (at < end && is_digit(*at))
        at++;
    return at > start ? at : NULL;
}

static const char *skip_number(const char *at, const char *end) {
    at += at < end && *at == '-';
    at = at < end && *at == '0' ? at + 1 : skip_digits(at, end);
    if (at && at < end && *at == '.')
        at = skip_digits(at + 1, end);
    if (at && at < end && (*at == 'e' || *at == 'E')) {
        at++;
        at = skip_digits(at + (at < end && (*at == '+' || *at == '-')), end);
    }
    return at;
}

const char *skip_json_scalar(const char *at, const char *end) {
    static const char *const WORDS[] = {"true", "false", "null", "NaN", "Infinity", "-Infinity"};
    const char *after = skip_number(at, end);
    for (size_t i = 0; !after && i < COUNT_OF(WORDS); i++) {
        const Slice word = slice_of(WORDS[i]);
        if ((size_t)(end - at) >= word.size && scan_starts_with(at, word))
            after = at + word.size;
    }
    return after;
}

static const char *add_escape(Text *out, const char *at, const char *end) {
    uint32_t unit = 0;
    uint32_t low = 0;
    if (!read_unicode_escape(at, end, &unit)) {
        text_add_char(out, ESCAPED_CHARACTERS[strchr(ESCAPE_LETTERS, at[1]) - ESCAPE_LETTERS]);
        return at + 2;
    }
    at += UNICODE_ESCAPE_SIZE;
    if ((unit & 0xfc00) == 0xd800 && read_unicode_escape(at, end, &low) && (low & 0xfc00) == 0xdc00) {
        utf8_add_code_point(out, 0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff)));
        return at + UNICODE_ESCAPE_SIZE;
    }
    if (unit != 0)
        utf8_add_code_point(out, (unit & 0xf800) == 0xd800 ? REPLACEMENT_CHARACTER : unit);
    return at;
}

void add_json_unescaped(Text *out, Slice inside) {
    const char *end = inside.at + inside.size;
    for (const char *at = inside.at; at < end;) {
        const char *escape = scan_either(at, end, '\\', '\\');
        text_append(out, slice_between(at, escape));
        at = escape < end ? add_escape(out, escape, end) : end;
    }
}
