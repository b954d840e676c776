/* Lost time and travel time, as in model/times.py. Only symtraffic.c includes this. */

enum { OLDEST, YOUNGEST }; /* a green, where a machine chooses among phases */

/* What is left of `flow` on a green of this age. `partial` is for the last step of the lost time. */
static int64_t opened(const layout_link_data *link, int64_t flow, int64_t partial, int32_t age)
{
    if (age >= link->full_age) return flow;
    return age == link->full_age - 1 ? smaller(flow, partial) : 0;
}

/* The most that a link sends under `stages`. */
static int64_t most_flow(int32_t at, const symtraffic_traffic *traffic, const int32_t *stages)
{
    const layout_link_data *link = &LAYOUT_LINKS[at];
    return opened(link, MOST[by_stage(at, stages[link->head])], link->partial_most, traffic->ages[OLDEST][at]);
}

/* The least that it can send. */
static int64_t least_flow(int32_t at, const symtraffic_traffic *traffic, const int32_t *stages)
{
    const layout_link_data *link = &LAYOUT_LINKS[at];
    return opened(link, LEAST[by_stage(at, stages[link->head])], link->partial_least, traffic->ages[YOUNGEST][at]);
}

static void age_greens(symtraffic_traffic *traffic, const int32_t *stages)
{
    for (int32_t at = 0; LONGEST_LOSS && at < SYMTRAFFIC_LAYOUT_LINKS; at++)
        for (int which = OLDEST; which <= YOUNGEST; which++) {
            int32_t *age = &traffic->ages[which][at], stage = stages[LAYOUT_LINKS[at].head];
            int is_green = GREENS_BY_STAGE[by_stage(which * SYMTRAFFIC_LAYOUT_LINKS + at, stage)];
            *age = is_green ? (int32_t)smaller(*age + 1, LAYOUT_LINKS[at].full_age) : 0;
        }
}

/* The place in `due` of what joins a link's queue on `step`. Each link's places form a ring. */
static int32_t due_at(const layout_link_data *link, int32_t step)
{
    return link->journey.first + step % link->journey.count;
}

/* What joins a link's queue on `step`, given what turns into the link on it. */
static int64_t arriving(int64_t *due, const layout_link_data *link, int32_t step, int64_t entering)
{
    int64_t joining;
    if (link->journey.count == 0) return entering;
    joining = due[due_at(link, step)];
    due[due_at(link, step)] = entering;
    return joining;
}

/* After step 0, turn the rings so that the next step is step 0. */
static void turn_rings(int64_t *due)
{
    for (int32_t at = 0; at < SYMTRAFFIC_LAYOUT_LINKS; at++) {
        int64_t *ring = &due[LAYOUT_LINKS[at].journey.first], latest = ring[0];
        for (int32_t step = 1; step < LAYOUT_LINKS[at].journey.count; step++) {
            ring[step - 1] = ring[step];
            ring[step] = latest;
        }
    }
}
