/* Which phase of a pool is shown, as in lookahead/pools.py. Only symtraffic.c includes this. */

static int64_t pool_total(int32_t signal, const int64_t *queues)
{
    int64_t total = 0;
    for (int32_t i = 0; i < POOLS[signal].count; i++) total += queues[MEMBERS[POOLS[signal].first + i].link];
    return total;
}

/* Put each pool's total on all of its links. */
static void sum_pools(int64_t *summed, const int64_t *queues)
{
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) summed[at] = queues[at];
    for (int32_t signal = 0; signal < SYMTRAFFIC_SIGNALS; signal++)
        for (int32_t i = 0; i < POOLS[signal].count; i++) {
            int32_t link = MEMBERS[POOLS[signal].first + i].link;
            summed[link] = smaller(pool_total(signal, queues), LAYOUT_LINKS[link].capacity + 1);
        }
}

/* If the link runs empty during its turn, the others must then be short too. */
static int is_permitted(int32_t signal, const member_data *member, const int64_t *queues, int32_t held)
{
    int64_t own = queues[member->link];
    if (held != NOT_HELD) return held == 1 + member->phase;
    return pool_total(signal, queues) - own <= (POOLS[signal].count - 1) * larger(own, member->short_queue);
}

static const member_data *member_of(int32_t signal, int32_t phase)
{
    for (int32_t i = 0; i < POOLS[signal].count; i++)
        if (MEMBERS[POOLS[signal].first + i].phase == phase) return &MEMBERS[POOLS[signal].first + i];
    return NULL;
}

/* A proposed member stands for its pool, or if it is not permitted, for the backup's stage. */
static int32_t proposed_stage(int32_t signal, int32_t phase, const int64_t *queues, const symtraffic_backup *backup)
{
    const member_data *member = member_of(signal, phase);
    if (!member) return phase;
    if (is_permitted(signal, member, queues, backup->held[signal])) return SIGNALS[signal].stage_count - 1;
    return backup->schedule.stages[0][signal];
}

/* The phase to show for `stage`: in a pool the member proposed, or else the longest. Notes what is then held. */
static int32_t shown_phase(int32_t signal, int32_t stage, int32_t proposed, const int64_t *queues, int32_t *held)
{
    const member_data *best = NULL;
    for (int32_t i = 0; stage == SIGNALS[signal].stage_count - 1 && i < POOLS[signal].count; i++) {
        const member_data *member = &MEMBERS[POOLS[signal].first + i];
        if (!is_permitted(signal, member, queues, *held) || (best && best->phase == proposed)) continue;
        if (!best || member->phase == proposed || queues[member->link] > queues[best->link]) best = member;
    }
    *held = best ? 1 + best->phase : NOT_HELD;
    return best ? best->phase : stage;
}
