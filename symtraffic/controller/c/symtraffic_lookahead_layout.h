/* The layout of the look-ahead's tables, as in lookahead/layout.py. Only symtraffic.c includes this.
 *
 * A controller that loads keeps amounts below 2^47, and their products with ratios below 2^63.
 */
#define NO_WISH (-1)

typedef struct { int32_t lead, period, adapts_in_recovery; } district_data;
typedef struct {
    int32_t intersection, district, stage_count;
    span cycle; /* in STAGE_CYCLES */
    int32_t is_free, has_machine;
} signal_data;
typedef struct { int32_t feeder, share; } feeder_data;
typedef struct { span feeders; int32_t ratio_unit; } feed_data;
typedef struct {
    int32_t link, head, tail, district, unit;
    int32_t row_first, headroom_first; /* in ROW_ENVELOPES, ROW_INFLOWS and SLACK, and in HEADROOM */
    int32_t most_ready, least_ready, full_age;
    feed_data feed;
    span journey; /* in `due`: a place for each step of its shortest travel time */
    unsigned char is_measured, is_varying, may_fill, is_vacating;
    int64_t capacity, arrivals, burst, partial_most, partial_least;
} layout_link_data;
/* A turn on which a planned link can hold up another. ABOVE and BELOW have its terms, by stage of the source. */
typedef struct { int32_t source, target; int64_t room; } blocking_data;
typedef struct { int32_t phase, link; int64_t short_queue; } member_data; /* of a pool */
typedef struct { int32_t start, joining_first, joining_width; } rule_slot_data;
typedef struct {
    int32_t link, intersection, district, unit;
    feed_data feed;
    int64_t bound, burst, upstream;
} metered_link_data;

static int64_t smaller(int64_t left, int64_t right)
{
    return left < right ? left : right;
}

static int64_t larger(int64_t left, int64_t right)
{
    return left > right ? left : right;
}

/* One link's entry of R' `sent`, rounded up. */
static int64_t received(const feeder_data *table, const feed_data *feed, const int64_t *sent)
{
    int64_t total = 0;
    for (int32_t i = feed->feeders.first; i < feed->feeders.first + feed->feeders.count; i++)
        total += sent[table[i].feeder] * table[i].share;
    return (total + feed->ratio_unit - 1) / feed->ratio_unit;
}

/* The place of an entry in a table that has one for each stage. */
static int32_t by_stage(int32_t row, int32_t stage)
{
    return row * SYMTRAFFIC_WIDTH + stage;
}
