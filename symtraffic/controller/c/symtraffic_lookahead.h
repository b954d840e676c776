/* The look-ahead's share of the memory and of the workspace. Only symtraffic.h includes this.
 *
 * Its links are the planned ones and the intakes, and its signals are those under a plan. Amounts are whole numbers of
 * a plan's unit. Arrays by link have a spare entry, since C has no empty arrays.
 */

/* A stage for each step of the horizon and each signal. */
typedef struct { int32_t stages[SYMTRAFFIC_HORIZON][SYMTRAFFIC_SIGNALS]; } symtraffic_schedule;

/* What a schedule is pushed from. */
typedef struct {
    int64_t queues[SYMTRAFFIC_LAYOUT_LINKS + 1];
    int64_t due[SYMTRAFFIC_TRAVEL_STEPS + 1];     /* by link and step ahead: what joins its queue from its road */
    int32_t ages[2][SYMTRAFFIC_LAYOUT_LINKS + 1]; /* the most and the least steps for which a link has been green */
} symtraffic_traffic;

/* All that the look-ahead carries from step to step. */
typedef struct {
    symtraffic_traffic bounds;                     /* on the traffic, but for bursts */
    int64_t seen[SYMTRAFFIC_TRAVEL_STEPS + 1];     /* what is due, from the measured queues, bursts included */
    int64_t spent[SYMTRAFFIC_LAYOUT_LINKS + 1];    /* the most by which a link has sent more than its bound would */
    int64_t expected[SYMTRAFFIC_LAYOUT_LINKS + 1]; /* the queues, had nothing arrived */
    int64_t usual[SYMTRAFFIC_LAYOUT_LINKS + 1];    /* the arrivals of late */
    int32_t position[SYMTRAFFIC_DISTRICTS];
    symtraffic_schedule schedule;                              /* the plan can follow it */
    int32_t states[SYMTRAFFIC_SIGNALS][SYMTRAFFIC_RULE_SLOTS]; /* of the timing rules */
    int32_t held[SYMTRAFFIC_SIGNALS];                          /* 1 + the phase of its pool that has the turn, or 0 */
} symtraffic_backup;

/* What the look-ahead knows once it has read its queues. */
typedef struct {
    int64_t queues[SYMTRAFFIC_LAYOUT_LINKS + 1];
    int32_t positions[SYMTRAFFIC_HORIZON + 1][SYMTRAFFIC_DISTRICTS];
    unsigned char afresh[SYMTRAFFIC_DISTRICTS];         /* it counts on nothing that it knew of the queues' past */
    unsigned char outside[SYMTRAFFIC_LAYOUT_LINKS + 1]; /* no safe schedule is known, because of this link */
} symtraffic_outlook;

typedef struct {
    symtraffic_traffic row, backup_row;
    int64_t sent[SYMTRAFFIC_LAYOUT_LINKS + 1], service[SYMTRAFFIC_LAYOUT_LINKS + 1];
    int64_t spread[SYMTRAFFIC_LAYOUT_LINKS + 1], following[SYMTRAFFIC_LAYOUT_LINKS + 1];
    int64_t tolerated[SYMTRAFFIC_LAYOUT_LINKS + 1]; /* the spread that a link may have */
    unsigned char growing[SYMTRAFFIC_LAYOUT_LINKS + 1], broken[SYMTRAFFIC_LAYOUT_LINKS + 1];
} symtraffic_pusher;

/* Queues under the present schedule; and under each of two others, if a link's head takes it, and if its tail does. */
typedef struct {
    symtraffic_traffic row, by_head[2]; /* `by_head` has what its feeders send, which is due in `by_tail` */
    int64_t by_tail[2][SYMTRAFFIC_LAYOUT_LINKS + 1];
    int64_t sent[SYMTRAFFIC_LAYOUT_LINKS + 1], inflow[SYMTRAFFIC_LAYOUT_LINKS + 1];
    int64_t gains[2][SYMTRAFFIC_SIGNALS];
    int64_t served[SYMTRAFFIC_SIGNALS][SYMTRAFFIC_WIDTH];
} symtraffic_forecast;

/* Two schedules that start with the signals' wishes: at leisure, and hurried. The rest is by signal. */
typedef struct {
    symtraffic_schedule schedules[2];
    unsigned char is_found[2][SYMTRAFFIC_SIGNALS];
    unsigned char hurries[SYMTRAFFIC_SIGNALS]; /* the way to try next */
    unsigned char pays[SYMTRAFFIC_SIGNALS];    /* the first that it tries is expected to save waiting */
    int32_t states[SYMTRAFFIC_RULE_SLOTS];
} symtraffic_ways_back;

typedef struct {
    symtraffic_outlook outlook;
    symtraffic_pusher pusher;
    symtraffic_forecast forecast;
    symtraffic_ways_back ways;
    symtraffic_schedule chosen;
    int32_t proposal[SYMTRAFFIC_SIGNALS], wishes[SYMTRAFFIC_SIGNALS];
    unsigned char leaving[SYMTRAFFIC_SIGNALS], retrying[SYMTRAFFIC_SIGNALS];
    unsigned char distance[SYMTRAFFIC_SIGNALS]; /* upstream of a broken link, from 1; or 0 if not to blame */
    unsigned char recovering[SYMTRAFFIC_DISTRICTS], marked[SYMTRAFFIC_DISTRICTS];
    int64_t apart[SYMTRAFFIC_LAYOUT_LINKS + 1]; /* the queues, before those of each pool are summed */
    int64_t metered[SYMTRAFFIC_METERED_LINKS + 1], workloads[SYMTRAFFIC_METERED_LINKS + 1];
    double seen[SYMTRAFFIC_LINKS]; /* the queues as machines read them; on a chained link, in units of its workload */
} symtraffic_look_ahead;
