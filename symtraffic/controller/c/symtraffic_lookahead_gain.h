/* When leaving the plan pays, as in lookahead/gain.py. It has no part in the guarantee.
 * Only symtraffic.c includes this.
 */

#define NEAR_STEPS ((SYMTRAFFIC_HORIZON + 1) / 2)
#define LOSES_TIME (SYMTRAFFIC_HORIZON > FREE_HORIZON)
#define GAIN_STEPS (LOSES_TIME ? SYMTRAFFIC_HORIZON : NEAR_STEPS)
#define DEBT_WEIGHT (LOSES_TIME ? NEAR_STEPS * NEAR_STEPS / 4 : 0)

/* total + weight * amount, modulo 2^64 as in numpy. A signed overflow would be undefined. */
static int64_t wrapping_sum(int64_t total, int64_t weight, int64_t amount)
{
    uint64_t sum = (uint64_t)total + (uint64_t)weight * (uint64_t)amount;
    return sum <= (uint64_t)INT64_MAX ? (int64_t)sum : -(int64_t)~sum - 1;
}

/* `lights` has the ages of the greens. */
static int64_t likely_sent(int32_t at, int64_t queue, const symtraffic_traffic *lights, const int32_t *stages)
{
    const layout_link_data *link = &LAYOUT_LINKS[at];
    return smaller(ready(link, smaller(queue, link->capacity), 0), most_flow(at, lights, stages));
}

static void send_all(int64_t *sent, const symtraffic_traffic *traffic, const int32_t *stages)
{
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        sent[at] = likely_sent(at, traffic->queues[at], traffic, stages);
}

/* The traffic as it was measured. */
static void start_forecast(symtraffic_traffic *traffic, const int64_t *queues, const symtraffic_backup *backup)
{
    *traffic = backup->bounds;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) traffic->queues[at] = queues[at];
    for (int32_t place = 0; place < SYMTRAFFIC_TRAVEL_STEPS; place++) traffic->due[place] = backup->seen[place];
}

/* Into backup->expected: the next queues, if nothing comes from outside or from open links. */
static void expect(symtraffic_forecast *forecast, symtraffic_backup *backup, const int64_t *queues,
                   const int32_t *stages)
{
    start_forecast(&forecast->row, queues, backup);
    send_all(forecast->sent, &forecast->row, stages);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        int64_t inflow = arriving(forecast->row.due, link, 0, received(FEEDERS, &link->feed, forecast->sent));
        backup->expected[at] = queues[at] - forecast->sent[at] + inflow;
    }
}

static int64_t learnt(const layout_link_data *link, int64_t usual, int64_t arrived)
{
    int64_t change = arrived - usual;
    int64_t floored = change / MEMORY_STEPS - (change % MEMORY_STEPS < 0);
    return link->is_measured ? larger(usual + floored, 0) : 0;
}

/* By signal, the lawful phase besides its present stage that would send most; or NO_WISH. */
static void find_wishes(symtraffic_forecast *forecast, int32_t *wishes, const int64_t *queues,
                        const symtraffic_backup *backup)
{
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++)
        for (int32_t stage = 0; stage < SYMTRAFFIC_WIDTH; stage++) forecast->served[signal][stage] = 0;
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        int64_t *served = forecast->served[LAYOUT_LINKS[at].head];
        for (int32_t stage = 0; stage < SYMTRAFFIC_WIDTH; stage++)
            served[stage] = wrapping_sum(served[stage], 1, smaller(queues[at], MOST[by_stage(at, stage)]));
    }
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) {
        int64_t most = -1;
        wishes[signal] = NO_WISH;
        for (int32_t phase = 0; SIGNALS[signal].is_free && phase < SIGNALS[signal].stage_count; phase++) {
            if (phase == backup->schedule.stages[0][signal] || !is_lawful(backup->states[signal], phase)) continue;
            if (forecast->served[signal][phase] <= most) continue;
            most = forecast->served[signal][phase];
            wishes[signal] = phase;
        }
    }
}

/* One step of the queues under the schedule `way`, which adds to its gains. The present queues have taken theirs. */
static void compare_step(symtraffic_forecast *forecast, int way, const symtraffic_backup *backup, int32_t step,
                         const int32_t *other)
{
    const int64_t weight = larger(NEAR_STEPS - step, 0), *row = forecast->row.queues;
    const int64_t debt_weight = step == GAIN_STEPS - 1 ? DEBT_WEIGHT : 0;
    symtraffic_traffic *by_head = &forecast->by_head[way];
    int64_t *by_tail = forecast->by_tail[way], *gains = forecast->gains[way];
    send_all(forecast->sent, by_head, other);
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        const layout_link_data *link = &LAYOUT_LINKS[at];
        by_head->queues[at] += forecast->inflow[at] - forecast->sent[at];
        by_tail[at] -= likely_sent(at, by_tail[at], &forecast->row, backup->schedule.stages[step]);
        by_tail[at] += arriving(by_head->due, link, step, received(FEEDERS, &link->feed, forecast->sent));
        by_tail[at] += backup->usual[at];
        if (!link->is_measured) continue;
        gains[link->head] = wrapping_sum(gains[link->head], weight, row[at] - by_head->queues[at]);
        gains[link->tail] = wrapping_sum(gains[link->tail], weight, row[at] - by_tail[at]);
        gains[link->head] = wrapping_sum(gains[link->head], debt_weight, smaller(row[at] - by_head->queues[at], 0));
        gains[link->tail] = wrapping_sum(gains[link->tail], debt_weight, smaller(row[at] - by_tail[at], 0));
    }
    age_greens(by_head, other);
}

/* Into forecast->gains, by schedule of the two `others` and signal: the waiting saved on its links and those that they
 * feed, if it alone takes that schedule. Later steps count less, since it will have chosen again by then.
 */
static void find_gains(symtraffic_forecast *forecast, const int64_t *queues, const symtraffic_backup *backup,
                       const symtraffic_schedule *others)
{
    start_forecast(&forecast->row, queues, backup);
    for (int way = 0; way < 2; way++) {
        forecast->by_head[way] = forecast->row;
        for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) forecast->by_tail[way][at] = queues[at];
        for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++) forecast->gains[way][signal] = 0;
    }
    for (int32_t step = 0; step < GAIN_STEPS; step++) {
        const int32_t *present = backup->schedule.stages[step];
        send_all(forecast->sent, &forecast->row, present);
        for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
            const layout_link_data *link = &LAYOUT_LINKS[at];
            int64_t entering = received(FEEDERS, &link->feed, forecast->sent);
            forecast->inflow[at] = arriving(forecast->row.due, link, step, entering) + backup->usual[at];
            forecast->row.queues[at] += forecast->inflow[at] - forecast->sent[at];
        }
        for (int way = 0; way < 2; way++) compare_step(forecast, way, backup, step, others[way].stages[step]);
        age_greens(&forecast->row, present);
    }
}
