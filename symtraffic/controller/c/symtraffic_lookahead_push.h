/* The test of a schedule, as in lookahead/push.py. Only symtraffic.c includes this. */

#define VAST (LARGEST_AMOUNT / FEED_SLOTS)

static int32_t position_after(int32_t district, int32_t position, int32_t steps)
{
    int32_t lead = DISTRICTS[district].lead, later = position + steps;
    return later < lead ? later : lead + (later - lead) % DISTRICTS[district].period;
}

/* The free-flow share of a queue. */
static int64_t ready(const layout_link_data *link, int64_t queue, int upwards)
{
    int64_t whole = link->feed.ratio_unit;
    if (link->least_ready == whole) return queue;
    return upwards ? (queue * link->most_ready + whole - 1) / whole : queue * link->least_ready / whole;
}

/* One unit more shows that a link which must not fill has overflowed. */
static int64_t ceiling_of(const layout_link_data *link)
{
    return link->capacity + link->burst + !link->may_fill;
}

static int64_t headroom_at(const layout_link_data *link, int32_t position)
{
    return HEADROOM[link->headroom_first + (link->is_varying ? position : 0)];
}

static int64_t most_sent(int32_t at, int64_t queue, const symtraffic_traffic *traffic, const int32_t *stages)
{
    return smaller(ready(&LAYOUT_LINKS[at], queue, 1), most_flow(at, traffic, stages));
}

static void block(int64_t *service, const int64_t *bounds, const int32_t *stages)
{
    for (int32_t turn = 0; turn < BLOCKING_TURNS; turn++) {
        const blocking_data *each = &BLOCKING[turn];
        int32_t terms = by_stage(turn, stages[LAYOUT_LINKS[each->source].head]);
        int64_t room = larger(each->room - bounds[each->target], 0);
        service[each->source] = smaller(service[each->source], room * ABOVE[terms] / BELOW[terms]);
    }
}

/* One step of Z = Z - min(Z, service) + R' min(Z, most)[t - travel] + arrivals, in place. */
static void push_row(symtraffic_pusher *pusher, symtraffic_traffic *traffic, int32_t step, const int32_t *stages)
{
    int64_t *row = traffic->queues;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        pusher->sent[at] = most_sent(at, row[at], traffic, stages);
        pusher->service[at] = least_flow(at, traffic, stages);
    }
    block(pusher->service, row, stages);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        int64_t service = pusher->service[at];
        int64_t entering = received(FEEDERS, &link->feed, pusher->sent) + FORCED[by_stage(at, stages[link->tail])];
        int64_t inflow = arriving(traffic->due, link, step, entering);
        int64_t after = row[at] - smaller(ready(link, row[at], 0), service) + inflow;
        if (link->is_vacating) after = smaller(after, larger(link->capacity - service, inflow) + link->burst);
        row[at] = smaller(after + link->arrivals, ceiling_of(link));
    }
    age_greens(traffic, stages);
}

/* At the horizon, whose position this is: what a link holds above the plan's row, and has on its way above that. */
static int64_t excess_of(int32_t at, const symtraffic_traffic *end, int32_t position)
{
    const layout_link_data *link = &LAYOUT_LINKS[at];
    int64_t excess = larger(end->queues[at] - ROW_ENVELOPES[link->row_first + position], 0);
    for (int32_t ahead = 0; ahead < link->journey.count; ahead++) {
        int64_t planned = ROW_INFLOWS[link->row_first + position_after(link->district, position, ahead)];
        excess += larger(end->due[due_at(link, SYMTRAFFIC_HORIZON + ahead)] - planned, 0);
    }
    return excess;
}

/* u = excess + R' u, into pusher->spread. Where it is still `growing`, u is not known. */
static void spread_excess(symtraffic_pusher *pusher, const int64_t *excess)
{
    int grows = 0;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        pusher->spread[at] = smaller(excess[at], VAST);
        pusher->growing[at] = excess[at] > 0;
        grows |= pusher->growing[at];
    }
    for (int32_t sweep = 0; grows && sweep < MOST_SWEEPS; sweep++) {
        for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
            int64_t passing = excess[at] + received(FEEDERS, &LAYOUT_LINKS[at].feed, pusher->spread);
            pusher->following[at] = smaller(passing, VAST);
        }
        grows = 0;
        for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
            pusher->growing[at] = pusher->following[at] > pusher->spread[at];
            pusher->spread[at] = pusher->following[at];
            grows |= pusher->growing[at];
        }
    }
}

/* Put into pusher->spread what a schedule's `end` holds above the plan, or VAST if that is not known. It uses `end` up. */
static void spread_end(symtraffic_pusher *pusher, symtraffic_traffic *end, const int32_t *last)
{
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        end->queues[at] = excess_of(at, end, last[LAYOUT_LINKS[at].district]);
    spread_excess(pusher, end->queues);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        if (pusher->growing[at]) pusher->spread[at] = VAST;
}

/* Mark in pusher->broken the links that may pass their limits, within the horizon or ever after. In a district that is
 * `recovering`, they may pass them as far as under the backup. NULL says that none is.
 */
static void find_broken(symtraffic_pusher *pusher, const symtraffic_backup *backup, const symtraffic_schedule *schedule,
                        const symtraffic_outlook *outlook, const unsigned char *recovering)
{
    const int32_t *last = outlook->positions[SYMTRAFFIC_HORIZON];
    pusher->row = pusher->backup_row = backup->bounds;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) pusher->broken[at] = 0;
    for (int32_t step = 0; step < SYMTRAFFIC_HORIZON; step++) {
        push_row(pusher, &pusher->row, step, schedule->stages[step]);
        if (recovering) push_row(pusher, &pusher->backup_row, step, backup->schedule.stages[step]);
        for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
            const layout_link_data *link = &LAYOUT_LINKS[at];
            int64_t most = headroom_at(link, outlook->positions[step + 1][link->district]);
            if (recovering && recovering[link->district]) most = larger(most, pusher->backup_row.queues[at]);
            pusher->broken[at] |= pusher->row.queues[at] > most;
        }
    }
    if (recovering) spread_end(pusher, &pusher->backup_row, last);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        int64_t slack = SLACK[link->row_first + last[link->district]];
        int is_excused = recovering && recovering[link->district] && pusher->spread[at] < VAST;
        pusher->tolerated[at] = is_excused ? larger(slack, pusher->spread[at]) : slack;
    }
    spread_end(pusher, &pusher->row, last);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        pusher->broken[at] |= pusher->spread[at] == VAST || pusher->spread[at] > pusher->tolerated[at];
}
