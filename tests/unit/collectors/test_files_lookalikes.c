/* Files whose names only suggest a rotation, and rotations that their names do not give away. */
#include "collectors/files/find/file_stamp.h"
#include "tests/support/process.h"
#include "tests/unit/collectors/tail.h"

#include <unistd.h>

/* So that files made from now on are surely later. */
static void write_first(const char *path, const char *content) {
    write_file(path, content);
    FileStamp stamp;
    require(file_stamp_of_path(path, &stamp) == 0);
    if (stamp.id.birth_ns == 0)
        skip(); /* this file system does not tell */
    while (file_stamp_of_path(path, &stamp) == 0 && stamp.is_racy)
        sleep_ms(10);
}

static void test_identical_logs_written_side_by_side_all_count(void **state) {
    (void)state;
    write_first("x.log", "t a\n");
    write_file("x.1.log", "t a\n");
    write_file("x-20260101.log", "t a\n");
    assert_once("*.log", "t(a) t(a) t(a)");
    Tail *tail = follow("*.log");
    assert_sound(tail, "t(a... t(a... t(a...");
    assert_contains(tail_status(tail, "x.1.log")->hint, "read as a log of its own");
    tail_kill(tail);
    process_check(ARGV("gzip", "x.1.log"));
    assert_sound(tail, "t(a... t(a... t(a...");
    tail_free(tail);
}

static void test_worker_that_starts_later_has_its_own_tests(void **state) {
    (void)state;
    write_first("x.log", "t a\n");
    Tail *all = follow("*.log");
    Tail *one = follow("x.log");
    write_file("x.1.log", "t a\n");
    tail_sync(all);
    assert_contains(tail_problem(all), "x.1.log: only repeats x.log");
    append_file("x.1.log", "t b\n");
    assert_sound(all, "t(a... t(a b...");
    append_file("x.log", "t c\n");
    assert_sound(all, "t(a c... t(a b...");
    assert_sound(one, "t(a c...");
    tail_free(all);
    tail_free(one);
}

static void test_worker_that_starts_earlier_has_its_own_tests(void **state) {
    (void)state;
    write_file("x.1.log", "t a\n");
    Tail *tail = follow("*.log");
    write_file("x.log", "t b\n");
    append_file("x.1.log", "t c\n");
    assert_sound(tail, "t(a c... t(b...");
    tail_free(tail);
}

static void test_file_finished_before_the_live_one_is_its_earlier_part(void **state) {
    (void)state;
    write_first("x-20260101.log", "t a\n");
    write_file("x.log", "t b\n");
    Tail *tail = read_once("*.log");
    assert_sound(tail, "t(a b)");
    assert_contains(tail_status(tail, "x.log")->hint, "x-20260101.log is read as an earlier part");
    tail_free(tail);
}

static void test_copytruncate_may_keep_the_extension(void **state) {
    (void)state;
    write_first("x.log", "t a\n");
    Tail *tail = follow("*.log");
    copy_file("x.log", "x.1.log");
    assert_synced(tail, "t(a...");
    write_file("x.log", "t b\n");
    assert_sound(tail, "t(a b...");
    tail_free(tail);
}

static void test_copies_made_in_turn_are_one_log(void **state) {
    (void)state;
    write_first("x.log", "");
    write_first("x.2.log", "t +\nt a\n");
    write_file("x.1.log", "t b\n");
    write_file("x.log", "t c\n");
    assert_once("*.log", "t(a b c)");
}

static void test_test_that_may_span_separate_logs_is_a_problem(void **state) {
    (void)state;
    write_first("x.log", "{\"event\": \"begin\"}\n{\"event\": \"end\"}\n{\"action\": \"b\"}\n");
    write_file("x.1.log", "{\"event\": \"begin\"}\n{\"action\": \"a\"}\n");
    Tail *tail = tail_new(COLLECT_ONCE, "none");
    source_free(&tail->sources.at[0]);
    char *directory = getcwd(NULL, 0);
    Error error;
    require(source_init(&tail->sources.at[0], "*.log", directory, &(GrammarSpec){0}, &error));
    tail_sync(tail);
    assert_contains(tail_status(tail, "x.log")->problem, "whose begin may be in x.1.log");
    free(directory);
    tail_free(tail);
}

static void test_form_that_another_source_would_read_otherwise_is_a_problem(void **state) {
    (void)state;
    write_file("x.1.log", "t a\n");
    write_file("x.2.log", "{\"action\": \"b\"}\n");
    Tail *tail = tail_new(COLLECT_ONCE, "x.1.log");
    Source *second = tail_add_source(tail, "none");
    source_free(second);
    Error error;
    require(source_init(second, "*.log", tail->sources.at[0].directory, &(GrammarSpec){0}, &error));
    tail_sync(tail);
    assert_contains(tail_status(tail, "*.log")->problem, "x.2.log: is named like a form of x.log");
    tail_free(tail);
}

static void test_log_deleted_and_written_again_between_looks_counts_again(void **state) {
    (void)state;
    write_first("x.log", "t a\nt -\n");
    Tail *tail = follow("x.log");
    remove_file("x.log");
    write_first("clock", "");
    write_file("x.log", "t a\nt -\n");
    assert_sound(tail, "t(a) t(a)");
    tail_free(tail);
}

static void test_rotated_files_that_do_not_count_get_a_hint(void **state) {
    (void)state;
    write_file("x.log.1", "t a\n");
    write_file("x.log", "t b\n");
    Tail *tail = follow("*.log");
    assert_sound(tail, "t(b...");
    assert_contains(tail_status(tail, "x.log")->hint, "earlier rotated files do not count");
    tail_free(tail);
}

static void test_log_archived_while_down_counts_once(void **state) {
    (void)state;
    write_file("live/x.log", "t a\nt -\n");
    write_file("archive/other.log", "");
    Tail *tail = follow("**/*");
    tail_kill(tail);
    move_file("live/x.log", "archive/x.log");
    process_check(ARGV("gzip", "archive/x.log"));
    assert_sound(tail, "t(a)");
    tail_kill(tail);
    write_file("live/x.log", "u b\nu -\n");
    assert_sound(tail, "t(a) u(b)");
    tail_free(tail);
}

static void test_log_replaced_while_down_is_never_passed_in_silence(void **state) {
    (void)state;
    write_file("x.log", "t a\nt -\n");
    Tail *tail = follow("*.log");
    tail_kill(tail);
    move_file("x.log", "first");
    write_file("x.log", "u a\n");
    assert_sound(tail, "t(a) u(a...");
    assert_contains(tail_status(tail, "x.log")->hint, "replaced while it was not being watched");
    tail_kill(tail);
    append_file("x.log", "u b\n");
    move_file("x.log", "second");
    write_file("x.log", "u c\n");
    tail_sync(tail);
    assert_contains(tail_problem(tail), "rotated out of reach");
    tail_free(tail);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        scratch_test(test_identical_logs_written_side_by_side_all_count),
        scratch_test(test_worker_that_starts_later_has_its_own_tests),
        scratch_test(test_worker_that_starts_earlier_has_its_own_tests),
        scratch_test(test_file_finished_before_the_live_one_is_its_earlier_part),
        scratch_test(test_copytruncate_may_keep_the_extension),
        scratch_test(test_copies_made_in_turn_are_one_log),
        scratch_test(test_test_that_may_span_separate_logs_is_a_problem),
        scratch_test(test_form_that_another_source_would_read_otherwise_is_a_problem),
        scratch_test(test_log_deleted_and_written_again_between_looks_counts_again),
        scratch_test(test_rotated_files_that_do_not_count_get_a_hint),
        scratch_test(test_log_archived_while_down_counts_once),
        scratch_test(test_log_replaced_while_down_is_never_passed_in_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
