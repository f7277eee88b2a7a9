/* Files whose names only suggest a rotation, and rotations that their names do not give away. */
#include "collectors/files/find/file_stamp.h"
#include "tests/support/process.h"
#include "tests/unit/collectors/tail.h"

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
        scratch_test(test_log_archived_while_down_counts_once),
        scratch_test(test_log_replaced_while_down_is_never_passed_in_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
