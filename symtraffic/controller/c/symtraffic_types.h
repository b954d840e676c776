/* The layout of the tables, and of a step in progress. Only symtraffic.c includes this. */
#include "symtraffic.h"

/* A reference r < 0 into a diagram is the constant ~r. Any other is the position of a node: the variable that it
 * tests, then a reference for each value of that variable. */
#define ALWAYS (~1)
#define NONE (-1)
#define NO_MOVE (-1.0)

typedef struct { int32_t first, count; } span; /* a run of entries in one of the tables */

typedef struct { int32_t link; double ratio; } turn_data;
typedef struct {
    const char *name;
    double capacity, fullest, flow;
    span turns, priorities;
    span envelope; /* of a planned link: its bound at each position of the plan, in its part's unit */
    int32_t burst;
} link_data;
typedef struct { int32_t link; double opening; } green_data; /* below 1 on a metered link */
typedef struct { const char *name; span greens; } phase_data;
typedef struct { const char *name; span phases, cycle; } intersection_data;
typedef struct { const char *name; } input_data;
/* For each letter of each state in turn, the next state or NONE. A letter has bit i if input i is on. */
typedef struct { span inputs, targets, intersections; } assumption_data;
/* A queue above `border` lies beyond the cut. One above `burst_border` is more than a burst beyond it.
 * On a chained link both are whole numbers of its workload's unit. */
typedef struct { double border, burst_border; } cut_data;
typedef struct { int32_t variable, ceiling; span cuts; } sensor_data;
typedef struct { int32_t variable, size, initial, update, reads_queues, reads_inputs; } register_data;
typedef struct { int32_t condition, mode; } jump_data;
typedef struct { int32_t guard, moves, next_mode; span jumps; } rule_data;
typedef struct {
    span sensors, table, registers, strategy, fallback, response;
    span signal_of;    /* by variable: which of the part's intersections it is, or NONE */
    span choice_nodes; /* the nodes that test a signal, in order */
    span inputs;       /* their variables */
    int32_t starts;    /* with inputs: the cells from which a run may start, whatever the first inputs are */
} machine_data;
typedef struct {
    int32_t machine, first_register;
    span links, intersections, inputs;
    span assumptions; /* those that it counts on */
    int32_t follows_plan, lead, positions, unit; /* after the plan's last position comes `lead` */
    int32_t bursty_plan; /* the number of its plan, if that has bursts; or NONE */
    int32_t district;    /* in the look-ahead; or NONE */
} part_data;

/* One part, in the middle of a step. */
typedef struct {
    symtraffic_workspace *work;
    const double *queues;
    const double *seen; /* the same as the machine reads them */
    const int *inputs; /* NULL: all are off */
    const part_data *part;
    const machine_data *machine;
    const int32_t *table;
    int32_t *registers, *mode, *fallback_mode, *response_mode, *position;
    unsigned char *following;
    int afresh; /* a queue that only a burst accounts for is outside the guarantee */
} context;
